//! Which leading `val`s are bound when props are first read.

use super::passes;

#[test]
fn a_private_val_is_bound_whatever_it_takes() {
    for value in [
        "fillArray(Array(60), lambda(i) = i)(7)?",
        "fillArray(Array(5), lambda(_) = fillArray(Array(8), lambda(j) = j))(4)?(7)?",
        "sum(arrayToList(fillArray(Array(60), lambda(i) = i))) - 1763",
        "if sum(map(lambda(r) = r?, map(Ref, range(0, 60)))) = 1770 then 7 else 0",
        "foldl(lambda(sum, r) = sum + r?, -1763, map(Ref, range(0, 60)))",
        "Channel() >c> c.put(7) >> c.put(8) >> c.get()",
        "Counter(0) >c> (signals(7) >> c.inc() >> stop ; c.value())",
        "Shelf().top()",
        "sum(map(lambda(i) = Box(i).get(), range(0, 40))) - 773",
        "base? + 4",
    ] {
        for kind in ["node", "site"] {
            passes(&format!(
                "def class Shelf() = val a = fillArray(Array(30), lambda(i) = i)  def top() = a(7)?  stop
                 def class Box(i) = val r = Ref(i)  def get() = r?  stop
                 {kind} P {{ val base = Ref(3)  val v = {value} # stop }}
                 prop ready = P.v = 7
                 check c: [] ready
                 stop"
            ));
        }
    }
}

#[test]
fn a_goal_that_must_first_hear_from_another_place_sways_no_val() {
    passes(
        "site S { def m() = 1 }
         node N { val base = Ref(3)  val v = base? + 1 # base := S.m() }
         prop ready = N.v = 4
         check c: [] ready
         check refused: [] ready with refusals = true expect violated",
    );
}

#[test]
fn a_val_that_races_with_itself_starts_in_each_way() {
    passes(
        "node N { val v = 1 | 2 # stop }
         prop is(k) = N.v = k
         check bound: [] (is(1) \\/ is(2))
         check one: [] is(1) expect violated
         check two: [] is(2) expect violated",
    );
    passes(
        "def class Lamp() = val on = Ref(false)  def lit() = on?  on := true
         node N { val lamp = Lamp() # stop }
         prop lit = N.lamp.lit()
         prop dark = ~N.lamp.lit()
         check bound: [] (lit \\/ dark)
         check mayBeDark: [] lit expect violated",
    );
}

#[test]
fn a_val_that_others_can_see_or_sway_is_left_to_the_run() {
    passes(
        "val r = Ref(0)
         val v = r?
         r := 1
         prop is(k) = v = k
         check early: [] ~is(0) expect violated
         check late: [] ~is(1) expect violated",
    );
    passes(
        "val r = Ref(0)
         val done = r := 1
         prop zero = r? = 0
         prop done = done = signal
         check c: earliest zero /\\ ~done expect 0
         stop",
    );
}

#[test]
fn a_val_that_start_up_binds_to_data_is_a_constant() {
    passes(
        "def count(n) = if n = 0 then 2 else count(n - 1)
         val size = fillArray(Array(2), lambda(_) = count(9))(0)?
         node N(i in range(0, size)) { i + size }
         check c: <> published(3)",
    );
}

#[test]
fn a_prop_that_reads_a_place_twice_sees_the_same_sites() {
    passes(
        "site S { val r = Ref(0) }
         prop same = S.r >a> Let(1 | 2) >> a = S.r
         check c: [] same
         stop",
    );
    passes(
        "node A { val x = Ref(1)  val z = Ref(2) # z := 3 }
         node B { val y = Ref(2) # stop }
         prop p = (A.x?, A.z?) >(x, z)> MakeSite(lambda() = x | B.y?)() >v> v = z
         check c: [] p expect violated",
    );
}
