param which = 0
def spin() = signal >> spin()
site S {
  val r = Ref(0)
  def flip() = r := 1 >> r := 0 >> flip()
  def m() = if which = 0 then spin() else if which = 1 then flip() else (1 | spin() >> stop)
}
node N { S.m() }
check spins: <> halted expect violated
check flips: <> halted with which = 1 expect violated
check flipsFairly: <> halted fair with which = 1 expect violated
check replies: [] ~published(1) with which = 2 expect violated
