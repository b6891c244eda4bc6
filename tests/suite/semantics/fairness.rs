//! `fair` and `strongly fair`.

use super::{passes, refused};

#[test]
fn a_resent_message_gets_through_only_under_strong_fairness() {
    for network in ["delays = [1, inf]", "delays = [1, 9, inf], refusals = true"] {
        passes(&format!(
            "network {{ {network} }}
             site Server {{ def ask() = true }}
             def ask(i) = if Let((Server.ask() ; Rwait(5) >> stop) | Rwait(5) >> false) then i else ask(i)
             node Client {{ ask(0) }}
             check weak: <> published(0) fair expect violated
             check strong: <> published(0) strongly fair"
        ));
    }
}

#[test]
fn each_thread_has_its_own_luck() {
    passes(
        "val won = [Ref(false), Ref(false)]
         def play(i) = (if Random(2) = 1 then index(won, i) := true >> index(won, i) := false else signal) >> play(i)
         play(0) | play(1)
         prop won(i) = index(won, i)?
         check weak: [] <> won(1) fair expect violated
         check strong: forall i in [0, 1]: [] <> won(i) strongly fair",
    );
    passes(
        "network { delays = [1, inf] }
         site S { def ask() = true }
         val got = [Ref(false), Ref(false)]
         def poll(i) = Let(S.ask() | Rwait(3) >> false) >ok> index(got, i) := ok >> poll(i)
         poll(0) | poll(1)
         prop got(i) = index(got, i)?
         check c: forall i in [0, 1]: [] <> got(i) strongly fair",
    );
}

#[test]
fn each_message_counts_by_itself() {
    passes(
        "site S { val last = Ref(0)  def put(v) = last := v }
         def send(v) = S.put(v) >> send(v)
         send(1) | send(2)
         prop last(v) = S.last? = v
         check c: [] <> last(1) /\\ [] <> last(2) strongly fair",
    );
}

#[test]
fn an_action_that_is_enabled_now_and_then_needs_strong_fairness() {
    passes(
        "def race() = if Let(Rwait(1) >> true | Rwait(1) >> false) then 1 else race()
         race()
         check weak: <> published(1) fair expect violated
         check strong: <> published(1) strongly fair",
    );
}

#[test]
fn faults_that_are_used_up_leave_fair_runs() {
    passes(
        "network { delays = [1, inf], refusals = true, faults = 1 }
         site S { def m() = 1 }
         site Relay { def m() = S.m() }
         def poll() = Let((Relay.m() ; 0) | Rwait(9)) >> Rwait(1) >> poll()
         poll()
         check c: <> halted strongly fair expect violated",
    );
}

#[test]
fn strongly_is_a_name_unless_fair_follows() {
    passes("val strongly = 1\ncheck c: <> published(1)\nstrongly");
    refused("1\ncheck c: <> halted strongly", "unexpected");
    refused("1\ncheck c: <> halted fair strongly fair", "twice");
}
