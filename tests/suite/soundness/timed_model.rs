//! Random models whose answers turn on their timing.
//!
//! Every time is a small whole number, so ties are common and the grid is small. A model's twin says
//! the same with finite sets of delays and with `Random`, and so needs no clocks.

use super::model::{self, Generated};
use crate::dice::Dice;

const CLOSED: &[&str] =
    &["1..2", "0..1", "1..3", "0..2", "2..3", "1", "0", "1..2, inf", "0..1, 3", "2, inf"];
const OPEN: &[&str] = &["1..", "0..", "2.., inf", "0..1, 3.."];
const DRIFT: &[&str] = &["1/2", "1/2", "1/3", "1/4"];

/// It is called in the twin where the model has `Rwait(lo, hi)`.
const STEPPED_WAIT: &str = "def pause(lo, hi) = Random(hi - lo + 1) >more> Rwait(lo + more)\n";

struct Writer<'d> {
    dice: &'d mut Dice,
    sites: usize,
    has_twin: bool,
}

/// A model with closed ranges and no drift, which has a twin.
pub fn closed(dice: &mut Dice) -> Generated {
    Writer { sites: 1 + dice.below(2), dice, has_twin: true }.model()
}

pub fn any(dice: &mut Dice) -> Generated {
    Writer { sites: 1 + dice.below(2), dice, has_twin: false }.model()
}

/// One of the models that have every feature of the language, with some of its times widened.
pub fn widened(dice: &mut Dice) -> Generated {
    let mut generated = model::generate(dice);
    for (exact, ranges) in [
        ("delays = [0]", &["0..1", "0", "0.."][..]),
        ("delays = [1]", &["1..2", "1", "1.."]),
        ("delays = [0, 1]", &["0..1"]),
        ("delays = [1, 2]", &["1..2"]),
        ("delays = [1, inf]", &["1..2, inf"]),
    ] {
        generated.text =
            generated.text.replace(exact, &format!("delays = [{}]", dice.pick(ranges)));
    }
    for (exact, ranges) in
        [("Rwait(1)", ["1", "1, 2", "0, 1"]), ("Rwait(2)", ["2", "1, 2", "2, 2"])]
    {
        generated.text = generated.text.replace(exact, &format!("Rwait({})", dice.pick(&ranges)));
    }
    Generated { has_ranges: true, ..generated }
}

/// Nodes with exact periods that start out of step. Their zones shrink as a run goes on, so a loop may
/// lie wholly inside zones that an earlier one includes.
pub fn periodic(dice: &mut Dice) -> Generated {
    let (mut text, mut props) = (String::new(), vec!["halted".into()]);
    for node in 0..2 + dice.below(2) {
        let (period, phase) = (dice.pick(&[2, 2, 3]), 1 + dice.below(3));
        text += &format!(
            "node N{node} {{\n  val x = Ref(0)\n  def again() = Rwait({period}) >> x := 1 - x? >> again()\n  \
             Rwait(0, {phase}) >> again()\n}}\nprop on{node} = N{node}.x? = 1\n"
        );
        props.push(format!("on{node}"));
    }
    Generated { text, props, has_ranges: true, ..Generated::default() }
}

pub fn twin_of(model: &Generated) -> Generated {
    let mut text = model.text.replace("Rwait( ", "pause(");
    for most in 1..=3 {
        text = text.replace(&format!("..{most}"), &format!("..{most}:1"));
    }
    Generated { text: format!("{STEPPED_WAIT}{text}"), has_ranges: true, ..Generated::default() }
}

