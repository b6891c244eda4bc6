//! One place at work: its state, and the few operations on it from which the rules are built.
//!
//! Its driver, be it the checker, the simulator or the runtime, picks among its choices and feeds it
//! requests, replies and time. Between two such calls a machine is *settled*: every step without an
//! effect has been taken, so each thread waits for something or is enabled.

use std::any::Any;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use hashbrown::HashMap;

use super::duty::Turns;
use super::effect::{Effect, Event, Note};
use super::image::{Image, Pc, PlaceId, TimerRule};
use super::index::{Index, Threads};
use super::lineage::Lineage;
use super::state::State;
use super::term::{Action, Frames, Role, Sleep, Status, TermId, Thread};
use super::tracer::{Report, Subject, Tracer};
use super::tree::ThreadRef;
use crate::budget::{Budget, StopReason, Stretch};
use crate::compile::FunctionId;
use crate::syntax::ast::Fairness;
use crate::time::Time;
use crate::value::{ObjectId, Value};

/// What a machine that outgrows the memory limit is said to have grown.
pub const GREW: &str = "the threads and values of one place";

pub type Step = Result<(), StopReason>;

/// The one value of a function that only computes, or what keeps it from having one.
pub type Constant = Result<Result<Value, String>, StopReason>;

pub struct Machine<'a> {
    pub context: Context<'a>,
    pub log: Log,
    /// These two are boxed, as a machine is handed on several times for each of its transitions.
    pub(super) state: Box<State>,
    pub(super) index: Box<Index>,
    pub(super) pace: Pace,
    /// If it narrates, the `val` that each local site goes by.
    pub(super) names: HashMap<ObjectId, Lineage>,
    pub(super) reader: Option<Reader<'a>>,
    pub(super) tracer: Option<Box<dyn Tracer>>,
}

/// What the driver tells a machine. It is no part of the state.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub image: &'a Image,
    pub budget: &'a Budget,
    /// What `clock()` gives.
    pub now: Time,
    pub timers: TimerRule,
    pub fairness: Fairness,
    /// The sites that are down, and so may refuse a call.
    pub down: &'a [PlaceId],
    /// Whether the marks of operations are effects. Otherwise nobody sees them.
    pub marks: bool,
    /// Whether the log lists the writes to durable `val`s, for a real disk.
    pub journal: bool,
    /// Whether the log also gets the steps that stay inside the place.
    pub narrate: bool,
    /// It will be finished after each change, and looks as far as it must to tell that an action is
    /// no choice.
    pub thorough: bool,
    /// For random runs: a seed by which a draw with very many results offers only some.
    pub thin_draws: Option<u64>,
    /// If given, each piece of code that a thread comes to is marked here.
    pub coverage: Option<&'a [AtomicBool]>,
    /// The one place where the rules need all of themselves: a virtual clock's order is Orc code.
    pub(super) evaluate: fn(&Image, &Budget, FunctionId, &[Value]) -> Constant,
}

/// What has happened since the machine was loaded, or since its driver last took it.
#[derive(Clone, Default)]
pub struct Log {
    pub events: Vec<Event>,
    /// If the context asks for it, the durable `Ref`s and `Cell`s that were written.
    pub written: Vec<ObjectId>,
    /// What fairness needs to know of the steps.
    pub turns: Turns,
    /// Whether a step has depended on the time.
    pub read_clock: bool,
    /// Whether a def has been called. Without that, a term can only shrink.
    pub called_def: bool,
    /// The bytes of output.
    pub printed: usize,
    /// If a node has taken several steps: the count of events once that which a check may see is over.
    pub seen_until: Option<usize>,
    /// The lineage of the thread whose action is being taken.
    pub(super) acting: Lineage,
}

/// How a machine shares out its work; see `compute.rs`.
#[derive(Default)]
pub struct Pace {
    /// The def calls left in this slice.
    pub fuel: usize,
    /// The def calls that finishing may make before they count as a long computation.
    pub free_calls: usize,
    /// The size of the state when it was last written out.
    pub weight: usize,
    pub steps: usize,
    /// The work done since the machine was last settled.
    pub stretch: Stretch,
}

/// The views at hand: copies of the leading `val`s of places. One that has none makes its readers wait.
pub type Views<'a> = &'a dyn Fn(PlaceId) -> Option<&'a [u8]>;

/// What a machine that evaluates a prop has besides its term.
#[derive(Clone)]
pub struct Reader<'a> {
    pub views: Views<'a>,
    /// It is part of the machine's form, so that a local site read twice is the same site.
    pub imported: BTreeMap<PlaceId, Vec<Option<Value>>>,
}

impl<'a> Machine<'a> {
    /// A machine with no threads, to be started or loaded.
    pub fn new(context: Context<'a>) -> Machine<'a> {
        Machine {
            context,
            log: Log::default(),
            state: Box::default(),
            index: Box::default(),
            pace: Pace { free_calls: context.budget.tuning.slice, ..Pace::default() },
            names: HashMap::new(),
            reader: None,
            tracer: None,
        }
    }

    /// A machine with no threads, and the settings of this one.
    pub fn blank(&self) -> Machine<'a> {
        let mut blank = Machine::new(self.context);
        blank.tracer = self.tracer.as_ref().map(|tracer| tracer.blank());
        self.reader.iter().for_each(|reader| blank.read_from(reader.views));
        blank
    }

