//! What the threads that may move have been found to do: to each local site, and to each future.
//!
//! It only grows. A value that is no longer followed *escapes*: every site that it leads to counts as
//! touched in every way. So whatever is done with an unknown value has been counted already.

use super::estimate::{Estimate, Guess};
use super::waits::is_exhausted;
use crate::library::{Access, Kind};
use crate::reduce::conflict::{ACCESSES, conflict};
use crate::rewrite::inspect::State;
use crate::stack::deep;
use crate::value::{FutureId, ObjectId, Value};

/// Whether two calls of a site of this kind fail to commute. One permit is as good as another.
pub fn clash(kind: Kind, a: Access, b: Access) -> bool {
    conflict(a, b) && (kind, a, b) != (Kind::Semaphore, Access::Put, Access::Put)
}

/// A set of accesses.
#[derive(Clone, Copy, Default)]
struct Accesses(u8);

impl Accesses {
    const ALL: Accesses = Accesses(u8::MAX);
    const CHANGES: Accesses = Accesses(!Accesses::only(Access::Read).0);
    const SUPPLIES: Accesses = Accesses(Accesses::CHANGES.0 & !Accesses::only(Access::Take).0);

    const fn only(access: Access) -> Accesses {
        Accesses(1 << access as u8)
    }

    fn meets(self, other: Accesses) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Default)]
struct Site {
    touched: Accesses,
    /// Some estimate rests on there being none of these.
    ruled_out: Accesses,
    has_escaped: bool,
}

pub struct Touches<'s> {
    state: &'s State,
    sites: Vec<Site>,
    /// What may become of those that are not bound, and whether some estimate rests on that.
    futures: Vec<(Estimate, bool)>,
    /// Something has been found that an earlier estimate did not allow for.
    pub is_stale: bool,
}

impl<'s> Touches<'s> {
    pub fn new(state: &'s State) -> Touches<'s> {
        Touches {
            state,
            sites: vec![Site::default(); state.objects.len()],
            futures: vec![Default::default(); state.futures.len()],
            is_stale: false,
        }
    }

    pub fn clash_with(&self, (site, access): (ObjectId, Access)) -> bool {
        let (touched, kind) = (self.sites[site.0 as usize].touched, self.state.objects[site].kind);
        touched.0 != 0
            && ACCESSES
                .iter()
                .any(|&it| touched.meets(Accesses::only(it)) && clash(kind, access, it))
    }

    fn touch(&mut self, site: ObjectId, accesses: Accesses) {
        let site = &mut self.sites[site.0 as usize];
        site.touched.0 |= accesses.0;
        self.is_stale |= site.ruled_out.meets(accesses);
        site.ruled_out.0 &= !accesses.0;
    }

    /// Whether none of these has been found. If one is later, what rests on this is stale.
    fn rules_out(&mut self, site: ObjectId, accesses: Accesses) -> bool {
        let site = &mut self.sites[site.0 as usize];
        let is_free = !site.touched.meets(accesses);
        site.ruled_out.0 |= if is_free { accesses.0 } else { 0 };
        is_free
    }

    /// A call of a method. Its arguments must have escaped.
    pub fn call(&mut self, site: ObjectId, method: &str, access: Access) -> Estimate {
        let object = &self.state.objects[site];
        match (object.kind, method) {
            // A cell gives the same value whenever it is read.
            (Kind::Cell, "read") => {}
            // Whether a second `close` strands the first depends on the takes before it.
            (_, "close") => self.touch(site, Accesses::only(Access::Write)),
            _ => self.touch(site, Accesses::only(access)),
        }
        match (object.kind, method) {
            (Kind::Ref | Kind::Cell, "read") if self.rules_out(site, Accesses::CHANGES) => {
                object.items.front().cloned().map_or(Estimate::WAITS, Estimate::known)
            }
            (Kind::Semaphore | Kind::Channel, "acquire" | "get")
                if is_exhausted(self.state, site) && self.rules_out(site, Accesses::SUPPLIES) =>
            {
                Estimate::WAITS
            }
            _ => self.answer(site),
        }
    }

    /// What a thread may get that waits at a site already. It is in its queue, or else watches it.
    pub fn wait(&mut self, site: ObjectId, is_queued: bool) -> Estimate {
        let kind = self.state.objects[site].kind;
        let takes = is_queued && matches!(kind, Kind::Semaphore | Kind::Channel);
        let wakers = if takes { Accesses::SUPPLIES } else { Accesses::CHANGES };
        if self.rules_out(site, wakers) { Estimate::WAITS } else { self.answer(site) }
    }

    /// Any result, which may be something that the site holds.
    fn answer(&mut self, site: ObjectId) -> Estimate {
        self.state.objects[site].items.iter().for_each(|item| self.escape_value(item));
        Estimate::ANYTHING
    }

    /// What is known of a value in a thread's variables.
    pub fn variable(&mut self, value: &Value) -> Estimate {
        match value {
            Value::Stopped => Estimate::HALTS,
            Value::Future(id) => match &self.state.future(*id).value {
                Some(bound) => self.variable(bound),
                None => {
                    let (estimate, is_used) = &mut self.futures[id.0 as usize];
                    *is_used = true;
                    estimate.clone()
                }
            },
            _ => Estimate::known(value.clone()),
        }
    }

    /// A future may be bound as its expression says.
    pub fn bind(&mut self, id: FutureId, more: Estimate) {
        let (before, is_used) = self.futures[id.0 as usize].clone();
        let after = self.either(before.clone(), more);
        self.is_stale |= is_used && !after.is_same(&before);
        self.futures[id.0 as usize].0 = after;
    }

    /// What one of two may do.
    pub fn either(&mut self, a: Estimate, b: Estimate) -> Estimate {
        let value = match (a.value, b.value) {
            (Some(a), Some(b)) if !a.is_same(&b) => {
                [a, b].iter().for_each(|lost| self.escape_guess(lost));
                Some(Guess::Unknown)
            }
            (a, b) => a.or(b),
        };
        Estimate { value, halts: a.halts || b.halts }
    }

    /// What two may do that run side by side.
    pub fn both(&mut self, a: Estimate, b: Estimate) -> Estimate {
        Estimate { halts: a.halts && b.halts, ..self.either(a, b) }
    }

    /// Gives up following these, and so knows nothing of what comes of them.
    pub fn escape(&mut self, lost: &[Estimate]) -> Estimate {
        lost.iter().flat_map(|it| &it.value).for_each(|guess| self.escape_guess(guess));
        Estimate::ANYTHING
    }

    pub fn escape_guess(&mut self, lost: &Guess) {
        match lost {
            Guess::Known(value) => self.escape_value(value),
            Guess::Def(_, captured) => _ = deep(|| self.escape(captured)),
            Guess::Unknown => {}
        }
    }

    pub fn escape_value(&mut self, lost: &Value) {
        if matches!(lost, Value::Int(_) | Value::Bool(_) | Value::Signal) {
            return;
        }
        for part in lost.walk() {
            match *part {
                Value::Object(id) if !self.sites[id.0 as usize].has_escaped => {
                    self.sites[id.0 as usize].has_escaped = true;
                    self.touch(id, Accesses::ALL);
                    deep(|| self.answer(id));
                }
                Value::Future(_) => {
                    let bound = self.variable(part);
                    deep(|| self.escape(&[bound]));
                }
                _ => {}
            }
        }
    }
}
