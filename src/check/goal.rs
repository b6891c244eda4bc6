//! A query to what the search needs: named formulas and quantifiers are expanded, and each largest
//! part without a temporal operator becomes one atom.

use hashbrown::{HashMap, HashSet};

use super::names::{Meaning, Names};
use crate::budget::Budget;
use crate::logic::{Atom, Ltl};
use crate::network::{Condition, Fact, Instance, SetupError, Watch};
use crate::rewrite::Image;
use crate::search::Question;
use crate::stack::deep;
use crate::syntax::ast::{Connective, Expr, File, Formula, FormulaKind, Name, Query, QueryKind};
use crate::syntax::{Diagnostic, Span};
use crate::time::Time;
use crate::value::Value;

/// The most operators and props in a formula once it is expanded.
const MOST_PARTS: usize = 200_000;
const MOST_ATOMS: usize = 64;
/// How deep temporal operators may nest once named formulas are expanded.
const MOST_NESTING: usize = 1_000;

#[derive(Default)]
pub struct Goal {
    pub question: Option<Question>,
    pub watch: Watch,
    /// How each of the watch's facts is written: `sold(1910)`.
    pub labels: Vec<String>,
    /// For each fact, its prop's declaration, or for a built-in one where the formula names it.
    pub spans: Vec<Span>,
    /// Pairs of facts that are one prop under quantifiers.
    pub siblings: Vec<(usize, usize)>,
    /// The list of a quantifier that has no elements.
    pub empty_list: Option<Span>,
}

/// A variable of a formula, and whether its value comes from a quantifier.
type Variable = (Value, bool);

/// An expanded piece of a formula.
enum Part {
    State(Condition),
    /// `[] P`, kept apart so that a conjunction of many needs only one atom.
    Invariant(Condition),
    Path(Ltl),
    /// `<>[<= T] Q`; with a trigger `P -> <>[<= T] Q`; and `[]` of that if `always`.
    Deadline {
        trigger: Option<Condition>,
        always: bool,
        goal: Condition,
        limit: Time,
        span: Span,
    },
}

struct Expander<'a> {
    names: Names<'a>,
    instance: &'a Instance,
    budget: &'a Budget,
    goal: Goal,
    facts: HashMap<String, usize>,
    /// A fact for each prop with its arguments, leaving out those that come from a quantifier.
    families: HashMap<String, usize>,
    parts: usize,
    temporal_depth: usize,
    /// The query, to which a formula that is too large is blamed.
    span: Span,
}

impl Goal {
    /// Without a query, the goal observes the program's output.
    pub fn new(
        file: &File,
        query: Option<&Query>,
        instance: &Instance,
        allow_errors: bool,
        budget: &Budget,
    ) -> Result<Goal, SetupError> {
        let watch = Watch { output: query.is_none(), ..Watch::default() };
        let goal = Goal { watch, ..Goal::default() };
        let Some(query) = query else { return Ok(goal) };
        let names = Names::of(file)?;
        names.check(&query.formula, &mut HashSet::new(), &mut HashSet::new())?;
        let mut expander = Expander {
            names,
            instance,
            budget,
            goal,
            facts: HashMap::new(),
            families: HashMap::new(),
            parts: 0,
            temporal_depth: 0,
            span: query.span,
        };
        let question = match (query.kind, expander.expand(&query.formula, &mut Vec::new())?) {
            (QueryKind::Holds, Part::Deadline { trigger, always, goal, limit, .. })
                if always == trigger.is_some() =>
            {
                let trigger = trigger.map(|trigger| expander.atom(trigger)).transpose()?;
                Question::Deadline { trigger, goal: expander.atom(goal)?, limit }
            }
            (QueryKind::Holds, part) => Question::Holds(expander.path(part)?),
            (QueryKind::Earliest, Part::State(condition)) => {
                Question::Earliest(expander.atom(condition)?)
            }
            (QueryKind::Latest, Part::State(condition)) => {
                Question::Latest(expander.atom(condition)?)
            }
            _ => {
                let message = "`earliest` and `latest` ask about one state, so this cannot have a temporal operator";
                return Err(Diagnostic::at(query.formula.span, message).into());
            }
        };
        let mut goal = expander.goal;
        goal.watch.errors_alarm =
            !allow_errors && !goal.watch.facts.iter().any(|fact| matches!(fact, Fact::Error));
        goal.question = Some(question);
        Ok(goal)
    }
}

