//! Random distributed models, as source text.
//!
//! Values are few and times are 0, 1 or 2, so that most models are finite and ties are common. Each
//! model draws its own mix of features: a bug that needs two of them drowns among all of them.

use super::props::{self, Readable};
use crate::dice::Dice;

#[derive(Default)]
pub struct Generated {
    pub text: String,
    /// The props, its own and built in, that may change in this model.
    pub props: Vec<String>,
    /// Pairs of props that mean the same.
    pub twins: Vec<(String, String)>,
    /// It reads the clock, so that only a bounded search of it is sure to end.
    pub needs_bound: bool,
    pub has_ranges: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Leaf {
    Constant,
    Write,
    Read,
    Call,
    TimedCall,
    Timer,
    Draw,
    Gate,
    Print,
    Stop,
    Clock,
    Mistake,
    /// Two writes with the same text.
    Alike,
    Computation,
    /// A call of a `MakeSite` site or of an object's method.
    Detached,
    VirtualClock,
    /// A method of the model's `Kit`.
    Local,
    /// A loop that may never end, and takes no time.
    Endless,
}

/// A kind of local site: how it is made, calls that give an integer, and what a prop reads of it.
type Kit = (&'static str, &'static [&'static str], &'static str);

const KITS: &[Kit] = &[
    (
        "Semaphore(1)",
        &[
            "@.acquire() >> 1",
            "@.acquireD() >> 1",
            "@.release() >> 0",
            "@.snoop() >> 2",
            "@.snoopD() >> 2",
        ],
        "(@.snoopD() >> 1 ; 0)",
    ),
    (
        "Channel()",
        &[
            "@.put(1) >> 0",
            "@.get()",
            "@.getD()",
            "length(@.getAll())",
            "@.close() >> 2",
            "@.closeD() >> 2",
        ],
        "(if @.isClosed() then 1 else 0)",
    ),
    (
        "BoundedChannel(1)",
        &[
            "@.put(1) >> 0",
            "@.putD(0) >> 0",
            "@.get()",
            "@.getD()",
            "@.getOpen()",
            "@.close() >> 2",
        ],
        "@.getOpen()",
    ),
    ("Counter(1)", &["@.inc() >> 0", "@.dec() >> 1", "@.onZero() >> 2"], "@.value()"),
    (
        "Dictionary()",
        &["@.k := 1 >> 0", "@.k := 0 >> 0", "@.k?", "@.k.readD()"],
        "(@.k.readD() ; 0)",
    ),
    (
        "fillArray(Array(2), lambda(_) = 0)",
        &["@(0) := 1 >> 0", "swap(@(0), @(1)) >> 1", "@(1)?", "@(2)?"],
        "@(1)?",
    ),
    ("HashMap()", &["@.put(0, 1) >> 0", "@.remove(0) >> 1", "@.getOrDefault(0, 0)"], "@.size()"),
    ("HashSet() >s> s.add(1) >> s", &["@.add(0) >> 0", "@.remove(1) >> 1", "@.size()"], "@.size()"),
    ("LinkedList()", &["@.clear() >> @.add(1) >> 0", "@.removeFirst()", "@.size()"], "@.size()"),
    ("Tally()", &["@.flip()", "@.get()"], "@.get()"),
];

const PREAMBLE: &str = "\
import class HashMap = \"java.util.HashMap\"
import class HashSet = \"java.util.HashSet\"
import class LinkedList = \"java.util.LinkedList\"
def count(n) = if n = 0 then 1 else count(n - 1)
def set(r) = r := 1
def spin() = signal >> spin()
def flip(r) = r := 1 >> r := 0 >> flip(r)
def await(r) = if r? = 0 then await(r) else 1
def gamble() = if Random(2) = 0 then gamble() else 1
def insist(f) = f() ; insist(f)
def class Tally() =
  val n = Ref(0)
  def flip() = n := 1 - n? >> 0
  def get() = n?
  stop
";

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Scope {
    /// It calls only the methods from this index on, so that calls come to an end.
    first_callee: usize,
    /// `v` is bound.
    has_argument: bool,
}

struct Writer<'d> {
    dice: &'d mut Dice,
    leaves: Vec<Leaf>,
    /// As they are called: `S0.a`, `S1(0).b`.
    methods: Vec<String>,
    duel: bool,
    loops: bool,
    kit: Option<Kit>,
    text: String,
    /// Each local site and each val that is bound late.
    readable: Vec<Readable>,
}

const DELAY_SETS: &[&str] =
    &["[0]", "[0]", "[0]", "[1]", "[1]", "[0, 1]", "[1, 2]", "[1/2]", "[0, inf]", "[1, inf]"];

pub fn generate(dice: &mut Dice) -> Generated {
    use Leaf::*;
    // In a duel, two nodes do little else than race for one site.
    let duel = dice.one_in(2);
    let mut leaves = vec![Constant, Write, Call, Call, if duel { TimedCall } else { Write }];
    let common = [Write, Read, Call, TimedCall, TimedCall, Timer, Timer, Draw, Gate, Print, Stop];
    leaves.extend(common.into_iter().filter(|_| dice.one_in(if duel { 8 } else { 2 })));
    leaves.extend([Clock, Mistake].into_iter().filter(|_| dice.one_in(6)));
    let rare = [Alike, Computation, Computation, Detached, VirtualClock, Local, Endless];
    leaves.extend(rare.into_iter().filter(|_| dice.one_in(4)).flat_map(|leaf| [leaf; 2]));
    let kit = leaves.contains(&Local).then(|| dice.pick(KITS));
    let (needs_bound, fails) = (leaves.contains(&Clock), leaves.contains(&Mistake));
    let loops = dice.one_in(if duel { 8 } else { 2 });
    let (sites, nodes) = if duel { (1, 2) } else { (1 + dice.below(2), 1 + dice.below(2)) };
    let mut writer = Writer {
        dice,
        leaves,
        methods: vec![],
        duel,
        loops,
        kit,
        text: String::new(),
        readable: vec![],
    };

    writer.network(sites);
    let mut built_in =
        vec!["halted", "deadlock", "published(0)", "published(1)", "published(2)", "published(3)"];
    for (feature, prop) in [("true", "commError"), ("inf", "lost")] {
        built_in.extend(writer.text.contains(feature).then_some(prop));
    }
    built_in.extend(fails.then_some("error"));
    writer.sites(sites);
    (0..nodes).for_each(|node| writer.node(node));
    if nodes == 1 && writer.dice.one_in(2) {
        let body = writer.body(&[String::new()]);
        writer.text += &body;
    }
    let own = props::generate(writer.dice, &writer.readable);
    let names =
        own.twins.iter().map(|(plain, twin)| writer.dice.pick(&[plain, plain, twin]).clone());
    let props = names.chain(built_in.into_iter().map(String::from)).collect();
    let text = format!("{PREAMBLE}{}{}{}", own.preamble, writer.text, own.text);
    Generated { text, props, twins: own.twins, needs_bound, has_ranges: false }
}

impl Writer<'_> {
    fn line(&mut self) -> String {
        format!("delays = {}, refusals = {}", self.dice.pick(DELAY_SETS), self.dice.one_in(3))
    }

