//! Random nodes whose threads share `Ref`s, locks and a channel, and keep to no discipline for long.
//!
//! Each model draws a few kinds of step, and reaches its local sites in a few roundabout ways.

use super::model::Generated;
use crate::dice::Dice;

#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Locks,
    /// Releases that are missing, early or spare.
    Sloppiness,
    Probes,
    Channel,
    /// Local sites are found in tables, records and other local sites.
    Indirection,
    Pruning,
    Otherwise,
    Forks,
    Conditions,
    Timers,
    Loops,
    Output,
    Errors,
    /// A prop reads a `val` that a thread binds late.
    LateVal,
    Network,
}

use Feature::*;

const FEATURES: [Feature; 15] = [
    Locks,
    Sloppiness,
    Probes,
    Channel,
    Indirection,
    Pruning,
    Otherwise,
    Forks,
    Conditions,
    Timers,
    Loops,
    Output,
    Errors,
    LateVal,
    Network,
];

/// Props read `x` and `y`, and never `z`.
pub const SITES: &str = "\
val x = Ref(0)
val y = Ref(0)
val z = Ref(0)
val a = Semaphore(1)
val b = Semaphore(1)
val c = Channel()
";

pub const PROPS: &str = "\
prop x1 = x? = 1
prop x2 = x? = 2
prop y1 = y? = 1
prop same = x? = y?
";

const INDIRECTIONS: &str = "\
val box = Ref(z)
val refs = Table(2, lambda(i) = if i = 0 then x else z)
val kit = {. lock = a, set = lambda(v) = z := v .}
def times(0, _) = signal
def times(n, f) = f() >> times(n - 1, f)
def down(n) = if n :> 0 then down(n - 1) >r> (r := 1 >> x) else z
";

const NETWORK: &str = "\
site S {
  val w = Ref(0)
  def set(v) = w := v
  def spin() = w? >> spin()
}
prop told = S.w? = 1
";

struct Generator<'d> {
    dice: &'d mut Dice,
    features: Vec<Feature>,
    /// How many more steps the model may have.
    room: usize,
}

/// Its goal may end in several ways.
pub fn generate(dice: &mut Dice) -> Generated {
    let end = dice.pick(&["", "", " >> stop ; y := z?", " >> stop ; x := z?"]);
    with_end(dice, end)
}

/// Its goal ends by publishing all that it has come to.
pub fn generate_program(dice: &mut Dice) -> String {
    with_end(dice, " >> stop ; (x?, y?, z?)").text
}

fn with_end(dice: &mut Dice, end: &str) -> Generated {
    let mut features = Vec::from_iter((0..2 + dice.below(3)).map(|_| dice.pick(&FEATURES)));
    features.extend((!dice.one_in(4)).then_some(Locks));
    let threads = 2 + dice.below(2);
    let mut it = Generator { dice, features, room: 0 };
    let thread = |_| {
        it.room = if threads == 2 { 4 } else { 2 };
        let (body, end) = (it.steps(), it.dice.pick(&[" >> stop", " >> stop", "", " >> 1"]));
        // A timer is never taken at once, so all that comes after it has to be foreseen.
        format!("{}{body}{end}", it.dice.pick(&["", "Rwait(0) >> "]))
    };
    let goal = Vec::from_iter((0..threads).map(thread)).join("\n| ");
    let mut text = String::from(SITES);
    let mut props = Vec::from(["x1", "x2", "y1", "same", "halted", "deadlock"].map(String::from));
    let mut add = |wanted: bool, more: &str, prop: &[&str]| {
        text += if wanted { more } else { "" };
        props.extend(prop.iter().filter(|_| wanted).map(|it| it.to_string()));
    };
    add(it.has(Indirection), INDIRECTIONS, &[]);
    add(it.has(Indirection), "prop boxed = (box?)? = 1\n", &["boxed"]);
    add(it.has(Loops), "def forever(f) = f() >> forever(f)\n", &[]);
    let late = it.dice.pick(&["z?", "b.acquire() >> 0", "withLock(a, lambda() = z?)"]);
    add(it.has(LateVal), &format!("val late = Rwait(0) >> {late}\n"), &[]);
    add(it.has(LateVal), "prop bound = late >= 0\n", &["bound"]);
    add(it.has(Probes), "prop queued = a.snoopD() >> true\n", &["queued"]);
    add(it.has(Probes) && it.has(Channel), "prop shut = c.isClosed()\n", &["shut"]);
    add(it.has(Output), "", &["published(1)"]);
    add(it.has(Errors), "", &["error"]);
    add(it.has(Network), NETWORK, &["told"]);
    let setting = ["", "", "", "", "delays = [1]", "delays = 1..2", "crashes = 1"];
    let setting = if it.has(Network) { it.dice.pick(&setting) } else { "" };
    add(!setting.is_empty(), &format!("network {{ {setting} }}\n"), &[]);
    text += PROPS;
    // After a first step, the threads start in the middle of a transition.
    text += &format!("{} >> ( {goal}\n){end}\n", it.dice.pick(&["signal", "z?", "z?"]));
    let has_ranges = ["..", "crashes", "Rwait(1, 2)"].iter().any(|it| text.contains(it));
    Generated { text, props, has_ranges, ..Generated::default() }
}

