-- Data structures over the built-in stateful sites.

def fst((x, _)) = x
def snd((_, y)) = y
def swap(r, s) = (r?, s?) >(x, y)> (r := y, s := x) >> signal

-- A table never changes, so it is a value and looking into it is no step for the checker.
def Table(n, f) = prelude'vector(prelude'tabulate(0, n, f)) >items> (lambda(i) = items(i))
def prelude'tabulate(i, n, f) = if i <: n then f(i) : prelude'tabulate(i + 1, n, f) else []

def class ObservationSubject() =
  val channels = Ref([])
  val closed = Ref(false)
  val lock = Semaphore(1)
  def observe() =
    Channel() >c>
    withLock(lock, lambda() = if closed? then c.closeD() else channels := c : channels?) >>
    {. get = c.get, stream = lambda() = repeat(c.get), close = c.closeD, isClosed = c.isClosed .}
  def put(e) = withLock(lock, lambda() = Iff(closed?) >> joinMap(lambda(c) = c.put(e) ; signal, channels?))
  def close() = prelude'shut(lock, closed) >> joinMap(lambda(c) = c.close(), channels?)
  def closeD() = prelude'shut(lock, closed) >> joinMap(lambda(c) = c.closeD(), channels?)
  def isClosed() = closed?
  stop
def prelude'shut(lock, closed) = withLock(lock, lambda() = closed := true)

-- From a up to, but without, b.
def Interval(a, b) =
  def touches(i) = a <= i.getEnd() && i.getStart() <= b
  def union(i) =
    if a = b then i
    else if i.isEmpty() then Interval(a, b)
    else if touches(i) then Interval(min(a, i.getStart()), max(b, i.getEnd()))
    else Error("Cannot unite intervals that have a gap between them")
  def intersect(i) = max(a, i.getStart()) >from> Interval(from, max(from, min(b, i.getEnd())))
  if a :> b then Error("An interval cannot start after its end")
  else {. getStart = constant(a), getEnd = constant(b), isEmpty = constant(a = b),
          spans = lambda(x) = a <= x && x <: b, intersects = lambda(i) = ~intersect(i).isEmpty(),
          contiguous = touches, union = union, intersect = intersect .}

-- The ranges are ascending pairs, none empty and no two touching.
def Intervals() = prelude'intervals([])
def prelude'intervals(ranges) =
  {. isEmpty = constant(empty(ranges)), toList = constant(ranges),
     spans = lambda(x) = or(map(lambda((a, b)) = a <= x && x <: b, ranges)),
     union = lambda(i) = prelude'intervals(prelude'unite(i.getStart(), i.getEnd(), ranges)),
     intersect = lambda(other) = prelude'intervals(prelude'overlap(ranges, other.toList())) .}
def prelude'unite(a, b, []) = if a = b then [] else [(a, b)]
def prelude'unite(a, b, (c, d) : rest as all) =
  if a = b then all
  else if b <: c then (a, b) : all
  else if d <: a then (c, d) : prelude'unite(a, b, rest)
  else prelude'unite(min(a, c), max(b, d), rest)
def prelude'overlap([], _) = []
def prelude'overlap(_, []) = []
def prelude'overlap((a, b) : xs as left, (c, d) : ys as right) =
  val rest = if b <: d then prelude'overlap(xs, right) else prelude'overlap(left, ys)
  if max(a, c) <: min(b, d) then (max(a, c), min(b, d)) : rest else rest
