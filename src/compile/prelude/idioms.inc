-- Higher-order functions, and ways of running a list of thunks.

def curry(f) = lambda(x) = lambda(y) = f(x, y)
def curry3(f) = lambda(x) = lambda(y) = lambda(z) = f(x, y, z)
def uncurry(f) = lambda(x, y) = f(x)(y)
def uncurry3(f) = lambda(x, y, z) = f(x)(y)(z)
def flip(f) = lambda(x, y) = f(y, x)
def constant(x) = lambda() = x
def defer(f, x) = lambda() = f(x)
def defer2(f, x, y) = lambda() = f(x, y)
def ignore(f) = lambda(_) = f()
def ignore2(f) = lambda(_, _) = f()
def compose(f, g) = lambda(x) = f(g(x))

def while(p, f) =
  def from(x) = Ift(p(x)) >> (x | from(f(x)))
  from
def repeat(f) = f() >x> (x | repeat(f))
def collect(f) = Channel() >c> (f() >x> c.put(x) >> stop ; c.getAll())

def prelude'force(f) = f()
def fork(fs) = forkMap(prelude'force, fs)
def seq(fs) = seqMap(prelude'force, fs)
def join(fs) = joinMap(prelude'force, fs)
def alt(fs) = altMap(prelude'force, fs)
def por(fs) = any(prelude'force, fs)
def pand(fs) = all(prelude'force, fs)

def forkMap(f, x : xs) = f(x) | forkMap(f, xs)
def seqMap(_, []) = signal
def seqMap(f, x : xs) = f(x) >> seqMap(f, xs)
def joinMap(_, []) = signal
def joinMap(f, x : xs) = (f(x), joinMap(f, xs)) >> signal
def altMap(f, x : xs) = f(x) ; altMap(f, xs)