    fn network(&mut self, sites: usize) {
        let (line, faults) =
            (self.line(), self.dice.pick(&["", "", ", faults = 1", ", faults = 2"]));
        self.text += &format!("network {{ {line}{faults} }}\n");
        if self.dice.one_in(2) {
            let (site, line) = (self.dice.below(sites), self.line());
            self.text += &format!("network S{site} {{ {line} }}\n");
        }
    }

    /// How a place is declared, and the names of its members.
    fn family(&mut self, name: String) -> (String, Vec<String>) {
        if self.dice.one_in(10) {
            (format!("{name}(i in [0, 1])"), vec![format!("{name}(0)"), format!("{name}(1)")])
        } else {
            (name.clone(), vec![name])
        }
    }

    fn sites(&mut self, count: usize) {
        let families = Vec::from_iter((0..count).map(|site| self.family(format!("S{site}"))));
        let mut ends = Vec::new();
        for (_, members) in &families {
            for method in ["a", "b"] {
                self.methods.extend(members.iter().map(|member| format!("{member}.{method}")));
                ends.push(self.methods.len());
            }
        }
        for ((head, members), ends) in families.iter().zip(ends.chunks(2)) {
            let owners = Vec::from_iter(members.iter().map(|member| format!("{member}.")));
            let vals = self.vals(&owners);
            self.text += &format!("site {head} {{\n{vals}");
            for (method, &first_callee) in ["a", "b"].into_iter().zip(ends) {
                let handler = self.handler(Scope { first_callee, has_argument: true });
                self.text += &format!("  def {method}(v) = {handler} #\n");
            }
            if self.dice.one_in(8) {
                let goal = self.expression(1, Scope { first_callee: 0, has_argument: false });
                let pause = self.dice.below(3);
                self.text += &if self.loops {
                    format!(
                        "  def again() = Let({goal}) >> Rwait({pause}) >> again() #\n  again()\n"
                    )
                } else {
                    format!("  {goal}\n")
                };
            }
            self.text += "}\n";
        }
    }

