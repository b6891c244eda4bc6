//! Systems for the tests: explicit timed graphs, and the replay of runs on them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use crate::budget::StopReason;
use crate::search::{ActionId, Edge, Ending, Reading, Run, Successors, System};
use crate::time::Time;

/// Times are counted in halves.
pub fn time(halves: i64) -> Time {
    Time::new(halves, 2).unwrap()
}

#[derive(Clone, Copy, Debug)]
pub struct Arrow {
    pub to: usize,
    pub delay: i64,
    pub action: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Vertex {
    pub arrows: Vec<Arrow>,
    pub atoms: u64,
    pub alarm: bool,
    pub cut: Option<i64>,
}

#[derive(Debug)]
pub struct Model {
    pub vertices: Vec<Vertex>,
    pub initial: Vec<usize>,
    pub width: usize,
    /// A bit for each thread of a pool that has expanded a state.
    pub threads_seen: AtomicU64,
}

impl Model {
    /// Each vertex is its atoms and its arrows, as target and delay. Runs start at the first.
    pub fn of(vertices: &[(u64, &[(usize, i64)])]) -> Model {
        let vertices = vertices.iter().map(|&(atoms, arrows)| {
            let arrows = arrows.iter().map(|&(to, delay)| Arrow { to, delay, action: to as u32 });
            Vertex { arrows: arrows.collect(), atoms, ..Vertex::default() }
        });
        Model { vertices: vertices.collect(), initial: vec![0], width: 1, threads_seen: 0.into() }
    }

    pub fn random(rng: &mut Rng, size: usize) -> Model {
        let (forward, ends) = (rng.u8(..3) == 0, rng.bool());
        let vertex = |from: usize| {
            let degree = if ends && rng.u8(..5) == 0 { 0 } else { rng.usize(1..3 + size / 100) };
            let mut arrows: Vec<_> = (0..degree)
                .map(|_| Arrow {
                    to: rng.usize(..size),
                    delay: rng.i64(-3..4).max(0),
                    action: rng.u32(..3),
                })
                .collect();
            arrows.retain(|arrow| !forward || arrow.to > from);
            let cut = (arrows.is_empty() && rng.bool()).then(|| rng.i64(1..4));
            Vertex { arrows, atoms: rng.u64(..4), alarm: false, cut }
        };
        let vertices = (0..size).map(vertex).collect();
        let initial = (0..rng.usize(1..3)).map(|i| i % size).collect();
        Model { vertices, initial, width: rng.usize(1..80), threads_seen: 0.into() }
    }

    /// One word names the vertex. The others are shared with many vertices, and take extreme
    /// values.
    fn encode(&self, vertex: usize) -> Vec<u32> {
        let word = |i: usize| match i == self.width / 2 {
            true => vertex as u32,
            false => [0, u32::MAX, 1][(vertex >> (i % 11)) % 3],
        };
        (0..self.width).map(word).collect()
    }

    /// Fails if the store has garbled a word.
    fn decode(&self, state: &[u32]) -> usize {
        let vertex = state[self.width / 2] as usize;
        assert_eq!(state, self.encode(vertex));
        vertex
    }

    /// Fails unless the run is one of this model.
    pub fn replay(&self, run: &Run) -> Walk {
        let vertices: Vec<_> = run.states.iter().map(|state| self.decode(state)).collect();
        assert!(self.initial.contains(&vertices[0]));
        assert_eq!(run.choices.len() + 1, vertices.len());
        let steps = vertices.iter().zip(&run.choices);
        let arrows: Vec<_> = steps.map(|(&from, &i)| self.vertices[from].arrows[i]).collect();
        assert!(arrows.iter().map(|arrow| &arrow.to).eq(&vertices[1..]));
        let walk = Walk { vertices, arrows };
        match run.ending {
            Ending::Open => {}
            Ending::Stays => assert!(self.vertices[walk.last()].arrows.is_empty()),
            Ending::Loop { from } => assert!(walk.loop_starts().any(|start| start == from)),
        }
        walk
    }
}

#[derive(Clone, Debug)]
pub struct Walk {
    pub vertices: Vec<usize>,
    pub arrows: Vec<Arrow>,
}

impl Walk {
    pub fn last(&self) -> usize {
        self.vertices[self.arrows.len()]
    }

    /// Time, then steps.
    pub fn length(&self) -> (i64, usize) {
        (self.arrows.iter().map(|arrow| arrow.delay).sum(), self.arrows.len())
    }

    pub fn word(&self, model: &Model) -> Vec<u64> {
        self.vertices.iter().map(|&vertex| model.vertices[vertex].atoms).collect()
    }

    pub fn loop_starts(&self) -> impl Iterator<Item = usize> {
        (0..self.arrows.len()).filter(|&from| self.vertices[from] == self.last())
    }
}

impl System for Model {
    type Worker = ();

    fn worker(&self) {}

    fn width(&self) -> usize {
        self.width
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.initial.iter().map(|&vertex| self.encode(vertex)).collect()
    }

    fn successors(
        &self,
        _: &mut (),
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        if let Some(thread) = rayon::current_thread_index() {
            self.threads_seen.fetch_or(1 << thread, Relaxed);
        }
        let vertex = &self.vertices[self.decode(state)];
        for arrow in &vertex.arrows {
            let edge = Edge { delay: time(arrow.delay), action: ActionId(arrow.action) };
            out.push(edge, &self.encode(arrow.to));
        }
        out.cut = vertex.cut.map(time);
        Ok(())
    }

    fn read(&self, _: &mut (), state: &[u32]) -> Result<Reading, StopReason> {
        let vertex = &self.vertices[self.decode(state)];
        Ok(Reading { atoms: vertex.atoms, alarm: vertex.alarm })
    }
}

/// Counts up forever, one tick a step. At `detour` it may also stay put. Atom 0 is true at `goal`.
pub struct Counter {
    pub tick: Time,
    pub goal: u32,
    pub detour: Option<u32>,
}

impl System for Counter {
    type Worker = ();

    fn worker(&self) {}

    fn width(&self) -> usize {
        1
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        vec![vec![0]]
    }

    fn successors(
        &self,
        _: &mut (),
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        out.push(Edge { delay: self.tick, action: ActionId(0) }, &[state[0] + 1]);
        if self.detour == Some(state[0]) {
            out.push(Edge { delay: Time::ZERO, action: ActionId(1) }, state);
        }
        Ok(())
    }

    fn read(&self, _: &mut (), state: &[u32]) -> Result<Reading, StopReason> {
        Ok(Reading { atoms: u64::from(state[0] == self.goal), alarm: false })
    }
}
