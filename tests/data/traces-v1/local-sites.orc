val lock = Semaphore(1)
val box = Channel()
def take(s) = s.acquire()
def class Tally() =
  val n = Ref(0)
  def add(k) = n := n? + k >> n?
  stop
val tally = Tally()
def share(x) = 10 / x
withLock(lock, lambda() = tally.add(Random(2))) >x> box.put(x) >> take(lock) >> share(box.get()) >> take(lock)
check fails: [] ~deadlock
check blocks: [] (~deadlock \/ error) expect violated
{-
OUTPUT:
10
-}
