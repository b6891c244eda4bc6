//! A race detector, which checks after the fact that running actions eagerly lost no behaviour.
//!
//! An *eager* action is taken without trying the other orders. That is sound if every later action
//! that conflicts with it also depends on it causally, so could not have come first. The journal
//! keeps the graph of causes and the eager accesses that later ones must be checked against. A
//! failed check names the eager action's code, which `eager.rs` then stops trusting.
//!
//! A cause is recorded only where it is necessary in every schedule: a missing one costs a false
//! alarm, a wrong one would hide a race. A machine without a journal has `Cause::NONE` throughout.

use std::collections::{BinaryHeap, VecDeque};

use hashbrown::HashMap;

use super::machine::Machine;
use super::term::{Node, Pc, ROOT, TermId, Thread, ThreadRef};
use crate::value::ObjectId;

/// An event, or a meeting of two, and with it all that it had to wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cause(u32);

impl Cause {
    pub const NONE: Cause = Cause(0);
    /// An event from before the state was stored, which nothing is known to follow.
    const FORGOTTEN: Cause = Cause(u32::MAX);
}

/// How an action touches a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    Write,
    /// The two ends of a queue commute: the nth put meets the nth take in either order.
    Put,
    Take,
    /// Changes that commute with each other: increments, or lines of output that may be permuted.
    Add,
}

impl Access {
    pub const ALL: [Access; 5] =
        [Access::Read, Access::Write, Access::Put, Access::Take, Access::Add];

    pub fn conflicts_with(self, other: Access) -> bool {
        use Access::*;
        !matches!((self, other), (Read, Read) | (Add, Add) | (Put, Take) | (Take, Put))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Object(ObjectId),
    Output,
    /// A pruning group. Each effect inside it is an `Add`, and the pruning is a `Write`.
    Scope(TermId),
}

/// The code of an eager action, or this when none can be trusted.
pub const EVERYWHERE: Pc = Pc::STOP;

#[derive(Clone, Copy)]
struct Record {
    event: Cause,
    pc: Pc,
}

#[derive(Clone, Copy)]
struct Vertex {
    after: [Cause; 2],
    /// Vertices with the same chain follow one another, which answers most questions at once.
    chain: u32,
    continued: bool,
    visited: u32,
}

pub struct Journal {
    vertices: Vec<Vertex>,
    visit: u32,
    /// By location and then by access.
    records: HashMap<Location, [Vec<Record>; 5]>,
    /// The causes of the newest items or permits of a local site.
    tokens: HashMap<ObjectId, VecDeque<Cause>>,
    /// Whether the action being taken is eager, with others left waiting.
    pub eager: bool,
    pub lines_commute: bool,
    /// The eager actions that turned out to race.
    pub races: Vec<Pc>,
}

impl Journal {
    pub fn new() -> Journal {
        Journal {
            vertices: vec![Vertex {
                after: [Cause::NONE; 2],
                chain: 0,
                continued: true,
                visited: 0,
            }],
            visit: 0,
            records: HashMap::new(),
            tokens: HashMap::new(),
            eager: false,
            lines_commute: false,
            races: Vec::new(),
        }
    }

    fn vertex(&mut self, after: [Cause; 2]) -> Cause {
        let id = self.vertices.len() as u32;
        let open = after.iter().filter(|cause| !self.vertices[cause.0 as usize].continued);
        let chain = match open.min_by_key(|cause| self.vertices[cause.0 as usize].chain) {
            Some(cause) => {
                self.vertices[cause.0 as usize].continued = true;
                self.vertices[cause.0 as usize].chain
            }
            None => id,
        };
        self.vertices.push(Vertex { after, chain, continued: false, visited: 0 });
        Cause(id)
    }

    fn join(&mut self, a: Cause, b: Cause) -> Cause {
        let (older, newer) = (a.min(b), a.max(b));
        let vertex = self.vertices[newer.0 as usize];
        if older == Cause::NONE
            || self.vertices[older.0 as usize].chain == vertex.chain
            || vertex.after.contains(&older)
        {
            return newer;
        }
        self.vertex([a, b])
    }