    /// The local sites of a place, which a prop reads after any of `owners`.
    fn vals(&mut self, owners: &[String]) -> String {
        let mut text = String::from("  val x = Ref(0)\n  val gate = Cell() #\n");
        let mut refs = vec!["x"];
        if self.leaves.contains(&Leaf::Alike) {
            text += "  val y = Ref(0) #\n";
            refs.push("y");
        }
        text.extend(self.kit.map(|(made, ..)| format!("  val kit = {made} #\n")));
        for owner in owners {
            for site in refs.iter().map(|name| format!("{owner}{name}")) {
                let value = format!("{site}?");
                self.readable
                    .push(Readable { value, site: Some(site).filter(|_| !owner.is_empty()) });
            }
            self.kit
                .into_iter()
                .for_each(|(.., read)| self.can_read(read.replace('@', &format!("{owner}kit"))));
        }
        text
    }

    fn can_read(&mut self, value: String) {
        self.readable.push(Readable { value, site: None });
    }

    fn handler(&mut self, scope: Scope) -> String {
        let depth = self.dice.pick(&[0, 0, 0, 1, 1, 2]);
        let body = match self.dice.one_in(4) != self.duel {
            // The answer tells the order of the calls, even if no prop reads the site.
            true => "(x? >old> x := 1 >> old)".into(),
            false => self.expression(depth, scope),
        };
        if self.loops && self.dice.one_in(8) {
            // Passes a message on without waiting for the answer, maybe round in a circle.
            let next = self.dice.pick(&self.methods);
            return format!("Let({body}) >> Let({next}(v) | 0)");
        }
        if self.leaves.contains(&Leaf::Mistake) && self.dice.one_in(4) {
            return format!("{body} >> gate");
        }
        body
    }

    fn node(&mut self, index: usize) {
        let (head, members) = self.family(format!("N{index}"));
        let body = self.body(&Vec::from_iter(members.iter().map(|member| format!("{member}."))));
        self.text += &format!("node {head} {{\n{body}}}\n");
    }

    /// The vals and the goal of a node, or of `main`. A prop reads them after any of `owners`.
    fn body(&mut self, owners: &[String]) -> String {
        let scope = Scope { first_callee: 0, has_argument: false };
        let (mut text, owner) = (self.vals(owners), &owners[0]);
        if self.dice.one_in(if self.duel { 6 } else { 3 }) {
            let depth = self.dice.below(2);
            let value = if self.dice.one_in(2) {
                self.dice.pick(&["Random(2)", "x := 1 >> count(3)", "0 | 1", "count(5)"]).into()
            } else {
                self.expression(depth, scope)
            };
            text += &format!("  val late = {value} #\n");
            self.can_read(format!("{owner}late"));
            self.can_read(format!("(if {owner}x? = 0 then 0 else {owner}late)"));
        }
        let depth = self.dice.pick(if self.duel { &[0, 0, 1] } else { &[1, 1, 2] });
        let mut goal = self.expression(depth, scope);
        if self.duel {
            let (call, time) =
                (format!("{}(1)", self.dice.pick(&self.methods)), self.dice.below(2));
            goal = match self.dice.below(8) {
                0..=2 => call,
                3 | 4 => format!("Let({call} | Rwait({time}) >> 1)"),
                5 => format!("({call} ; 1)"),
                6 => format!("({goal} >> gate.read() | Random(2))"),
                _ => format!("({goal} | Println(0) >> stop)"),
            };
        }
        if self.leaves.contains(&Leaf::Computation) && self.dice.one_in(2) {
            goal = format!("(Let({goal}) >> x := 1 - x? >> count(4) >> stop)");
        }
        if owner.starts_with("N1") {
            // One node's publications can then be told from another's.
            goal = format!("({goal} >v> v + 2)");
        }
        if self.loops && self.dice.one_in(2) {
            let depth = self.dice.pick(&[0, 0, 1]);
            let round = self.expression(depth, scope);
            let pause = self.dice.pick(&["", "", "Rwait(0) >> ", "Rwait(1) >> ", "Rwait(2) >> "]);
            text += &format!("  def again() = Let({round} ; 0) >> {pause}again() #\n");
            goal = self
                .dice
                .pick(&["again()", "again()", "@ | again()", "Let(@) >> again()"])
                .replace('@', &goal);
        }
        format!("{text}  {goal}\n")
    }

