//! Checks after the fact that each eager action came causally before all that conflicts with it.
//!
//! It follows a machine as its tracer, and keeps the cause of each thread, group and future, and the
//! eager accesses that later ones must be checked against. A cause is recorded only where it is
//! necessary in every schedule: a missing one costs a false alarm, a wrong one would hide a race.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::causes::{Cause, Causes, Record};
use crate::compile::CodeId;
use crate::library::Access;
use crate::reduce::conflict::{ACCESSES, access_now, conflict};
use crate::rewrite::Pc;
use crate::rewrite::inspect::{Node, ROOT, State, TermId, ThreadRef};
use crate::rewrite::tracer::{Location, Marks, Report, Subject, Tracer};
use crate::stack::deep;
use crate::value::{FutureId, ObjectId, Value};

/// Stands for the code of a race when no action can be trusted.
pub const EVERYWHERE: Pc = Pc::STOP;

#[derive(Default)]
pub struct RaceDetector {
    /// Whether the action being taken is eager, with others left waiting.
    pub eager: bool,
    /// The code of the eager actions that turned out to race.
    pub races: Vec<Pc>,
    /// Whether only the multiset of lines matters.
    lines_commute: bool,
    causes: Causes,
    /// By id. Those beyond the end have none.
    of_terms: Vec<Cause>,
    of_futures: Vec<Cause>,
    /// The causes of the newest items or permits of a local site.
    of_items: HashMap<ObjectId, VecDeque<Cause>>,
    /// By location and then by access. In a pruning group, each effect is an `Add`.
    records: HashMap<Location, [Vec<Record>; 5]>,
    /// The call of a local site that is under way.
    call: Option<(Access, Cause)>,
}

impl Tracer for RaceDetector {
    fn hear(&mut self, state: &State, report: Report) {
        match report {
            Report::Starts { new, by } => {
                self.set(new, by.map_or(Cause::NONE, |by| self.cause(by)))
            }
            Report::Follows { later, earlier } => self.follow(later, self.get(earlier)),
            Report::Forces { thread, values } => self.force(state, thread, values),
            Report::Acts { thread } if self.eager => {
                let event = self.causes.event([self.cause(thread), Cause::NONE]);
                self.set(Subject::Term(thread), event);
            }
            Report::Acts { .. } => {}
            Report::Outputs { thread, pc } => {
                let access = if self.lines_commute { Access::Add } else { Access::Write };
                self.access(Location::Output, access, self.record_of(thread, pc));
                self.effect(state, thread, self.record_of(thread, pc));
            }
            Report::Spawns { thread, pc } => self.effect(state, thread, self.record_of(thread, pc)),
            Report::Calls { thread, pc, object, method, args, access } => {
                let access = access_now(state, object, method, args, access);
                self.access(Location::Object(object), access, self.record_of(thread, pc));
                self.call = Some((access, self.cause(thread)));
            }
            Report::Returns { thread, pc, queued } => match self.call.take() {
                None | Some((Access::Read, _)) => {}
                // A take that waits has its effect when it is handed something.
                Some((Access::Take, _)) if queued => {}
                Some((_, event)) => self.effect(state, thread, Record { event, pc }),
            },
            Report::Supplies { thread, object } => {
                let cause = self.cause(thread);
                self.of_items.entry(object).or_default().push_back(cause);
            }
            Report::Consumes { thread, object, held } => {
                // The older items may be from before the state was stored.
                let items = self.of_items.get_mut(&object).filter(|items| items.len() == held);
                let supplier = items.and_then(VecDeque::pop_front);
                self.follow(thread, supplier.unwrap_or_default());
            }
            Report::ReadsFinal { thread, object } => {
                let writer = self.of_items.get(&object).and_then(VecDeque::front).copied();
                self.follow(thread, writer.unwrap_or_default());
            }
            Report::HandsOver { thread, object, taker } => {
                self.hand_over(state, thread, object, taker)
            }
            Report::Prunes { thread, killed } => self.prune(state, thread, killed),
            Report::Finishes { group } => self.finish(state, group),
            // An action under one virtual clock may decide when another is quiescent.
            Report::StartsClock { beside_another } => {
                self.races.extend((beside_another || !self.is_clear()).then_some(EVERYWHERE))
            }
        }
    }

    fn needs_read_of(&self, future: FutureId, thread: Option<TermId>) -> bool {
        let cause = self.get(Subject::Future(future));
        cause != Cause::NONE && thread.is_none_or(|thread| self.cause(thread) != cause)
    }

