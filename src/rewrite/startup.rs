//! Start-up: before any prop is read, a place binds each leading `val` that needs only computation
//! and local sites that nothing else can see.
//!
//! The steps taken for a `val` are a stubborn set in each state: every run that binds it takes one of
//! them, and nothing outside the set can interfere before it does. So no run is lost, and a `val`
//! that can come out in several ways gives several states to start from. If the set ever holds a
//! step that others could notice, or some way fails to bind the `val`, it is left to the run.

use hashbrown::{HashMap, HashSet};

use super::action::{Action, Choice};
use super::journal::Access;
use super::machine::Machine;
use super::term::{Frame, Frames, Node, ROOT, Role, State, TermId, Thread};
use super::value::{FutureId, ObjectId, Value};
use super::ways::graph::{Explored, Explorer};
use crate::budget::{StopReason, exert};
use crate::compile::Op;

/// The machines in which the `seen` slots are bound, as far as start-up binds them.
pub fn start_up<'a>(machine: Machine<'a>, seen: &[bool]) -> Result<Vec<Machine<'a>>, StopReason> {
    let mut machines = vec![machine];
    for slot in (0..seen.len()).filter(|&slot| seen[slot]) {
        let mut forms = HashSet::new();
        for machine in std::mem::take(&mut machines) {
            if awaited_by_slot(&machine, slot).is_none() {
                machines.push(machine);
                continue;
            }
            for machine in bind(machine, slot, seen)? {
                machines.extend(forms.insert(machine.canonical()?).then_some(machine));
            }
        }
    }
    Ok(machines)
}

fn bind<'a>(
    mut machine: Machine<'a>,
    slot: usize,
    seen: &[bool],
) -> Result<Vec<Machine<'a>>, StopReason> {
    machine.finish()?;
    let (template, before) = (machine.blank(), machine.snapshot()?);
    let policy = |machine: &mut Machine| match awaited_by_slot(machine, slot) {
        Some(future) => Stubborn::towards(machine, future, seen).filter(|set| !set.is_empty()),
        None => Some(Vec::new()),
    };
    match (Explorer { policy: &policy, most_refusals: None, every_state: false })
        .explore(machine)?
    {
        Explored::Straight(machine) => Ok(vec![machine]),
        Explored::Graph(mut graph) => {
            let ends: Vec<_> =
                (0..graph.vertices.len()).filter(|&at| graph.vertices[at].is_end).collect();
            ends.into_iter().map(|end| graph.machine(end)).collect()
        }
        Explored::Circular | Explored::GivenUp => Ok(vec![template.restore(&before)?]),
    }
}

/// The future that a slot is waiting for: its own, or that of a pattern declared before it.
fn awaited_by_slot(machine: &Machine, slot: usize) -> Option<FutureId> {
    let program = &machine.image.program;
    let declares = |thread: &&Thread| {
        matches!(&program.at(thread.pc.code).op, Op::Match { then, .. }
            if matches!(program.at(then.to).op, Op::Name { .. }))
    };
    match machine.slots.get(slot)? {
        Some(Value::Future(future)) => {
            machine.futures[future.0 as usize].value.is_none().then_some(*future)
        }
        Some(_) => None,
        None => {
            let mut threads = machine.terms.members(ROOT).filter_map(|id| machine.terms.thread(id));
            machine.awaited_by(threads.find(declares)?).pop()
        }
    }
}

impl Machine<'_> {
    /// The unbound futures among the operands of a waiting thread.
    pub(super) fn awaited_by(&self, thread: &Thread) -> Vec<FutureId> {
        let operands = self.image.program.at(thread.pc.code).op.operands();
        let mut unbound = Vec::new();
        for value in operands.map(|operand| self.operand(operand, &thread.env)) {
            // Only a closure that is open has futures inside it.
            let depth =
                if matches!(&value, Value::Closure(it) if it.open) { usize::MAX } else { 1 };
            unbound.extend(value.walk().take(depth).filter_map(|part| match part {
                Value::Future(id) if self.futures[id.0 as usize].value.is_none() => Some(*id),
                _ => None,
            }));
        }
        unbound
    }

    /// Whether a prop could see the end of a computation: one of the `seen` slots leads to something
    /// that is not bound yet.
    pub fn shows_unbound(&self, seen: &[bool]) -> bool {
        let mut slots = self.slots.iter().zip(seen).filter(|&(_, &seen)| seen);
        // Local sites are given only bound values, so there is no need to look inside them.
        slots.any(|(slot, _)| match slot {
            Some(Value::Future(future)) => self.futures[future.0 as usize].value.is_none(),
            other => other.is_none(),
        })
    }
}

/// What must stay so for as long as no step of the set is taken.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    /// A thread does not move.
    Still(TermId),
    /// No member of a group publishes to it.
    Mute(TermId),
    /// A group does not finish.
    Alive(TermId),
    /// Nobody changes a local site. With `true`, nobody reads it either.
    Untouched(ObjectId, bool),
}

