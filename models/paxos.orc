{- Single-decree Paxos: a majority of acceptors chooses one value, whatever the timing, and although
   one of them may crash at any moment and come back. Proposer p would like the value p.
   With `forgetful`, an acceptor keeps its promise only in memory, and two values can be chosen. -}

param acceptors = 3
param proposers = 2
param rounds = 1
param forgetful = false

network { async = true, crashes = 1, fallible = [Acceptor], downtime = 1.. }

val majority = acceptors / 2 + 1
val never = (0, 0)  -- below every ballot, which is a round and its proposer

site Acceptor(me in range(0, acceptors)) {
  durable val onDisk = Ref(never)
  durable val accepted = Ref((never, 0))
  val promised = if forgetful then Ref(never) else onDisk

  def prepare((_, p) as ballot) =
    Ift(ballot :> promised?) >> promised := ballot >> Send(Proposer(p).promise, me, ballot, accepted?)
  def accept((_, p) as ballot, value) =
    Ift(ballot >= promised?) >> promised := ballot >> accepted := (ballot, value) >>
    Send(Proposer(p).acknowledge, me, ballot, value)
}

site Proposer(me in range(1, proposers + 1)) {
  val ballot = Ref(never)
  val promises = Ref(Map())
  val acknowledged = Ref(Set())
  val learnt = Cell()

  def promise(from, b, last) =
    Ift(b = ballot? && promises?.size() <: majority) >> promises := promises?.put(from, last) >>
    Ift(promises?.size() = majority) >> maximum(promises?.values()) >(latest, value)>
    upto(acceptors) >a> Send(Acceptor(a).accept, b, if latest = never then me else value)
  def acknowledge(from, b, value) =
    Ift(b = ballot?) >> acknowledged := acknowledged?.add(from) >>
    Ift(acknowledged?.size() >= majority) >> learnt := value

  def propose(round) =
    ballot := (round, me) >> promises := Map() >> acknowledged := Set() >>
    (upto(acceptors) >a> Send(Acceptor(a).prepare, (round, me)) >> stop
    | Ift(round <: rounds) >> Rwait(100, 200) >> (learnt.readD() ; propose(round + 1)))
  propose(1)
}

prop learnt(p, v) = Proposer(p).learnt? = v

formula chosen(v) = exists p in range(1, proposers + 1): learnt(p, v)
formula agreement = [] (forall v in range(1, proposers + 1): forall w in range(1, v): ~(chosen(v) /\ chosen(w)))

check agrees: agreement
check canDecide: [] ~chosen(1) expect violated
check brokenPromise: agreement with forgetful = true expect violated
check luckyWithoutCrashes: agreement with forgetful = true, crashes = 0
