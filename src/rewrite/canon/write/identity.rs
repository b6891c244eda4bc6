//! What tells a thread from the others: its code and values, the groups around it, and the threads
//! that wait for its result. The contents of local sites are left out, since others change them.

use hashbrown::HashSet;

use super::writer::Writer;
use crate::library::Kind;
use crate::rewrite::canon::format::Canonical;
use crate::rewrite::machine::Machine;
use crate::rewrite::term::{Action, Node, ROOT, Role, Status, TermId};
use crate::value::Value;

impl<'m, 'a> Writer<'m, 'a> {
    pub fn identity(machine: &'m Machine<'a>, thread: TermId) -> Canonical {
        let mut writer = Writer::new(Some(machine));
        writer.number_lasting_sites();
        let (mut parts, mut pending) = (Vec::new(), vec![thread]);
        let mut seen = HashSet::<_>::from([ROOT]);
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.push(machine.state.terms.parent(id));
                writer.describe(id, &mut pending);
                writer.shared.clear();
                parts.extend(Some(std::mem::take(&mut writer.out)).filter(|it| !it.is_empty()));
            }
        }
        parts[1..].sort_unstable();
        parts.concat().into()
    }

    /// Numbers the local sites that a leading `val` will always lead to. All others look alike.
    fn number_lasting_sites(&mut self) {
        let machine = self.owner();
        let (mut pending, mut count) = (Vec::from_iter(machine.state.slots.iter().flatten()), 0);
        let mut futures = HashSet::new();
        while let Some(value) = pending.pop() {
            for part in value.walk() {
                match part {
                    Value::Future(id) if futures.insert(*id) => {
                        pending.extend(&machine.state.futures[id.0 as usize].value);
                    }
                    Value::Object(id) if self.object_numbers[id.0 as usize] == 0 => {
                        count += 1;
                        self.object_numbers[id.0 as usize] = count;
                        let object = &machine.state.objects[*id];
                        if matches!(object.kind, Kind::Array | Kind::Dictionary) {
                            pending.extend(&object.items);
                        }
                    }
                    _ => {}
                }
            }
        }
        self.numbers_fixed = true;
    }

    /// Writes one thread or group, and adds the threads that wait for it to `waiting`.
    fn describe(&mut self, id: TermId, waiting: &mut Vec<TermId>) {
        let machine = self.owner();
        match machine.state.terms.node(id) {
            Node::Thread(thread) => {
                self.pc(thread.pc);
                match &thread.status {
                    Status::Enabled(action) if let Action::Publish(value) = &**action => {
                        self.value(value);
                    }
                    Status::Awaiting(time) => self.value(time),
                    _ => {}
                }
                self.values(&thread.env);
                self.frames(id, &thread.frames);
            }
            Node::Group(group) => match &group.role {
                Role::Prune(future) | Role::Body(future) => {
                    let waiters = machine.state.futures[future.0 as usize].waiters.iter();
                    let live =
                        waiters.filter(|&&waiter| machine.state.terms.waiting(waiter).is_some());
                    waiting.extend(live.map(|waiter| waiter.id));
                }
                Role::Otherwise(pc, env) => {
                    self.pc(*pc);
                    self.values(env);
                    self.frames(id, &group.frames);
                }
                Role::Handler(Some(ticket), _) => {
                    self.numbers([ticket.caller.0, ticket.call.from.0, ticket.call.hash]);
                }
                Role::Clock { .. } => self.frames(id, &group.frames),
                Role::Handler(None, _) | Role::Root | Role::Spent => {}
            },
            Node::Empty => {}
        }
    }
}
