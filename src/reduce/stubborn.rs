//! Stubborn sets inside one node, for when only the ends of its runs matter. Parts of a program that
//! race among themselves but share nothing are explored one after the other.
//!
//! **Why it is sound.** A set of choices is enough if nothing outside it can interfere before one of
//! them is taken (Valmari): then every end can still be reached. A thread can only touch the local
//! sites that it holds, so the set is grown from one choice: by the holders of each site that it
//! touches, and by whatever could wake those or prune it. Output counts as touching every thread,
//! unless lines commute. What a run that never ends prints is not kept.

use hashbrown::{HashMap, HashSet};

use crate::library::Kind;
use crate::network::parts::{Scheduler, Steps};
use crate::rewrite::inspect::{
    Action, Frame, Node, ROOT, Role, State, Status, TermId, may_be_pruned,
};
use crate::rewrite::{Choice, Image, Machine};
use crate::value::{FutureId, ObjectId, Value};

pub struct Stubborn {
    inner: Box<dyn Scheduler>,
    lines_commute: bool,
    /// Whether some code could tell if a `release` came before or after its own call.
    probes_semaphores: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    /// It must stand still, and so must all under it.
    Term(TermId),
    /// Nobody outside the set may touch it, or come to hold it.
    Object(ObjectId),
}

#[derive(Default)]
struct Relations {
    holders: HashMap<ObjectId, Vec<Part>>,
    awaited: HashMap<TermId, Vec<FutureId>>,
}

impl Scheduler for Stubborn {
    fn actions(&self, machine: &mut Machine) -> Vec<Choice> {
        self.inner.actions(machine)
    }

    fn steps(&self, machine: &mut Machine) -> Steps {
        let mut steps = self.inner.steps(machine);
        if let Steps::Each(steps) = &mut steps
            && let Some(set) =
                self.smallest_set(machine, &Vec::from_iter(steps.iter().map(|it| it.0)))
        {
            steps.retain(|&(choice, _)| contains(&set, choice));
        }
        steps
    }
}

impl Stubborn {
    pub fn new(inner: Box<dyn Scheduler>, image: &Image, lines_commute: bool) -> Stubborn {
        let mut members = image.program.code.iter().filter_map(|code| code.op.member());
        let probes_semaphores = members.any(|name| matches!(name, "acquireD" | "snoop" | "snoopD"));
        Stubborn { inner, lines_commute, probes_semaphores }
    }

    /// `None` if every choice has to be tried.
    fn smallest_set(&self, machine: &Machine, choices: &[Choice]) -> Option<HashSet<Part>> {
        if choices.len() < 2
            || machine.context.image.has_virtual_clocks
            || choices.contains(&Choice::Compute)
        {
            return None;
        }
        if let Some(Choice::Thread(free)) = choices.iter().find(|&&it| self.is_free(machine, it)) {
            return Some(HashSet::from([Part::Term(free.id)]));
        }
        let tuning = &machine.context.budget.tuning;
        let relations = Relations::of(machine.state(), tuning.stubborn_values)?;
        let mut best: Option<(usize, HashSet<Part>)> = None;
        for &seed in choices.iter().take(tuning.stubborn_seeds) {
            let Some(set) = self.grow(machine, seed, &relations) else { continue };
            let size = choices.iter().filter(|&&choice| contains(&set, choice)).count();
            if best.as_ref().is_none_or(|(least, _)| size < *least) {
                best = Some((size, set));
            }
            if size == 1 {
                break;
            }
        }
        best.map(|(_, set)| set)
    }

    /// Whether a choice commutes with everything that any thread could do.
    fn is_free(&self, machine: &Machine, choice: Choice) -> bool {
        let Choice::Thread(thread) = choice else { return false };
        let free = match choice.action(machine) {
            Some(Action::Draw(_) | Action::Timer(_)) => true,
            Some(Action::Local { object, method, .. }) => {
                let object = &machine.state().objects[*object];
                object.kind == Kind::Semaphore && &**method == "release" && !self.probes_semaphores
                    || object.kind == Kind::Cell && !object.items.is_empty()
            }
            _ => false,
        };
        free && !may_be_pruned(machine, thread.id)
    }

