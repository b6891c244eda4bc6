//! Random queries over a model's props.

use super::model::Generated;
use crate::dice::Dice;

/// What a query asks, where that says more about how its answers must agree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Invariant,
    Formula,
    Earliest,
    Latest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fairness {
    None,
    Weak,
    Strong,
}

pub const FAIRNESS: [Fairness; 3] = [Fairness::None, Fairness::Weak, Fairness::Strong];

#[derive(Clone)]
pub struct Query {
    pub kind: Kind,
    pub text: String,
    pub within: Option<&'static str>,
    pub fairness: Fairness,
    pub allow_errors: bool,
}

impl Query {
    /// One without a bound, that lets runtime errors pass.
    pub fn formula(text: impl Into<String>, fairness: Fairness) -> Query {
        Query { kind: Kind::Formula, text: text.into(), within: None, fairness, allow_errors: true }
    }
}

pub fn generate(dice: &mut Dice, model: &Generated) -> Query {
    // A query sees few props, or hardly a move would be invisible and nothing would be reduced.
    let props = Vec::from_iter((0..dice.pick(&[1, 2, 2, 2, 3])).map(|_| dice.pick(&model.props)));
    let (p, q, limit) = (state(dice, &props), state(dice, &props), dice.below(4));
    let (kind, text) = match dice.below(18) {
        0..=2 | 14.. => (Kind::Invariant, format!("[] ~{p}")),
        3 => (Kind::Earliest, format!("earliest {p}")),
        4 => (Kind::Latest, format!("latest {p}")),
        5 => (Kind::Formula, format!("<>[<= {limit}] {p}")),
        6 => (Kind::Formula, format!("[] ({p} -> <>[<= {limit}] {q})")),
        7 => (Kind::Formula, format!("[] ({p} -> <> {q})")),
        8 => (Kind::Formula, format!("[] ({p} -> [] ~{q})")),
        9 => (Kind::Formula, format!("{} {p}", dice.pick(&["<>", "[] <>", "<> []"]))),
        10 => (Kind::Formula, format!("{p} W {q}")),
        _ => (Kind::Formula, temporal(dice, &props, 3)),
    };
    let bounded = model.needs_bound || dice.one_in(3);
    let within = bounded.then(|| dice.pick(&["0", "1", "2", "5/2", "4"]));
    let fairness = if dice.one_in(3) { dice.pick(&FAIRNESS) } else { Fairness::None };
    Query { kind, text, within, fairness, allow_errors: dice.one_in(2) }
}

/// A formula without temporal operators, mostly one that pins down every prop.
pub fn state(dice: &mut Dice, props: &[String]) -> String {
    let mut literals = Vec::new();
    for prop in props {
        if !dice.one_in(8) {
            literals.push(format!("{}{prop}", dice.pick(&["", "~"])));
        }
    }
    if literals.is_empty() {
        return dice.pick(props);
    }
    format!("({})", literals.join(dice.pick(&[" /\\ ", " /\\ ", " /\\ ", " \\/ "])))
}

fn temporal(dice: &mut Dice, props: &[String], depth: usize) -> String {
    if depth == 0 || dice.one_in(6) {
        return dice.pick(props);
    }
    let f = temporal(dice, props, depth - 1);
    match dice.pick(&["~", "[]", "[]", "<>", "<>", "U", "W", "R", "/\\", "\\/", "->", "<->"]) {
        prefix @ ("~" | "[]" | "<>") => format!("({prefix} {f})"),
        infix => format!("({f} {infix} {})", temporal(dice, props, depth - 1)),
    }
}
