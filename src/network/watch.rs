//! What a check observes of a state: built-in props, the model's own props, and conditions on them.

use super::prop::Prop;
use crate::rewrite::PlaceId;
use crate::value::Value;

/// A prop with its arguments.
#[derive(Clone, Debug)]
pub enum Fact {
    CommError,
    Lost,
    Error,
    Published(Value),
    Halted,
    Deadlock,
    Crashed,
    Down(PlaceId),
    /// For the spec with this declaration.
    Linearizable(usize),
    /// The bound cuts the run here. No formula of a user has it.
    Cut,
    Prop(Prop),
}

/// A formula without temporal operators.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Fact(usize),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Same(Box<Condition>, Box<Condition>),
}

impl Condition {
    pub(super) fn holds(&self, facts: &[bool]) -> bool {
        crate::stack::deep(|| match self {
            Condition::Fact(at) => facts[*at],
            Condition::Not(inner) => !inner.holds(facts),
            Condition::All(parts) => parts.iter().all(|part| part.holds(facts)),
            Condition::Any(parts) => parts.iter().any(|part| part.holds(facts)),
            Condition::Same(left, right) => left.holds(facts) == right.holds(facts),
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub facts: Vec<Fact>,
    /// The conditions that make up a reading, at most 64.
    pub atoms: Vec<Condition>,
    /// Whether a runtime error ends the search.
    pub errors_alarm: bool,
    /// Whether the text that places print is observed.
    pub output: bool,
}

impl Watch {
    /// Whether the check can tell that `value` was published.
    pub fn awaits(&self, value: &Value) -> bool {
        self.facts
            .iter()
            .any(|fact| matches!(fact, Fact::Published(wanted) if wanted.equals(value)))
    }

    /// Whether the check can tell that a run has ended.
    pub fn sees_end(&self) -> bool {
        self.facts.iter().any(|fact| matches!(fact, Fact::Halted | Fact::Deadlock))
    }

    /// Whether it matters which of a node's moves is its last: the end is seen beside other facts.
    pub fn sees_last_move(&self) -> bool {
        self.sees_end() && self.facts.len() > 1
    }

    /// The specs whose operations are followed.
    pub fn specs(&self) -> impl Iterator<Item = usize> {
        self.facts
            .iter()
            .filter_map(|it| if let Fact::Linearizable(spec) = it { Some(*spec) } else { None })
    }

    pub fn props(&self) -> impl Iterator<Item = &Prop> {
        self.facts
            .iter()
            .filter_map(|fact| if let Fact::Prop(prop) = fact { Some(prop) } else { None })
    }
}
