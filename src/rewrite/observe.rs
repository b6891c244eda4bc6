//! Reading places from outside: constants, and props over the *views* of places.
//!
//! A view is a copy of a place's leading `val`s and the local sites that they lead to.

use std::collections::{BTreeMap, BTreeSet};

use super::action::{Action, Choice};
use super::canon::{self, Canonical};
use super::effect::{Doubt, Effect, Event};
use super::image::{Image, PlaceId};
use super::journal::{Access, Cause};
use super::lineage::Lineage;
use super::machine::{Flow, Machine};
use super::step::Rule;
use super::term::{Pc, ROOT, State, Thread};
use super::ways::{Distinctions, every_way};
use crate::budget::{Budget, StopReason};
use crate::compile::{Builtin, FunctionId, Op, Operand, Shape};
use crate::library::{Failure, RuntimeError};
use crate::value::{ObjectId, PlaceName, Value};

/// The views at hand. A place that has none makes its readers wait.
pub type Views<'a> = &'a dyn Fn(PlaceId) -> Option<&'a [u8]>;

/// What a machine that evaluates a prop has besides its term.
#[derive(Clone)]
pub struct Reader<'a> {
    views: Views<'a>,
    /// It is part of the machine's form, so that a local site read twice is the same site.
    pub(super) imported: BTreeMap<PlaceId, Vec<Option<Value>>>,
}

impl Reader<'_> {
    /// For a machine that is loaded anew, and so holds none of the views yet.
    pub(super) fn reset(&self) -> Self {
        Reader { views: self.views, imported: BTreeMap::new() }
    }
}

/// A prop with its arguments.
#[derive(Clone, Debug)]
pub struct Prop {
    pub function: FunctionId,
    pub inputs: Vec<Input>,
}

#[derive(Clone, Debug)]
pub enum Input {
    Value(Value),
    /// One of `main`'s own `val`s.
    Slot(PlaceId, usize),
}

/// A runtime error, and where it arose.
pub type Located = (Pc, RuntimeError, Lineage);

pub type Doubts = BTreeSet<(Pc, Doubt)>;

/// What a prop gives in one state.
#[derive(Clone)]
pub struct Evaluation {
    pub truth: Result<bool, Located>,
    pub doubts: Doubts,
}

/// A prop part of the way through.
pub type Residue = (Canonical, Doubts);

impl Prop {
    fn begin<'a>(
        &self,
        image: &'a Image,
        budget: &'a Budget,
        views: Views<'a>,
        narrate: bool,
    ) -> Result<Machine<'a>, StopReason> {
        let mut machine = Machine::empty(image, budget);
        machine.narrate = narrate;
        machine.reader = Some(Reader { views, imported: BTreeMap::new() });
        let inputs: Vec<Value> = (self.inputs.iter())
            .map(|input| match input {
                Input::Value(value) => value.clone(),
                Input::Slot(place, slot) => machine
                    .import(*place, *slot)
                    .unwrap_or_else(|| Value::Future(machine.new_future())),
            })
            .collect();
        machine.enter(self.function, &inputs)?;
        Ok(machine)
    }

    /// A prop is true if any of its publications is `true`. With `narrate`, an error has a lineage.
    pub fn evaluate<'a>(
        &self,
        image: &'a Image,
        budget: &'a Budget,
        views: Views<'a>,
        narrate: bool,
    ) -> Result<Evaluation, StopReason> {
        let start = || {
            let mut machine = self.begin(image, budget, views, narrate)?;
            machine.finish().map(|()| machine)
        };
        let ways = every_way(&start, Distinctions::default())?;
        let (mut doubts, mut blocked) = (Doubts::new(), Doubts::new());
        let endless = |pc| Err((pc, RuntimeError::other("the prop never ends"), Lineage::NONE));
        let mut truth = ways.trap.or(ways.unbounded).map_or(Ok(false), endless);
        for end in ways.machines {
            doubts.extend(end.doubts());
            blocked.extend(end.blocked_disjunctions().map(|pc| (pc, Doubt::BlockedOperand)));
            truth = truth.and_then(|before| Ok(before | truth_of(end.events)?));
        }
        if matches!(truth, Ok(false)) {
            doubts.append(&mut blocked);
        }
        Ok(Evaluation { truth, doubts })
    }

    /// What is left of the prop once it has read `view` of `place` and nothing else. Two views that
    /// leave the same cannot be told apart by it. `None` if it may come back to read more:
    /// `peeks` says for each piece of code whether it may come to read a place.
    pub fn residue(
        &self,
        image: &Image,
        budget: &Budget,
        (place, view): (PlaceId, &[u8]),
        peeks: &[bool],
    ) -> Result<Option<Residue>, StopReason> {
        let views = |other| (other == place).then_some(view);
        let mut machine = self.begin(image, budget, &views, false)?;
        machine.reader = machine.reader.as_ref().map(Reader::reset);
        let (form, code) = machine.canonical_with_code()?;
        let doubts = machine.doubts().collect();
        Ok(code.iter().all(|code| !peeks[code.0 as usize]).then_some((form, doubts)))
    }
}