impl Generator<'_> {
    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    fn steps(&mut self) -> String {
        let mut steps = vec![self.step()];
        while self.room > 0 && !self.dice.one_in(3) {
            steps.push(self.step());
        }
        steps.join(" >> ")
    }

    fn reference(&mut self) -> &'static str {
        if self.has(Indirection) && self.dice.one_in(3) {
            return self.dice.pick(&["(box?)", "refs(0)", "refs(1)", "refs(z? % 2)"]);
        }
        self.dice.pick(&["z", "z", "z", "x", "x", "y"])
    }

    fn lock(&mut self) -> &'static str {
        let lock = self.dice.pick(&["a", "a", "a", "b"]);
        if self.has(Indirection) && self.dice.one_in(3) { "kit.lock" } else { lock }
    }

    fn access(&mut self) -> String {
        self.room = self.room.saturating_sub(1);
        let (to, from) = (self.reference(), self.reference());
        match self.dice.below(6) {
            0 | 1 => format!("{to} := {}", self.dice.pick(&[1, 2, 0])),
            2 => format!("{to} := {from}?"),
            3 | 4 => format!("{to} := ({from}? + 1) % 3"),
            _ => format!("Ref(0) >own> own := 1 >> {to} := own?"),
        }
    }

    fn step(&mut self) -> String {
        if self.room == 0 || self.dice.one_in(3) {
            return self.access();
        }
        let (feature, lock) = (self.dice.pick(&self.features), self.lock());
        self.room -= usize::from(self.dice.one_in(2));
        let forms: &[&str] = match feature {
            Locks | LateVal => &["withLock(L, lambda() = F)", "L.acquire() >> F >> L.release()"],
            Sloppiness => &[
                "L.acquire() >> F",
                "L.acquire() >> F >> L.release() >> G",
                "L.release()",
                "L.release() >> F",
                "L.acquire() >> (L.acquire() >> G | Rwait(0) >> L.release() >> stop)",
                "L.acquire() >> (F | L.release() >> stop)",
            ],
            Probes => &["(L.acquireD() ; F)", "L.snoop() >> F", "(L.snoopD() >> F ; signal)"],
            Channel => &[
                "c.put(1)",
                "c.put(2) >> F",
                "c.get() >v> R := v",
                "c.get() >> F",
                "(c.getD() ; F)",
                "c.close()",
                "(c.get() >> G | c.put(1) >> stop)",
                "c.put(R) >> Rwait(0) >> c.get() >r> r := 1",
                "(c.get() >> F | G >> c.put(1) >> stop)",
            ],
            Indirection => &[
                "box := R",
                "kit.set(2)",
                "box := R >> (box?) := 2",
                "times(2, lambda() = F)",
                "Ref(R) >held> (held?) := 1",
                "down(2) >r> r := 2",
                "(R, 1) >(r, v)> r := v",
                "(if Random(2) = 0 then y else z) >r> r := 2",
                "MakeSite(lambda() = F)()",
            ],
            Pruning => &[
                "Let(F | G)",
                "Let(L.acquire() | F)",
                "withLock(L, lambda() = Let(L.acquire() | G))",
                "Let(F >> stop | R?)",
                "Let(F | Rwait(0))",
                "Let(c.get() | F)",
                "(F >> w <w< G)",
            ],
            Otherwise => &["(F >> stop ; G)", "(Ift(R? = 0) ; F)", "(val v = Ift(R? = 1) # v ; F)"],
            Forks => &["(F, G)", "(F | G >> stop)", "R := x? + z? - z?"],
            Conditions => {
                &["(if R? = 0 then F else G)", "Ift(R? = 0)", "R := Random(2)", "(R? >1> F ; G)"]
            }
            Timers => {
                &["Rwait(0)", "Rwait(1)", "Rwait(1) >> F", "Let(F | Rwait(1))", "Rwait(1, 2)"]
            }
            Loops => &[
                "forever(lambda() = G)",
                "forever(lambda() = R?)",
                "forever(lambda() = withLock(L, lambda() = G))",
            ],
            Output => &["Println(R?)", "(1 | F >> stop)"],
            Errors => &["(1 / R? ; F)", "R := 1 / R?"],
            Network => &["S.set(1)", "Send(S.set, 1)", "S.set(R?) >> F", "Send(S.spin)"],
        };
        let mut text = String::from("(");
        let mut letters = self.dice.pick(forms).chars().peekable();
        while let Some(letter) = letters.next() {
            // A capital that stands alone is a hole.
            match (letter, letters.peek().is_some_and(char::is_ascii_alphabetic)) {
                ('L', false) => text += lock,
                ('R', false) => text += self.reference(),
                ('F', false) => text += &format!("({})", self.steps()),
                ('G', false) => text += &format!("({})", self.access()),
                _ => text.push(letter),
            }
        }
        text + ")"
    }
}
