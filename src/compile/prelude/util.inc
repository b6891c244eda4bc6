-- Counting, arrays, locks, and the bridges to Java's collections.

def for(a, b) = if a <: b then a | for(a + 1, b) else stop
def upto(n) = for(0, n)
def signals(n) = if n :> 0 then signal | signals(n - 1) else stop

def arrayToList(a) = prelude'tabulate(0, a.length?, lambda(i) = a(i)?)
def listToArray(xs) = prelude'vector(xs) >items> fillArray(Array(xs.size()), items)
def sliceArray(a, from, until) = fillArray(Array(until - from), lambda(i) = a(from + i)?)
def fillArray(a, f) = upto(a.length?) >i> a(i) := f(i) >> stop ; a

def takePubs(n, f) =
  val out = Channel()
  val left = Counter(n)
  Let(f() >x> (if (left.dec() >> true ; false) then out.put(x) >> stop else out.closeD())) >> stop
  | repeat(out.get)

def withLock(s, f) = s.acquire() >> (Let(f()) >x> s.release() >> x ; s.release() >> stop)
def synchronized(s, f) = lambda() = withLock(s, f)

def JavaLinkedList() = import class LinkedList = "java.util.LinkedList"  LinkedList()
def listToJavaList(xs) = xs >> JavaLinkedList() >list> list.addAll(xs) >> list
def iterableToList(items) = items.toList()
def IterableToStream(items) = Channel() >c> seqMap(c.put, items.toList()) >> c.getD
