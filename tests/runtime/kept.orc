-- Each start counts itself in every kind of durable val. `state-v1` is from the second start, and
-- `logs-v2` from the run with both. The state opens only under these very words.
network { crashes = 1, downtime = 0.. }
site S {
  durable val count = Ref(0)
  durable val again = count
  durable val row = Array(3)
  durable val last = row(2)
  durable val first = Cell()
  durable val seen = Ref(Set())
  durable val lucky = Ref(Random(1000000))
  durable val luckyAtFirst = Cell()
  count? + 1 >n> again := n >> last := n >> seen := seen?.add(Map([(n, 1.50)])) >>
  (first := n ; signal) >> (luckyAtFirst := lucky? ; signal) >>
  Println((count?, again?, row(2)?, last?, first?, lucky? = luckyAtFirst?, seen?.size())) >> stop
}
