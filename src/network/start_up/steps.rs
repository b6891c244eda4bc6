//! A stubborn set for binding one future: every run that binds it takes one of the set's steps, and
//! nothing outside the set can interfere before it does.

use hashbrown::{HashMap, HashSet};

use crate::budget::exert;
use crate::compile::Op;
use crate::library::Access;
use crate::rewrite::inspect::{
    Action, Frame, Node, ROOT, Role, Status, TermId, Thread, awaited_by, is_silent, may_advance,
    needs,
};
use crate::rewrite::{Choice, Machine};
use crate::value::{FutureId, ObjectId, Value};

/// What must stay so for as long as no step of the set is taken.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    /// A thread does not move.
    Still(TermId),
    /// A thread does nothing, unless it halts.
    Idle(TermId),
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
    /// A thread that holds it only for the read at which it is enabled.
    Reader(TermId),
    /// The right side of a `;`.
    Otherwise(TermId),
    /// The frames to which a group's publications go.
    Frames(TermId),
    Container(ObjectId),
}

pub(super) struct Stubborn<'m, 'a> {
    machine: &'m Machine<'a>,
    made: HashSet<Demand>,
    pending: Vec<Demand>,
    /// Any one member keeps these groups alive, so they wait until the others are met.
    to_keep_alive: Vec<TermId>,
    /// For each thread to be kept idle, the groups that make its operands. Any one will do.
    to_keep_idle: Vec<Vec<TermId>>,
    holders: Option<HashMap<ObjectId, Vec<Holder>>>,
    written: Vec<ObjectId>,
    choices: Vec<Choice>,
}

impl<'m, 'a> Stubborn<'m, 'a> {
    /// The steps to try on the way to binding `future`. `None` if others could notice one of them.
    pub fn towards(
        machine: &'m Machine<'a>,
        future: FutureId,
        seen: &[bool],
    ) -> Option<Vec<Choice>> {
        let mut set = Stubborn {
            machine,
            made: HashSet::new(),
            pending: Vec::new(),
            to_keep_alive: Vec::new(),
            to_keep_idle: Vec::new(),
            holders: None,
            written: Vec::new(),
            choices: Vec::new(),
        };
        set.keep_unbound(future);
        loop {
            match set.pending.pop() {
                Some(demand) => set.meet(demand)?,
                None if let Some(groups) = set.to_keep_idle.pop() => set.mute_one(&groups),
                None if let Some(group) = set.to_keep_alive.pop() => set.keep_alive(group),
                None => break,
            }
        }
        let slots = machine.state().slots.iter().zip(seen).filter(|&(_, &seen)| seen);
        let visible = set.reach(slots.flat_map(|(slot, _)| slot).collect(), |_, _| {});
        set.written.iter().all(|object| !visible.contains(object)).then_some(set.choices)
    }

    fn demand(&mut self, demand: Demand) {
        self.pending.extend(self.made.insert(demand).then_some(demand));
    }

    fn keep_unbound(&mut self, future: FutureId) {
        let producer = self.machine.state().future(future).producer;
        if producer != ROOT {
            self.demand(Demand::Mute(producer));
            self.demand(Demand::Alive(producer));
        }
    }

    /// Holding back every operand would bring in all the steps towards them, in every order.
    fn mute_one(&mut self, producers: &[TermId]) {
        let muted = producers.iter().find(|&&group| self.made.contains(&Demand::Mute(group)));
        muted.or(producers.first()).into_iter().for_each(|&group| self.demand(Demand::Mute(group)));
    }

    fn keep_idle(&mut self, id: TermId, thread: &Thread) {
        let machine = self.machine;
        // A guard that halts goes on to the next clause.
        let is_guard = matches!(machine.context.image.program.at(thread.pc.code).op, Op::If { .. });
        let mut needed = match thread.status {
            Status::Waiting(_) if !is_guard => awaited_by(machine, thread),
            _ => Vec::new(),
        };
        needed.retain(|&future| needs(machine, thread, future));
        let producers = needed.iter().map(|future| machine.state().future(*future).producer);
        match Vec::from_iter(producers.filter(|&group| group != ROOT)) {
            none if none.is_empty() => self.demand(Demand::Still(id)),
            producers => self.to_keep_idle.push(producers),
        }
    }

