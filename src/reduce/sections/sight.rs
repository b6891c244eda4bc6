//! What a check can see of a node's steps. Each test errs towards "it is seen".

use crate::library::{Access, Kind};
use crate::network::{Fact, Watch};
use crate::rewrite::Image;
use crate::rewrite::inspect::{Action, ROOT, State, ThreadRef};
use crate::value::{ObjectId, Value};

pub struct Sight<'a> {
    /// With none, only the output and the ends of runs are looked at.
    watch: Option<&'a Watch>,
    /// Whether some code, that of props included, may ask a semaphore if a thread waits.
    snoops: bool,
    /// Whether some may ask a channel if it is closed, which is all that a prop can learn of one.
    asks_if_closed: bool,
    /// Whether it matters which step of a node is its last.
    pub(super) last_step: bool,
    /// Whether that is so even if the node is left waiting.
    pub(super) last_step_of_a_deadlock: bool,
}

impl<'a> Sight<'a> {
    pub fn new(image: &Image, watch: Option<&'a Watch>) -> Sight<'a> {
        let mut sight = Sight {
            watch,
            snoops: false,
            asks_if_closed: false,
            last_step: false,
            last_step_of_a_deadlock: false,
        };
        for name in image.program.code.iter().filter_map(|code| code.op.member()) {
            sight.snoops |= matches!(name, "snoop" | "snoopD");
            sight.asks_if_closed |= name == "isClosed";
        }
        let Some(watch) = watch else { return sight };
        // Another place may loop for ever, before the last step of this one or after it.
        let halts_among_others =
            image.places.len() > 1 && watch.facts.iter().any(|it| matches!(it, Fact::Halted));
        sight.last_step = watch.sees_last_move() || halts_among_others;
        sight.last_step_of_a_deadlock =
            watch.sees_last_move() && watch.facts.iter().any(|it| matches!(it, Fact::Deadlock));
        sight
    }

    /// Whether a prop can learn nothing of such a site, and a thread nothing of its queue.
    pub(super) fn is_opaque(&self, kind: Kind) -> bool {
        kind == Kind::Semaphore && !self.snoops || kind == Kind::Channel && !self.asks_if_closed
    }

    /// Whether neither the check nor another place can tell that a thread has taken its action, unless
    /// that is the node's last. The `seen` slots must be bound.
    pub(super) fn hides(&self, state: &State, seen: &[bool], thread: ThreadRef) -> bool {
        let quiet = self.watch.filter(|watch| !watch.output);
        match state.terms.action(thread) {
            Some(&Action::Local { object, access, .. }) => match state.objects[object].kind {
                Kind::Operation => false,
                kind => {
                    access == Access::Read || self.is_opaque(kind) || !leads_to(state, seen, object)
                }
            },
            Some(Action::Publish(value)) if state.terms.parent(thread.id) == ROOT => {
                quiet.is_some_and(|watch| !watch.awaits(value))
            }
            Some(Action::Print(_)) => quiet.is_some(),
            Some(Action::Draw(_) | Action::Timer(_) | Action::Spawn(..)) => true,
            _ => false,
        }
    }
}

/// Whether a prop can get from the `seen` slots to a local site.
fn leads_to(state: &State, seen: &[bool], site: ObjectId) -> bool {
    let slots = state.slots.iter().zip(seen).filter(|&(_, &seen)| seen);
    let mut pending = Vec::from_iter(slots.filter_map(|(slot, _)| slot.as_ref()));
    let mut met = hashbrown::HashSet::new();
    while let Some(value) = pending.pop() {
        for part in value.walk() {
            match *part {
                Value::Object(id) if id == site => return true,
                Value::Object(id) if met.insert(id) => pending.extend(&state.objects[id].items),
                Value::Future(id) => pending.extend(&state.future(id).value),
                _ => {}
            }
        }
    }
    false
}
