//! One place at work. Its driver, be it the checker, the simulator or the runtime, picks among its
//! choices and feeds it requests, replies and time.
//!
//! Between two calls of its methods a machine is *settled*: every step without an effect has been
//! taken, so each thread waits for something or is poised at an action.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::AtomicBool;

use hashbrown::HashMap;

use super::action::Action;
use super::compute::ROUND;
use super::effect::{CallId, Effect, Event, Note, Ticket};
use super::fairness::Turns;
use super::image::{Image, PlaceId};
use super::journal::{Cause, Journal};
use super::lineage::Lineage;
use super::object::Object;
use super::observe::Reader;
use super::term::{Node, Pc, ROOT, Role, State, TermId, Terms, Thread, ThreadRef};
use crate::budget::{Budget, StopReason, Stretch};
use crate::compile::FunctionId;
use crate::library::Failure;
use crate::syntax::ast::Fairness;
use crate::time::Time;
use crate::value::{FutureId, Value};

/// What a machine that outgrows the memory limit is said to have grown.
pub(super) const GREW: &str = "the threads and values of one place";

pub type Step = Result<(), StopReason>;

pub struct Machine<'a> {
    pub(super) image: &'a Image,
    pub(super) budget: &'a Budget,
    /// What `clock()` gives. The driver sets it; it is no part of the state.
    pub now: Time,
    /// Whether a step has depended on `now`.
    pub read_clock: bool,
    /// Whether a def has been called. Without that, a term can only shrink.
    pub called_def: bool,
    /// Whether `events` also gets the steps that stay inside the place.
    pub narrate: bool,
    /// For random runs: a seed by which a draw with very many results offers only some.
    pub thin_draws: Option<u64>,
    /// What has happened since the driver last emptied it.
    pub events: Vec<Event>,
    pub fairness: Fairness,
    /// What fairness needs to know of the steps taken so far.
    pub turns: Turns,
    /// If given, each piece of code that a thread comes to is marked here.
    pub coverage: Option<&'a [AtomicBool]>,
    /// It is a site on a way of running that never comes to rest. This is part of its state.
    pub restless: bool,

    pub(super) terms: Terms,
    pub(super) futures: Vec<Future>,
    pub(super) objects: Vec<Object>,
    /// The leading `val`s and the methods, once their declarations are reached.
    pub(super) slots: Vec<Option<Value>>,

    // Indices into the term, so that no step has to look at idle threads. Entries may be stale.
    pub(super) ready: Vec<ThreadRef>,
    pub(super) poised: Vec<ThreadRef>,
    pub(super) parked: Vec<ThreadRef>,
    pub(super) spinning: Vec<ThreadRef>,
    /// Poised threads whose action may turn out to be no choice, once the others have settled.
    pub(super) doubtful: Vec<ThreadRef>,
    /// Requests for a method that is not declared yet.
    pub(super) early: Vec<ThreadRef>,
    /// Poised threads that are exactly like another one.
    pub(super) twins: Vec<TermId>,
    pub(super) timers: BinaryHeap<Reverse<(Time, u32)>>,
    pub(super) calls: HashMap<CallId, ThreadRef>,
    pub(super) clocks: Vec<TermId>,

    pub(super) poised_count: usize,
    /// The bytes of output since the machine was loaded.
    pub(super) printed: usize,
    pub(super) elapsed: Time,
    /// The def calls left in this slice.
    pub(super) fuel: usize,
    /// The def calls that finishing may make before they count as a long computation.
    pub(super) free_calls: usize,
    /// It will be finished after each change, and looks as far as it must to tell that an action is
    /// no choice.
    pub thorough: bool,
    /// The lineage of the thread whose action is being taken.
    pub(super) acting: Lineage,
    /// The size of this machine's state when it was last written out.
    pub(super) weight: usize,
    steps: usize,
    /// The work done since the machine was last settled.
    pub(super) stretch: Stretch,
    pub(super) journal: Option<Box<Journal>>,
    pub(super) reader: Option<Reader<'a>>,
}

pub struct Future {
    /// `Value::Stopped` once its expression has halted.
    pub value: Option<Value>,
    pub cause: Cause,
    pub waiters: Vec<ThreadRef>,
    /// The group that will bind it, or `ROOT` if none will.
    pub producer: TermId,
}

/// What a running thread does next.
pub enum Flow {
    Next,
    Publish(Value),
    Halt,
    Wait(Vec<FutureId>),
    Suspend(State),
    /// The rule has already disposed of it.
    Gone,
}

impl Flow {
    pub fn poise(action: Action) -> Flow {
        Flow::Suspend(State::Poised(Box::new(action)))
    }
}