    /// `None` if the set would have to hold every choice.
    fn grow(
        &self,
        machine: &Machine,
        seed: Choice,
        relations: &Relations,
    ) -> Option<HashSet<Part>> {
        let (Choice::Thread(seed), state) = (seed, machine.state()) else { return None };
        let (mut set, mut pending) = (HashSet::new(), vec![Part::Term(seed.id)]);
        let producer = |future: &FutureId| Part::Term(state.future(*future).producer);
        while let Some(part) = pending.pop() {
            let id = match part {
                _ if !set.insert(part) => continue,
                Part::Term(id) => id,
                Part::Object(object) => {
                    pending.extend(relations.holders.get(&object).into_iter().flatten());
                    continue;
                }
            };
            match state.terms.thread(id).map(|thread| &thread.status) {
                None => pending.extend(state.terms.members(id).map(Part::Term)),
                Some(Status::Queued(object) | Status::Watching(object)) => {
                    pending.push(Part::Object(*object))
                }
                Some(Status::Called(future)) => pending.push(producer(future)),
                Some(Status::Waiting(_)) => {
                    pending.extend(relations.awaited.get(&id)?.iter().map(producer))
                }
                Some(Status::Enabled(action)) => {
                    let group = state.terms.parent(id);
                    match &**action {
                        Action::Local { object, .. } => pending.push(Part::Object(*object)),
                        Action::Publish(_) if group != ROOT => pending.push(Part::Term(group)),
                        Action::Spawn(..)
                        | Action::Draw(_)
                        | Action::Timer(_)
                        | Action::DrawTimer(..) => {}
                        _ if self.lines_commute => {}
                        _ => return None,
                    }
                    pending.extend(may_be_pruned(machine, id).then(|| outermost_scope(state, id)));
                }
                Some(_) => {}
            }
        }
        Some(set)
    }
}

impl Relations {
    /// `None` if that means looking through more than `allowance` values.
    fn of<'s>(state: &'s State, mut allowance: usize) -> Option<Relations> {
        let mut relations = Relations::default();
        let mut hold = |holder: Part, mut values: Vec<&'s Value>| {
            while let Some(value) = values.pop() {
                allowance = allowance.checked_sub(1)?;
                match value {
                    Value::Object(object) => {
                        relations.holders.entry(*object).or_default().push(holder)
                    }
                    Value::Future(future) => values.extend(&state.future(*future).value),
                    Value::Tuple(items) => values.extend(&items.0),
                    Value::Cons(cons) => values.extend([&cons.head, &cons.tail]),
                    Value::Record(record) => values.extend(record.0.iter().map(|(_, field)| field)),
                    Value::Tagged(tagged) => values.extend(&tagged.items.0),
                    Value::Closure(closure) => values.extend(&closure.captured.0),
                    Value::Member(member) => values.push(&member.receiver),
                    _ => {}
                }
            }
            Some(())
        };
        for (id, object) in (0..).map(ObjectId).zip(state.objects.iter()) {
            hold(Part::Object(id), object.items.iter().collect())?;
        }
        for id in state.terms.descendants(ROOT) {
            hold(Part::Term(id), held_by(state.terms.node(id)))?;
        }
        for (id, future) in (0..).map(FutureId).zip(&state.futures) {
            for waiter in future.waiters.iter().filter(|&&it| state.terms.waiting(it).is_some()) {
                relations.awaited.entry(waiter.id).or_default().push(id);
            }
        }
        Some(relations)
    }
}

fn held_by(node: &Node) -> Vec<&Value> {
    match node {
        Node::Thread(thread) => {
            let published =
                if let Some(Action::Publish(it)) = thread.action() { Some(it) } else { None };
            thread.env.iter().chain(Frame::values(&thread.frames)).chain(published).collect()
        }
        Node::Group(group) => {
            let right_side = if let Role::Otherwise(_, env) = &group.role { &env[..] } else { &[] };
            Frame::values(&group.frames).chain(right_side).collect()
        }
        Node::Empty => Vec::new(),
    }
}

fn outermost_scope(state: &State, id: TermId) -> Part {
    let outer = |&inner: &TermId| Some(state.terms.around(inner).scope).filter(|&it| it != ROOT);
    Part::Term(std::iter::successors(Some(id), outer).last().unwrap_or(id))
}

fn contains(set: &HashSet<Part>, choice: Choice) -> bool {
    matches!(choice, Choice::Thread(thread) if set.contains(&Part::Term(thread.id)))
}