fn truth_of(events: Vec<Event>) -> Result<bool, Located> {
    let mut truth = false;
    for event in events {
        let fault = match event.effect {
            Effect::Publish(Value::Bool(value), _) => {
                truth |= value;
                continue;
            }
            Effect::Publish(value, _) => RuntimeError::other(format_args!(
                "a prop must give true or false, not {}",
                value.brief(40)
            )),
            Effect::Error(fault) => fault,
            Effect::Send(..) | Effect::Refused(_) => forbidden("call a method across the network"),
            Effect::Print(_) => forbidden("print"),
            _ => continue,
        };
        return Err((event.pc, fault, event.lineage));
    }
    Ok(truth)
}

fn asks_data_of_a_site<'v>(shapes: &[Shape], values: impl Iterator<Item = &'v Value>) -> bool {
    let inside = |shapes, values: Vec<&Value>| {
        crate::stack::deep(|| asks_data_of_a_site(shapes, values.into_iter()))
    };
    shapes.iter().zip(values).any(|(shape, value)| match (shape, value) {
        (Shape::Any, _) => false,
        (Shape::Bind(inner), _) => inside(std::slice::from_ref(inner), vec![value]),
        (_, Value::Object(_)) => true,
        (Shape::Tuple(shapes), Value::Tuple(items)) => inside(shapes, items.0.iter().collect()),
        (Shape::Tagged(_, shapes), Value::Tagged(it)) => {
            inside(shapes, it.items.0.iter().collect())
        }
        (Shape::List(shapes, _), _) => {
            inside(shapes, value.items().into_iter().flatten().take(shapes.len()).collect())
        }
        (Shape::Record(fields), Value::Record(record)) => fields.iter().any(|(name, shape)| {
            inside(std::slice::from_ref(shape), record.get(name).into_iter().collect())
        }),
        _ => false,
    })
}

fn forbidden(what: &str) -> RuntimeError {
    RuntimeError::other(format_args!("a prop only reads the state, so it may not {what}"))
}

/// The one value of a constant expression, or what keeps it from having one.
pub fn evaluate(
    image: &Image,
    budget: &Budget,
    function: FunctionId,
    inputs: &[Value],
) -> Result<Result<Value, String>, StopReason> {
    let mut machine = Machine::empty(image, budget);
    machine.enter(function, inputs)?;
    machine.finish()?;
    let choices = machine.choices();
    let fault = choices.iter().find_map(|&choice| match machine.action(choice) {
        Some(Action::Fail(fault)) => Some(fault.to_string()),
        _ => None,
    });
    Ok(match (fault, choices.first().and_then(|&choice| machine.action(choice))) {
        (Some(fault), _) => Err(fault),
        (None, Some(Action::Publish(value)))
            if machine.terms.live() == 2 && !machine.read_clock =>
        {
            machine.constant(value).ok_or_else(|| "it makes a local site".into())
        }
        _ if choices.contains(&Choice::Compute) => Err("it never ends".into()),
        _ if machine.finished() => Err("it gives no value".into()),
        _ => Err("it does more than compute one value".into()),
    })
}

