//! Which of a place's choices have to be tried, when only the ends of its runs matter.
//!
//! A set of choices is enough if nothing outside it can interfere before one of them is taken. A
//! thread can only touch the local sites that it holds, so the set is grown from one choice: by the
//! holders of each site that it touches, and by whatever could wake those or prune it. Parts of a
//! program that race among themselves but share nothing are thus explored one after the other.

use hashbrown::{HashMap, HashSet};

use super::action::{Action, Choice};
use super::machine::Machine;
use super::object::Kind;
use super::term::{Frame, Frames, Node, ROOT, Role, State, TermId};
use crate::value::{FutureId, ObjectId, Value};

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

impl Machine<'_> {
    /// Some of the choices, from which every end can be reached that any of them leads to. The
    /// order of output is kept unless `lines_commute`.
    pub fn sufficient_choices(&mut self, lines_commute: bool) -> Vec<Choice> {
        let mut choices = self.choices();
        if choices.len() < 2 || self.image.has_virtual_clocks || choices.contains(&Choice::Compute)
        {
            return choices;
        }
        if let Some(&free) = choices.iter().find(|&&choice| self.is_free(choice)) {
            return vec![free];
        }
        let Some(relations) = self.relations() else { return choices };
        let mut best: Option<(usize, HashSet<Part>)> = None;
        for &seed in choices.iter().take(self.budget.tuning.stubborn_seeds) {
            let Some(set) = self.grow(seed, &relations, lines_commute) else { continue };
            let size = choices.iter().filter(|&&choice| contains(&set, choice)).count();
            if best.as_ref().is_none_or(|(least, _)| size < *least) {
                best = Some((size, set));
            }
            if size == 1 {
                break;
            }
        }
        choices.retain(|&choice| best.as_ref().is_none_or(|(_, set)| contains(set, choice)));
        choices
    }

    /// Whether a choice commutes with everything that any thread could do.
    fn is_free(&self, choice: Choice) -> bool {
        let (Choice::Thread(thread), Some(action)) = (choice, self.action(choice)) else {
            return false;
        };
        let free = match action {
            Action::Draw(_) | Action::Timer { .. } => true,
            Action::Local { object, method, .. } => {
                let object = &self.objects[object.0 as usize];
                let release = object.kind == Kind::Semaphore
                    && &**method == "release"
                    && !self.image.probes_semaphores;
                release || object.kind == Kind::Cell && !object.items.is_empty()
            }
            _ => false,
        };
        free && !self.may_be_pruned(thread.id)
    }

    /// `None` if the set would have to hold every choice.
    fn grow(
        &self,
        seed: Choice,
        relations: &Relations,
        lines_commute: bool,
    ) -> Option<HashSet<Part>> {
        let Choice::Thread(seed) = seed else { return None };
        let (mut set, mut pending) = (HashSet::new(), vec![Part::Term(seed.id)]);
        let producer = |future: &FutureId| Part::Term(self.futures[future.0 as usize].producer);
        while let Some(part) = pending.pop() {
            if !set.insert(part) {
                continue;
            }
            let (id, thread) = match part {
                Part::Object(object) => {
                    pending.extend(relations.holders.get(&object).into_iter().flatten());
                    continue;
                }
                Part::Term(id) => match self.terms.node(id) {
                    Node::Thread(thread) => (id, thread),
                    _ => {
                        pending.extend(self.terms.members(id).map(Part::Term));
                        continue;
                    }
                },
            };
            match &thread.state {
                State::Queued(object) | State::Watching(object) => {
                    pending.push(Part::Object(*object))
                }
                State::Called(future) => pending.push(producer(future)),
                State::Waiting(_) => {
                    pending.extend(relations.awaited.get(&id)?.iter().map(producer))
                }
                State::Poised(action) => {
                    let group = self.terms.parent(id);
                    match &**action {
                        Action::Local { object, .. } => pending.push(Part::Object(*object)),
                        Action::Publish(_) if group != ROOT => pending.push(Part::Term(group)),
                        Action::Spawn(..) | Action::Draw(_) | Action::Timer { .. } => {}
                        _ if lines_commute => {}
                        _ => return None,
                    }
                    pending.extend(
                        self.may_be_pruned(id).then(|| Part::Term(self.outermost_scope(id))),
                    );
                }
                _ => {}
            }
        }
        Some(set)
    }

    fn outermost_scope(&self, id: TermId) -> TermId {
        let outer =
            |&inner: &TermId| Some(self.terms.around(inner).scope).filter(|&scope| scope != ROOT);
        std::iter::successors(Some(id), outer).last().unwrap_or(id)
    }

    /// `None` if the state is too large to be worth it.
    fn relations<'m>(&'m self) -> Option<Relations> {
        let (mut relations, mut allowance) =
            (Relations::default(), self.budget.tuning.stubborn_values);
        fn held_by(frames: &Frames) -> impl Iterator<Item = &Value> {
            Frame::chain(frames).flat_map(|frame| &frame.env)
        }
        let mut hold = |holder: Part, mut values: Vec<&'m Value>| {
            while let Some(value) = values.pop() {
                allowance = allowance.checked_sub(1)?;
                match value {
                    Value::Object(object) => {
                        relations.holders.entry(*object).or_default().push(holder)
                    }
                    Value::Future(future) => values.extend(&self.futures[future.0 as usize].value),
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
        for (id, object) in (0..).map(ObjectId).zip(&self.objects) {
            hold(Part::Object(id), object.items.iter().collect())?;
        }
        for id in self.terms.descendants(ROOT) {
            let mut values = Vec::new();
            match self.terms.node(id) {
                Node::Thread(thread) => {
                    values.extend(thread.env.iter().chain(held_by(&thread.frames)));
                    if let State::Poised(action) = &thread.state
                        && let Action::Publish(value) = &**action
                    {
                        values.push(value);
                    }
                }
                Node::Group(group) => {
                    values.extend(held_by(&group.frames));
                    if let Role::Otherwise(_, env) = &group.role {
                        values.extend(env);
                    }
                }
                Node::Empty => {}
            }
            hold(Part::Term(id), values)?;
        }
        for (id, future) in (0..).map(FutureId).zip(&self.futures) {
            for waiter in
                future.waiters.iter().filter(|&&waiter| self.terms.waiting(waiter).is_some())
            {
                relations.awaited.entry(waiter.id).or_default().push(id);
            }
        }
        Some(relations)
    }
}

fn contains(set: &HashSet<Part>, choice: Choice) -> bool {
    matches!(choice, Choice::Thread(thread) if set.contains(&Part::Term(thread.id)))
}