    /// Those of `records` that `cause` did not have to wait for.
    fn unordered(&mut self, mut records: Vec<Record>, cause: Cause) -> Vec<Record> {
        // The newest vertex found on each chain stands for all the earlier ones.
        let (mut newest, mut frontier) = (HashMap::new(), BinaryHeap::new());
        let chain = self.vertices[cause.0 as usize].chain;
        let chain_of =
            |vertices: &[Vertex], event: Cause| vertices.get(event.0 as usize).map(|v| v.chain);
        records.retain(|record| {
            record.event > cause || chain_of(&self.vertices, record.event) != Some(chain)
        });
        if records.is_empty() {
            return records;
        }
        records.sort_unstable_by_key(|record| std::cmp::Reverse(record.event));
        self.visit += 1;
        frontier.push(cause);
        records.retain(|record| {
            let Some(chain) = chain_of(&self.vertices, record.event) else { return true };
            while newest.get(&chain).is_none_or(|&found| found < record.event) {
                let Some(&next) = frontier.peek().filter(|&&next| next >= record.event) else {
                    return true;
                };
                frontier.pop();
                let vertex = &mut self.vertices[next.0 as usize];
                if std::mem::replace(&mut vertex.visited, self.visit) != self.visit {
                    newest.entry(vertex.chain).or_insert(next);
                    frontier.extend(vertex.after);
                }
            }
            false
        });
        records
    }

    fn check(&mut self, records: Vec<Record>, cause: Cause) {
        let unordered = self.unordered(records, cause);
        self.races.extend(unordered.iter().map(|record| record.pc));
    }

    fn record(&mut self, location: Location, access: Access, record: Record) {
        self.records.entry(location).or_default()[access as usize].push(record);
    }

    /// Time is about to pass, so all that has happened comes before all that will.
    /// A take whose caller was killed while it waited has its effect later still, when it swallows
    /// an item, so the takes on such a site stay to be checked.
    pub fn barrier(&mut self, has_dead_waiter: impl Fn(ObjectId) -> bool) {
        self.records.retain(|location, by_access| {
            let takes = std::mem::take(&mut std::mem::take(by_access)[Access::Take as usize]);
            let keep = !takes.is_empty()
                && matches!(*location, Location::Object(id) if has_dead_waiter(id));
            by_access[Access::Take as usize] = takes;
            keep
        });
    }

    pub fn is_clear(&self) -> bool {
        self.records.values().flatten().all(Vec::is_empty)
    }

    /// Prepares for storing the state. Every later event follows one of the `enabled` actions, so
    /// a record that comes before all of them is done with; the others are kept without their order.
    pub fn freeze(&mut self, mut enabled: Vec<Cause>) {
        enabled.sort_unstable();
        enabled.dedup();
        let mut all: Vec<Record> = self.records.values().flatten().flatten().copied().collect();
        let mut open = hashbrown::HashSet::new();
        for cause in enabled {
            open.extend(self.unordered(all.clone(), cause).iter().map(|record| record.event.0));
            all.retain(|record| !open.contains(&record.event.0));
        }
        for records in self.records.values_mut().flatten() {
            let first = records
                .iter()
                .filter(|record| open.contains(&record.event.0))
                .map(|record| record.pc)
                .min();
            *records = first.map(|pc| Record { event: Cause::FORGOTTEN, pc }).into_iter().collect();
        }
    }

    /// What `freeze` has kept for a location.
    pub fn frozen(&self, location: Location) -> impl Iterator<Item = (Access, Pc)> {
        let by_access =
            Access::ALL.into_iter().zip(self.records.get(&location).into_iter().flatten());
        by_access.filter_map(|(access, records)| {
            records
                .first()
                .filter(|record| record.event == Cause::FORGOTTEN)
                .map(|record| (access, record.pc))
        })
    }

    pub fn thaw(&mut self, location: Location, access: Access, pc: Pc) {
        self.record(location, access, Record { event: Cause::FORGOTTEN, pc });
    }

    fn take_scope(&mut self, group: TermId) -> Vec<Record> {
        let records = self.records.remove(&Location::Scope(group));
        records
            .map(|mut records| std::mem::take(&mut records[Access::Add as usize]))
            .unwrap_or_default()
    }
}

/// The hooks through which the rules report to the journal, if there is one.
impl Machine<'_> {
    #[inline]
    pub(super) fn join(&mut self, a: Cause, b: Cause) -> Cause {
        match &mut self.journal {
            Some(journal) if a != b => journal.join(a, b),
            _ => a,
        }
    }

    pub(super) fn begin_event(&mut self, thread: &mut Thread) {
        if let Some(journal) = self.journal.as_mut().filter(|journal| journal.eager) {
            thread.cause = journal.vertex([thread.cause, Cause::NONE]);
        }
    }