impl Expander<'_> {
    fn too_large(&self, what: String) -> SetupError {
        Diagnostic::at(self.span, format!("this formula is too large: it has {what}"))
            .help("split it into several checks")
            .into()
    }

    fn expand(
        &mut self,
        formula: &Formula,
        variables: &mut Vec<Variable>,
    ) -> Result<Part, SetupError> {
        use Connective::*;
        let temporal = !matches!(
            formula.kind,
            FormulaKind::Bool(_) | FormulaKind::Atom { .. } | FormulaKind::Binary(And | Or, ..)
        );
        self.parts += 1;
        self.temporal_depth += usize::from(temporal);
        if self.parts > MOST_PARTS {
            return Err(self.too_large(format!("more than {MOST_PARTS} parts once it is expanded")));
        }
        if self.temporal_depth > MOST_NESTING {
            return Err(self.too_large(format!("operators nested more than {MOST_NESTING} deep")));
        }
        let part = deep(|| self.expand_kind(formula, variables));
        self.temporal_depth -= usize::from(temporal);
        part
    }

    fn expand_kind(
        &mut self,
        formula: &Formula,
        variables: &mut Vec<Variable>,
    ) -> Result<Part, SetupError> {
        Ok(match &formula.kind {
            FormulaKind::Bool(truth) => self.junction(*truth, Vec::new())?,
            FormulaKind::Atom { name, args } => {
                let evaluate = |arg: &Expr| {
                    let value =
                        self.instance.evaluate(arg.span, &values(variables), self.budget)?;
                    Ok((value, self.instance.variables_of(arg.span).any(|at| variables[at].1)))
                };
                let args = args.iter().map(evaluate);
                self.apply(name, args.collect::<Result<_, SetupError>>()?)?
            }
            FormulaKind::Not(inner) => {
                let inner = self.expand(inner, variables)?;
                self.negate(inner)?
            }
            FormulaKind::Always(inner) => match self.expand(inner, variables)? {
                Part::State(condition) | Part::Invariant(condition) => Part::Invariant(condition),
                Part::Deadline { trigger: trigger @ Some(_), always: false, goal, limit, span } => {
                    Part::Deadline { trigger, always: true, goal, limit, span }
                }
                other => Part::Path(Ltl::Always(self.path(other)?.into())),
            },
            FormulaKind::Eventually(inner) => {
                let inner = self.expand(inner, variables)?;
                Part::Path(Ltl::Eventually(self.path(inner)?.into()))
            }
            FormulaKind::Deadline(limit, inner) => match self.expand(inner, variables)? {
                Part::State(goal) => {
                    let limit = self.instance.settings.time(limit)?;
                    Part::Deadline { trigger: None, always: false, goal, limit, span: formula.span }
                }
                _ => return Err(misplaced_deadline(formula.span).into()),
            },
            FormulaKind::Binary(connective, left, right) => {
                let (left, right) = (self.expand(left, variables)?, self.expand(right, variables)?);
                self.connect(*connective, left, right)?
            }
            FormulaKind::Quantified { forall, list, body, .. } => {
                let mut parts = Vec::new();
                let elements = self.instance.list(list.span, &values(variables), self.budget)?;
                self.goal.empty_list =
                    self.goal.empty_list.or(elements.is_empty().then_some(list.span));
                for element in elements {
                    variables.push((element, true));
                    parts.push(self.expand(body, variables)?);
                    variables.pop();
                }
                self.junction(*forall, parts)?
            }
        })
    }

    fn apply(&mut self, name: &Name, mut variables: Vec<Variable>) -> Result<Part, SetupError> {
        let meaning = self.names.0[&*name.text];
        if let Meaning::Formula(_, body) = meaning {
            return self.expand(body, &mut variables);
        }
        let mut args = values(&variables);
        let written = |show: &dyn Fn(&Value) -> String| match &args[..] {
            [] => name.text.to_string(),
            args => {
                format!("{}({})", name.text, args.iter().map(show).collect::<Vec<_>>().join(", "))
            }
        };
        if let Some(arg) = args.iter().find(|arg| !arg.is_data()) {
            return Err(Diagnostic::at(
                name.span,
                format!("a prop's arguments must be data, unlike {}", arg.brief(40)),
            )
            .into());
        }
        let key = format!("{}{:?}", name.text, crate::rewrite::canon::pack(&args));
        let at = *self.facts.entry(key).or_insert(self.goal.labels.len());
        let fixed = |(arg, varies): &Variable| {
            (!varies).then(|| crate::rewrite::canon::pack(std::slice::from_ref(arg)))
        };
        let family = format!("{}{:?}", name.text, Vec::from_iter(variables.iter().map(fixed)));
        let first = *self.families.entry(family).or_insert(at);
        self.goal.siblings.extend((first != at).then_some((first, at)));
        if at == self.goal.labels.len() {
            self.goal.spans.push(if let Meaning::Prop(_, body) = meaning {
                body.span
            } else {
                name.span
            });
            self.goal.labels.push(written(&|arg| arg.brief(200)));
            self.goal.watch.facts.push(match (meaning, &*name.text) {
                (Meaning::Prop(_, body), _) => Fact::Prop(self.instance.prop(body.span, args)),
                (_, "commError") => Fact::CommError,
                (_, "lost") => Fact::Lost,
                (_, "error") => Fact::Error,
                (_, "halted") => Fact::Halted,
                (_, "deadlock") => Fact::Deadlock,
                (_, "crashed") => Fact::Crashed,
                (_, "down" | "linearizable") => fact_about(name, &args[0], &self.instance.image)?,
                _ => Fact::Published(args.swap_remove(0)),
            });
        }
        Ok(Part::State(Condition::Fact(at)))
    }

    fn negate(&mut self, part: Part) -> Result<Part, SetupError> {
        Ok(match part {
            Part::State(Condition::Not(inner)) => Part::State(*inner),
            Part::State(condition) => Part::State(Condition::Not(condition.into())),
            other => Part::Path(Ltl::Not(self.path(other)?.into())),
        })
    }

    fn connect(
        &mut self,
        connective: Connective,
        left: Part,
        right: Part,
    ) -> Result<Part, SetupError> {
        match (connective, left, right) {
            (Connective::And | Connective::Or, left, right) => {
                self.junction(connective == Connective::And, vec![left, right])
            }
            (
                Connective::Implies,
                Part::State(trigger),
                Part::Deadline { trigger: None, goal, limit, span, .. },
            ) => Ok(Part::Deadline { trigger: Some(trigger), always: false, goal, limit, span }),
            (Connective::Implies, left, right) => {
                let left = self.negate(left)?;
                self.junction(false, vec![left, right])
            }
            (Connective::Iff, Part::State(left), Part::State(right)) => {
                Ok(Part::State(Condition::Same(left.into(), right.into())))
            }
            (_, left, right) => {
                let (left, right) = (self.path(left)?.into(), self.path(right)?.into());
                Ok(Part::Path(match connective {
                    Connective::Until => Ltl::Until(left, right),
                    Connective::Release => Ltl::Release(left, right),
                    Connective::WeakUntil => Ltl::WeakUntil(left, right),
                    _ => Ltl::Iff(left, right),
                }))
            }
        }
    }

    /// The conjunction of `parts` if `all`, and otherwise their disjunction.
    fn junction(&mut self, all: bool, parts: Vec<Part>) -> Result<Part, SetupError> {
        let (mut states, mut invariants, mut paths) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            match part {
                Part::State(condition) => absorb(all, &mut states, condition),
                Part::Invariant(condition) if all => absorb(all, &mut invariants, condition),
                other => match (self.path(other)?, all) {
                    (Ltl::And(mut inner), true) | (Ltl::Or(mut inner), false) => {
                        inner.append(&mut paths);
                        paths = inner;
                    }
                    (path, _) => paths.push(path),
                },
            }
        }
        let join = |mut parts: Vec<Condition>| match (parts.len(), all) {
            (1, _) => parts.swap_remove(0),
            (_, true) => Condition::All(parts),
            (_, false) => Condition::Any(parts),
        };
        match (states.is_empty(), invariants.is_empty(), paths.is_empty()) {
            (_, true, true) => return Ok(Part::State(join(states))),
            (true, false, true) => return Ok(Part::Invariant(join(invariants))),
            _ => {}
        }
        let states = (!states.is_empty()).then(|| Part::State(join(states)));
        for part in states
            .into_iter()
            .chain((!invariants.is_empty()).then(|| Part::Invariant(join(invariants))))
        {
            paths.push(self.path(part)?);
        }
        Ok(Part::Path(if all { Ltl::And(paths) } else { Ltl::Or(paths) }))
    }

    fn path(&mut self, part: Part) -> Result<Ltl, SetupError> {
        Ok(match part {
            Part::State(Condition::All(none)) if none.is_empty() => Ltl::Bool(true),
            Part::State(Condition::Any(none)) if none.is_empty() => Ltl::Bool(false),
            Part::State(Condition::Not(inner)) => Ltl::Not(Ltl::Atom(self.atom(*inner)?).into()),
            Part::State(condition) => Ltl::Atom(self.atom(condition)?),
            Part::Invariant(condition) => Ltl::Always(self.path(Part::State(condition))?.into()),
            Part::Path(path) => path,
            Part::Deadline { span, .. } => return Err(misplaced_deadline(span).into()),
        })
    }

    fn atom(&mut self, condition: Condition) -> Result<Atom, SetupError> {
        let atoms = &mut self.goal.watch.atoms;
        let at = atoms.iter().position(|atom| *atom == condition).unwrap_or(atoms.len());
        if at == MOST_ATOMS {
            return Err(self.too_large(format!(
                "more than {MOST_ATOMS} different conditions under its temporal operators"
            )));
        }
        atoms.extend((at == atoms.len()).then_some(condition));
        Ok(Atom(at as u8))
    }
}

