{- A saga: book a trip step by step, and if a step fails, undo those before it. Connections may
   be refused, and so may those that undo. Without `retryUndo`, a booking is left behind. -}

param steps = ["flight", "hotel", "car"]
param retryUndo = true

network { refusals = true, faults = 2 }
network Order { refusals = false }

site Service(name in steps) {
  val booked = Ref(false)
  def book() = Random(2) = 1 >available> booked := available >> available
  def cancel() = booked := false
}

site Order {
  val status = Ref("open")
  def close(outcome) = status := outcome
  def isOpen() = status? = "open"
}

node Agent {
  -- A refused call halts, so what follows `;` runs in its place.
  def undo(step) = Service(step).cancel() ; (if retryUndo then undo(step) else signal)
  def bookAll([]) = "confirmed"
  def bookAll(step:rest) =
    if (Service(step).book() ; false) then
      bookAll(rest) >outcome> (if outcome = "cancelled" then undo(step) else signal) >> outcome
    else "cancelled"
  Order.close(bookAll(steps))
}

node Customer {
  def poll() = if Order.isOpen() then poll() else "informed"
  poll()
}

prop booked(step) = Service(step).booked?
prop status(outcome) = Order.status? = outcome

formula allOrNothing = [] (forall step in steps:
  (status("confirmed") -> booked(step)) /\ (status("cancelled") -> ~booked(step)))

check atomic: allOrNothing
check undoOnce: allOrNothing with retryUndo = false expect violated

-- The customer could poll for ever while the agent never gets a turn. `fair` rules that out.
-- Calls take no time here, so the two runs that never end get the warning `timeless-loop`.
check ends: <> published("informed") fair
check unfairSchedule: <> published("informed") expect violated

-- With no limit on faults, a fair run may be refused every time. `strongly fair` rules that out.
check endlessOutage: <> published("informed") fair with faults = inf expect violated
