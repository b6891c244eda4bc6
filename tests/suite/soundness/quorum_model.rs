//! Tiny random quorum protocols over ids. Their sites ignore, count and forward, and often change
//! their minds about a request, and what the nodes publish tells the orders apart.

use super::model::Generated;
use crate::dice::Dice;

/// The body of a method of `A(a)`, with the argument `v`.
const METHODS: &[&str] = &[
    "if v :> x? then x := v >> v else stop",
    "x? >old> x := v >> old",
    "x?",
    "x? >old> x := v >> stop",
    "Ift(x? = 1) >> x := 0 >> Send(C.tell, a)",
    "Ift(x? = 0) >> x := v >> Send(C.tell, a)",
    "Ift(x? /= 0) >> y := x? >> y?",
    "x? + y?",
    "x := v >> y := v >> v",
    "x? >old> x := 2 >> x := old >> stop",
    "Send(C.tell, a) >> x := v >> Send(C.tell, a) >> stop",
    "x := (x? + v) % 3 >> stop",
    "Ift(x? = 0) >> x := v >> each(ids.remove(a)) >b> Send(A(b).m, v) >> stop",
    "C.count() ; 3",
    "gate? >> x?",
    "gate := v >> stop",
];

const TELLS: &[&str] = &[
    "from := from?.add(a) >> Ift(from?.size() = 2) >> n := 1",
    "n := min(n? + 1, 3)",
    "if from?.contains(a) then n := 2 else from := Set([a])",
    "Ift(n? = 0) >> from := Set([a]) >> n := 1",
];

/// Each gives a digit. `@` is a call of `A(a)`, and `#` the same as the arguments of a `Send`.
const STEPS: &[&str] = &[
    "@",
    "@ ; 7",
    "Send(#) >> 0",
    "Send(#) >> Send(#) >> A(a).peek()",
    "Send(#) >> Rwait(1) >> A(a).peek()",
    "each(ids) >a> Send(#) >> stop ; 0",
    "Let(each(ids) >a> @)",
    "Let(each(ids) >a> @) ; 7",
    "quorum(1, lambda(a) = @)",
    "quorum(2, lambda(a) = @)",
    "Let(@ | Rwait(1) >> 7)",
    "Let(@ | z? >> 7) >> Rwait(1) >> A(a).peek()",
    "val got = @ # orSeven(got)",
    "val got = @ # Rwait(0) >> (got ; 7)",
    "val got = @ # Let(lambda() = got) >f> (f() ; 7)",
    "(@ >> 0 ; 1) + (Choose(ids.remove(a)) >a> @ >> 0 ; 2)",
    "(A(a).peek() >> 0 ; 1) + (C.count() >> 0 ; 2)",
    "Choose(ids.remove(a)) >a> @",
    "A(a).peek()",
    "C.count() ; 7",
    "retry(a)",
    "z := 1 >> 0",
    "R.write(1) >op> @ >> op.returns(signal) >> 0",
    "R.read() >op> @ >got> op.returns(got)",
];

const BESIDE: &[&str] = &[
    "spin()",
    "poll()",
    "beat()",
    "a",
    "a",
    "Rwait(2) >> z := 2 >> stop",
    "count(2) >> z := 2 >> stop",
];

const COMMON: &str = "spec R { val x = Ref(0) def read() = x? def write(v) = x := v }
def orSeven(0) = 0
def orSeven(1) = 1
def orSeven(2) = 2
def orSeven(_) = 7
def retry(a) = A(a).peek() ; retry(a)
def quorum(k, ask) =
  val answers = Channel()
  def gather(0, sofar) = sofar
  def gather(k, sofar) = answers.get() >answer> gather(k - 1, max(sofar, answer))
  Let(each(ids) >a> ask(a) >answer> answers.put(answer) >> stop | gather(k, 0))
prop x(a, v) = A(a).x? = v
prop y(a, v) = A(a).y? = v
prop n(v) = C.n? = v
prop told(a) = C.from?.contains(a)
";

const LOOPS: &str = "val z = Ref(0)
  def spin() = z? >> spin()
  def poll() = C.count() >> poll()
  def beat() = Rwait(1) >> z := 1 - min(z?, 1) >> beat()
  def count(k) = z? >> (if k = 0 then signal else count(k - 1)) #";

