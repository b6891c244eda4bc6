//! Another program, which calls the site `S` over the wire protocol.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::{Value, json};

pub struct Client<S>(pub BufReader<S>);

pub fn hello(from: &str) -> Value {
    json!({"type": "hello", "protocol": 1, "from": from, "to": "S"})
}

pub fn socket(port: u16) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket.set_nodelay(true).unwrap();
    socket
}

impl Client<TcpStream> {
    pub fn connect(port: u16) -> Client<TcpStream> {
        Client(BufReader::new(socket(port)))
    }

    #[track_caller]
    pub fn greeted(port: u16) -> Client<TcpStream> {
        let mut client = Client::connect(port);
        assert_eq!(client.ask(hello("test")), json!({"type": "welcome", "protocol": 1}));
        client
    }
}

impl<S: Read + Write> Client<S> {
    pub fn say(&mut self, line: impl ToString) {
        _ = self.0.get_mut().write_all((line.to_string() + "\n").as_bytes());
    }

    /// The next message, or the error as a string.
    pub fn hear(&mut self) -> Value {
        let mut line = String::new();
        match self.0.read_line(&mut line) {
            Ok(_) => serde_json::from_str(&line).unwrap_or(Value::Null),
            Err(why) => why.to_string().into(),
        }
    }

    pub fn ask(&mut self, line: impl ToString) -> Value {
        self.say(line);
        self.hear()
    }

    pub fn call(&mut self, id: u64, method: &str, args: Value) -> Value {
        self.ask(json!({"type": "call", "id": id, "method": method, "args": args}))
    }
}

#[track_caller]
pub fn assert_says(message: Value, kind: &str, reason: &str) {
    let given = message["reason"].as_str().unwrap_or("");
    assert!(message["type"] == kind && given.contains(reason), "{message}");
}
