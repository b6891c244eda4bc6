//! Evaluates a prop, as a place of its own that reads the *views* of the others.
//!
//! A view is a copy of a place's leading `val`s and the local sites that they lead to.

use std::collections::BTreeSet;

use super::scheduler::Scheduler;
use super::ways::{Distinctions, every_way};
use crate::budget::StopReason;
use crate::compile::FunctionId;
use crate::library::RuntimeError;
use crate::rewrite::inspect::blocked_disjunctions;
use crate::rewrite::{
    self, Context, Doubt, Effect, Event, Lineage, Machine, Pc, PlaceId, Views, forbidden,
};
use crate::value::Value;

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

impl Prop {
    /// The prop once it has taken its steps without an effect.
    pub fn begin<'a>(
        &self,
        context: Context<'a>,
        views: Views<'a>,
    ) -> Result<Machine<'a>, StopReason> {
        let mut machine = Machine::new(context);
        machine.read_from(views);
        let value = |input: &Input| match *input {
            Input::Value(ref value) => value.clone(),
            Input::Slot(place, slot) => rewrite::import(&mut machine, place, slot),
        };
        let inputs = Vec::from_iter(self.inputs.iter().map(value));
        rewrite::enter(&mut machine, self.function, &inputs).map(|()| machine)
    }

    /// A prop is true if any of its publications is `true`. If it narrates, an error has a lineage.
    pub fn evaluate<'a>(
        &self,
        context: Context<'a>,
        views: Views<'a>,
        scheduler: &dyn Scheduler,
    ) -> Result<Evaluation, StopReason> {
        let start = || {
            let mut machine = self.begin(context, views)?;
            rewrite::finish(&mut machine).map(|()| machine)
        };
        let ways = every_way(&start, scheduler, Distinctions::default())?;
        let (mut doubts, mut blocked) = (Doubts::new(), Doubts::new());
        let endless = |pc| Err((pc, RuntimeError::other("the prop never ends"), Lineage::NONE));
        let mut truth = ways.trap.or(ways.unbounded).map_or(Ok(false), endless);
        for end in ways.machines {
            doubts.extend(doubts_in(&end));
            blocked.extend(blocked_disjunctions(&end).map(|pc| (pc, Doubt::BlockedOperand)));
            truth = truth.and_then(|before| Ok(before | truth_of(end.log.events)?));
        }
        if matches!(truth, Ok(false)) {
            doubts.append(&mut blocked);
        }
        Ok(Evaluation { truth, doubts })
    }
}

/// The doubts that a prop has raised so far.
pub fn doubts_in(prop: &Machine) -> impl Iterator<Item = (Pc, Doubt)> {
    prop.log.events.iter().filter_map(|event| match event.effect {
        Effect::Doubt(doubt) => Some((event.pc, doubt)),
        _ => None,
    })
}

fn truth_of(events: Vec<Event>) -> Result<bool, Located> {
    let mut truth = false;
    for event in events {
        let error = match event.effect {
            Effect::Publish(Value::Bool(value), _) => {
                truth |= value;
                continue;
            }
            Effect::Publish(value, _) => RuntimeError::other(format_args!(
                "a prop must give true or false, not {}",
                value.brief(40)
            )),
            Effect::Error(error) => error,
            Effect::Send(..) | Effect::Refused(_) => forbidden("call a method across the network"),
            Effect::Print(_) => forbidden("print"),
            _ => continue,
        };
        return Err((event.pc, error, event.lineage));
    }
    Ok(truth)
}
