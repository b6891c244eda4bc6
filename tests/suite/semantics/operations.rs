//! Specs, their marks, and `linearizable`.

use super::{errs, passes, refused_on_line_2};

const REGISTER: &str = "spec R { val x = Ref(0) def read() = x? def write(v) = x := v }\n";

#[test]
fn an_operation_that_was_given_up_may_take_effect_at_any_later_time() {
    passes(&format!(
        "{REGISTER}def read(v) = R.read() >op> op.returns(v)
         param last = 1
         node N {{ R.write(1) >> Rwait(1) >> read(0) >> Rwait(1) >> read(1) >> read(last) }}
         check late: [] linearizable(R)
         check once: [] linearizable(R) with last = 0 expect violated"
    ));
}

#[test]
fn so_may_one_of_a_place_that_has_crashed() {
    passes(&format!(
        "{REGISTER}network {{ crashes = 1, downtime = [1], fallible = [N] }}
         site S {{ val x = Ref(0) def get() = x? def add() = x := x? + 1 }}
         def read() = R.read() >op> S.get() >v> op.returns(v)
         node N {{ read() >v> R.write(v + 1) >op> S.add() >> op.returns(signal) >> read() }}
         check fine: [] linearizable(R) with delays = [1]
         check overtaken: [] linearizable(R) with delays = 1..4 expect violated"
    ));
}

#[test]
fn a_loop_of_operations_has_finitely_many_states() {
    passes(&format!(
        "{REGISTER}site S {{ val x = Ref(0) def get() = x? def set(v) = x := v }}
         node W {{ def go(v) = R.write(v) >op> S.set(v) >> op.returns(signal) >> go(1 - v)  go(1) }}
         node N {{ def go() = R.read() >op> S.get() >v> op.returns(v) >> go()  go() }}
         check c: [] linearizable(R) with async = true"
    ));
}

#[test]
fn a_spec_may_block_and_choose() {
    passes(
        "spec Q { val items = Channel() def put(x) = items.put(x) def get() = items.get() def any() = Choose([1, 2]) }
         param item = 5
         param choice = 2
         Q.get() >get> Q.put(5) >> get.returns(item) >> Q.any() >op> op.returns(choice)
         check fine: [] linearizable(Q)
         check notPut: [] linearizable(Q) with item = 6 expect violated
         check notOffered: [] linearizable(Q) with choice = 3 expect violated",
    );
}

#[test]
fn mistakes_have_a_line_and_a_cause() {
    for (line, cause) in [
        ("spec B { def m() = S.get() }", "calls S"),
        ("spec B { def m() = Send(S.get) }", "calls S"),
        ("spec B { def m() = Rwait(1) }", "takes no time"),
        ("spec B { def m() = metronome(1) }", "takes no time"),
        ("check c: [] linearizable(S)", "takes a spec"),
    ] {
        let text = format!("site S {{ def get() = 1 }}\n{line}\nS.get()");
        refused_on_line_2(&text, cause);
    }
    for check in ["", "check c: [] linearizable(R)"] {
        let twice = "R.read() >op> op.returns(0) >> op.returns(0)";
        errs(
            &format!("{REGISTER}{twice}\n{check}"),
            "on line 2: this operation has returned already",
        );
        errs(&format!("{REGISTER}R.read(1)\n{check}"), "needs 0 arguments");
    }
    errs("spec B { def m(x) = 1 / x }\nB.m(0)\ncheck c: [] linearizable(B)", "in error on line 1");
    let by_name = "site S { def get() = 1 }\nspec B { def m(s) = s.get() }\nB.m(S)";
    errs(
        &format!("{by_name}\ncheck c: [] linearizable(B)"),
        "on line 2: a spec cannot call a place",
    );
}