impl Writer<'_> {
    fn model(mut self) -> Generated {
        let mut text =
            format!("network {{ {}{} }}\n", self.line(), self.dice.pick(&["", "", ", faults = 1"]));
        if self.dice.one_in(3) {
            text += &format!("network S0 {{ {} }}\n", self.line());
        }
        let mut props =
            Vec::from(["halted", "deadlock", "published(0)", "published(1)"].map(String::from));
        let mut places = Vec::new();
        for site in 0..self.sites {
            let (a, b) = (self.handler(site), self.handler(site));
            let goal = if self.dice.one_in(3) {
                format!("{} >> x := 1 - x?", self.wait())
            } else {
                "stop".into()
            };
            text += &format!(
                "site S{site} {{\n  val x = Ref(0)\n  def a() = {a} #\n  def b() = {b} #\n  {goal}\n}}\n"
            );
            places.push(format!("S{site}"));
        }
        for node in 0..self.dice.pick(&[1, 2, 2]) {
            let (first, again) = (self.steps(), self.steps());
            let goal =
                self.dice.pick(&["@", "@", "@ >> again()", "again()", "@ | again()", "@ | once()"]);
            text += &format!(
                "node N{node} {{\n  val x = Ref(0)\n  def once() = {again} #\n  \
                 def again() = Let(once() ; 0) >> again() #\n  {}\n}}\n",
                goal.replace('@', &first)
            );
            places.push(format!("N{node}"));
        }
        for place in places {
            text += &format!("prop on{place} = {place}.x? = 1\n");
            props.extend([(); 2].map(|()| format!("on{place}")));
        }
        Generated { text, props, has_ranges: true, ..Generated::default() }
    }

    fn line(&mut self) -> String {
        let delays = if !self.has_twin && self.dice.one_in(4) { OPEN } else { CLOSED };
        let mut line = format!("delays = [{}]", self.dice.pick(delays));
        if self.dice.one_in(6) {
            line += ", refusals = true";
        }
        if !self.has_twin && self.dice.one_in(4) {
            line += &format!(", drift = {}", self.dice.pick(DRIFT));
        }
        line
    }

    /// A range has a space before it, by which the twin finds it.
    fn wait(&mut self) -> String {
        let least = self.dice.pick(&[1, 2, 0, 3, 1, 2, 4]);
        match self.dice.pick(&[0, 0, 1, 2]) {
            0 => format!("Rwait({least})"),
            more => format!("Rwait( {least}, {})", least + more),
        }
    }

    fn call(&mut self, first_site: usize) -> String {
        let site = first_site + self.dice.below(self.sites - first_site);
        format!("S{site}.{}()", self.dice.pick(&["a", "b"]))
    }

    fn handler(&mut self, site: usize) -> String {
        match self.dice.below(7) {
            0 => "x?".into(),
            1 => "x? >old> x := 1 - old >> old".into(),
            2 => format!("{} >> x?", self.wait()),
            3 => format!("x := 1 >> {} >> x := 0 >> 1", self.wait()),
            4 => format!("if x? = 1 then 0 else x := 1 >> (1 | {} >> x := 0 >> stop)", self.wait()),
            5 if site + 1 < self.sites => self.call(site + 1),
            _ => "if x? = 1 then 1 else stop".into(),
        }
    }

    fn steps(&mut self) -> String {
        let steps = Vec::from_iter((0..1 + self.dice.below(3)).map(|_| self.step()));
        format!("({})", steps.join(" >> "))
    }

    fn step(&mut self) -> String {
        match self.dice.below(8) {
            0 => format!("{} >> x := 1 - x? >> 1", self.wait()),
            1 => format!("({} >v> x := v >> v)", self.call(0)),
            2 | 3 => format!("(Let({} | {} >> 0) >v> x := v >> v)", self.call(0), self.wait()),
            4 => format!("(Let({} >> 1 | {} >> 0) >v> x := v >> v)", self.wait(), self.wait()),
            5 => format!("x := 1 >> {} >> x := 0 >> 0", self.wait()),
            6 => format!("Let({} >> x := 1 >> 1 | {} >> 0)", self.call(0), self.wait()),
            _ => format!("Let({} | {})", self.call(0), self.call(0)),
        }
    }
}
