//! The steps that have an effect or a choice of outcomes. The driver decides their order.

use std::sync::Arc;

use bigdecimal::BigDecimal;

use super::call::arity;
use super::canon;
use super::effect::{CallId, Effect, Note, Request};
use super::journal::{Access, Location};
use super::lineage::{Ancestor, Lineage};
use super::machine::{Flow, Machine, Step};
use super::term::{Pc, ROOT, Role, State, TermId, Thread, ThreadRef};
use crate::budget::StopReason;
use crate::compile::{Builtin, Op};
use crate::library::RuntimeError;
use crate::syntax::ast::Fairness;
use crate::value::{Closure, Number, ObjectId, Text, Value};

/// The most outcomes of one step that are all explored.
const MOST_VARIANTS: u64 = 1 << 20;
/// How many a random run of several places picks from.
const THIN_VARIANTS: u64 = 1 << 10;

pub enum Action {
    /// A call of a local site's method.
    Local {
        object: ObjectId,
        method: Text,
        args: Vec<Value>,
        access: Access,
    },
    Send(Request),
    Print(String),
    /// The thread's code raises a runtime error.
    Fail(RuntimeError),
    /// A local site has answered with a runtime error, which is yet to be printed.
    Failed(RuntimeError),
    Draw(Draw),
    /// A goal's publication, or one that has rivals in its group.
    Publish(Value),
    /// A call of a `MakeSite` site by a thread that may be pruned first.
    Spawn(Arc<Closure>, Vec<Value>),
    /// A timer that is due. `Rwait(0)` is `immediate`, and holds a virtual clock.
    Timer {
        immediate: bool,
    },
}

#[derive(Clone, Copy)]
pub enum Draw {
    Below(u32),
    Integer,
    Fraction,
    Uuid,
}

/// Something that a place can do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Thread(ThreadRef),
    /// Go on with a long computation that has no effects.
    Compute,
    /// Advance a virtual clock whose threads are all quiescent.
    Advance(TermId),
}

/// See [`Machine::clique`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Clique(TermId);

impl Draw {
    pub(super) fn new(site: Builtin, args: &[Value]) -> Result<Draw, RuntimeError> {
        match (site, args) {
            (Builtin::Random, []) => Ok(Draw::Integer),
            (Builtin::Random, _) => {
                arity(args, 1)?;
                let limit = args[0]
                    .to_i64()
                    .ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))?;
                let limit = i32::try_from(limit).ok().filter(|&limit| limit > 0);
                let wrong = || {
                    RuntimeError::java(
                        "java.lang.IllegalArgumentException",
                        "bound must be from 1 to 2^31 - 1",
                    )
                };
                limit.map(|limit| Draw::Below(limit as u32)).ok_or_else(wrong)
            }
            _ => arity(args, 0)
                .map(|()| if site == Builtin::Uuid { Draw::Uuid } else { Draw::Fraction }),
        }
    }

    fn variants(self) -> u64 {
        match self {
            Draw::Below(limit) => limit.into(),
            Draw::Integer => 1 << 32,
            Draw::Fraction => 10_u64.pow(16),
            Draw::Uuid => u64::MAX,
        }
    }

    fn value(self, n: u64) -> Value {
        match self {
            Draw::Below(_) => Value::Int(n as i64),
            Draw::Integer => Value::Int((n as i32).into()),
            Draw::Fraction => {
                Value::Number(Arc::new(Number::Decimal(BigDecimal::new(n.into(), 16))))
            }
            Draw::Uuid => {
                Value::string(format!("{:08x}-0000-4000-8000-0000{:08x}", n >> 32, n as u32))
            }
        }
    }
}