impl<'a> Machine<'a> {
    pub(super) fn empty(image: &'a Image, budget: &'a Budget) -> Machine<'a> {
        Machine {
            image,
            budget,
            now: Time::ZERO,
            read_clock: false,
            called_def: false,
            narrate: false,
            thin_draws: None,
            events: Vec::new(),
            fairness: Fairness::None,
            turns: Turns::default(),
            coverage: None,
            restless: false,
            terms: Terms::new(),
            futures: Vec::new(),
            objects: Vec::new(),
            slots: Vec::new(),
            ready: Vec::new(),
            poised: Vec::new(),
            parked: Vec::new(),
            spinning: Vec::new(),
            doubtful: Vec::new(),
            early: Vec::new(),
            twins: Vec::new(),
            timers: BinaryHeap::new(),
            calls: HashMap::new(),
            clocks: Vec::new(),
            poised_count: 0,
            printed: 0,
            elapsed: Time::ZERO,
            fuel: 0,
            free_calls: budget.tuning.slice,
            thorough: false,
            acting: Lineage::NONE,
            weight: 0,
            steps: 0,
            stretch: Stretch::default(),
            journal: None,
            reader: None,
        }
    }

    /// A place at time 0.
    pub fn start(
        image: &'a Image,
        budget: &'a Budget,
        place: PlaceId,
    ) -> Result<Machine<'a>, StopReason> {
        Machine::empty(image, budget).started(place)
    }

    /// As `start`, with the settings of this machine, which has no threads yet.
    pub fn started(mut self, place: PlaceId) -> Result<Machine<'a>, StopReason> {
        let (image, code) = (self.image, self.image.code_of(place));
        self.slots = vec![None; code.slots.len()];
        self.enter(code.entry.function, &image.place(place).inputs).map(|()| self)
    }

    /// Runs a function at top level. `inputs` are its captured variables and then its arguments.
    pub(super) fn enter(&mut self, function: FunctionId, inputs: &[Value]) -> Step {
        let body = &self.image.program.function(function).body;
        let env = body.vars.iter().map(|&at| inputs[at as usize].clone()).collect();
        self.spawn(ROOT, Thread::new(Pc::at(body.to), env, None, Cause::NONE, Lineage::NONE));
        self.free_calls = self.budget.tuning.first_slice;
        if self.thorough { self.settle() } else { self.settle_with(self.free_calls) }
    }

    /// Rule `exchange`, at the site: a request starts a handler. With no ticket, nobody waits for it.
    pub fn serve(
        &mut self,
        site: PlaceId,
        ticket: Option<Ticket>,
        method: usize,
        args: Vec<Value>,
    ) -> Step {
        let Some(code) = self.image.code_of(site).slots.get(method).and_then(|slot| slot.serve)
        else {
            return Ok(());
        };
        let pc = Pc::at(code);
        let group = self.terms.add_group(ROOT, Role::Handler(ticket, pc), None);
        self.spawn(group, Thread::new(pc, args, None, Cause::NONE, Lineage::NONE));
        self.settle()
    }

    /// Rule `exchange`, at the caller: the call publishes the reply, or halts.
    pub fn receive(&mut self, call: CallId, reply: Option<Value>) -> Step {
        if let Some(thread) = self.calls.remove(&call) {
            self.resume(thread, reply, Cause::NONE);
        }
        self.settle()
    }

    /// Rule `close`, at the site: the caller is gone, so the handler runs on but will not reply.
    pub fn forget(&mut self, ticket: Ticket) -> Step {
        let serves = |id: &TermId| {
            matches!(self.terms.node(*id), Node::Group(group)
                if matches!(group.role, Role::Handler(other, _) if other == Some(ticket)))
        };
        let found = self.terms.members(ROOT).find(serves);
        if let Some(handler) = found
            && let Role::Handler(ticket, _) = &mut self.terms.group_mut(handler).role
        {
            *ticket = None;
        }
        self.settle()
    }

    /// Whether no thread is left.
    pub fn finished(&self) -> bool {
        self.terms.group(ROOT).size == 0
    }

    pub fn open_calls(&self) -> usize {
        self.calls.len()
    }

    pub(super) fn spawn(&mut self, group: TermId, thread: Thread) {
        let id = self.terms.add(group);
        self.suspend(id, thread);
    }

    /// Ends a thread's wait with the result of its call.
    pub(super) fn resume(&mut self, waiter: ThreadRef, result: Option<Value>, cause: Cause) {
        self.wake(waiter, State::Returning(result), cause);
    }

    pub(super) fn wake(&mut self, waiter: ThreadRef, state: State, cause: Cause) {
        if let Some(thread) = self.take(waiter) {
            let cause = self.join(thread.cause, cause);
            self.suspend(waiter.id, Thread { state, cause, ..thread });
        }
    }

    pub(super) fn take(&mut self, waiter: ThreadRef) -> Option<Thread> {
        let thread = Thread { owed: false, ..self.terms.take(waiter)? };
        self.poised_count -= usize::from(matches!(thread.state, State::Poised(_)));
        Some(thread)
    }

    /// Puts a thread back into the term, and into the index that its state calls for.
    pub(super) fn suspend(&mut self, id: TermId, thread: Thread) -> ThreadRef {
        let this = self.terms.reference(id);
        match &thread.state {
            State::Ready | State::Returning(_) => self.ready.push(this),
            State::Parked => self.parked.push(this),
            State::Spinning => self.spinning.push(this),
            State::Poised(action) => {
                self.poised.push(this);
                self.poised_count += 1;
                if matches!(**action, Action::Publish(_) | Action::Spawn(..)) {
                    self.doubtful.push(this);
                }
            }
            State::Watching(object) => self.objects[object.0 as usize].watchers.push(this),
            State::Sleeping(due) => self.timers.push(Reverse((*due, id.0))),
            State::Remote(_, call) => _ = self.calls.insert(*call, this),
            State::Called(future) => self.futures[future.0 as usize].waiters.push(this),
            State::Waiting(_) | State::Queued(_) | State::Awaiting(_) | State::Stuck => {}
        }
        self.terms.put(id, thread)
    }

    pub(super) fn fuel_for_one_transition(&self) -> usize {
        let slice = self.budget.tuning.slice;
        self.slice_of(if self.thorough { slice.min(ROUND) } else { slice })
    }

    pub(super) fn slice_of(&self, least: usize) -> usize {
        let size = self.terms.live().max(self.weight);
        if self.budget.tuning.slices_grow { least.max(size) } else { least }
    }

    pub(super) fn settle(&mut self) -> Step {
        self.settle_with(self.fuel_for_one_transition())
    }

    /// Takes every step that has no effect, with at most `fuel` def calls.
    pub(super) fn settle_with(&mut self, fuel: usize) -> Step {
        self.twins.clear();
        self.fuel = fuel;
        let mut all_seen = false;
        loop {
            self.run_ready()?;
            match self.doubtful.pop() {
                Some(thread) if self.is_no_choice(thread) => {
                    self.act(thread, 0, false)?;
                    all_seen = false;
                }
                Some(_) => {}
                None if all_seen || !self.is_thorough() => break,
                None => {
                    // The race detector's driver takes threads out of `poised` while it runs them.
                    let all = self.journal.iter().flat_map(|_| self.terms.descendants(ROOT));
                    self.doubtful.extend(all.map(|id| self.terms.reference(id)));
                    self.doubtful.extend(&self.poised);
                    all_seen = true;
                }
            }
        }
        self.stretch = Stretch::default();
        Ok(())
    }

    /// A virtual clock could tell a step that is left as a choice from one that is taken at once.
    pub(super) fn is_thorough(&self) -> bool {
        self.thorough || !self.clocks.is_empty()
    }

    pub(super) fn run_ready(&mut self) -> Step {
        while let Some(next) = self.ready.pop() {
            let Some(mut thread) = self.terms.take(next) else { continue };
            let flow = match std::mem::replace(&mut thread.state, State::Ready) {
                State::Returning(Some(value)) => Flow::Publish(value),
                State::Returning(None) => Flow::Halt,
                _ => Flow::Next,
            };
            self.run(next.id, thread, flow)?;
        }
        Ok(())
    }

    /// Runs one thread until it waits or ends.
    pub(super) fn run(&mut self, id: TermId, mut thread: Thread, mut flow: Flow) -> Step {
        loop {
            self.steps = self.steps.wrapping_add(1);
            if self.steps.is_multiple_of(Stretch::STRIDE) {
                self.stretch.advance(Stretch::STRIDE, self.budget, GREW)?;
            }
            flow = match flow {
                Flow::Next => match self.step(id, &mut thread) {
                    Ok(flow) => flow,
                    Err(Failure::Halt) => Flow::Halt,
                    Err(Failure::Error(fault)) => Flow::poise(Action::Fail(fault)),
                    Err(Failure::Stop(reason)) => return Err(reason),
                },
                Flow::Publish(value) => self.publish(id, &mut thread, value),
                Flow::Halt => {
                    self.halt(id, thread.cause);
                    return Ok(());
                }
                Flow::Wait(futures) => {
                    let this =
                        self.suspend(id, Thread { state: State::Waiting(futures.len()), ..thread });
                    futures
                        .iter()
                        .for_each(|future| self.futures[future.0 as usize].waiters.push(this));
                    return Ok(());
                }
                Flow::Suspend(state) => {
                    self.suspend(id, Thread { state, ..thread });
                    return Ok(());
                }
                Flow::Gone => return Ok(()),
            };
        }
    }

    pub(super) fn new_future(&mut self) -> FutureId {
        self.futures.push(Future {
            value: None,
            cause: Cause::NONE,
            waiters: Vec::new(),
            producer: ROOT,
        });
        FutureId(self.futures.len() as u32 - 1)
    }

    pub(super) fn emit(&mut self, pc: Pc, effect: Effect) {
        self.events.push(Event { pc, effect, lineage: self.acting.clone() });
    }

    pub(super) fn note(&mut self, pc: Pc, note: impl FnOnce() -> Note) {
        if self.narrate {
            self.emit(pc, Effect::Note(note()));
        }
    }
}
