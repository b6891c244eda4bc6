{- Asks seven replicas at once, answers when four have replied, and kills the other requests. -}

def replica(i) = if i % 3 = 2 then Rwait(1000) >> "stale" else Rwait(10) >> "fresh"

def quorum(needed, ask, n) =
  val replies = Channel()
  def gather(0) = []
  def gather(k) = replies.get() >reply> reply : gather(k - 1)
  Let(upto(n) >i> replies.put(ask(i)) >> stop | gather(needed))

quorum(4, replica, 7) >votes> (votes, Rtime())

{-
OUTPUT:
(["fresh", "fresh", "fresh", "fresh"], 10)
-}
