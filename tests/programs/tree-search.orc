{- Searches all branches of a tree at once: for every match, and for any one match. -}

type Tree = Node(_, _, _) | Leaf()

def build(from, until) =
  val middle = (from + until) / 2
  if from >= until then Leaf() else Node(build(from, middle), middle, build(middle + 1, until))

def find(p, Node(left, key, right)) = find(p, left) | Ift(p(key)) >> key | find(p, right)

val tree = build(1, 256)
  find(lambda(n) = n % 50 = 0, tree)
| Let(find(lambda(n) = n % 7 = 3, tree)) >n> "remainder " + n % 7
| (find(lambda(n) = n :> 999, tree) ; "none above 999")

{-
OUTPUT:PERMUTABLE
50
100
150
200
250
"remainder 3"
"none above 999"
-}