    fn expression(&mut self, depth: usize, scope: Scope) -> String {
        if depth == 0 {
            return self.leaf(scope);
        }
        let (form, other_depth) = (self.dice.below(12), self.dice.below(depth));
        let binds = matches!(form, 9 | 10);
        let mut f = self.expression(depth - 1, scope);
        let mut g = self
            .expression(other_depth, Scope { has_argument: binds || scope.has_argument, ..scope });
        if !binds && self.dice.one_in(2) {
            std::mem::swap(&mut f, &mut g);
        }
        match form {
            0..=2 => format!("({f} >> {g})"),
            3..=5 => format!("({f} | {g})"),
            6 | 7 => format!("Let({f} | {g})"),
            8 => format!("({f} ; {g})"),
            9 => format!("({f} >v> {g})"),
            10 => format!("(({g} | v) <v< {f})"),
            _ => format!("(if x? = 0 then {f} else {g})"),
        }
    }

    fn value(&mut self, scope: Scope) -> &'static str {
        self.dice.pick(&["0", "1", "1", if scope.has_argument { "v" } else { "2" }])
    }

    fn leaf(&mut self, scope: Scope) -> String {
        let (value, time) = (self.value(scope), self.dice.below(3));
        let callees = &self.methods[scope.first_callee..];
        match self.dice.pick(&self.leaves) {
            Leaf::Call if !callees.is_empty() => format!("{}({value})", self.dice.pick(callees)),
            Leaf::TimedCall if !callees.is_empty() => {
                format!("Let({}({value}) | Rwait({time}) >> 0)", self.dice.pick(callees))
            }
            Leaf::Write | Leaf::Call | Leaf::TimedCall => match self.dice.below(3) {
                0 => "(x := (if x? = 0 then 1 else 0) >> 1)".into(),
                _ => format!("(x := {value} >> {})", self.dice.below(2)),
            },
            Leaf::Constant => value.into(),
            Leaf::Read => "x?".into(),
            Leaf::Timer => format!("(Rwait({time}) >> {value})"),
            Leaf::Draw => "Random(2)".into(),
            Leaf::Gate => self.dice.pick(&["gate.read()", "(gate.write(1) >> 0)"]).into(),
            Leaf::Print => self.dice.pick(&["(Println(0) >> stop)", "(Println(0) >> 2)"]).into(),
            Leaf::Stop => "stop".into(),
            Leaf::Clock => format!("(if clock() <: {time} then 0 else 1)"),
            Leaf::Alike => "((set(x) | set(y)) >> stop ; 1)".into(),
            Leaf::Computation => format!("count({})", 3 + time),
            Leaf::Detached => self
                .dice
                .pick(&[
                    "MakeSite(count)(2)",
                    "MakeSite(lambda() = 0 | set(x) >> 1)()",
                    "Tally().flip()",
                ])
                .into(),
            Leaf::VirtualClock => {
                let inner = Scope { first_callee: self.methods.len(), ..scope };
                let (a, b) = (self.leaf(inner), self.leaf(inner));
                let clock = format!(
                    "Vclock(IntegerTimeOrder) >> (Vawait({time}) >> {a} | Vawait(1) >> {b})"
                );
                self.dice
                    .pick(&["(@)", "Let(@)", "(Let((Vawait(0) ; 0) >> count(2) | @))"])
                    .replace('@', &clock)
            }
            Leaf::Local => format!("({})", self.dice.pick(self.kit.unwrap().1).replace('@', "kit")),
            Leaf::Endless => match self.dice.below(6) {
                0 if !callees.is_empty() => {
                    format!("insist(lambda() = {}({value}))", self.dice.pick(callees))
                }
                _ => self
                    .dice
                    .pick(&[
                        "spin()",
                        "(1 | spin() >> stop)",
                        "flip(x)",
                        "await(x)",
                        "gamble()",
                        "gamble()",
                    ])
                    .into(),
            },
            Leaf::Mistake => {
                self.dice.pick(&["(1 / x?)", "(1 / Random(2))", "Error(\"no\")"]).into()
            }
        }
    }
}
