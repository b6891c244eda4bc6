//! Whether the marked operations on a spec are linearizable, without keeping their history.
//!
//! A state holds only the set of *explanations*: what the spec holds now, and which of the open
//! operations have taken effect, with what result. The set is closed under one more operation's taking
//! effect. A return keeps the explanations that gave its result, and once none is left, none ever is.

use std::collections::BTreeSet;

use super::intern::{Interner, Memo};
use super::prop::Located;
use super::scheduler::Scheduler;
use super::ways::{Distinctions, every_way};
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::library::RuntimeError;
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{
    self, CallId, Context, Effect, Lineage, Machine, Mark, Pc, PlaceId, Renaming, Ticket,
};
use crate::value::Value;

/// An operation's place, and its number there.
type Owner = (u32, u32);

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Call {
    method: usize,
    args: Canonical,
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Explanation {
    spec: Canonical,
    /// Sorted. One has no owner once it is known that it will never return.
    waiting: Vec<(Option<Owner>, Call)>,
    /// Sorted, each with its result.
    effective: Vec<(Owner, Canonical)>,
}

/// Where the spec has gone wrong, and the parts of the error.
type Failure = ([u32; 2], [String; 3]);

pub type History = Result<BTreeSet<Explanation>, Failure>;

/// Each state in which a run of the spec comes to rest, and its reply if it has made one.
type Runs = Result<Vec<(Canonical, Option<Canonical>)>, Failure>;

#[derive(PartialEq, Eq, Hash)]
struct Event {
    spec: usize,
    owner: Owner,
    call: Call,
    result: Option<Canonical>,
}

pub struct Histories<'a> {
    context: Context<'a>,
    histories: Interner<History, ()>,
    events: Interner<Event, ()>,
    known_steps: Memo<(u32, u32), u32>,
    known_runs: Memo<(usize, Canonical, Call), Runs>,
}

impl<'a> Histories<'a> {
    pub fn new(context: Context<'a>) -> Histories<'a> {
        Histories {
            context,
            histories: Interner::default(),
            events: Interner::default(),
            known_steps: Memo::default(),
            known_runs: Memo::default(),
        }
    }

    pub fn id(&self, history: History) -> u32 {
        self.histories.intern(history, |_| ())
    }

    pub fn get(&self, id: u32) -> &History {
        self.histories.key(id)
    }

    pub fn is_explained(&self, id: u32) -> Result<bool, Located> {
        self.get(id).as_ref().map(|all| !all.is_empty()).map_err(|&([code, caller], ref parts)| {
            let pc = Pc { code: CodeId(code), caller: CodeId(caller) };
            (pc, RuntimeError::from_parts(parts.clone()), Lineage::NONE)
        })
    }

    /// It is the same for histories of which `is_explained` says the same.
    pub fn class(&self, id: u32) -> u32 {
        self.get(id).as_ref().map_or(2, |all| all.is_empty().into())
    }

    /// The number of a mark.
    pub fn mark(&self, place: PlaceId, mark: &Mark) -> u32 {
        let call = Call { method: mark.method, args: canon::pack(&mark.args) };
        let result = mark.result.as_ref().map(|it| canon::pack(std::slice::from_ref(it)));
        self.events
            .intern(Event { spec: mark.spec, owner: (place.0, mark.number), call, result }, |_| ())
    }

    /// The history with no operation.
    pub fn start(&self, spec: usize, scheduler: &dyn Scheduler) -> Result<u32, StopReason> {
        let image = self.context.image;
        let start = || {
            rewrite::run_text(
                Machine::new(self.context),
                &image.program.places[spec],
                &image.specs[&spec],
            )
        };
        let empty = |(spec, _)| Explanation { spec, waiting: Vec::new(), effective: Vec::new() };
        Ok(self.id(runs(&start, scheduler)?.map(|all| all.into_iter().map(empty).collect())))
    }

    pub fn after(&self, id: u32, mark: u32, scheduler: &dyn Scheduler) -> Result<u32, StopReason> {
        let (Ok(before), event) = (self.get(id), self.events.key(mark)) else { return Ok(id) };
        self.known_steps.get_or((id, mark), || {
            Ok(self.id(match &event.result {
                Some(result) => {
                    Ok(before.iter().filter_map(|it| it.returning(event.owner, result)).collect())
                }
                None => {
                    let started = before.iter().map(|it| it.starting(event.owner, &event.call));
                    self.close(event.spec, started.collect(), scheduler)?
                }
            }))
        })
    }

    pub fn renamed(&self, id: u32, by: &Renaming) -> Result<History, StopReason> {
        let Ok(all) = self.get(id) else { return Ok(self.get(id).clone()) };
        all.iter().map(|it| it.renamed(self.context, by)).collect::<Result<_, _>>().map(Ok)
    }

    /// What the operation of a mark could return.
    pub fn possible_results(&self, id: u32, mark: u32) -> Vec<Value> {
        let effective = self.get(id).iter().flatten().flat_map(|it| &it.effective);
        let own = effective.filter(|it| it.0 == self.events.key(mark).owner).map(|it| &it.1);
        BTreeSet::from_iter(own).into_iter().flat_map(|result| canon::unpack(result)).collect()
    }

    /// Adds all that follow when waiting operations take effect.
    fn close(
        &self,
        spec: usize,
        mut pending: Vec<Explanation>,
        scheduler: &dyn Scheduler,
    ) -> Result<History, StopReason> {
        let mut all = BTreeSet::new();
        while let Some(next) = pending.pop() {
            self.context.budget.poll("the orders of the operations that are open")?;
            if all.contains(&next) {
                continue;
            }
            for (at, (_, call)) in next.waiting.iter().enumerate() {
                let runs = match self.perform(spec, &next.spec, call, scheduler)? {
                    Ok(runs) => runs,
                    Err(failure) => return Ok(Err(failure)),
                };
                // One that blocks or halts cannot take effect now.
                let replied = runs.into_iter().filter_map(|(state, result)| Some((state, result?)));
                pending
                    .extend(replied.map(|(state, result)| next.taking_effect(at, state, result)));
            }
            all.insert(next);
        }
        Ok(Ok(all))
    }

    fn perform(
        &self,
        spec: usize,
        state: &Canonical,
        call: &Call,
        scheduler: &dyn Scheduler,
    ) -> Result<Runs, StopReason> {
        let start = || {
            let (mut machine, code) =
                (Machine::new(self.context), &self.context.image.program.places[spec]);
            let ticket = Ticket { caller: PlaceId(0), call: CallId::ONE_WAY };
            rewrite::load(&mut machine, state, &[])?;
            rewrite::serve(
                &mut machine,
                code,
                Some(ticket),
                call.method,
                canon::unpack(&call.args),
            )?;
            Ok(machine)
        };
        self.known_runs.get_or((spec, state.clone(), call.clone()), || runs(&start, scheduler))
    }
}

fn runs<'a>(
    start: &dyn Fn() -> Result<Machine<'a>, StopReason>,
    scheduler: &dyn Scheduler,
) -> Result<Runs, StopReason> {
    let failure = |pc: Pc, error: &RuntimeError| {
        Ok(Err(([pc.code.0, pc.caller.0], error.parts().map(String::from))))
    };
    let finished =
        || start().and_then(|mut machine| rewrite::finish(&mut machine).map(|()| machine));
    let (ways, mut runs) = (every_way(&finished, scheduler, Distinctions::default())?, Vec::new());
    if let Some(pc) = ways.trap.or(ways.unbounded) {
        return failure(pc, &RuntimeError::other("the spec never ends"));
    }
    for machine in ways.machines.iter().filter(|machine| !machine.state().divergent) {
        let mut result = None;
        for event in &machine.log.events {
            match &event.effect {
                Effect::Reply(_, reply) => result = reply.clone().map(|it| canon::pack(&[it])),
                Effect::Error(error) => return failure(event.pc, error),
                Effect::Send(..) | Effect::Refused(_) => {
                    return failure(event.pc, &RuntimeError::other("a spec cannot call a place"));
                }
                _ => {}
            }
        }
        runs.push((canon::form(machine)?, result));
    }
    Ok(Ok(runs))
}

