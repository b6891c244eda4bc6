-- Strings that would be markup, or would act on a terminal, if a report let them through.
site Echo {
  val last = Ref("")
  def apply(text) = last := text >> text
}

node Client {
  Echo("]]> \"quoted\" &lt; 100%0A {{data}} \\N") >>
  Echo("\u001b[31m red\n::warning::forged") >>
  Echo("</script><b id=x>") >text> Println(text) >> "done"
}

check neverDone: [] ~published("done")
