{- Alarms that can be cancelled. Twenty are set, and all but every fifth are cancelled in time. -}

def class Alarm() =
  val cancelled = Cell()
  def set(t) = Let(Rwait(t) >> true | cancelled? >> false) >true> signal
  def cancel() = cancelled := signal
  stop

for(1, 21) >i> Alarm() >alarm>
( alarm.set(100 + i) >> "alarm " + i + " at " + Rtime()
| Iff(i % 5 = 0) >> Rwait(50) >> alarm.cancel() >> stop )

{-
OUTPUT:
"alarm 5 at 105"
"alarm 10 at 110"
"alarm 15 at 115"
"alarm 20 at 120"
-}