impl Machine<'_> {
    /// Everything that the place can do without an input. Of identical threads only one is listed.
    pub fn choices(&mut self) -> Vec<Choice> {
        self.poised.retain(|&thread| self.terms.waiting(thread).is_some());
        let distinct = self
            .poised
            .iter()
            .filter(|thread| self.twins.binary_search_by_key(&thread.id.0, |id| id.0).is_err());
        let mut choices: Vec<Choice> = distinct.map(|&thread| Choice::Thread(thread)).collect();
        choices.extend(self.other_choices());
        choices
    }

    /// The choices that belong to no one thread.
    pub(super) fn other_choices(&mut self) -> Vec<Choice> {
        self.parked.retain(|&thread| self.terms.waiting(thread).is_some());
        self.spinning.retain(|&thread| self.terms.waiting(thread).is_some());
        let clocks = self.clocks.iter().filter(|&&clock| self.may_advance(clock));
        let computes = !self.parked.is_empty() || !self.spinning.is_empty();
        let compute = computes.then_some(Choice::Compute);
        compute.into_iter().chain(clocks.map(|&clock| Choice::Advance(clock))).collect()
    }

    /// One choice at random, at a cost that does not grow with the number of threads.
    pub fn random_choice(&mut self, random: &mut fastrand::Rng) -> Option<Choice> {
        let others = self.other_choices();
        while self.poised.len() + others.len() > 0 {
            let at = random.usize(..self.poised.len() + others.len());
            match self.poised.get(at) {
                None => return Some(others[at - self.poised.len()]),
                Some(&thread) if self.terms.waiting(thread).is_some() => {
                    return Some(Choice::Thread(thread));
                }
                Some(_) => _ = self.poised.swap_remove(at),
            }
        }
        None
    }

    pub(super) fn action(&self, choice: Choice) -> Option<&Action> {
        let Choice::Thread(thread) = choice else { return None };
        match &self.terms.waiting(thread)?.state {
            State::Poised(action) => Some(action),
            _ => None,
        }
    }

    /// The number of ways in which a choice can turn out. For a remote call, 1 is the refusal.
    pub fn variants(&self, choice: Choice) -> u64 {
        match (choice, self.action(choice)) {
            (Choice::Advance(clock), _) => self.next_to_wake(clock).len() as u64,
            (_, Some(Action::Draw(draw))) => draw.variants(),
            (_, Some(Action::Send(request))) => {
                1 + u64::from(self.image.place(request.site).refuses)
            }
            _ => 1,
        }
    }

    /// Each way in which each of `choices` can turn out.
    pub fn every_variant(&self, choices: &[Choice]) -> Result<Vec<(Choice, u64)>, StopReason> {
        let mut all = Vec::new();
        for &choice in choices {
            let variants = self.variants(choice);
            if let Some(seed) = self.thin_draws.filter(|_| variants > THIN_VARIANTS) {
                let mut random =
                    fastrand::Rng::with_seed(canon::hash_of((seed, self.canonical()?)));
                all.extend((0..THIN_VARIANTS).map(|_| (choice, random.u64(..variants))));
                continue;
            }
            if variants > MOST_VARIANTS {
                let reason = format!(
                    "a random draw has more than {MOST_VARIANTS} results, too many to try them all"
                );
                return Err(self.budget.stop(StopReason::Other(reason)));
            }
            all.extend((0..variants).map(|variant| (choice, variant)));
        }
        Ok(all)
    }

    /// Whether this result of a choice is a refused connection.
    pub fn is_refusal(&self, choice: Choice, variant: u64) -> bool {
        variant == 1 && matches!(self.action(choice), Some(Action::Send(_)))
    }

    /// A due timer is an input: it is no internal action, and holds no reply back.
    pub fn is_timer(&self, choice: Choice) -> bool {
        matches!(self.action(choice), Some(Action::Timer { .. }))
    }

    /// Where in the code a choice is.
    pub fn position(&self, choice: Choice) -> Pc {
        let threads = match choice {
            Choice::Thread(thread) => {
                return self.terms.waiting(thread).map_or(Pc::STOP, |thread| thread.pc);
            }
            Choice::Compute => [&self.parked[..], &self.spinning].concat(),
            Choice::Advance(clock) => self.next_to_wake(clock).iter().map(|it| it.0).collect(),
        };
        let pcs = threads.into_iter().filter_map(|thread| Some(self.terms.waiting(thread)?.pc));
        pcs.min().unwrap_or(Pc::STOP)
    }

    /// If the choice is one of a few, an internal action among them, that nothing else in this place
    /// can disable or tell from its own order, a name for those few. The order of output is not
    /// counted, unless `output_matters`.
    pub fn clique(&self, choice: Choice, output_matters: bool) -> Option<Clique> {
        let (Choice::Thread(thread), Some(action)) = (choice, self.action(choice)) else {
            return None;
        };
        let group = self.terms.parent(thread.id);
        let clique = match action {
            Action::Send(_) | Action::Draw(_) => thread.id,
            Action::Print(_) | Action::Fail(_) | Action::Failed(_) if !output_matters => thread.id,
            Action::Publish(_) if group == ROOT && !output_matters => thread.id,
            Action::Publish(_) | Action::Timer { .. } if self.is_closed_race(group) => group,
            _ => return None,
        };
        (!self.image.has_virtual_clocks && !self.may_be_pruned(clique)).then_some(Clique(clique))
    }

    pub(super) fn is_no_choice(&self, thread: ThreadRef) -> bool {
        match self.action(Choice::Thread(thread)) {
            Some(Action::Publish(_)) => self.unrivalled(thread.id),
            Some(Action::Spawn(..)) => !self.may_be_pruned(thread.id),
            _ => false,
        }
    }

    /// Takes one choice, and then every step without an effect that it enables.
    pub fn perform(&mut self, choice: Choice, variant: u64) -> Step {
        (self.fuel, self.acting) = (self.fuel_for_one_transition(), Lineage::NONE);
        match choice {
            Choice::Thread(thread) => self.act(thread, variant, true)?,
            Choice::Compute => self.compute()?,
            Choice::Advance(clock) => self.advance_clock(clock, variant as usize),
        }
        self.settle_with(self.fuel)
    }

    /// Takes a poised thread's action. It was `chosen` by the driver, or else it was no choice.
    pub(super) fn act(&mut self, poised: ThreadRef, variant: u64, chosen: bool) -> Step {
        let caller = self.caller_of(poised);
        let Some(mut thread) = self.take(poised) else { return Ok(()) };
        let (id, pc) = (poised.id, thread.pc);
        let State::Poised(action) = std::mem::replace(&mut thread.state, State::Ready) else {
            unreachable!("a choice is a poised thread")
        };
        if self.narrate && matches!(*action, Action::Fail(_)) {
            self.record_operation(&mut thread);
        }
        thread.env.clear();
        if chosen {
            self.acting = thread.lineage.clone();
            self.begin_event(&mut thread);
        }
        let flow = match *action {
            Action::Local { object, method, args, access } => {
                return self.act_on_object(id, thread, object, method, args, access);
            }
            Action::Send(request) => self.connect(pc, request, caller, variant == 1),
            Action::Print(text) => {
                self.output(id, &mut thread, Effect::Print(text));
                Flow::Publish(Value::Signal)
            }
            Action::Fail(fault) | Action::Failed(fault) => {
                self.output(id, &mut thread, Effect::Error(fault));
                Flow::Halt
            }
            Action::Publish(value) => self.act_publish(id, &mut thread, value, chosen)?,
            Action::Draw(draw) => {
                self.note(pc, || Note::Draw(draw.value(variant)));
                Flow::Publish(draw.value(variant))
            }
            Action::Timer { .. } => {
                self.note(pc, || Note::Timer);
                Flow::Publish(Value::Signal)
            }
            Action::Spawn(site, args) => {
                if chosen {
                    self.note(pc, || Note::Spawn);
                    self.audit_effect(id, pc, thread.cause);
                }
                self.spawn_body(&thread, &site, &args)
            }
        };
        self.run(id, thread, flow)
    }

    /// Strong fairness counts the messages of each thread by themselves, so there a call is also
    /// named after its caller.
    fn caller_of(&self, thread: ThreadRef) -> u32 {
        let counts = self.fairness == Fairness::Strong
            && matches!(self.action(Choice::Thread(thread)), Some(Action::Send(_)));
        if counts { canon::hash_of(canon::identity(self, thread.id)) as u32 } else { 0 }
    }

    /// Adds the call that has failed to the thread's lineage, with its operands.
    fn record_operation(&self, thread: &mut Thread) {
        let value = |operand| self.named(&self.operand(operand, &thread.env));
        if let Op::Call { target, member, args, .. } = &self.image.program.at(thread.pc.code).op {
            let (target, args) = (value(target), args.iter().map(value).collect());
            let operation = Ancestor::Operation { target, member: member.clone(), args };
            thread.lineage = thread.lineage.then(operation);
        }
    }

    /// Rule `connect`: a call opens its own connection. If that is refused, the call halts at once.
    fn connect(&mut self, pc: Pc, request: Request, caller: u32, refused: bool) -> Flow {
        if refused {
            self.emit(pc, Effect::Refused(request));
            return Flow::Halt;
        }
        let (site, from) = (request.site, pc.shown());
        let mut call = CallId { from, hash: canon::fingerprint(&request) ^ caller };
        while self.calls.contains_key(&call) {
            call.hash = call.hash.wrapping_add(1);
        }
        self.emit(pc, Effect::Send(call, request));
        Flow::Suspend(State::Remote(site, call))
    }

    fn act_publish(
        &mut self,
        id: TermId,
        thread: &mut Thread,
        value: Value,
        chosen: bool,
    ) -> Result<Flow, StopReason> {
        Ok(match self.terms.around(id).role {
            Role::Root => {
                let line = value.render(false, self.budget)?;
                self.output(id, thread, Effect::Publish(value, line));
                Flow::Halt
            }
            Role::Spent => Flow::Halt,
            _ => {
                if chosen {
                    self.note(thread.pc, || Note::Wins(value.clone()));
                }
                self.deliver(id, thread.pc, value, thread.cause);
                Flow::Gone
            }
        })
    }

    fn output(&mut self, id: TermId, thread: &mut Thread, effect: Effect) {
        self.printed += match &effect {
            Effect::Print(text) | Effect::Publish(_, text) => text.len(),
            _ => 1,
        };
        self.audit(thread, Location::Output, Access::Add);
        self.audit_effect(id, thread.pc, thread.cause);
        self.emit(thread.pc, effect);
    }

    /// The body of a `MakeSite` site runs at top level: it has no virtual clock and cannot be killed.
    fn spawn_body(&mut self, caller: &Thread, site: &Closure, args: &[Value]) -> Flow {
        let future = self.new_future();
        let group = self.terms.add_group(ROOT, Role::Body(future), None);
        self.futures[future.0 as usize].producer = group;
        let (pc, env, lineage) = self.body(caller, site, args);
        self.fuel = self.fuel.saturating_sub(1);
        self.spawn(group, Thread::new(pc, env, None, caller.cause, lineage));
        Flow::Suspend(State::Called(future))
    }
}
