//! Binds the leading `val`s of one place, one after the other.

use hashbrown::HashSet;

use super::steps::Stubborn;
use crate::budget::StopReason;
use crate::compile::Op;
use crate::network::ways::{Explored, WayFinder};
use crate::rewrite::inspect::{ROOT, Thread, awaited_by};
use crate::rewrite::{self, Machine, canon};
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
                machines.extend(forms.insert(canon::form(&machine)?).then_some(machine));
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
    rewrite::finish(&mut machine)?;
    let (template, before) = (machine.blank(), canon::snapshot(&machine)?);
    let policy = |machine: &mut Machine| match awaited_by_slot(machine, slot) {
        Some(future) => Stubborn::towards(machine, future, seen).filter(|set| !set.is_empty()),
        None => Some(Vec::new()),
    };
    match (WayFinder { policy: &policy, most_refusals: None, every_state: false })
        .explore(machine)?
    {
        Explored::Straight(machine) => Ok(vec![machine]),
        Explored::Graph(mut graph) => {
            let ends: Vec<_> =
                (0..graph.vertices.len()).filter(|&at| graph.vertices[at].is_end).collect();
            ends.into_iter().map(|end| graph.machine(end)).collect()
        }
        Explored::Cyclic | Explored::GivenUp => Ok(vec![rewrite::restore(&template, &before)?]),
    }
}

/// The future that a slot is waiting for: its own, or that of a pattern declared before it.
fn awaited_by_slot(machine: &Machine, slot: usize) -> Option<FutureId> {
    let (program, state) = (&machine.context.image.program, machine.state());
    let declares = |thread: &&Thread| {
        matches!(&program.at(thread.pc.code).op, Op::Match { then, .. }
            if matches!(program.at(then.to).op, Op::Name { .. }))
    };
    match state.slots.get(slot)? {
        Some(Value::Future(future)) => state.future(*future).value.is_none().then_some(*future),
        Some(_) => None,
        None => {
            let mut threads = state.terms.members(ROOT).filter_map(|id| state.terms.thread(id));
            awaited_by(machine, threads.find(declares)?).pop()
        }
    }
}
