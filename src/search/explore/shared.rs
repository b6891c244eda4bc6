//! What the threads of an exploration share.
//!
//! Threads hold the tables' read lock for one batch, and never while the system computes. One that
//! finds a table full takes the write lock, grows it, and carries on where it was.

use std::sync::atomic::AtomicU64;

use parking_lot::{Mutex, RwLock};

use crate::budget::{Budget, StopReason};
use crate::search::crew::Padded;
use crate::search::graph::{self, Graph};
use crate::search::observer::{Numbering, Observer, Tag};
use crate::search::store::{Store, Tree};
use crate::search::{Config, Duties, Edge, System};

pub struct Shared<'a, S> {
    pub system: &'a S,
    pub config: Config<'a>,
    pub observer: &'a Mutex<dyn Observer + 'a>,
    pub layout: Layout,
    pub records_graph: bool,
    pub labels: Mutex<Numbering<Edge>>,
    pub tables: Padded<RwLock<Padded<Tables>>>,
    pub tally: Padded<Tally>,
}

#[derive(Default)]
pub struct Tally {
    pub states: AtomicU64,
    pub transitions: AtomicU64,
}

/// A row starts with the system's words, and then the tag if the observer needs one.
pub struct Layout {
    pub width: usize,
    pub tagged: bool,
    pub tree: Tree,
}

impl Layout {
    pub fn new(width: usize, tagged: bool) -> Layout {
        Layout { width, tagged, tree: Tree::new(width + usize::from(tagged)) }
    }

    #[inline]
    pub fn tag(&self, row: &[u32]) -> Tag {
        if self.tagged { Tag(row[self.width]) } else { Tag::default() }
    }
}

pub struct Tables {
    pub store: Store,
    pub graph: Option<Graph>,
}

#[derive(Clone, Copy)]
pub enum Part {
    Nodes,
    States,
    Arcs,
}

impl Tables {
    pub fn new(records_graph: bool) -> Result<Tables, StopReason> {
        let mut tables = Tables { store: Store::new()?, graph: records_graph.then(Graph::default) };
        tables.fit_graph(tables.store.states.capacity())?;
        Ok(tables)
    }

    pub fn bytes(&self) -> usize {
        let states = self.store.states.end() as usize;
        self.store.bytes() + self.graph.as_ref().map_or(0, |graph| graph.bytes(states))
    }

    fn capacity(&self, part: Part) -> usize {
        match part {
            Part::Nodes => self.store.nodes.capacity(),
            Part::States => self.store.states.capacity(),
            Part::Arcs => self.graph.as_ref().map_or(0, Graph::arc_capacity),
        }
    }

    pub fn grow(&mut self, part: Part, budget: &Budget, parallel: bool) -> Result<(), StopReason> {
        match part {
            Part::Nodes => self.store.nodes.grow(budget, parallel),
            Part::States => {
                self.fit_graph(self.store.states.grown_capacity())?;
                self.store.states.grow(budget, parallel)
            }
            Part::Arcs => self.graph.as_mut().map_or(Ok(()), |graph| graph.grow_arcs(budget)),
        }
    }

    fn fit_graph(&mut self, capacity: usize) -> Result<(), StopReason> {
        self.graph.as_mut().map_or(Ok(()), |graph| graph.make_room_for_states(capacity))
    }
}

impl<'a, S: System> Shared<'a, S> {
    /// Those of each label, if the search is a fair one.
    pub fn duties(&self, labels: &Numbering<Edge>) -> Vec<Duties> {
        let edges = labels.values().iter().filter(|_| self.config.fair);
        edges.map(|edge| self.system.duties(edge.action)).collect()
    }

    pub fn new(
        system: &'a S,
        observer: &'a Mutex<dyn Observer + 'a>,
        records_graph: bool,
        config: Config<'a>,
    ) -> Result<Shared<'a, S>, StopReason> {
        Ok(Shared {
            system,
            config,
            observer,
            layout: Layout::new(system.width(), observer.lock().needs_memory()),
            records_graph,
            labels: Mutex::new(graph::labels()),
            tables: Padded(RwLock::new(Padded(Tables::new(records_graph)?))),
            tally: Padded::default(),
        })
    }
}

impl<S> Shared<'_, S> {
    /// Repeats `work` until it names no part that is full.
    pub fn with_room(
        &self,
        mut work: impl FnMut(&Tables) -> Result<(), Part>,
    ) -> Result<(), StopReason> {
        loop {
            let tables = self.tables.read();
            let Err(part) = work(&tables) else { return Ok(()) };
            let capacity = tables.capacity(part);
            drop(tables);
            let mut tables = self.tables.write();
            // Not in parallel: the other threads are waiting for the lock.
            if tables.capacity(part) == capacity {
                tables.0.grow(part, self.config.budget, false)?;
            }
        }
    }
}