    /// Checks an access against the eager ones before it, and records it if it is eager itself.
    pub(super) fn audit(&mut self, thread: &Thread, location: Location, access: Access) {
        let Some(journal) = &mut self.journal else { return };
        let access = if location == Location::Output && !journal.lines_commute {
            Access::Write
        } else {
            access
        };
        let mut earlier = Vec::new();
        for (other, records) in
            Access::ALL.into_iter().zip(journal.records.get_mut(&location).into_iter().flatten())
        {
            // A record can go once whatever conflicts with it must also follow this access.
            match (other.conflicts_with(access), access == Access::Write || access == other) {
                (true, true) => earlier.append(records),
                (true, false) => earlier.extend(records.iter()),
                (false, _) => {}
            }
        }
        journal.check(earlier, thread.cause);
        if journal.eager {
            journal.record(location, access, Record { event: thread.cause, pc: thread.pc });
        }
    }

    /// An eager action has had an effect, which a pruning around it could have prevented.
    pub(super) fn audit_effect(&mut self, id: TermId, pc: Pc, event: Cause) {
        let scope = self.terms.around(id).scope;
        if let Some(journal) =
            self.journal.as_mut().filter(|journal| journal.eager && scope != ROOT)
        {
            journal.record(Location::Scope(scope), Access::Add, Record { event, pc });
        }
    }

    /// A take that waited has its effect now. Returns the taker's new cause.
    pub(super) fn audit_hand_over(
        &mut self,
        object: ObjectId,
        taker: ThreadRef,
        cause: Cause,
    ) -> Cause {
        let (Some(journal), Some(thread)) = (&mut self.journal, self.terms.waiting(taker)) else {
            return cause;
        };
        let records = journal.records.get(&Location::Object(object));
        let eager_take = records.and_then(|records| records[Access::Take as usize].last().copied());
        let scope = self.terms.around(taker.id).scope;
        let Some(Record { pc, .. }) = eager_take.filter(|_| scope != ROOT) else { return cause };
        let event = journal.vertex([thread.cause, cause]);
        journal.record(Location::Scope(scope), Access::Add, Record { event, pc });
        event
    }

    /// `group` is pruned by a publication with this cause.
    pub(super) fn audit_kill(&mut self, group: TermId, killed: &[TermId], cause: Cause) {
        let Some(journal) = &mut self.journal else { return };
        let groups = killed.iter().filter(|&&id| matches!(self.terms.node(id), Node::Group(_)));
        let effects: Vec<Record> =
            groups.chain([&group]).flat_map(|&id| journal.take_scope(id)).collect();
        let Some(&Record { pc, .. }) = effects.last() else { return };
        journal.check(effects, cause);
        // All of them come before the publication, so it can stand for them in the outer scope.
        let outer = self.terms.around(group).scope;
        if outer != ROOT {
            journal.record(Location::Scope(outer), Access::Add, Record { event: cause, pc });
        }
    }

    /// `group` ends without pruning, so its effects now concern the scope around it.
    pub(super) fn audit_finish(&mut self, group: TermId) {
        let Some(journal) = &mut self.journal else { return };
        let (mut effects, outer) = (journal.take_scope(group), self.terms.around(group).scope);
        if outer != ROOT && !effects.is_empty() {
            let others = &mut journal.records.entry(Location::Scope(outer)).or_default()
                [Access::Add as usize];
            if others.len() < effects.len() {
                std::mem::swap(others, &mut effects);
            }
            others.append(&mut effects);
        }
    }

    /// An action under one virtual clock may decide when another is quiescent.
    pub(super) fn audit_clock(&mut self) {
        if let Some(journal) =
            self.journal.as_mut().filter(|journal| !self.clocks.is_empty() || !journal.is_clear())
        {
            journal.races.push(EVERYWHERE);
        }
    }

    pub(super) fn add_token(&mut self, object: ObjectId, cause: Cause) {
        if let Some(journal) = &mut self.journal {
            journal.tokens.entry(object).or_default().push_back(cause);
        }
    }

    pub(super) fn first_token(&self, object: ObjectId) -> Cause {
        let tokens = self.journal.as_ref().and_then(|journal| journal.tokens.get(&object));
        tokens.and_then(VecDeque::front).copied().unwrap_or(Cause::NONE)
    }

    /// The oldest of `held` items or permits is taken, so the taker follows whoever supplied it.
    pub(super) fn take_token(&mut self, object: ObjectId, held: usize, cause: &mut Cause) {
        let tokens = self.journal.as_mut().and_then(|journal| journal.tokens.get_mut(&object));
        if let Some(token) =
            tokens.filter(|tokens| tokens.len() == held).and_then(VecDeque::pop_front)
        {
            *cause = self.join(*cause, token);
        }
    }
}
