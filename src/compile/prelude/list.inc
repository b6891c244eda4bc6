-- Lists. Calls on the items run in parallel unless one needs another's result.

def each(x : xs) = x | each(xs)
def each(set) = prelude'members(set) >xs> each(xs)
def map(_, []) = []
def map(f, x : xs) = f(x) : map(f, xs)
def filter(_, []) = []
def filter(p, x : xs) = (if p(x) then x : rest else rest) <rest< filter(p, xs)

def length(xs) = prelude'length(xs)
def reverse(xs) = prelude'reverse(xs)
def append([], ys) = ys
def append(_ : _ as xs, ys) = prelude'append(xs, ys)
def concat(xss) = foldr(append, [], xss)
def empty([]) = true
def empty(_) = false
def member(_, []) = false
def member(y, x : xs) = if y = x then true else member(y, xs)

def head(x : _) = x
def tail(_ : xs) = xs
def init([_]) = []
def init(x : xs) = x : init(xs)
def last([x]) = x
def last(_ : xs) = last(xs)
def index(x : _, 0) = x
def index(_ : xs, n) = index(xs, n - 1)
def take(0, _) = []
def take(n, x : xs) = if n :> 0 then x : take(n - 1, xs) else Error("Cannot take(" + n + ", _)")
def drop(0, xs) = xs
def drop(n, _ : xs) = if n :> 0 then drop(n - 1, xs) else Error("Cannot drop(" + n + ", _)")

def foldl(_, z, []) = z
def foldl(f, z, x : xs) = foldl(f, f(z, x), xs)
def foldl1(f, x : xs) = foldl(f, x, xs)
def foldr(f, z, xs) = foldl(flip(f), z, reverse(xs))
def foldr1(f, xs) = foldl1(flip(f), reverse(xs))
def sum(xs) = foldl((+), 0, xs)
def product(xs) = foldl((*), 1, xs)
def minimum(xs) = foldl1(min, xs)
def maximum(xs) = foldl1(max, xs)

def afold(_, [x]) = x
def afold(f, xs) = prelude'pairwise(f, xs) >fewer> afold(f, fewer)
def prelude'pairwise(f, x : y : xs) = f(x, y) : prelude'pairwise(f, xs)
def prelude'pairwise(_, xs) = xs

def cfold(_, [x]) = x
def cfold(f, [x, y]) = f(x, y)
def cfold(f, _ : _ as xs) =
  val done = Channel()
  def start(x : y : rest) = done.put(f(x, y)) | start(rest)
  def start([x]) = done.put(x)
  def finish(1) = done.get()
  def finish(n) = done.get() >x> done.get() >y> (done.put(f(x, y)) >> stop | finish(n - 1))
  start(xs) >> stop | length(xs) >n> finish((n + 1) / 2)

def zip(xs, ys) = zipWith(Let, xs, ys)
def zipWith(_, [], _) = []
def zipWith(_, _, []) = []
def zipWith(f, x : xs, y : ys) = f(x, y) : zipWith(f, xs, ys)
def unzip(pairs) = (map(fst, pairs), map(snd, pairs))

def sort(xs) = sortBy((<:), xs)
def sortBy(lt, xs) = prelude'sort(lambda(left, right) = mergeBy(lt, left, right), xs)
def sortUnique(xs) = sortUniqueBy((=), (<:), xs)
def sortUniqueBy(eq, lt, xs) = prelude'sort(lambda(left, right) = mergeUniqueBy(eq, lt, left, right), xs)
def prelude'sort(_, []) = []
def prelude'sort(_, [x]) = [x]
def prelude'sort(both, xs) =
  length(xs) / 2 >half> both(prelude'sort(both, take(half, xs)), prelude'sort(both, drop(half, xs)))

def merge(xs, ys) = mergeBy((<:), xs, ys)
def mergeBy(_, xs, []) = xs
def mergeBy(_, [], ys) = ys
def mergeBy(lt, x : xs as left, y : ys as right) =
  if lt(y, x) then y : mergeBy(lt, left, ys) else x : mergeBy(lt, xs, right)
def mergeUnique(xs, ys) = mergeUniqueBy((=), (<:), xs, ys)
def mergeUniqueBy(_, _, xs, []) = xs
def mergeUniqueBy(_, _, [], ys) = ys
def mergeUniqueBy(eq, lt, x : xs as left, y : ys as right) =
  if eq(y, x) then mergeUniqueBy(eq, lt, xs, right)
  else if lt(y, x) then y : mergeUniqueBy(eq, lt, left, ys)
  else x : mergeUniqueBy(eq, lt, xs, right)

def group(pairs) = groupBy((=), pairs)
def groupBy(_, []) = []
def groupBy(eq, (key, value) : pairs) =
  def gather(values, []) = [(key, values)]
  def gather(values, (k, v) : rest as all) =
    if eq(k, key) then gather(v : values, rest) else (key, values) : groupBy(eq, all)
  gather([value], pairs)

def range(a, b) = rangeBy(a, b, 1)
def rangeBy(a, b, step) = if a <: b then a : rangeBy(a + step, b, step) else []

def any(_, []) = false
def any(p, x : xs) = Let(val a = p(x)  val b = any(p, xs)  Ift(a) >> true | Ift(b) >> true | Iff(a) >> Iff(b) >> false)
def all(_, []) = true
def all(p, x : xs) = Let(val a = p(x)  val b = all(p, xs)  Iff(a) >> false | Iff(b) >> false | Ift(a) >> Ift(b) >> true)
def and([]) = true
def and(b : bs) = if b then and(bs) else false
def or([]) = false
def or(b : bs) = if b then true else or(bs)