    /// What `freeze` has kept.
    fn marks(&self, location: Location) -> Marks {
        let by_access = (0..).zip(self.records.get(&location).into_iter().flatten());
        let first = by_access.filter_map(|(access, records)| Some((access, records.first()?)));
        let frozen = first.filter(|(_, record)| record.event == Cause::FORGOTTEN);
        frozen.flat_map(|(access, Record { pc, .. })| [access, pc.code.0, pc.caller.0]).collect()
    }

    fn restore(&mut self, location: Location, marks: &[u32]) {
        for &[access, code, caller] in marks.as_chunks().0 {
            let pc = Pc { code: CodeId(code), caller: CodeId(caller) };
            self.records_at(location, ACCESSES[access as usize])
                .push(Record { event: Cause::FORGOTTEN, pc });
        }
    }

    fn is_clear(&self) -> bool {
        self.records.values().flatten().all(Vec::is_empty)
    }

    fn blank(&self) -> Box<dyn Tracer> {
        Box::new(RaceDetector::new(self.lines_commute))
    }
}

impl RaceDetector {
    pub fn new(lines_commute: bool) -> RaceDetector {
        RaceDetector { lines_commute, ..RaceDetector::default() }
    }

    /// Time is about to pass, so all that has happened comes before all that will. A take whose
    /// caller was killed while it waited has its effect later still, when it swallows an item, so the
    /// takes on such a site stay to be checked.
    pub fn barrier(&mut self, state: &State) {
        let has_dead_waiter = |id: ObjectId| {
            state.objects[id].queue.iter().any(|&it| state.terms.waiting(it).is_none())
        };
        self.records.retain(|location, by_access| {
            let takes = std::mem::take(&mut std::mem::take(by_access)[Access::Take as usize]);
            let keep = !takes.is_empty()
                && matches!(*location, Location::Object(id) if has_dead_waiter(id));
            by_access[Access::Take as usize] = takes;
            keep
        });
    }

    /// Prepares for storing the state. Every later event follows a step of one of the `movers`, in
    /// which `None` is a step with no cause on record. So a record that comes before all of them is
    /// done with; the others are kept without their order.
    pub fn freeze(&mut self, movers: &[Option<TermId>]) {
        let mut causes =
            Vec::from_iter(movers.iter().map(|it| it.map_or(Cause::NONE, |id| self.cause(id))));
        causes.sort_unstable();
        causes.dedup();
        let mut all: Vec<Record> = self.records.values().flatten().flatten().copied().collect();
        let mut open = HashSet::new();
        for cause in causes {
            open.extend(
                self.causes.unordered(all.clone(), cause).iter().map(|record| record.event),
            );
            all.retain(|record| !open.contains(&record.event));
        }
        for records in self.records.values_mut().flatten() {
            let first = records.iter().filter(|it| open.contains(&it.event)).map(|it| it.pc).min();
            *records = Vec::from_iter(first.map(|pc| Record { event: Cause::FORGOTTEN, pc }));
        }
    }

    fn get(&self, subject: Subject) -> Cause {
        let found = match subject {
            Subject::Term(id) => self.of_terms.get(id.index()),
            Subject::Future(id) => self.of_futures.get(id.0 as usize),
        };
        found.copied().unwrap_or_default()
    }

    fn set(&mut self, subject: Subject, cause: Cause) {
        let (table, at) = match subject {
            Subject::Term(id) => (&mut self.of_terms, id.index()),
            Subject::Future(id) => (&mut self.of_futures, id.0 as usize),
        };
        match table.get_mut(at) {
            Some(known) => *known = cause,
            None if cause == Cause::NONE => {}
            None => {
                table.resize(at, Cause::NONE);
                table.push(cause);
            }
        }
    }

    fn cause(&self, term: TermId) -> Cause {
        self.get(Subject::Term(term))
    }

    fn record_of(&self, thread: TermId, pc: Pc) -> Record {
        Record { event: self.cause(thread), pc }
    }

    fn follow(&mut self, term: TermId, earlier: Cause) {
        let cause = self.causes.join(self.cause(term), earlier);
        self.set(Subject::Term(term), cause);
    }

