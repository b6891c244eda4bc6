{- Shortest paths by simulation: rays leave the source, and the first to reach a vertex marks it. -}

val edges = [[(1, 7), (2, 9), (5, 14)], [(2, 10), (3, 15)], [(3, 11), (5, 2)], [(4, 6)], [(0, 1)], [(4, 9)]]
val distance = Table(6, lambda(_) = Cell())

def reach(v) =
  distance(v) := Vtime() >> each(index(edges, v)) >(w, length)> Vawait(Vtime() + length) >> reach(w)

Vclock(IntegerTimeOrder) >> Vawait(0) >> reach(0) ; map(lambda(v) = distance(v)?, range(0, 6))

{-
OUTPUT:
[0, 7, 9, 20, 20, 11]
-}