/// Facts about one id, `a`.
pub const ABOUT_AN_ID: &[&str] =
    &["x(a, 1)", "x(a, 2)", "y(a, 1)", "told(a)", "published(a)", "down(A(a))"];

/// What a crash can cut short, and steps that look at what it has left.
const WRITES: &[&str] = &[
    "x := v >> y := v >> v",
    "x? >old> x := 2 >> x := old >> stop",
    "x := v >> Send(C.tell, a) >> y := v >> stop",
    "if v :> x? then x := v >> v else stop",
];
const LOOKS: &[&str] =
    &["Send(#) >> A(a).peek()", "@ ; 7", "(@ >> 0 ; 4) + A(a).peek()", "C.count()"];

/// `timing` is the first of the network's settings.
pub fn generate(dice: &mut Dice, timing: &str) -> Generated {
    let mut settings = vec![timing.to_string()];
    let rare = ["ordered = true", "duplicates = true, faults = 1", "refusals = true, faults = 1"];
    settings.extend(dice.one_in(4).then(|| dice.pick(&rare).into()));
    let (mut methods, mut steps) = (METHODS, STEPS);
    if timing.contains("async") && dice.one_in(6) {
        (methods, steps) = (WRITES, LOOKS);
        settings.push("crashes = 1, fallible = [A], downtime = [1]".into());
    } else if dice.one_in(if timing.contains("async") { 2 } else { 8 }) {
        settings.push(format!(
            "crashes = {}, fallible = [{}], downtime = [{}]",
            dice.pick(&[1, 1, 1, 2]),
            dice.pick(&["A", "A", "A", "C", "A, C", "N0"]),
            dice.pick(&["1", "1", "inf"]),
        ));
    }
    let [x, y] = [(); 2].map(|()| dice.pick(&["durable ", "durable ", ""]));
    let mut text = format!(
        "network {{ {} }}\nval ids = {}\n{COMMON}\
         site A(a in ids) {{\n  {x}val x = Ref(0)\n  {y}val y = Ref(0)\n  val gate = Cell()\n  \
         def m(v) = {}\n  def n(v) = {}\n  def peek() = 3 * x? + y?\n}}\n\
         site C {{\n  val from = Ref(Set())\n  val n = Ref(0)\n  def tell(a) = {}\n  def count() = n?\n}}\n",
        settings.join(", "),
        // Some reductions are off with ids.
        dice.pick(&["Ids(2)", "Ids(2)", "Ids(3)", r#"Set(["p", "q"])"#, r#"Set(["p", "q"])"#]),
        dice.pick(methods),
        dice.pick(methods),
        dice.pick(TELLS),
    );
    let nodes = dice.pick(&[1, 2, 2]);
    for node in 0..nodes {
        let family = if nodes == 1 && dice.one_in(2) { "(a in ids)" } else { "" };
        let count = if node == 0 && family.is_empty() { 1 + dice.below(4 - nodes) } else { 1 };
        let mut goal = (node + 1).to_string();
        for _ in 0..count {
            let (method, v) = (dice.pick(&["m", "m", "n"]), 1 + dice.below(2));
            let step = dice.pick(steps).replace('@', &format!("A(a).{method}({v})"));
            let step = step.replace("(#)", &format!("(A(a).{method}, {v})"));
            goal += &format!(" >sofar> ({step}) >digit> 10 * sofar + digit");
        }
        goal.extend(dice.one_in(4).then(|| format!(" | {}", dice.pick(BESIDE))));
        let choice = if family.is_empty() { "Choose(ids) >a> " } else { "" };
        text += &format!("node N{node}{family} {{\n  {LOOPS}\n  {choice}({goal})\n}}\n");
    }
    let mut props = Vec::from_iter(
        ["n(1)", "n(2)", "halted", "deadlock", "crashed", "~linearizable(R)"].map(String::from),
    );
    for _ in 0..6 {
        let [p, q] = [(); 2].map(|()| dice.pick(ABOUT_AN_ID));
        let (quantifier, sign) =
            (dice.pick(&["exists", "exists", "forall"]), dice.pick(&["~", "~", ""]));
        props.push(format!("({quantifier} a in ids: {p} /\\ {sign}{q})"));
    }
    Generated { text, props, has_ranges: true, ..Generated::default() }
}
