//! Start-up: before any prop is read, a place binds each leading `val` that needs only computation
//! and local sites that nothing else can see.
//!
//! The steps taken for a `val` are a stubborn set in each state, so no run is lost, and a `val` that
//! can come out in several ways gives several states to start from. If the set ever holds a step that
//! others could notice, or some way fails to bind the `val`, it is left to the run.

use hashbrown::HashSet;

use super::machine::Machine;
use super::stubborn::Stubborn;
use super::term::{ROOT, Thread};
use super::ways::graph::{Explored, Explorer};
use crate::budget::StopReason;
use crate::compile::Op;
use crate::value::{FutureId, Value};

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
