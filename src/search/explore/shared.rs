//! What the threads of an exploration share.
//!
//! Threads hold the tables' read lock for one batch, and never while the system computes. One that
//! finds a table full takes the write lock, grows it, and carries on where it was.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::{Mutex, RwLock};

use crate::budget::{Budget, StopReason};
use crate::search::graph::{self, Graph};
use crate::search::intern::Numbering;
use crate::search::observer::{Observer, Tag};
use crate::search::pool::Padded;
use crate::search::store::{StateId, Store, Tree};
use crate::search::zones::Cover;
use crate::search::{Config, Counts, Edge};

pub struct Shared<'a> {
    pub config: Config<'a>,
    pub observer: &'a Mutex<dyn Observer>,
    pub layout: Layout,
    pub records_graph: bool,
    pub labels: Mutex<Numbering<Edge>>,
    pub tables: Padded<RwLock<Padded<Tables>>>,
    pub tally: Padded<Tally>,
    /// Made when a system with inclusion first needs it.
    pub cover: LazyLock<Cover>,
    /// The most that this process has held at the end of a level.
    pub peak_bytes: usize,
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

    fn grow(&mut self, part: Part, budget: &Budget, parallel: bool) -> Result<(), StopReason> {
        match part {
            Part::Nodes => self.store.grow_nodes(budget, parallel),
            Part::States => {
                self.fit_graph(self.store.states.grown_capacity())?;
                self.store.states.grow(budget, parallel)
            }
            Part::Arcs => self.graph.as_mut().map_or(Ok(()), |graph| graph.grow_arcs(budget)),
        }
    }

    /// Grows, with all threads, what would likely fill up while `expected` states are expanded.
    pub fn grow_ahead(&mut self, expected: usize, budget: &Budget) -> Result<(), StopReason> {
        let (states, nodes) = (&self.store.states, &self.store.nodes);
        let expected_nodes = expected.saturating_mul(nodes.end() as usize) / states.end() as usize;
        let crowded = [
            (Part::States, states.end() as usize + expected * 3 / 2 > states.capacity()),
            (Part::Nodes, nodes.end() as usize + expected_nodes > nodes.capacity()),
        ];
        let mut parts = crowded.into_iter().filter(|&(_, crowded)| crowded);
        parts.try_for_each(|(part, _)| self.grow(part, budget, true))
    }

    fn fit_graph(&mut self, capacity: usize) -> Result<(), StopReason> {
        self.graph.as_mut().map_or(Ok(()), |graph| graph.make_room_for_states(capacity))
    }
}

impl<'a> Shared<'a> {
    pub fn new(
        width: usize,
        observer: &'a Mutex<dyn Observer>,
        records_graph: bool,
        config: Config<'a>,
    ) -> Result<Shared<'a>, StopReason> {
        Ok(Shared {
            config,
            observer,
            layout: Layout::new(width, observer.lock().needs_memory()),
            records_graph,
            labels: Mutex::new(graph::labels()),
            tables: Padded(RwLock::new(Padded(Tables::new(records_graph)?))),
            tally: Padded::default(),
            cover: LazyLock::default(),
            peak_bytes: 0,
        })
    }

    /// The states that this process has stored.
    #[inline]
    pub fn states(&self) -> u64 {
        self.tally.states.load(Relaxed)
    }

    /// Those of this process, without the time.
    pub fn counts(&self) -> Counts {
        Counts {
            states: self.states(),
            transitions: self.tally.transitions.load(Relaxed),
            bytes: self.peak_bytes.max(self.tables.read().bytes()) as u64,
            ..Counts::default()
        }
    }

    /// Some of the states that this process has stored, evenly spread.
    pub fn specimens(&self) -> Vec<Vec<u32>> {
        const MOST: usize = 1000;
        let (Tables { store, .. }, tree) = (&self.tables.read().0, &self.layout.tree);
        let (ids, mut row) = (1..store.states.end(), vec![0; tree.row_len()]);
        let spread = ids.clone().rev().step_by(ids.len() / MOST + 1);
        let words = spread.filter_map(|id| store.record(StateId(id))).map(|record| {
            tree.set_key(&mut row, record.key());
            tree.decompress(&store.nodes, &mut row);
            row[..self.layout.width].to_vec()
        });
        words.collect()
    }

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
