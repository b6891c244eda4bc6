-- The small model that the formula and saved-result targets run against.
param limit = 2
network { delays = [1], refusals = true }

site Counter {
  val count = Ref(0)
  def add(n) = count := count? + n >> count?
}
node Client(i in [1, 2]) { Let(Counter.add(i) | Rwait(limit) >> "late") }

prop above(n) = Counter.count? :> n
prop done = Counter.count? = 3
formula rises(n) = above(n) -> <> above(n + 1)

check safe: [] ~above(2)
check live: <> done fair
check first: earliest done
check prompt: <>[<= 1] halted within 3
