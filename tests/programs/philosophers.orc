{- Five philosophers eat once each. Taking the lower fork first rules out deadlock. -}

val seats = 5
val forks = Table(seats, lambda(_) = Semaphore(1))

def dine(i, 0) = i + " is full"
def dine(i, meals) =
  val first = forks(min(i, (i + 1) % seats))
  val second = forks(max(i, (i + 1) % seats))
  first.acquire() >> second.acquire() >> (first.release(), second.release()) >> dine(i, meals - 1)

upto(seats) >i> dine(i, 1)

{-
OUTPUT:PERMUTABLE
"0 is full"
"1 is full"
"2 is full"
"3 is full"
"4 is full"
-}
