{- Senders and receivers meet in pairs, and a barrier keeps three threads in step. -}

def class Rendezvous() =
  val offers = Channel()
  def send(x) = Semaphore(0) >taken> offers.put((x, taken)) >> taken.acquire()
  def receive() = offers.get() >(x, taken)> taken.release() >> x
  stop

def Barrier(n) = Counter(n) >left> (lambda() = left.dec() >> left.onZero())

val meeting = Rendezvous()
val arrived = Counter()
val barrier = Barrier(3)

  upto(3) >n> meeting.send(n) >> stop
| signals(3) >> meeting.receive()
| signals(3) >> arrived.inc() >> barrier() >> "saw " + arrived.value()

{-
OUTPUT:PERMUTABLE
0
1
2
"saw 3"
"saw 3"
"saw 3"
-}