/// What has a local site in its reach.
#[derive(Clone, Copy)]
enum Holder {
    Thread(TermId),
    /// A thread that holds it only for the read at which it is poised.
    Reader(TermId),
    /// The right side of a `;`.
    Otherwise(TermId),
    /// The frames to which a group's publications go.
    Frames(TermId),
    Container(ObjectId),
}

struct Stubborn<'m, 'a> {
    machine: &'m Machine<'a>,
    made: HashSet<Demand>,
    pending: Vec<Demand>,
    /// Any one member keeps these groups alive, so they wait until the others are met.
    to_keep_alive: Vec<TermId>,
    holders: Option<HashMap<ObjectId, Vec<Holder>>>,
    written: Vec<ObjectId>,
    choices: Vec<Choice>,
}

impl<'m, 'a> Stubborn<'m, 'a> {
    /// The steps to try on the way to binding `future`. `None` if others could notice one of them.
    fn towards(machine: &'m Machine<'a>, future: FutureId, seen: &[bool]) -> Option<Vec<Choice>> {
        let mut set = Stubborn {
            machine,
            made: HashSet::new(),
            pending: Vec::new(),
            to_keep_alive: Vec::new(),
            holders: None,
            written: Vec::new(),
            choices: Vec::new(),
        };
        set.keep_unbound(future);
        loop {
            match set.pending.pop() {
                Some(demand) => set.meet(demand)?,
                None if let Some(group) = set.to_keep_alive.pop() => set.keep_alive(group),
                None => break,
            }
        }
        let slots = machine.slots.iter().zip(seen).filter(|&(_, &seen)| seen);
        let visible = set.reach(slots.flat_map(|(slot, _)| slot).collect(), |_, _| {});
        set.written.iter().all(|object| !visible.contains(object)).then_some(set.choices)
    }

    fn demand(&mut self, demand: Demand) {
        self.pending.extend(self.made.insert(demand).then_some(demand));
    }

    fn keep_unbound(&mut self, future: FutureId) {
        let producer = self.machine.futures[future.0 as usize].producer;
        if producer != ROOT {
            self.demand(Demand::Mute(producer));
            self.demand(Demand::Alive(producer));
        }
    }

    fn meet(&mut self, demand: Demand) -> Option<()> {
        let (machine, terms) = (self.machine, &self.machine.terms);
        match demand {
            Demand::Still(id) => self.keep_still(id, terms.thread(id)?)?,
            Demand::Alive(group) => self.to_keep_alive.push(group),
            Demand::Mute(group) => {
                for id in terms.members(group) {
                    match terms.node(id) {
                        Node::Thread(thread) if !machine.is_silent(&thread.frames) => {
                            self.demand(Demand::Still(id));
                        }
                        Node::Group(inner) if !machine.is_silent(&inner.frames) => {
                            self.hold_frames(id)
                        }
                        _ => {}
                    }
                }
            }
            Demand::Untouched(object, by_readers) => {
                let holders = self.holders.take().unwrap_or_else(|| self.find_holders());
                for &holder in holders.get(&object).into_iter().flatten() {
                    match holder {
                        Holder::Reader(_) if !by_readers => {}
                        Holder::Thread(id) | Holder::Reader(id) => self.demand(Demand::Still(id)),
                        Holder::Otherwise(group) => self.demand(Demand::Alive(group)),
                        Holder::Frames(group) => self.hold_frames(group),
                        Holder::Container(outer) => self.demand(Demand::Untouched(outer, true)),
                    }
                }
                self.holders = Some(holders);
            }
        }
        Some(())
    }

    /// Nothing comes out of a group into its frames.
    fn hold_frames(&mut self, group: TermId) {
        match self.machine.terms.group(group).role {
            Role::Otherwise(..) => {
                self.demand(Demand::Mute(group));
                self.demand(Demand::Alive(group));
            }
            Role::Clock { .. } | Role::Spent => self.demand(Demand::Mute(group)),
            Role::Root | Role::Prune(_) | Role::Body(_) | Role::Handler(..) => {}
        }
    }

    fn keep_alive(&mut self, group: TermId) {
        let terms = &self.machine.terms;
        if matches!(terms.group(group).role, Role::Prune(_)) {
            self.demand(Demand::Mute(group));
        }
        let stays =
            |id| if terms.thread(id).is_some() { Demand::Still(id) } else { Demand::Alive(id) };
        if !terms.members(group).any(|id| self.made.contains(&stays(id))) {
            terms.members(group).take(1).for_each(|id| self.demand(stays(id)));
        }
    }