impl Explanation {
    fn renamed(&self, context: Context, by: &Renaming) -> Result<Explanation, StopReason> {
        let owner = |(place, number): Owner| (by.place(PlaceId(place)).0, number);
        let waiting = self.waiting.iter().map(|(whose, Call { method, args })| {
            (whose.map(owner), Call { method: *method, args: canon::renamed_values(args, by) })
        });
        let effective = self
            .effective
            .iter()
            .map(|(whose, result)| (owner(*whose), canon::renamed_values(result, by)));
        let spec = canon::renamed(context, &self.spec, by)?;
        let mut renamed =
            Explanation { spec, waiting: waiting.collect(), effective: effective.collect() };
        renamed.waiting.sort_unstable();
        renamed.effective.sort_unstable();
        Ok(renamed)
    }

    /// A number is used again only once its earlier operation can no longer return.
    fn starting(&self, owner: Owner, call: &Call) -> Explanation {
        let mut next = self.clone();
        next.effective.retain(|it| it.0 != owner);
        next.waiting.iter_mut().for_each(|it| _ = it.0.take_if(|earlier| *earlier == owner));
        next.waiting.push((Some(owner), call.clone()));
        next.waiting.sort_unstable();
        next
    }

    fn taking_effect(&self, at: usize, spec: Canonical, result: Canonical) -> Explanation {
        let mut next =
            Explanation { spec, waiting: self.waiting.clone(), effective: self.effective.clone() };
        next.effective.extend(next.waiting.remove(at).0.map(|owner| (owner, result)));
        next.effective.sort_unstable();
        next
    }

    fn returning(&self, owner: Owner, result: &[u8]) -> Option<Explanation> {
        let at = self.effective.iter().position(|it| it.0 == owner)?;
        let mut next = self.clone();
        let [given, returned] = [&next.effective.remove(at).1, result].map(canon::unpack);
        given[0].equals(&returned[0]).then_some(next)
    }
}
