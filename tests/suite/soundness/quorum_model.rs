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

/// `@` is a call of `A(a)`, and `#` the same as the arguments of a `Send`.
const STEPS: &[&str] = &[
    "Choose(ids) >a> @",
    "Choose(ids) >a> (@ ; 3)",
    "Choose(ids) >a> Send(#) >> 0",
    "(each(ids) >a> Send(#) >> stop ; 0)",
    "Let(each(ids) >a> @)",
    "(Let(each(ids) >a> @) ; 3)",
    "Let(each(ids) >a> (@ ; 3))",
    "quorum(1, lambda(a) = @)",
    "quorum(2, lambda(a) = @)",
    "Let(Choose(ids) >a> @ | Rwait(1) >> 3)",
    "Choose(ids) >a> (val got = @ # orThree(got))",
    "Choose(ids) >a> (val got = @ # Rwait(0) >> (got ; 3))",
    "Choose(ids) >a> Send(#) >> A(a).n(1)",
    "Choose(ids) >a> @ >> Choose(ids.remove(a)) >a> @",
    "(C.count() ; 3)",
    "Rwait(1) >> 0",
    "z := 1 >> 0",
    "R.write(1) >op> Choose(ids) >a> @ >> op.returns(signal) >> 0",
    "R.read() >op> Choose(ids) >a> @ >got> op.returns(got)",
];

const BESIDE: &[&str] = &[
    "spin()",
    "poll()",
    "beat()",
    "Choose(ids)",
    "Rwait(2) >> z := 2 >> stop",
    "count(2) >> z := 2 >> stop",
];

const COMMON: &str = "spec R { val x = Ref(0) def read() = x? def write(v) = x := v }
def orThree(0) = 0
def orThree(_) = 3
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

/// `timing` is the first of the network's settings.
pub fn generate(dice: &mut Dice, timing: &str) -> Generated {
    let mut settings = vec![timing.to_string()];
    let rare = ["ordered = true", "duplicates = true, faults = 1", "refusals = true, faults = 1"];
    settings.extend(dice.one_in(4).then(|| dice.pick(&rare).into()));
    if dice.one_in(if timing.contains("async") { 2 } else { 8 }) {
        settings.push(format!(
            "crashes = {}, fallible = [{}], downtime = [{}]",
            dice.pick(&[1, 1, 1, 2]),
            dice.pick(&["A", "A", "A", "C", "A, C", "N0"]),
            dice.pick(&["1", "1", "inf"]),
        ));
    }
    let [x, y] = [(); 2].map(|()| dice.pick(&["durable ", "durable ", ""]));
    let mut text = format!(
        "network {{ {} }}\nval ids = Ids({})\n{COMMON}\
         site A(a in ids) {{\n  {x}val x = Ref(0)\n  {y}val y = Ref(0)\n  val gate = Cell()\n  \
         def m(v) = {}\n  def n(v) = {}\n}}\n\
         site C {{\n  val from = Ref(Set())\n  val n = Ref(0)\n  def tell(a) = {}\n  def count() = n?\n}}\n",
        settings.join(", "),
        dice.pick(&[2, 2, 2, 3]),
        dice.pick(METHODS),
        dice.pick(METHODS),
        dice.pick(TELLS),
    );
    let nodes = 1 + dice.below(2);
    for node in 0..nodes {
        let steps = Vec::from_iter((0..1 + dice.below(4 - nodes)).map(|_| {
            let (method, v) = (dice.pick(&["m", "m", "n"]), 1 + dice.below(2));
            let step = dice.pick(STEPS).replace('@', &format!("A(a).{method}({v})"));
            format!("({})", step.replace("(#)", &format!("(A(a).{method}, {v})")))
        }));
        let family = if nodes == 1 && dice.one_in(3) { "(me in ids)" } else { "" };
        let mut goal = format!("{} >v> min(v, 4) + {}", steps.join(" >> "), 10 * node);
        if !family.is_empty() {
            goal = goal.replacen("Choose(ids)", "me", 1);
        }
        goal.extend(dice.one_in(5).then(|| format!(" | {}", dice.pick(BESIDE))));
        let kind = if node == 1 && dice.one_in(4) { "site" } else { "node" };
        text += &format!("{kind} N{node}{family} {{\n  {LOOPS}\n  {goal}\n}}\n");
    }
    let mut props = Vec::from_iter(
        (0..nodes).flat_map(|node| (0..5).map(move |v| format!("published({})", 10 * node + v))),
    );
    props.extend(
        ["n(1)", "n(2)", "n(3)", "halted", "deadlock", "crashed", "~linearizable(R)"]
            .map(String::from),
    );
    for fact in ABOUT_AN_ID {
        props.push(format!("({} a in ids: {fact})", dice.pick(&["exists", "forall"])));
    }
    props.push("(exists a in ids: x(a, 2) /\\ y(a, 0))".into());
    props.push("(exists a in ids: told(a) /\\ ~x(a, 1))".into());
    Generated { text, props, has_ranges: true, ..Generated::default() }
}