    fn meet(&mut self, demand: Demand) -> Option<()> {
        let (machine, terms) = (self.machine, &self.machine.state().terms);
        match demand {
            Demand::Still(id) => self.keep_still(id, terms.thread(id)?)?,
            Demand::Idle(id) => self.keep_idle(id, terms.thread(id)?),
            Demand::Alive(group) => self.to_keep_alive.push(group),
            Demand::Mute(group) => {
                for id in terms.members(group) {
                    match terms.node(id) {
                        Node::Thread(thread) if !is_silent(machine, &thread.frames) => {
                            self.demand(Demand::Idle(id));
                        }
                        Node::Group(inner) if !is_silent(machine, &inner.frames) => {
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
                        Holder::Thread(id) | Holder::Reader(id) => self.demand(Demand::Idle(id)),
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
        match self.machine.state().terms.group(group).role {
            Role::Otherwise(..) => {
                self.demand(Demand::Mute(group));
                self.demand(Demand::Alive(group));
            }
            Role::Clock { .. } | Role::Spent => self.demand(Demand::Mute(group)),
            Role::Root | Role::Prune(_) | Role::Body(_) | Role::Handler(..) => {}
        }
    }

    fn keep_alive(&mut self, group: TermId) {
        let terms = &self.machine.state().terms;
        if matches!(terms.group(group).role, Role::Prune(_)) {
            self.demand(Demand::Mute(group));
        }
        let stays =
            |id| if terms.thread(id).is_some() { Demand::Still(id) } else { Demand::Alive(id) };
        if !terms.members(group).any(|id| self.made.contains(&stays(id))) {
            // A member that is muted has its steps in the set already.
            let muted = terms.members(group).find(|&id| self.made.contains(&Demand::Mute(id)));
            muted.or(terms.members(group).next()).into_iter().for_each(|id| self.demand(stays(id)));
        }
    }

    fn keep_still(&mut self, id: TermId, thread: &Thread) -> Option<()> {
        let (machine, terms) = (self.machine, &self.machine.state().terms);
        match &thread.status {
            Status::Waiting(_) => {
                awaited_by(machine, thread)
                    .into_iter()
                    .for_each(|future| self.keep_unbound(future));
            }
            Status::Called(future) => self.keep_unbound(*future),
            Status::Queued(object) | Status::Watching(object) => {
                self.demand(Demand::Untouched(*object, false));
            }
            Status::Awaiting(_) => {
                let (clock, advance) =
                    (terms.around(id).clock, Choice::Advance(terms.around(id).clock));
                let outer = terms.ancestors(clock).last().unwrap_or(clock);
                self.keep_all_still(outer)?;
                if may_advance(machine, clock) && !self.choices.contains(&advance) {
                    self.choices.push(advance);
                }
            }
            // Whenever it sends, it goes no further before start-up is over.
            Status::Enabled(action) if matches!(&**action, Action::Send(it) if it.always_waits(machine.context.image)) =>
                {}
            Status::Enabled(action) => {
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
            Status::Parked | Status::Spinning => return None,
            _ => {}
        }
        Some(())
    }

    /// `None` if one of the threads is about to send, which a kill would prevent.
    fn keep_all_still(&mut self, group: TermId) -> Option<()> {
        let terms = &self.machine.state().terms;
        for id in terms.descendants(group).into_iter().filter(|&id| terms.thread(id).is_some()) {
            if let Some(Action::Send(_)) = terms.action(terms.reference(id)) {
                return None;
            }
            self.demand(Demand::Still(id));
        }
        Some(())
    }

    /// Demands what keeps an action's outcome as it is. `None` if start-up may not take it.
    fn admit(&mut self, id: TermId, action: &Action) -> Option<()> {
        let group = self.machine.state().terms.parent(id);
        match (action, &self.machine.state().terms.group(group).role) {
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
        let (terms, mut holders) = (&self.machine.state().terms, HashMap::<_, Vec<_>>::new());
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
                    match &thread.status {
                        Status::Enabled(action) => match &**action {
                            // What it reads is held by the site, and comes to it only by a step.
                            Action::Local { access: Access::Read, .. } => own = Holder::Reader(id),
                            Action::Publish(value) => hold(own, &mut std::iter::once(value)),
                            _ => {}
                        },
                        Status::Awaiting(time) => hold(own, &mut std::iter::once(time)),
                        _ => {}
                    }
                    hold(own, &mut thread.env.iter());
                    hold(Holder::Thread(id), &mut Frame::values(&thread.frames));
                }
                Node::Group(group) => {
                    hold(Holder::Frames(id), &mut Frame::values(&group.frames));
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
            for item in
                self.machine.state().objects[outer].items.iter().filter(|_| !found.contains(&outer))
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
                    let bound = self.machine.state().future(*future).value.iter();
                    bound.for_each(|bound| self.each_site_in(bound, visit));
                }
                _ => {}
            }
        }
    }
}
