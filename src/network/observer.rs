//! Works out the props of a check, and remembers them.
//!
//! Each state of a place has a view and a *class*. A prop is evaluated once for each combination of
//! the classes of the places that it reads.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use hashbrown::HashSet;
use parking_lot::Mutex;

use super::intern::{Interner, Memo};
use super::prop::{Evaluation, Input, Located, Prop};
use super::scheduler::Scheduler;
use super::watch::Watch;
use crate::budget::StopReason;
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{Context, Doubt, Image, Machine, Pc, PlaceId};

/// Says which views of one place count as the same. [`EachView`] is the meaning of a model.
pub trait Classifier: Sync {
    /// It is asked once for each view.
    fn class(&self, exposed: &Exposed, place: PlaceId, view: &[u8]) -> Result<u32, StopReason>;

    /// For each prop, the truth that it can only move towards when a place goes from one class to the
    /// other, or `None` if it stays as it is. The whole is `None` if that is not known.
    fn trends(&self, from: u32, to: u32) -> Option<Vec<Option<bool>>> {
        (from == to).then(Vec::new)
    }
}

/// Each view is a class by itself.
#[derive(Default)]
pub struct EachView(AtomicU32);

impl Classifier for EachView {
    fn class(&self, _: &Exposed, _: PlaceId, _: &[u8]) -> Result<u32, StopReason> {
        Ok(self.0.fetch_add(1, Relaxed))
    }
}

/// For each place, the slots that a prop may read. Empty if there are none.
pub struct Exposed(Vec<Vec<bool>>);

impl Exposed {
    fn new(image: &Image, watch: &Watch) -> Exposed {
        let (mut exposed, program) = (vec![Vec::new(); image.places.len()], &image.program);
        if watch.props().next().is_none() {
            return Exposed(exposed);
        }
        let members: HashSet<&str> =
            program.code.iter().filter_map(|code| code.op.member()).collect();
        for place in image.ids().filter(|&place| image.place(place).declaration.is_some()) {
            let slots = image.code_of(place).slots.iter();
            exposed[place.index()].extend(
                slots.map(|slot| slot.serve.is_none() && members.contains(&*slot.name.text)),
            );
        }
        for input in watch.props().flat_map(|prop| &prop.inputs) {
            if let Input::Slot(main, slot) = input {
                exposed[main.index()].resize(program.main.slots.len(), false);
                exposed[main.index()][*slot] = true;
            }
        }
        exposed.iter_mut().filter(|slots| !slots.contains(&true)).for_each(Vec::clear);
        Exposed(exposed)
    }

    pub fn slots(&self, place: PlaceId) -> &[bool] {
        &self.0[place.index()]
    }

    /// Whether some prop may read the place.
    pub fn has(&self, place: PlaceId) -> bool {
        !self.slots(place).is_empty()
    }
}

/// What the props can see of a place's state.
#[derive(Clone, Copy, Default)]
pub struct View {
    id: u32,
    /// Equal only for states that no prop of the check can tell apart.
    pub class: u32,
}

/// The class of each of some places.
type Classes = Vec<(PlaceId, u32)>;

pub struct Observer<'a> {
    pub exposed: Exposed,
    /// The places that some prop may read.
    pub(super) observed: Vec<PlaceId>,
    /// For each fact, whether it has been read as false, and as true.
    pub(super) seen: Vec<[AtomicBool; 2]>,
    /// The doubts that reading each fact has raised.
    pub(super) doubts: Mutex<BTreeSet<(usize, Pc, Doubt)>>,
    context: Context<'a>,
    pub classifier: Box<dyn Classifier + 'a>,
    /// Each view has its class.
    views: Interner<(PlaceId, Canonical), u32>,
    /// For each fact, the sets of places that it has been seen to read; and its truth by their classes.
    read_sets: Vec<Mutex<Vec<Vec<PlaceId>>>>,
    truths: Memo<(usize, Classes), Result<bool, Located>>,
}

impl<'a> Observer<'a> {
    pub(super) fn new(
        context: Context<'a>,
        watch: &Watch,
        classifier: Box<dyn Classifier + 'a>,
    ) -> Self {
        let exposed = Exposed::new(context.image, watch);
        Observer {
            observed: context.image.ids().filter(|&place| exposed.has(place)).collect(),
            exposed,
            seen: watch.facts.iter().map(|_| Default::default()).collect(),
            doubts: Mutex::default(),
            context,
            classifier,
            views: Interner::default(),
            read_sets: watch.facts.iter().map(|_| Mutex::default()).collect(),
            truths: Memo::default(),
        }
    }

    pub(super) fn look_at(&self, place: PlaceId, machine: &Machine) -> Result<View, StopReason> {
        if !self.exposed.has(place) {
            return Ok(View::default());
        }
        let view = (place, canon::view(machine, self.exposed.slots(place)));
        let id = self
            .views
            .try_intern(view, |(_, view)| self.classifier.class(&self.exposed, place, view))?;
        Ok(View { id, class: *self.views.value(id) })
    }

    /// The truth of the prop that is fact `at`, given the view of each place.
    pub(super) fn truth(
        &self,
        (at, prop): (usize, &Prop),
        view_of: impl Fn(PlaceId) -> View,
        scheduler: &dyn Scheduler,
    ) -> Result<Result<bool, Located>, StopReason> {
        let key =
            |places: &[PlaceId]| (at, places.iter().map(|&it| (it, view_of(it).class)).collect());
        if let Some(known) =
            self.read_sets[at].lock().iter().find_map(|it| self.truths.get(&key(it)))
        {
            return Ok(known);
        }
        let read = RefCell::new(BTreeSet::new());
        let views = |place: PlaceId| {
            read.borrow_mut().insert(place);
            self.exposed.has(place).then(|| &*self.views.key(view_of(place).id).1)
        };
        let evaluate = |narrate| {
            let mut context = self.context;
            context.narrate = narrate;
            prop.evaluate(context, &views, scheduler)
        };
        let Evaluation { truth, doubts } = match evaluate(false)? {
            Evaluation { truth: Err(_), .. } => evaluate(true)?,
            sound => sound,
        };
        if !doubts.is_empty() {
            self.doubts.lock().extend(doubts.into_iter().map(|(pc, doubt)| (at, pc, doubt)));
        }
        let places = Vec::from_iter(read.take());
        self.truths.insert(key(&places), truth.clone());
        let mut read_sets = self.read_sets[at].lock();
        if !read_sets.contains(&places) {
            read_sets.push(places);
        }
        Ok(truth)
    }

    /// A fact's truth, if it has had the same in every state that was read.
    pub fn constant_truth(&self, fact: usize) -> Option<bool> {
        let [was_false, was_true] = self.seen[fact].each_ref().map(|it| it.load(Relaxed));
        (was_false != was_true).then_some(was_true)
    }

    /// The doubts that the props have raised so far, each with its fact and its code.
    pub fn doubts(&self) -> BTreeSet<(usize, Pc, Doubt)> {
        self.doubts.lock().clone()
    }
}
