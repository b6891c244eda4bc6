{- A one-place buffer as a monitor, whose conditions hand the lock to the thread that they wake. -}

def class Condition(lock) =
  val queue = Semaphore(0)
  val waiting = Counter()
  def wait() = waiting.inc() >> lock.release() >> queue.acquire()
  def leave() = waiting.dec() >> queue.release() ; lock.release()
  stop

def class Buffer() =
  val lock = Semaphore(1)
  val slot = Ref(None())
  val filled = Condition(lock)
  val emptied = Condition(lock)
  def put(x) =
    lock.acquire() >> (slot? >Some(_)> emptied.wait() ; signal) >> slot := Some(x) >> filled.leave()
  def get() =
    lock.acquire() >> (slot? >None()> filled.wait() ; signal) >>
    slot? >Some(x)> slot := None() >> emptied.leave() >> x
  stop

val buffer = Buffer()
for(1, 4) >n> buffer.put(n) >> stop | signals(3) >> buffer.get()

{-
OUTPUT:PERMUTABLE
1
2
3
-}
