{- A manager admits readers together and writers alone, so no reader sees half of a write. -}

val requests = Channel()
val active = Counter()
val low = Ref(0)
val high = Ref(0)

def manager() =
  requests.get() >(writes, go)>
  (if writes then active.onZero() >> active.inc() >> go.release() >> active.onZero()
   else active.inc() >> go.release()) >>
  manager()

def admitted(writes, work) =
  Semaphore(0) >go> requests.put((writes, go)) >> go.acquire() >> work() >x> active.dec() >> x

def reader() = admitted(false, lambda() = low? = high?)
def writer() = admitted(true, lambda() = low := low? + 1 >> high := high? + 1)

  manager()
| ((signals(3) >> reader() | signals(2) >> writer()) >false> "torn read"
   ; requests.close() >> (low?, high?))

{-
OUTPUT:
(2, 2)
-}
