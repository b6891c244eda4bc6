//! Views of a place that no prop of the check can tell apart are one class. A prop is then evaluated
//! once for them all, and a move within a class is invisible.
//!
//! **Why it is sound.** Each prop is run on the one view, with all other places out of sight. If that
//! leaves the same *residue* for two views, and no code that is left may read a place again, then
//! the prop goes on in the same way from both, whatever the other places hold. If some code may, the
//! view gets the class that the inner classifier gives it.

use std::sync::OnceLock;

use hashbrown::HashSet;

use crate::budget::StopReason;
use crate::compile::PlaceCode;
use crate::network::parts::{Classifier, Doubts, Exposed, Prop, doubts_in};
use crate::network::{Interner, Watch};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::inspect::{Action, ROOT};
use crate::rewrite::{self, Choice, Context, Machine, PlaceId};
use crate::value::Value;

/// A prop part of the way through, without the truths that it is about to publish; and whether one of
/// those is `true`.
type Residue = ((Canonical, Doubts), bool);

pub struct Classes<'a> {
    inner: Box<dyn Classifier + 'a>,
    context: Context<'a>,
    watch: &'a Watch,
    /// For each piece of code, whether it may come to read a place.
    reads_a_place: OnceLock<Vec<bool>>,
    /// By the residue of each prop, or else by the inner class.
    classes: Interner<Result<Vec<Residue>, u32>, ()>,
}

impl Classifier for Classes<'_> {
    fn class(&self, exposed: &Exposed, place: PlaceId, view: &[u8]) -> Result<u32, StopReason> {
        let residues = self.watch.props().map(|prop| self.residue(prop, exposed, place, view));
        let key = match residues.collect::<Result<Option<_>, _>>()? {
            Some(residues) => Ok(residues),
            None => Err(self.inner.class(exposed, place, view)?),
        };
        Ok(self.classes.intern(key, |_| ()))
    }

    fn trends(&self, from: u32, to: u32) -> Option<Vec<Option<bool>>> {
        // A place that no prop reads has a class that is none of these.
        if from == to {
            return Some(Vec::new());
        }
        let [from, to] = [from, to].map(|class| self.classes.key(class).as_ref().ok());
        let trend =
            |(a, b): (&Residue, &Residue)| (a.0 == b.0).then(|| (a.1 != b.1).then_some(b.1));
        from?.iter().zip(to?).map(trend).collect()
    }
}

impl<'a> Classes<'a> {
    pub fn new(inner: Box<dyn Classifier + 'a>, context: Context<'a>, watch: &'a Watch) -> Self {
        Classes {
            inner,
            context,
            watch,
            reads_a_place: OnceLock::new(),
            classes: Interner::default(),
        }
    }

    /// What is left of a prop once it has read `view` and nothing else. `None` if it may read more.
    fn residue(
        &self,
        prop: &Prop,
        exposed: &Exposed,
        place: PlaceId,
        view: &[u8],
    ) -> Result<Option<Residue>, StopReason> {
        let views = |other| (other == place).then_some(view);
        let mut machine = prop.begin(self.context, &views)?;
        let is_true = take_truths(&mut machine)?;
        // The copy of the view is left out, apart from what the threads still hold of it.
        machine.read_from(&views);
        let (form, code) = canon::form_with_code(&machine)?;
        let reads_a_place = self.reads_a_place.get_or_init(|| self.find_reads(exposed));
        let done = code.iter().all(|code| !reads_a_place[code.0 as usize]);
        Ok(done.then(|| ((form, doubts_in(&machine).collect()), is_true)))
    }

    fn find_reads(&self, exposed: &Exposed) -> Vec<bool> {
        let (image, program) = (self.context.image, &self.context.image.program);
        let declared = image.ids().filter(|&place| image.place(place).declaration.is_some());
        let slots =
            declared.flat_map(|place| image.code_of(place).slots.iter().zip(exposed.slots(place)));
        let vals: HashSet<&str> =
            slots.filter(|it| *it.1).map(|(slot, _)| &*slot.name.text).collect();
        let mut reads = program.may_reach(|op| op.member().is_some_and(|name| vals.contains(name)));
        // A closure in one place's `val` could read another place, unseen by the prop's own code. The
        // place has made it, or has it from a constant, which `main` has made.
        let makes_one = |code: &PlaceCode| reads[program.body(code.entry.function).0 as usize];
        let holds_one = |place| {
            makes_one(image.code_of(place))
                || makes_one(&program.main) && !image.place(place).inputs.iter().all(Value::is_data)
        };
        if image.ids().any(|place| exposed.has(place) && holds_one(place)) {
            reads.fill(true);
        }
        reads
    }
}

/// Lets a prop publish the truths that it has at hand. That only ends their threads.
fn take_truths(prop: &mut Machine) -> Result<bool, StopReason> {
    let mut is_true = false;
    for thread in Vec::from_iter(prop.index().enabled.iter().copied()) {
        let terms = &prop.state().terms;
        if let Some(&Action::Publish(Value::Bool(truth))) = terms.action(thread)
            && terms.parent(thread.id) == ROOT
        {
            is_true |= truth;
            rewrite::perform(prop, Choice::Thread(thread), 0)?;
        }
    }
    Ok(is_true)
}
