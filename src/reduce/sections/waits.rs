//! Rule 1: which calls would only join a queue, and can be left until their site is supplied.

use smallvec::SmallVec;

use super::sight::Sight;
use crate::library::{Access, Kind};
use crate::rewrite::inspect::{Action, State, ThreadRef, may_be_pruned};
use crate::rewrite::{Choice, Machine};
use crate::value::ObjectId;

/// Whether a take would have to wait at this semaphore or channel.
pub fn is_exhausted(state: &State, site: ObjectId) -> bool {
    let site = &state.objects[site];
    let has_permits = site.kind == Kind::Semaphore && site.count > 0;
    !has_permits && site.items.is_empty() && !site.closed
}

/// Those of the `enabled` threads whose actions need not be tried now, in the same order.
pub fn postponed(machine: &Machine, sight: &Sight, enabled: &[ThreadRef]) -> Vec<ThreadRef> {
    let state = machine.state();
    let (mut waits, mut contested) = (Vec::new(), SmallVec::<[ObjectId; 4]>::new());
    let mut another_can_act = false;
    for &thread in enabled {
        match state.terms.action(thread) {
            Some(&Action::Local { object, access: Access::Take, .. })
                if sight.is_opaque(state.objects[object].kind) && is_exhausted(state, object) =>
            {
                // One that is killed in the queue swallows what it is handed, so its place there counts.
                if !may_be_pruned(machine, thread.id) {
                    waits.push((thread, object));
                } else if !contested.contains(&object) {
                    contested.push(object);
                }
            }
            _ => another_can_act |= !Choice::Thread(thread).is_timer(machine),
        }
    }
    waits.retain(|(_, site)| another_can_act && !contested.contains(site));
    let kept = usize::from(sight.last_step_of_a_deadlock);
    waits.into_iter().skip(kept).map(|(thread, _)| thread).collect()
}
