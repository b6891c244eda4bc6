{- A register that a majority of replicas keeps, after Attiya, Bar-Noy and Dolev. To its clients it
   looks like one variable, whatever the timing, and although a replica may crash and come back.
   Without `writeBack`, a second read can give an older value than the first. -}

param replicas = 3
param writeBack = true

network { async = true, crashes = 1, fallible = [Replica], downtime = [1.., inf] }

spec Register {
  val value = Ref(0)
  def read() = value?
  def write(x) = value := x
}

site Replica(r in range(0, replicas)) {
  durable val held = Ref((0, 0))  -- a version and its value
  def get() = held?
  def put(pair) = held := max(held?, pair) >> pair
}

{- Asks every replica, and gives the greatest answer of the first majority. -}
def quorum(ask) =
  val answers = Ref([])
  val lock = Semaphore(1)
  def add(answer) = withLock(lock, lambda() = answer : answers? >all> answers := all >> all)
  Let(upto(replicas) >r> ask(Replica(r)) >answer> add(answer) >all>
      Ift(length(all) :> replicas / 2) >> maximum(all))

def store(pair) = quorum(lambda(replica) = replica.put(pair))

def read() =
  Register.read() >op> quorum(lambda(replica) = replica.get()) >(version, value)>
  (if writeBack then store((version, value)) else signal) >> op.returns(value)

site Writer { Register.write(7) >op> store((1, 7)) >> op.returns(signal) }

site Reader {
  val seen = Cell()
  read() >first> read() >second> seen := (first, second)
}

prop sees(pair) = Reader.seen? = pair

check atomic: [] linearizable(Register)
check answers: <> (exists pair in [(0, 0), (0, 7), (7, 7)]: sees(pair))
check newThenOld: [] linearizable(Register) with writeBack = false expect violated
