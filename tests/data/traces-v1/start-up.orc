-- The traces have the steps that fill the array, and those of a long computation.
def count(n) = if n = 0 then 0 else count(n - 1)
site Shelf {
  val slots = fillArray(Array(2), lambda(_) = 0)
  def put(i) = slots(i) := 1 >> count(50000)
}
node Clerk {
  val table = fillArray(Array(2), lambda(i) = i)
  val late = count(1100000)
  table(1)? >i> Shelf.put(i) >> count(30000) >> late
}
prop taken = Shelf.slots(1)? = 1
prop ready = Clerk.table(1)? = Clerk.late + 1
check untouched: [] ~(taken /\ ready) expect violated
check endless: [] ~halted expect violated
