//! What a check observes of a state: built-in props, the model's own props, and conditions on them.
//!
//! A prop is evaluated once for each combination of the *classes* of the places that it reads. Two
//! states of a place are in one class if every prop, having read them, is left in the same state.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;

use super::instance::Instance;
use super::intern::{Interner, Memo};
use super::{Network, Worker};
use crate::budget::{Budget, StopReason};
use crate::compile::PlaceCode;
use crate::rewrite::canon::Canonical;
use crate::rewrite::observe::{Evaluation, Input, Located, Prop, Residue};
use crate::rewrite::{Doubt, Machine, Pc, PlaceId};
use crate::value::Value;

/// A prop with its arguments.
#[derive(Clone, Debug)]
pub enum Fact {
    CommError,
    Lost,
    Error,
    Published(Value),
    Halted,
    Deadlock,
    /// The bound cuts the run here. No formula of a user has it.
    Cut,
    Prop(Prop),
}

/// A formula without temporal operators.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Fact(usize),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Same(Box<Condition>, Box<Condition>),
}

impl Condition {
    fn holds(&self, facts: &[bool]) -> bool {
        crate::stack::deep(|| match self {
            Condition::Fact(at) => facts[*at],
            Condition::Not(inner) => !inner.holds(facts),
            Condition::All(parts) => parts.iter().all(|part| part.holds(facts)),
            Condition::Any(parts) => parts.iter().any(|part| part.holds(facts)),
            Condition::Same(left, right) => left.holds(facts) == right.holds(facts),
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub facts: Vec<Fact>,
    /// The conditions that make up a reading, at most 64.
    pub atoms: Vec<Condition>,
    /// Whether a runtime error ends the search.
    pub errors_alarm: bool,
    /// Whether the text that places print is observed.
    pub output: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ViewId(u32);

/// The class of each of some places.
type Classes = Vec<(PlaceId, u32)>;

/// The bits of the atoms that hold, and whether the model has gone wrong.
pub type Reading = (u64, bool);

/// One thread's cache of readings, by classes and flags.
#[derive(Default)]
pub struct Readings {
    known: HashMap<Box<[u32]>, Reading>,
    key: Vec<u32>,
}

pub struct Observer<'a> {
    instance: &'a Instance,
    budget: &'a Budget,
    pub watch: &'a Watch,
    /// For each place, the slots that a prop may read. Empty if there are none.
    exposed: Vec<Vec<bool>>,
    observed: Vec<PlaceId>,
    /// For each piece of code, whether it may come to read a place.
    peeks: Vec<bool>,
    /// Each view has its class.
    views: Interner<(PlaceId, Canonical), u32>,
    classes: Interner<Result<Vec<Residue>, Canonical>, ()>,
    /// For each fact, the sets of places that it has been seen to read; and its truth by their classes.
    read_sets: Vec<Mutex<Vec<Vec<PlaceId>>>>,
    truths: Memo<(usize, Classes), Result<bool, Located>>,
    /// For each fact, whether it has been read as false, and as true.
    pub(super) seen: Vec<[AtomicBool; 2]>,
    /// The doubts that reading each fact has raised.
    pub(super) doubts: Mutex<BTreeSet<(usize, Pc, Doubt)>>,
    pub(super) sees_end: bool,
    sees_cut: bool,
    /// Each view is a class by itself.
    plain: bool,
}

impl<'a> Observer<'a> {
    pub fn new(instance: &'a Instance, watch: &'a Watch, plain: bool, budget: &'a Budget) -> Self {
        let (image, program) = (&instance.image, &instance.image.program);
        let (mut exposed, mut peeks) = (vec![Vec::new(); image.places.len()], Vec::new());
        if watch.props().next().is_some() {
            let members: HashSet<&str> =
                program.code.iter().filter_map(|code| code.op.member()).collect();
            let mut vals = HashSet::new();
            for place in image.ids().filter(|&place| image.place(place).declaration.is_some()) {
                for slot in &image.code_of(place).slots {
                    let readable = slot.serve.is_none() && members.contains(&*slot.name.text);
                    exposed[place.index()].push(readable);
                    vals.extend(readable.then_some(&*slot.name.text));
                }
            }
            for input in watch.props().flat_map(|prop| &prop.inputs) {
                if let Input::Slot(main, slot) = input {
                    exposed[main.index()].resize(program.main.slots.len(), false);
                    exposed[main.index()][*slot] = true;
                }
            }
            exposed.iter_mut().filter(|slots| !slots.contains(&true)).for_each(Vec::clear);
            peeks = program.may_reach(|op| op.member().is_some_and(|name| vals.contains(name)));
            // A closure in one place's `val` could read another place, unseen by the prop's own code.
            // The place has made it, or has it from a constant, which `main` has made.
            let makes_one = |code: &PlaceCode| peeks[program.body(code.entry.function).0 as usize];
            let holds_one = |place| {
                makes_one(image.code_of(place))
                    || makes_one(&program.main)
                        && !image.place(place).inputs.iter().all(Value::is_data)
            };
            if image.ids().any(|place| !exposed[place.index()].is_empty() && holds_one(place)) {
                peeks.fill(true);
            }
        }
        Observer {
            observed: image.ids().filter(|place| !exposed[place.index()].is_empty()).collect(),
            views: Interner::default(),
            classes: Interner::default(),
            read_sets: watch.facts.iter().map(|_| Mutex::default()).collect(),
            truths: Memo::default(),
            seen: watch.facts.iter().map(|_| Default::default()).collect(),
            doubts: Mutex::default(),
            sees_cut: watch.facts.iter().any(|fact| matches!(fact, Fact::Cut)),
            sees_end: watch.facts.iter().any(|fact| matches!(fact, Fact::Halted | Fact::Deadlock)),
            instance,
            budget,
            watch,
            exposed,
            peeks,
            plain,
        }
    }

    /// Whether it matters which of a node's moves is its last: the end is seen beside other facts.
    pub fn sees_last_move(&self) -> bool {
        self.sees_end && self.watch.facts.len() > 1
    }

    /// Whether some prop may read the place.
    pub fn observes(&self, place: PlaceId) -> bool {
        !self.exposed[place.index()].is_empty()
    }

    /// Which of a place's slots a prop may read.
    pub fn exposed(&self, place: PlaceId) -> &[bool] {
        &self.exposed[place.index()]
    }

    /// The view and the class of a place's state.
    pub fn look_at(&self, place: PlaceId, machine: &Machine) -> Result<(ViewId, u32), StopReason> {
        let exposed = &self.exposed[place.index()];
        if exposed.is_empty() {
            return Ok((ViewId::default(), 0));
        }
        let view = self.views.try_intern((place, machine.view(exposed)), |(_, view)| {
            let residue = |prop: &Prop| {
                if self.plain {
                    return Ok(None);
                }
                prop.residue(&self.instance.image, self.budget, (place, view), &self.peeks)
            };
            let residues: Option<Vec<Residue>> =
                self.watch.props().map(residue).collect::<Result<_, _>>()?;
            Ok::<_, StopReason>(self.classes.intern(residues.ok_or_else(|| view.clone()), |_| ()))
        })?;
        Ok((ViewId(view), *self.views.value(view)))
    }
}

impl Watch {
    /// Whether the check can tell that `value` was published.
    pub(super) fn awaits(&self, value: &Value) -> bool {
        self.facts
            .iter()
            .any(|fact| matches!(fact, Fact::Published(wanted) if wanted.equals(value)))
    }

    fn props(&self) -> impl Iterator<Item = &Prop> {
        self.facts
            .iter()
            .filter_map(|fact| if let Fact::Prop(prop) = fact { Some(prop) } else { None })
    }
}

impl Network<'_> {
    /// Whether a runtime error has happened that ends the search.
    #[inline]
    pub fn alarmed(&self, state: &[u32]) -> bool {
        self.observer.watch.errors_alarm && self.layout.error.is_some_and(|flag| flag.get(state))
    }

    #[inline]
    pub fn reading(&self, worker: &mut Worker, state: &[u32]) -> Result<Reading, StopReason> {
        let (observer, Readings { known, key }) = (&self.observer, &mut worker.readings);
        key.clear();
        key.extend_from_slice(&state[self.layout.flag_words.clone()]);
        key.extend(
            observer
                .observed
                .iter()
                .map(|&place| self.local(state[self.layout.machine(place)]).class),
        );
        if observer.sees_end {
            key.push(if self.halted(state) { 2 } else { self.at_rest(state).into() });
        }
        if observer.sees_cut {
            key.push(self.is_cut(state).into());
        }
        if let Some(&reading) = known.get(key.as_slice()) {
            return Ok(reading);
        }
        let reading = match self.facts(state)? {
            Ok(facts) => {
                let holds = observer.watch.atoms.iter().map(|atom| u64::from(atom.holds(&facts)));
                (holds.zip(0..).fold(0, |bits, (bit, at)| bits | bit << at), self.alarmed(state))
            }
            Err(_) => (0, true),
        };
        known.insert(key.as_slice().into(), reading);
        Ok(reading)
    }

    /// The truth of each of the watch's facts, or the first that is in error.
    pub fn facts(&self, state: &[u32]) -> Result<Result<Vec<bool>, (usize, Located)>, StopReason> {
        let mut truths = Vec::new();
        for (at, fact) in self.observer.watch.facts.iter().enumerate() {
            let truth = match fact {
                Fact::Halted => self.halted(state),
                Fact::Deadlock => self.at_rest(state) && !self.halted(state),
                Fact::Cut => self.is_cut(state),
                Fact::Prop(prop) => match self.truth(at, prop, state)? {
                    Ok(truth) => truth,
                    Err(error) => return Ok(Err((at, error))),
                },
                _ => self.layout.flags[at].is_some_and(|flag| flag.get(state)),
            };
            self.observer.seen[at][usize::from(truth)].store(true, Relaxed);
            truths.push(truth);
        }
        Ok(Ok(truths))
    }

    fn truth(
        &self,
        at: usize,
        prop: &Prop,
        state: &[u32],
    ) -> Result<Result<bool, Located>, StopReason> {
        let observer = &self.observer;
        let local = |place| self.local(state[self.layout.machine(place)]);
        let key = |places: &[PlaceId]| {
            (at, places.iter().map(|&place| (place, local(place).class)).collect())
        };
        if let Some(known) = observer.read_sets[at]
            .lock()
            .iter()
            .find_map(|places| observer.truths.get(&key(places)))
        {
            return Ok(known);
        }
        let read = std::cell::RefCell::new(BTreeSet::new());
        let views = |place: PlaceId| {
            read.borrow_mut().insert(place);
            (!observer.exposed[place.index()].is_empty())
                .then(|| &*observer.views.key(local(place).view.0).1)
        };
        let evaluate = |narrate| prop.evaluate(&self.instance.image, self.budget, &views, narrate);
        let Evaluation { truth, doubts } = match evaluate(false)? {
            Evaluation { truth: Err(_), .. } => evaluate(true)?,
            sound => sound,
        };
        if !doubts.is_empty() {
            observer.doubts.lock().extend(doubts.into_iter().map(|(pc, doubt)| (at, pc, doubt)));
        }
        let places: Vec<PlaceId> = read.take().into_iter().collect();
        observer.truths.insert(key(&places), truth.clone());
        let mut read_sets = observer.read_sets[at].lock();
        if !read_sets.contains(&places) {
            read_sets.push(places);
        }
        Ok(truth)
    }

    /// A fact's truth, if it has had the same in every state that was read.
    pub fn constant_truth(&self, fact: usize) -> Option<bool> {
        let [was_false, was_true] = self.observer.seen[fact].each_ref().map(|it| it.load(Relaxed));
        (was_false != was_true).then_some(was_true)
    }

    /// The doubts that the props have raised so far, each with its fact and its code.
    pub fn doubts(&self) -> BTreeSet<(usize, Pc, Doubt)> {
        self.observer.doubts.lock().clone()
    }
}
