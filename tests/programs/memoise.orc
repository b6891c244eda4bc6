{- Fibonacci with a memo table. The first caller for each n computes it, and the others wait. -}

val claimed = Table(7, lambda(_) = Cell())
val results = Table(7, lambda(_) = Cell())

def fib(0) = 0
def fib(1) = 1
def fib(n) = claimed(n) := signal >> results(n) := fib(n - 1) + fib(n - 2) >> stop ; results(n)?

fib(6)

{-
OUTPUT:
8
-}
