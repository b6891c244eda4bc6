{- A lease: a lock that expires by itself, so that a silent holder blocks nobody for long.
   The server counts the term from when it grants the lease. A client must count from when it
   asked. With `countFromReply`, it still trusts a lease that the server has given to another. -}

param n = 2
param term = 6
param countFromReply = false

network { delays = [1, 2] }

site Server {
  val taken = Ref(false)
  def expire() = Rwait(term) >> taken := false >> stop
  def acquire() = if taken? then false else taken := true >> (true | expire())
}

node Client(i in range(0, n)) {
  val holding = Ref(false)
  def hold(expiry) = holding := true >> expiry >> holding := false
  def attempt() =
    val expiry = Rwait(term)  -- starts with the request
    val granted = Let(Server.acquire() | expiry >> false)
    if granted then hold(if countFromReply then Rwait(term) else expiry) else signal
  def work() = attempt() >> work()
  work()
}

prop holds(i) = Client(i).holding?
prop taken = Server.taken?

formula exclusive = [] (forall i in range(0, n): forall j in range(0, i): ~(holds(i) /\ holds(j)))

check oneHolder: exclusive
check despiteLoss: exclusive with delays = [1, 2, inf], faults = 1
check comesFree: [] (taken -> <>[<= term] ~taken) with delays = [1, inf]
check lateStart: exclusive with countFromReply = true expect violated

-- Clocks may drift by less than 1/6: the fastest request and reply make up for 2 in a term of 6.
check anyDelay: exclusive with delays = 1..2, drift = 0.1
check tooMuchDrift: exclusive with delays = 1..2, drift = 0.2 expect violated

-- Nothing queues the clients, so one of them may be unlucky every time.
check mayStarve: <> holds(0) expect violated