    fn keep_still(&mut self, id: TermId, thread: &Thread) -> Option<()> {
        let (machine, terms) = (self.machine, &self.machine.terms);
        match &thread.state {
            State::Waiting(_) => {
                machine.awaited_by(thread).into_iter().for_each(|future| self.keep_unbound(future));
            }
            State::Called(future) => self.keep_unbound(*future),
            State::Queued(object) | State::Watching(object) => {
                self.demand(Demand::Untouched(*object, false));
            }
            State::Awaiting(_) => {
                let (clock, advance) =
                    (terms.around(id).clock, Choice::Advance(terms.around(id).clock));
                let outer = terms.ancestors(clock).last().unwrap_or(clock);
                self.keep_all_still(outer)?;
                if machine.may_advance(clock) && !self.choices.contains(&advance) {
                    self.choices.push(advance);
                }
            }
            // Whenever it sends, it goes no further before start-up is over.
            State::Poised(action) if matches!(&**action, Action::Send(it) if !machine.image.place(it.site).refuses) =>
                {}
            State::Poised(action) => {
                self.admit(id, action)?;
                self.choices.push(Choice::Thread(terms.reference(id)));
                // It keeps each group around it alive, as long as nothing prunes it.
                for group in terms.ancestors(id) {
                    self.made.insert(Demand::Alive(group));
                    if matches!(terms.group(group).role, Role::Prune(_)) {
                        self.demand(Demand::Mute(group));
                    }
                }
            }
            State::Parked | State::Spinning => return None,
            _ => {}
        }
        Some(())
    }

    /// `None` if one of the threads is about to send, which a kill would prevent.
    fn keep_all_still(&mut self, group: TermId) -> Option<()> {
        let terms = &self.machine.terms;
        for id in terms.descendants(group).into_iter().filter(|&id| terms.thread(id).is_some()) {
            if let Some(Action::Send(_)) = self.machine.action(Choice::Thread(terms.reference(id)))
            {
                return None;
            }
            self.demand(Demand::Still(id));
        }
        Some(())
    }

    /// Demands what keeps an action's outcome as it is. `None` if start-up may not take it.
    fn admit(&mut self, id: TermId, action: &Action) -> Option<()> {
        let group = self.machine.terms.parent(id);
        match (action, &self.machine.terms.group(group).role) {
            (Action::Local { object, access, .. }, _) => {
                self.written.extend((*access != Access::Read).then_some(*object));
                self.demand(Demand::Untouched(*object, *access != Access::Read));
            }
            (Action::Publish(_), Role::Prune(_)) => self.keep_all_still(group)?,
            (Action::Publish(_), Role::Body(_)) => self.demand(Demand::Mute(group)),
            (Action::Spawn(..), _) => {}
            _ => return None,
        }
        Some(())
    }

    fn find_holders(&self) -> HashMap<ObjectId, Vec<Holder>> {
        fn in_frames(frames: &Frames) -> impl Iterator<Item = &Value> {
            Frame::chain(frames).flat_map(|frame| &frame.env)
        }
        let (terms, mut holders) = (&self.machine.terms, HashMap::<_, Vec<_>>::new());
        let mut held = Vec::new();
        let mut hold = |holder, values: &mut dyn Iterator<Item = &'m Value>| {
            for value in values {
                self.each_site_in(value, &mut |object| {
                    holders.entry(object).or_default().push(holder)
                });
                held.push(value);
            }
        };
        for id in terms.descendants(ROOT) {
            match terms.node(id) {
                Node::Thread(thread) => {
                    let mut own = Holder::Thread(id);
                    match &thread.state {
                        State::Poised(action) => match &**action {
                            // What it reads is held by the site, and comes to it only by a step.
                            Action::Local { access: Access::Read, .. } => own = Holder::Reader(id),
                            Action::Publish(value) => hold(own, &mut std::iter::once(value)),
                            _ => {}
                        },
                        State::Awaiting(time) => hold(own, &mut std::iter::once(time)),
                        _ => {}
                    }
                    hold(own, &mut thread.env.iter());
                    hold(Holder::Thread(id), &mut in_frames(&thread.frames));
                }
                Node::Group(group) => {
                    hold(Holder::Frames(id), &mut in_frames(&group.frames));
                    if let Role::Otherwise(_, env) = &group.role {
                        hold(Holder::Otherwise(id), &mut env.iter());
                    }
                }
                Node::Empty => {}
            }
        }
        self.reach(held, |outer, inner| {
            holders.entry(inner).or_default().push(Holder::Container(outer))
        });
        holders
    }

    /// The local sites that `values` lead to. `contains` hears of each that lies inside another.
    fn reach(
        &self,
        values: Vec<&Value>,
        mut contains: impl FnMut(ObjectId, ObjectId),
    ) -> HashSet<ObjectId> {
        let (mut found, mut pending) = (HashSet::new(), Vec::new());
        values
            .iter()
            .for_each(|value| self.each_site_in(value, &mut |object| pending.push(object)));
        while let Some(outer) = pending.pop() {
            for item in self.machine.objects[outer.0 as usize]
                .items
                .iter()
                .filter(|_| !found.contains(&outer))
            {
                self.each_site_in(item, &mut |inner| {
                    contains(outer, inner);
                    pending.push(inner);
                });
            }
            found.insert(outer);
        }
        found
    }

    fn each_site_in(&self, value: &Value, visit: &mut dyn FnMut(ObjectId)) {
        for part in value.walk() {
            exert(4);
            match part {
                Value::Object(object) => visit(*object),
                Value::Future(future) => {
                    let bound = self.machine.futures[future.0 as usize].value.iter();
                    bound.for_each(|bound| self.each_site_in(bound, visit));
                }
                _ => {}
            }
        }
    }
}
