{- Quicksort in place. Both ends are scanned at once, and both halves are sorted at once. -}

def quicksort(a) =
  def partition(pivot, from, to) =
    def up(i) = if i <: to && a(i)? <= pivot then up(i + 1) else i
    def down(i) = if a(i)? :> pivot then down(i - 1) else i
    val left = up(from)
    val right = down(to)
    if left <: right then swap(a(left), a(right)) >> partition(pivot, left, right) else right
  def between(from, to) =
    if from >= to then signal
    else partition(a(from)?, from, to) >middle>
         swap(a(from), a(middle)) >>
         (between(from, middle - 1), between(middle + 1, to)) >> signal
  between(0, a.length? - 1)

val numbers = map(lambda(i) = (i * 17 + 5) % 31, range(0, 31))
listToArray(numbers) >a> quicksort(a) >> arrayToList(a) = range(0, 31)

{-
OUTPUT:
true
-}
