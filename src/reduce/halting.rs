//! Whether anything could follow from a call's halting, other than that more threads halt.
//!
//! If not, a call that is refused can do nothing that one which is never answered cannot. So where
//! delivery is optional, its refusal need not be tried, and its site's crashing is no concern of it.
//!
//! **Why it is sound.** Halting spreads to a group once all its members have halted, and from a pruning
//! to the threads that need its variable. It turns into something else only at a `;`, at a handler or
//! a site's body, on a virtual clock, or at code that takes a stopped variable for a mismatch. None of
//! those may lie on its way. A variable counts as safe only if all who hold it are waiting for it in a
//! strict call, so that no other can come to hold it.

use hashbrown::HashSet;

use crate::compile::{Op, Operand};
use crate::network::Network;
use crate::network::parts::LocalId;
use crate::rewrite::inspect::{Frame, Node, ROOT, Role, Status, TermId, Thread};
use crate::rewrite::{CallId, Machine};
use crate::value::{FutureId, Value};

/// It is false unless the call is open in that state.
pub fn halts_unseen(network: &Network, local: LocalId, call: CallId) -> bool {
    // A limit that is met here stays met, and so ends the search.
    network.machine(local).is_ok_and(|machine| {
        let terms = &machine.state().terms;
        let makes_it =
            |thread: &Thread| matches!(thread.status, Status::Remote(_, it) if it == call);
        let caller =
            terms.descendants(ROOT).into_iter().find(|&id| terms.thread(id).is_some_and(makes_it));
        !machine.context.image.has_virtual_clocks
            && caller.is_some_and(|it| only_halts(&machine, it))
    })
}

fn only_halts(machine: &Machine, caller: TermId) -> bool {
    let terms = &machine.state().terms;
    let (mut pending, mut seen) = (vec![caller], HashSet::new());
    while let Some(id) = pending.pop() {
        let group = terms.parent(id);
        if group == ROOT || !seen.insert(group) {
            continue;
        }
        pending.push(group);
        match terms.group(group).role {
            Role::Spent | Role::Handler(None, _) => {}
            Role::Prune(future) if let Some(waiters) = strict_holders(machine, future) => {
                pending.extend(waiters)
            }
            _ => return false,
        }
    }
    true
}

/// The threads that hold a future, if it is held by nothing else and they all halt with it.
fn strict_holders(machine: &Machine, future: FutureId) -> Option<Vec<TermId>> {
    let (state, program) = (machine.state(), &machine.context.image.program);
    let is_it = |value: &Value| matches!(*value, Value::Future(id) if id == future);
    let has_it = |value: &Value| value.walk().any(is_it);
    let holds = |&id: &TermId| match state.terms.node(id) {
        Node::Thread(thread) => thread.env.iter().chain(Frame::values(&thread.frames)).any(has_it),
        Node::Group(group) => {
            Frame::values(&group.frames).any(has_it)
                || matches!(&group.role, Role::Otherwise(_, env) if env.iter().any(has_it))
        }
        Node::Empty => false,
    };
    let is_strict = |thread: &Thread| {
        let op = &program.at(thread.pc.code).op;
        matches!(op, Op::Publish(_) | Op::Call { target: Operand::Constant(_), .. })
            && matches!(thread.status, Status::Waiting(_))
            // A closure is passed on even if what it has captured is stopped.
            && op.operands().any(|it| matches!(*it, Operand::Var(at) if is_it(&thread.env[at as usize])))
    };
    let holders = Vec::from_iter(state.terms.descendants(ROOT).into_iter().filter(holds));
    let are_strict = holders.iter().all(|&id| state.terms.thread(id).is_some_and(is_strict));
    (are_strict && !state.slots.iter().flatten().any(has_it)).then_some(holders)
}
