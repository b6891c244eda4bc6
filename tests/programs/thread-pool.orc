{- Three workers take jobs from one queue until it is closed, and add up the results under a lock. -}

val jobs = Channel()
val lock = Semaphore(1)
val total = Ref(0)

def worker() = jobs.get() >n> withLock(lock, lambda() = total := total? + n * n) >> worker()

signals(3) >> worker() | seqMap(jobs.put, range(1, 9)) >> jobs.close() >> stop ; total?

{-
OUTPUT:
204
-}