    /// A settled machine just like this one, with the same choices. No tracer follows it.
    pub fn copy(&self) -> Machine<'a> {
        Machine {
            context: self.context,
            log: self.log.clone(),
            state: self.state.clone(),
            index: self.index.clone(),
            pace: Pace { stretch: Stretch::default(), ..self.pace },
            names: self.names.clone(),
            reader: self.reader.clone(),
            tracer: None,
        }
    }

    /// Makes this a machine that evaluates a prop, and has read nothing yet.
    pub fn read_from(&mut self, views: Views<'a>) {
        self.reader = Some(Reader { views, imported: BTreeMap::new() });
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn index(&self) -> &Index {
        &self.index
    }

    pub fn set_divergent(&mut self, divergent: bool) {
        self.state.divergent = divergent;
    }

    /// Forgets the leading `val`s, which only props and traces read.
    pub fn drop_slots(&mut self) {
        self.state.slots.clear();
    }

    pub fn attach(&mut self, tracer: impl Tracer) {
        self.tracer = Some(Box::new(tracer));
    }

    /// The tracer, if it is a `T`, and the state that it follows.
    pub fn tracer<T: Tracer>(&mut self) -> Option<(&mut T, &State)> {
        let tracer: &mut dyn Any = self.tracer.as_deref_mut()?;
        Some((tracer.downcast_mut()?, &self.state))
    }

    /// For a driver with a tracer, which may keep its own queue of threads: those that have become
    /// enabled since it last asked. It must give the rest back before it lists the choices.
    pub fn borrow_enabled(&mut self) -> Threads {
        std::mem::take(&mut self.index.enabled)
    }

    pub fn return_enabled(&mut self, threads: impl Iterator<Item = ThreadRef>) {
        self.index.enabled.extend(threads);
    }

    #[inline]
    pub(super) fn report(&mut self, report: Report) {
        if let Some(tracer) = &mut self.tracer {
            tracer.hear(&self.state, report);
        }
    }

    /// Adds a thread to `group`. `by` is the thread or group that starts it.
    pub(super) fn spawn(&mut self, group: TermId, thread: Thread, by: Option<TermId>) {
        let id = self.state.terms.add(group);
        self.report(Report::Starts { new: Subject::Term(id), by });
        self.suspend(id, thread);
    }

    pub(super) fn add_group(&mut self, parent: TermId, role: Role, frames: Frames) -> TermId {
        let binds = if let Role::Prune(it) | Role::Body(it) = role { Some(it) } else { None };
        let id = self.state.terms.add_group(parent, role, frames);
        binds.into_iter().for_each(|future| self.state.future_mut(future).producer = id);
        self.report(Report::Starts { new: Subject::Term(id), by: None });
        id
    }

    /// Ends a thread's wait with the result of its call, which it owes to `earlier`.
    pub(super) fn resume(
        &mut self,
        waiter: ThreadRef,
        result: Option<Value>,
        earlier: Option<Subject>,
    ) {
        if self.wake(waiter, Status::Returning(result))
            && let Some(earlier) = earlier
        {
            self.report(Report::Follows { later: waiter.id, earlier });
        }
    }

    /// Ends a thread's wait, and says whether it was still waiting.
    pub(super) fn wake(&mut self, waiter: ThreadRef, status: Status) -> bool {
        self.take(waiter)
            .map(|thread| self.suspend(waiter.id, Thread { status, ..thread }))
            .is_some()
    }

    /// Takes a thread out of the term to run it.
    pub(super) fn take(&mut self, waiter: ThreadRef) -> Option<Thread> {
        let thread = Thread { owed: false, ..self.state.terms.take(waiter)? };
        self.index.enabled_count -= usize::from(thread.action().is_some());
        Some(thread)
    }

    /// Puts a thread back into the term, and into the index that its status calls for.
    #[inline]
    pub(super) fn suspend(&mut self, id: TermId, thread: Thread) -> ThreadRef {
        let (this, index) = (self.state.terms.reference(id), &mut self.index);
        match &thread.status {
            Status::Ready | Status::Returning(_) => index.ready.push(this),
            Status::Parked => index.parked.push(this),
            Status::Spinning => index.spinning.push(this),
            Status::Enabled(action) => {
                index.enabled.push(this);
                index.enabled_count += 1;
                if matches!(**action, Action::Publish(_) | Action::Spawn(..)) {
                    index.to_review.push(this);
                }
            }
            Status::Watching(object) => self.state.objects[*object].watchers.push(this),
            Status::Sleeping(Sleep::Until(due)) => index.timers.push(Reverse((*due, id.0))),
            Status::Sleeping(Sleep::For(_)) => {}
            Status::Remote(_, call) => _ = index.calls.insert(*call, this),
            Status::Called(future) => self.state.future_mut(*future).waiters.push(this),
            Status::Waiting(_) | Status::Queued(_) | Status::Awaiting(_) | Status::Stuck => {}
        }
        self.state.terms.put(id, thread)
    }

    pub(super) fn emit(&mut self, pc: Pc, effect: Effect) {
        self.log.events.push(Event { pc, effect, lineage: self.log.acting.clone() });
    }

    pub(super) fn note(&mut self, pc: Pc, note: impl FnOnce() -> Note) {
        if self.context.narrate {
            self.emit(pc, Effect::Note(note()));
        }
    }

    /// A virtual clock could tell a step that is left as a choice from one that is taken at once.
    pub(super) fn is_thorough(&self) -> bool {
        self.context.thorough || !self.index.clocks.is_empty()
    }

    /// About what it costs to store the state, in steps.
    pub fn size(&self) -> usize {
        self.state.terms.live().max(self.pace.weight)
    }
}
