//! The graph of what had to come before what, in one run.

use std::collections::BinaryHeap;

use hashbrown::HashMap;

use crate::rewrite::Pc;

/// An event, or a meeting of two, and with it all that it had to wait for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cause(u32);

impl Cause {
    pub const NONE: Cause = Cause(0);
    /// An event from before the state was stored, which nothing is known to follow.
    pub const FORGOTTEN: Cause = Cause(u32::MAX);
}

/// An eager action, and its code.
#[derive(Clone, Copy)]
pub struct Record {
    pub event: Cause,
    pub pc: Pc,
}

#[derive(Clone, Copy)]
struct Vertex {
    after: [Cause; 2],
    /// Vertices with the same chain follow one another, which answers most questions at once.
    chain: u32,
    continued: bool,
    visited: u32,
}

pub struct Causes {
    vertices: Vec<Vertex>,
    visit: u32,
}

impl Default for Causes {
    fn default() -> Causes {
        let none = Vertex { after: [Cause::NONE; 2], chain: 0, continued: true, visited: 0 };
        Causes { vertices: vec![none], visit: 0 }
    }
}

impl Causes {
    /// A new event, after both of these.
    pub fn event(&mut self, after: [Cause; 2]) -> Cause {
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

    /// What comes after both.
    pub fn join(&mut self, a: Cause, b: Cause) -> Cause {
        if a == b {
            return a;
        }
        let (older, newer) = (a.min(b), a.max(b));
        let vertex = self.vertices[newer.0 as usize];
        if older == Cause::NONE
            || self.vertices[older.0 as usize].chain == vertex.chain
            || vertex.after.contains(&older)
        {
            return newer;
        }
        self.event([a, b])
    }

    /// Those of `records` that `cause` did not have to wait for.
    pub fn unordered(&mut self, mut records: Vec<Record>, cause: Cause) -> Vec<Record> {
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
}
