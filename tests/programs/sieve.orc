{- A pipeline that grows: each prime starts a stage that drops its multiples. -}

def sift(prime, from, to) =
  (from.get() >n> (if n % prime = 0 then signal else to.put(n)) >> Some(n) ; None()) >item>
  (if item = None() then to.closeD() >> stop else sift(prime, from, to))

def sieve(from) = from.get() >prime> Println(prime) >> Channel() >to> (sift(prime, from, to) | sieve(to))

Channel() >numbers> (seqMap(numbers.put, range(2, 24)) >> numbers.closeD() >> stop | sieve(numbers))

{-
OUTPUT:
2
3
5
7
11
13
17
19
23
-}
