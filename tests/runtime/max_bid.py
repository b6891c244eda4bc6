"""The auction's MaxBid as an external site. Usage: max_bid.py PORT"""

import json
import socketserver
import sys


class MaxBid(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def send(self, **message: object) -> None:
        self.wfile.write(json.dumps(message).encode() + b"\n")

    def handle(self) -> None:
        for message in map(json.loads, self.rfile):
            if message["type"] == "hello":
                self.send(type="welcome", protocol=1)
            elif message["type"] == "call":
                best = max(message["args"][0], key=lambda bid: bid["tuple"][0])
                self.send(type="reply", id=message["id"], value=best)


socketserver.ThreadingTCPServer(("127.0.0.1", int(sys.argv[1])), MaxBid).serve_forever()
