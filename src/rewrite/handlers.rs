//! Rule `close` for a real site. It may hold 100,000 handlers, each with a ticket of its own, and
//! their caller may leave at once; looking through all of them for each would take minutes.

use hashbrown::HashMap;

use super::effect::Ticket;
use super::image::{Pc, PlaceId};
use super::machine::{Machine, Step};
use super::rules::settle;
use super::term::{Group, Node, ROOT, Role, TermId};

/// A call is mostly given up soon, and the newest handlers come first.
const RECENT: usize = 256;

/// Where each handler was when they were last listed. An entry is checked before it is used.
#[derive(Default)]
pub struct Handlers(HashMap<Ticket, TermId>);

impl Handlers {
    /// As [`forget`](super::transition::forget), if no two handlers have one ticket.
    pub fn forget(&mut self, machine: &mut Machine, ticket: Ticket) -> Step {
        let is_it = |id: &TermId| handler(machine, *id).is_some_and(|it| it.0 == Some(ticket));
        let members = || machine.state.terms.members(ROOT);
        let known = self.0.remove(&ticket).filter(is_it);
        let found = known.or_else(|| members().take(RECENT).find(is_it)).or_else(|| {
            self.0 = members().filter_map(|id| Some((handler(machine, id)?.0?, id))).collect();
            self.0.remove(&ticket)
        });
        if let Some(id) = found
            && let Role::Handler(ticket, _) = &mut machine.state.terms.group_mut(id).role
        {
            *ticket = None;
        }
        settle(machine)
    }
}

/// How many handlers of a method have yet to answer, although nobody waits for them.
pub fn forgotten_handlers(machine: &Machine, site: PlaceId, method: usize) -> usize {
    let serve = machine.context.image.code_of(site).slots[method].serve.map(Pc::at);
    let handlers = machine.state.terms.members(ROOT).filter_map(|id| handler(machine, id));
    handlers.filter(|&(ticket, pc)| ticket.is_none() && Some(pc) == serve).count()
}

fn handler(machine: &Machine, id: TermId) -> Option<(Option<Ticket>, Pc)> {
    let terms = &machine.state.terms;
    match ((id.0 as usize) < terms.capacity()).then(|| terms.node(id))? {
        Node::Group(Group { role: Role::Handler(ticket, pc), .. }) => Some((*ticket, *pc)),
        _ => None,
    }
}
