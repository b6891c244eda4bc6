//! Reading places from outside: constants, and props over the *views* of places.
//!
//! A view is a copy of a place's leading `val`s and the local sites that they lead to.

use hashbrown::HashMap;

use super::action::{Action, Choice};
use super::canon::{self, Canonical};
use super::effect::Effect;
use super::fault::{Failure, Fault};
use super::image::{Image, PlaceId};
use super::journal::{Access, Cause};
use super::machine::{Flow, Machine};
use super::step::Rule;
use super::term::{Pc, ROOT, Thread};
use super::value::{ObjectId, PlaceName, Value};
use super::ways::Distinctions;
use crate::budget::{Budget, StopReason};
use crate::compile::FunctionId;

/// The views at hand. A place that has none makes its readers wait.
pub type Views<'a> = &'a dyn Fn(PlaceId) -> Option<&'a [u8]>;

/// What a machine that evaluates a prop has besides its term.
#[derive(Clone)]
pub struct Reader<'a> {
    views: Views<'a>,
    imported: HashMap<PlaceId, Vec<Option<Value>>>,
}

impl Reader<'_> {
    /// For a machine that is loaded anew, and so holds none of the views yet.
    pub(super) fn reset(&self) -> Self {
        Reader { views: self.views, imported: HashMap::new() }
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
pub type Located = (Pc, Fault);

impl Prop {
    fn begin<'a>(
        &self,
        image: &'a Image,
        budget: &'a Budget,
        views: Views<'a>,
    ) -> Result<Machine<'a>, StopReason> {
        let mut machine = Machine::empty(image, budget);
        machine.reader = Some(Reader { views, imported: HashMap::new() });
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

    /// A prop is true if any of its publications is `true`.
    pub fn truth<'a>(
        &self,
        image: &'a Image,
        budget: &'a Budget,
        views: Views<'a>,
    ) -> Result<Result<bool, Located>, StopReason> {
        let machine = self.begin(image, budget, views)?;
        let mut truth = false;
        for mut end in machine.every_way(Distinctions::default())? {
            if let Some(&choice) = end.choices().first() {
                return Ok(Err((end.position(choice), Fault::other("the prop never ends"))));
            }
            for event in end.events {
                let fault = match event.effect {
                    Effect::Publish(Value::Bool(value), _) => {
                        truth |= value;
                        continue;
                    }
                    Effect::Publish(value, _) => Fault::other(format_args!(
                        "a prop must give true or false, not {}",
                        value.brief(40)
                    )),
                    Effect::Fault(fault) => fault,
                    Effect::Send(..) | Effect::Refused(_) => {
                        forbidden("call a method across the network")
                    }
                    Effect::Print(_) => forbidden("print"),
                    _ => continue,
                };
                return Ok(Err((event.pc, fault)));
            }
        }
        Ok(Ok(truth))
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
    ) -> Result<Option<Canonical>, StopReason> {
        let views = |other| (other == place).then_some(view);
        let (residue, code) = self.begin(image, budget, &views)?.canonical_with_code()?;
        Ok(code.iter().all(|code| !peeks[code.0 as usize]).then_some(residue))
    }
}

fn forbidden(what: &str) -> Fault {
    Fault::other(format_args!("a prop only reads the state, so it may not {what}"))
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
        _ if choices.contains(&Choice::Compute) => {
            Err("it has not ended after a million def calls".into())
        }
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

    pub(super) fn forbid_in_props(&self, what: &str) -> Result<(), Fault> {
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
            return Err(Fault::other(message).into());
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
