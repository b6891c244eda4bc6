{- Raft: elections and log replication, for any timing, with a server that may crash at any moment.
   A new leader appends one entry, which is known here by its term.
   With `forgetsVote` the vote is not on disk, and a term can have two leaders. With `votesBlindly`
   a candidate's log is not looked at, and a committed entry can be lost. -}

param servers = 3
param candidates = 2  -- the servers whose election timer runs out, once in each life
param terms = 2
param forgetsVote = false
param votesBlindly = false

network { async = true, crashes = 1, downtime = 1.. }

val majority = servers / 2 + 1

def lastTerm(log) = last(log) ; 0
def startsWith(log, front) = Ift(length(log) >= length(front)) >> take(length(front), log) = front ; false

site Server(me in range(0, servers)) {
  durable val term = Ref(0)
  durable val voteOnDisk = Ref((0, me))  -- a term, and who has this server's vote in it
  durable val log = Ref([])
  durable val committed = Ref([])        -- what the state machine has been given
  val vote = if forgetsVote then Ref((0, me)) else voteOnDisk
  val role = Ref("follower")
  val voters = Ref(Set())
  val matched = Ref(Map())               -- for a leader, how much of its log each server has

  def peers() = upto(servers) >s> Ift(s /= me) >> Server(s)
  def becomes(next) = role := next >> voters := Set([me]) >> matched := Map()

  {- Goes on only for a message of the present term, or of a later one, which it then is. -}
  def hears(t) = Ift(t >= term?) >> (if t :> term? then term := t >> becomes("follower") else signal)

  def stand() =
    Ift(role? /= "leader" && term? <: terms) >> term? + 1 >t>
    term := t >> vote := (t, me) >> becomes("candidate") >> log? >entries>
    peers() >peer> Send(peer.requestVote, t, me, (lastTerm(entries), length(entries)))

  def requestVote(t, candidate, itsLog) =
    hears(t) >> (vote?, log?) >((votedIn, votedFor), entries)>
    Ift(votedIn <: t || votedFor = candidate) >>
    Ift(votesBlindly || itsLog >= (lastTerm(entries), length(entries))) >>
    vote := (t, candidate) >> Send(Server(candidate).grant, t, me)

  def grant(t, voter) =
    hears(t) >> Ift(role? = "candidate") >> voters := voters?.add(voter) >> Ift(voters?.size() >= majority) >>
    becomes("leader") >> log? >entries> log := append(entries, [t]) >>
    peers() >peer> replicate(peer, t, length(entries))

  {- Sends the log from index `from` on, with the term of the entry before. -}
  def replicate(peer, t, from) =
    log? >entries> Send(peer.appendEntries, t, me, from, lastTerm(take(from, entries)), drop(from, entries), length(committed?))

  def appendEntries(t, leader, from, termBefore, new, commit) =
    hears(t) >> becomes("follower") >> log? >entries>
    (if from :> length(entries) || lastTerm(take(min(from, length(entries)), entries)) /= termBefore
     then Send(Server(leader).rejected, t, me, from)
     else append(take(from, entries), new) >sent>
       (if startsWith(entries, sent) then signal else log := sent) >> commits(min(commit, length(sent))) >>
       Send(Server(leader).stored, t, me, length(sent)))

  def rejected(t, follower, from) = hears(t) >> Ift(role? = "leader") >> replicate(Server(follower), t, from - 1)

  {- A leader counts replicas only for an entry of its own term. -}
  def stored(t, follower, count) =
    hears(t) >> Ift(role? = "leader") >> matched := matched?.put(follower, count) >>
    length(filter(lambda(other) = other >= count, matched?.values())) >others>
    Ift(others + 1 >= majority && lastTerm(take(count, log?)) = t) >> commits(count)

  def commits(count) = if count :> length(committed?) then committed := take(count, log?) else signal

  Ift(me <: candidates) >> Rwait(150, 300) >> stand()
}

prop leads(s, t) = Server(s).role? = "leader" && Server(s).term? = t
prop hasCommitted(s) = Server(s).committed? /= []
prop isOnAMajority(s) =
  length(filter(lambda(other) = startsWith(Server(other).log?, Server(s).committed?), range(0, servers))) >= majority

formula oneLeaderATerm =
  [] (forall t in range(1, terms + 1): forall s in range(0, servers): forall r in range(0, s): ~(leads(s, t) /\ leads(r, t)))
formula keepsWhatIsCommitted = [] (forall s in range(0, servers): isOnAMajority(s))

check oneLeader: oneLeaderATerm
check neverLost: keepsWhatIsCommitted
check canCommit: [] ~hasCommitted(0) expect violated
check twoLeaders: oneLeaderATerm with forgetsVote = true expect violated
check entryLost: keepsWhatIsCommitted with votesBlindly = true expect violated
