{- Leader election on a ring, after Chang and Roberts. Each member sends its id to its neighbour,
   and passes on only larger ids. The one whose id comes all the way round is the leader.
   It relies on distinct ids: clone a machine with its id, and there are two leaders. -}

param ids = [2, 4, 1, 3]
val n = length(ids)

network { delays = [1, 2] }

site Member(i in range(0, n)) {
  val leading = Ref(false)
  val own = index(ids, i)
  def pass(id) = Member((i + 1) % n).offer(id) >> stop
  def offer(id) =
    if id = own then leading := true
    else if id :> own then signal | pass(id)  -- answers at once, and runs on
    else signal
  pass(own)
}

def leaders() = filter(lambda(i) = Member(i).leading?, range(0, n))

-- Sites do all the work here, so the program's own goal has none.
stop

prop leads(i) = Member(i).leading?
prop elected = length(leaders()) >= 1
prop unique = length(leaders()) <= 1

check oneLeader: [] unique
check largestWins: <> leads(1)
check fastest: earliest elected expect 4
check slowest: latest elected expect 8
check clonedId: [] unique with ids = [2, 4, 1, 4] expect violated
check oneLossStalls: <> elected with delays = [1, inf], faults = 1 expect violated