    /// A thread that gets all its values follows each of them. Any one stop is enough to halt it, so
    /// a stop is a cause only if no other could have come first.
    fn force(&mut self, state: &State, thread: TermId, values: &[Value]) {
        let (mut stops, mut waited, mut missing) =
            (SmallVec::<[Cause; 2]>::new(), self.cause(thread), false);
        for value in values {
            let mut cause = Cause::NONE;
            missing |= !self.is_bound(state, value, &mut cause);
            let bound = if let Value::Future(id) = value {
                state.future(*id).value.as_ref()
            } else {
                Some(value)
            };
            match bound {
                Some(Value::Stopped) => stops.push(cause),
                _ => waited = self.causes.join(waited, cause),
            }
        }
        match stops[..] {
            [] if !missing => self.set(Subject::Term(thread), waited),
            [only] if !missing => self.follow(thread, only),
            _ => {}
        }
    }

    /// Also makes `cause` follow the futures in `value`.
    fn is_bound(&mut self, state: &State, value: &Value, cause: &mut Cause) -> bool {
        match value {
            Value::Future(id) => {
                *cause = self.causes.join(*cause, self.get(Subject::Future(*id)));
                state.future(*id).value.is_some()
            }
            Value::Closure(closure) if closure.open => {
                deep(|| closure.captured.0.iter().all(|it| self.is_bound(state, it, cause)))
            }
            _ => true,
        }
    }

    fn records_at(&mut self, location: Location, access: Access) -> &mut Vec<Record> {
        &mut self.records.entry(location).or_default()[access as usize]
    }

    fn check(&mut self, records: Vec<Record>, cause: Cause) {
        self.races.extend(self.causes.unordered(records, cause).iter().map(|record| record.pc));
    }

    /// Checks an access against the eager ones before it, and records it if it is eager itself.
    fn access(&mut self, location: Location, access: Access, record: Record) {
        let mut earlier = Vec::new();
        let by_access =
            ACCESSES.into_iter().zip(self.records.get_mut(&location).into_iter().flatten());
        for (other, records) in by_access.filter(|&(other, _)| conflict(other, access)) {
            // A record can go once whatever conflicts with it must also follow this access.
            if access == Access::Write || access == other {
                earlier.append(records)
            } else {
                earlier.extend(records.iter())
            }
        }
        self.check(earlier, record.event);
        if self.eager {
            self.records_at(location, access).push(record);
        }
    }

    /// An action has had an effect. If it is eager, a pruning around it could have prevented that.
    fn effect(&mut self, state: &State, thread: TermId, record: Record) {
        if self.eager {
            self.add_to_scope_of(state, thread, vec![record]);
        }
    }

    fn add_to_scope_of(&mut self, state: &State, term: TermId, mut effects: Vec<Record>) {
        let scope = state.terms.around(term).scope;
        if scope != ROOT && !effects.is_empty() {
            let others = self.records_at(Location::Scope(scope), Access::Add);
            if others.len() < effects.len() {
                std::mem::swap(others, &mut effects);
            }
            others.append(&mut effects);
        }
    }

    fn take_effects_in(&mut self, group: TermId) -> Vec<Record> {
        let records = self.records.remove(&Location::Scope(group));
        records.map(|mut it| std::mem::take(&mut it[Access::Add as usize])).unwrap_or_default()
    }

    /// A take that waited has its effect now.
    fn hand_over(&mut self, state: &State, thread: TermId, object: ObjectId, taker: ThreadRef) {
        if state.terms.waiting(taker).is_none() {
            return;
        }
        let mut cause = self.cause(thread);
        let takes =
            self.records.get(&Location::Object(object)).map(|it| &it[Access::Take as usize]);
        if let Some(&Record { pc, .. }) = takes.and_then(|takes| takes.last())
            && state.terms.around(taker.id).scope != ROOT
        {
            cause = self.causes.event([self.cause(taker.id), cause]);
            self.add_to_scope_of(state, taker.id, vec![Record { event: cause, pc }]);
        }
        self.follow(taker.id, cause);
    }

    /// A pruning conflicts with every effect inside it.
    fn prune(&mut self, state: &State, thread: TermId, killed: &[TermId]) {
        let (group, event) = (state.terms.parent(thread), self.cause(thread));
        let groups = killed.iter().filter(|&&id| matches!(state.terms.node(id), Node::Group(_)));
        let effects =
            Vec::from_iter(groups.chain([&group]).flat_map(|&id| self.take_effects_in(id)));
        let Some(&Record { pc, .. }) = effects.last() else { return };
        self.check(effects, event);
        // All of them come before the publication, so it can stand for them in the outer scope.
        self.add_to_scope_of(state, group, vec![Record { event, pc }]);
    }

    /// A group ends without pruning, so its effects now concern the scope around it.
    fn finish(&mut self, state: &State, group: TermId) {
        let effects = self.take_effects_in(group);
        self.add_to_scope_of(state, group, effects);
    }
}