/// `down(Place)` or `linearizable(Spec)`.
fn fact_about(prop: &Name, subject: &Value, image: &Image) -> Result<Fact, Diagnostic> {
    let wrong = |wanted: &str| {
        Diagnostic::at(
            prop.span,
            format!("`{}` takes {wanted}, not {}", prop.text, subject.brief(40)),
        )
    };
    let place = if let Value::Place(place) = subject { Some(place) } else { None };
    match (&*prop.text, place, place.and_then(|place| image.spec(place))) {
        ("down", Some(place), None) => image
            .find(place)
            .map(Fact::Down)
            .map_err(|why| Diagnostic::at(prop.span, why.to_string())),
        ("down", ..) => Err(wrong("a place")),
        (.., spec) => spec.map(Fact::Linearizable).ok_or_else(|| wrong("a spec")),
    }
}

fn values(variables: &[Variable]) -> Vec<Value> {
    variables.iter().map(|(value, _)| value.clone()).collect()
}

/// Adds to a conjunction or a disjunction, and keeps it flat.
fn absorb(all: bool, parts: &mut Vec<Condition>, part: Condition) {
    match (part, all) {
        (Condition::All(mut inner), true) | (Condition::Any(mut inner), false) => {
            if inner.len() > parts.len() {
                std::mem::swap(&mut inner, parts);
            }
            parts.append(&mut inner);
        }
        (part, _) => parts.push(part),
    }
}

fn misplaced_deadline(span: Span) -> Diagnostic {
    Diagnostic::at(span, "a deadline cannot be nested in another form")
        .help("write `<>[<= T] Q` or `[] (P -> <>[<= T] Q)` as a whole check, with no temporal operator in P or Q")
}