impl Machine<'_> {
    /// The view of the slots that are `wanted`.
    pub fn view(&self, wanted: &[bool]) -> Canonical {
        let slots =
            self.slots.iter().zip(wanted).map(|(slot, &wanted)| slot.as_ref().filter(|_| wanted));
        canon::view(self, slots).0
    }

    /// A slot's value, if it is bound and owes nothing to this place.
    pub fn constant_in(&self, slot: usize) -> Option<Value> {
        self.constant(self.slots.get(slot)?.as_ref()?)
    }

    pub(super) fn constant(&self, value: &Value) -> Option<Value> {
        let (view, closed) = canon::view(self, [Some(value)].into_iter());
        closed
            .then(|| Machine::empty(self.image, self.budget).adopt(&view).pop().flatten())
            .flatten()
    }

    fn doubts(&self) -> impl Iterator<Item = (Pc, Doubt)> {
        self.events.iter().filter_map(|event| match event.effect {
            Effect::Doubt(doubt) => Some((event.pc, doubt)),
            _ => None,
        })
    }

    /// Whether this is a prop that asks if a local site equals data, which it never does.
    #[inline]
    pub(super) fn compares_site(&self, site: Builtin, args: &[Value]) -> bool {
        self.reader.is_some()
            && matches!(site, Builtin::Equal | Builtin::Unequal)
            && matches!(args, [a, b] if a.sets_site_against_data(b))
    }

    /// A pattern that has no alternative compares too.
    pub(super) fn doubt_pattern(&mut self, pc: Pc, shapes: &[Shape], values: &[Value]) {
        if self.reader.is_some() && asks_data_of_a_site(shapes, values.iter()) {
            self.emit(pc, Effect::Doubt(Doubt::ComparedSite));
        }
    }

    /// Where a thread waits at an `||` of which one operand is true.
    fn blocked_disjunctions(&self) -> impl Iterator<Item = Pc> {
        let blocked = self.terms.threads().filter(|thread| {
            let value = |operand: &Operand| self.named(&self.operand(operand, &thread.env));
            matches!(thread.state, State::Waiting(_))
                && matches!(&self.image.program.at(thread.pc.code).op, Op::Call { target, args, .. }
                    if matches!(value(target), Value::Builtin(Builtin::Or))
                        && args.iter().any(|arg| matches!(value(arg), Value::Bool(true))))
        });
        blocked.map(|thread| thread.pc)
    }

    pub(super) fn forbid_in_props(&self, what: &str) -> Result<(), RuntimeError> {
        if self.reader.is_some() { Err(forbidden(what)) } else { Ok(()) }
    }

    /// `Place.name`, for a leading `val`.
    pub(super) fn peek(
        &mut self,
        place: &PlaceName,
        slot: usize,
        name: &str,
    ) -> Result<Option<Value>, Failure> {
        if self.reader.is_none() {
            let place = &place.name;
            let message = format_args!(
                "`{name}` is a val of {place}, which only a prop may read; give {place} a method for it"
            );
            return Err(RuntimeError::other(message).into());
        }
        Ok(self.import(self.image.find(place)?, slot))
    }

    fn import(&mut self, place: PlaceId, slot: usize) -> Option<Value> {
        let reader = self.reader.as_ref()?;
        if !reader.imported.contains_key(&place) {
            let slots = self.adopt((reader.views)(place)?);
            self.reader.as_mut()?.imported.insert(place, slots);
        }
        let found = self.reader.as_ref()?.imported[&place].get(slot).cloned().flatten();
        Some(found.unwrap_or_else(|| Value::Future(self.new_future())))
    }

    /// Nothing changes under a prop, so its reads are no choices.
    pub(super) fn read_in_prop(
        &mut self,
        thread: &mut Thread,
        object: ObjectId,
        method: &str,
        args: &[Value],
        access: Access,
    ) -> Rule {
        if access != Access::Read {
            return Err(forbidden(&format!("call `{method}`")).into());
        }
        let result = self.respond(object, method, args, &mut { Cause::NONE })?;
        let flow = self.after(ROOT, object, result);
        if matches!(flow, Flow::Suspend(_)) {
            thread.env.clear();
        }
        Ok(flow)
    }
}
