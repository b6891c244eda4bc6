{- Floods a graph with cycles. A write-once cell for each vertex lets only the first visitor on. -}

val size = 12
val seen = Table(size, lambda(_) = Cell())
def neighbours(v) = (v + 2) % size | (v * 2) % size | (v + 6) % size
def visit(v) = seen(v) := true >> (v | neighbours(v) >w> visit(w))

visit(0)

{-
OUTPUT:PERMUTABLE
0
2
4
6
8
10
-}
