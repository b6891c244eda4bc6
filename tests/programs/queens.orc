{- Every placement of six queens, with all candidates tried in parallel. -}

val size = 6

def safe(_, _, []) = true
def safe(column, gap, other : rest) =
  if column = other || abs(column - other) = gap then false else safe(column, gap + 1, rest)

def place(0) = []
def place(rows) = place(rows - 1) >board> upto(size) >column> Ift(safe(column, 1, board)) >> column : board

place(size)

{-
OUTPUT:PERMUTABLE
[1, 3, 5, 0, 2, 4]
[2, 5, 1, 4, 0, 3]
[3, 0, 4, 1, 5, 2]
[4, 2, 0, 5, 3, 1]
-}
