{- The alternating-bit protocol over a network that loses messages. The sender repeats each item
   until it is acknowledged. The bit lets the receiver tell a repeat from the next item; without
   `checkBit`, a lost acknowledgement makes it deliver an item twice. -}

param items = 3
param timeout = 5
param checkBit = true

-- A message takes 1 or 2, or is lost. At most two are lost in a run.
network { delays = [1, 2, inf], faults = 2 }

site Receiver {
  val expected = Ref(0)
  val delivered = Ref([])  -- the newest first
  def accept(bit, item) =
    if checkBit && bit /= expected? then signal
    else expected := 1 - bit >> delivered := item : delivered?
}

node Sender {
  def send(bit, item) =
    Let(Receiver.accept(bit, item) >> true | Rwait(timeout) >> false) >acknowledged>
    (if acknowledged then signal else send(bit, item))
  def sendFrom(item) = if item = items then "done" else send(item % 2, item) >> sendFrom(item + 1)
  sendFrom(0)
}

prop inOrder = Receiver.delivered? >got> reverse(got) = range(0, length(got))
prop complete = length(Receiver.delivered?) = items

check exactlyOnce: [] inOrder
check allArrive: <> complete
check worstCase: latest published("done") expect 22  -- three round trips of 4, and two timeouts
check noBit: [] inOrder with checkBit = false expect violated

-- One bit is too few once a message can outlive the timeout and be overtaken.
check straggler: [] inOrder with delays = [1, 9] expect violated
