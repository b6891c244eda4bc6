//! The states that one place goes through by its own actions, as a graph.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use crate::budget::{StopReason, Stretch};
use crate::graph;
use crate::rewrite::canon::{self, Canonical, Snapshot};
use crate::rewrite::{self, Choice, CycleWatch, Duty, Effect, Event, Machine, Step, Turns};
use crate::syntax::ast::Fairness;

pub const GREW: &str = "the ways in which one site can handle one input";

/// The choices to try in a state. With none the way ends there, and `None` gives the whole up.
pub type Policy<'p> = &'p dyn Fn(&mut Machine) -> Option<Vec<Choice>>;

#[derive(Clone, Copy)]
pub struct WayFinder<'p> {
    pub policy: Policy<'p>,
    /// The most refusals that one way may meet, when faults are limited.
    pub most_refusals: Option<usize>,
    /// Whether a state with a single way on is a vertex too. Without that, cycles are only noticed.
    pub every_state: bool,
}

pub enum Explored<'a> {
    /// There was never a choice, and this is the end.
    Straight(Machine<'a>),
    Graph(WayGraph<'a>),
    Cyclic,
    GivenUp,
}

pub struct WayGraph<'a> {
    pub template: Machine<'a>,
    /// What has happened before the first vertex.
    pub entry: Edge,
    pub vertices: Vec<Vertex<'a>>,
    pub read_clock: bool,
    numbers: HashMap<(Canonical, usize), usize>,
}

pub struct Vertex<'a> {
    pub state: Snapshot,
    pub is_end: bool,
    pub edges: Vec<Edge>,
    /// The machine that first came to an end, which saves loading it.
    machine: Option<Machine<'a>>,
    refusals: usize,
    offers: BTreeSet<Duty>,
}

#[derive(Default)]
pub struct Edge {
    pub to: usize,
    pub events: Vec<Event>,
    pub turns: Turns,
}

enum Arrival {
    End,
    Fork,
    Cycle,
    GivenUp,
}

impl WayFinder<'_> {
    pub fn explore<'a>(self, mut machine: Machine<'a>) -> Result<Explored<'a>, StopReason> {
        match self.follow(&mut machine)? {
            Arrival::End => return Ok(Explored::Straight(machine)),
            Arrival::Cycle => return Ok(Explored::Cyclic),
            Arrival::GivenUp => return Ok(Explored::GivenUp),
            Arrival::Fork => {}
        }
        let mut graph = WayGraph {
            template: machine.blank(),
            entry: Edge::default(),
            vertices: Vec::new(),
            read_clock: false,
            numbers: HashMap::new(),
        };
        graph.entry = graph.arrive(machine, 0, false)?;
        let (mut next, mut stretch) = (0, Stretch::default());
        while let Some(vertex) = graph.vertices.get(next) {
            let (from, state, refusals) = (next, vertex.state.clone(), vertex.refusals);
            next += 1;
            if vertex.is_end {
                continue;
            }
            let mut machine = rewrite::restore(&graph.template, &state)?;
            let Some(choices) = (self.policy)(&mut machine) else { return Ok(Explored::GivenUp) };
            graph.vertices[from].offers = rewrite::all_duties(&machine, &choices)?;
            let variants = rewrite::every_variant(&machine, &choices)?;
            for (mut machine, (choice, variant)) in rewrite::copies(machine, variants) {
                stretch.advance(1 + state.form.len() / 16, graph.template.context.budget, GREW)?;
                let refused = choice.is_refusal(&machine, variant) && self.most_refusals.is_some();
                if refused && self.most_refusals == Some(refusals) {
                    continue;
                }
                step(&mut machine, &graph.vertices[from].offers, choice, variant)?;
                let is_end = match self.follow(&mut machine)? {
                    Arrival::Cycle => return Ok(Explored::Cyclic),
                    Arrival::GivenUp => return Ok(Explored::GivenUp),
                    arrival => matches!(arrival, Arrival::End),
                };
                let edge = graph.arrive(machine, refusals + usize::from(refused), is_end)?;
                graph.vertices[from].edges.push(edge);
            }
        }
        let cyclic = !self.every_state && graph.has_cycle();
        Ok(if cyclic { Explored::Cyclic } else { Explored::Graph(graph) })
    }

    /// Runs on for as long as there is one way.
    fn follow(&self, machine: &mut Machine) -> Result<Arrival, StopReason> {
        let mut watch = CycleWatch::default();
        loop {
            let Some(choices) = (self.policy)(machine) else { return Ok(Arrival::GivenUp) };
            match choices[..] {
                [] => return Ok(Arrival::End),
                [only] if !self.every_state && only.variants(machine) == 1 => {
                    step(machine, &BTreeSet::new(), only, 0)?;
                    if watch.repeats(machine, 1)? {
                        return Ok(Arrival::Cycle);
                    }
                    rewrite::collect_garbage(machine)?;
                }
                _ => return Ok(Arrival::Fork),
            }
        }
    }
}

fn step(machine: &mut Machine, offers: &BTreeSet<Duty>, choice: Choice, variant: u64) -> Step {
    if machine.context.fairness == Fairness::Strong {
        machine.log.turns.passed.extend(offers.iter().filter(|duty| duty.is_strong()).cloned());
    }
    rewrite::take_turn(machine, choice, variant)
}

impl<'a> WayGraph<'a> {
    fn arrive(
        &mut self,
        mut machine: Machine<'a>,
        refusals: usize,
        is_end: bool,
    ) -> Result<Edge, StopReason> {
        let state = canon::snapshot(&machine)?;
        self.read_clock |= machine.log.read_clock;
        let (events, turns) =
            (std::mem::take(&mut machine.log.events), std::mem::take(&mut machine.log.turns));
        let to = *self.numbers.entry((state.form.clone(), refusals)).or_insert(self.vertices.len());
        if to == self.vertices.len() {
            let (machine, offers) = (is_end.then_some(machine), BTreeSet::new());
            self.vertices.push(Vertex {
                state,
                is_end,
                edges: Vec::new(),
                machine,
                refusals,
                offers,
            });
        }
        Ok(Edge { to, events, turns })
    }

    /// A machine in the state of a vertex.
    pub fn machine(&mut self, vertex: usize) -> Result<Machine<'a>, StopReason> {
        let vertex = &mut self.vertices[vertex];
        vertex.machine.take().map_or_else(|| rewrite::restore(&self.template, &vertex.state), Ok)
    }

    fn has_cycle(&self) -> bool {
        let leads_on = |(from, vertex): (usize, &Vertex)| {
            vertex.edges.iter().all(|edge| edge.to > from || self.vertices[edge.to].is_end)
        };
        !self.vertices.iter().enumerate().all(leads_on) && !self.cycles().is_empty()
    }

    /// The strongly connected sets of vertices that a way can go round in, each in rising order.
    pub fn cycles(&self) -> Vec<Vec<usize>> {
        self.cycles_among(&Vec::from_iter(0..self.vertices.len()))
    }

    fn cycles_among(&self, vertices: &[usize]) -> Vec<Vec<usize>> {
        graph::cycles(self.inner_edges(vertices).map(|(from, edge)| (from, edge.to)))
    }

    /// Whether no edge leads out of a cycle.
    pub fn is_trap(&self, cycle: &[usize]) -> bool {
        let edges: usize = cycle.iter().map(|&at| self.vertices[at].edges.len()).sum();
        self.inner_edges(cycle).count() == edges
    }

    pub fn inner_edges(&self, vertices: &[usize]) -> impl Iterator<Item = (usize, &Edge)> {
        let inside: HashSet<usize> = vertices.iter().copied().collect();
        let all = vertices
            .iter()
            .flat_map(|&from| self.vertices[from].edges.iter().map(move |edge| (from, edge)));
        all.filter(move |(_, edge)| inside.contains(&edge.to))
    }

    /// The largest sets of vertices that a fair way can go round in for ever. With a limit on
    /// faults no refusal is owed, since other places may have used them up.
    pub fn fair_cycles(&self, faults_limited: bool) -> Vec<Vec<usize>> {
        let (mut fair, mut pending) = (Vec::new(), self.cycles());
        while let Some(cycle) = pending.pop() {
            let taken: HashSet<&Duty> =
                self.inner_edges(&cycle).flat_map(|(_, edge)| &edge.turns.taken).collect();
            let offers = |vertex: usize| &self.vertices[vertex].offers;
            let unmet =
                |duty: &&Duty| !(taken.contains(duty) || faults_limited && duty.is_refusal());
            let throughout = |duty: &Duty| cycle.iter().all(|&at| offers(at).contains(duty));
            if offers(cycle[0]).iter().filter(unmet).any(throughout) {
                continue;
            }
            let size = cycle.len();
            let kept = cycle.iter().copied();
            let kept: Vec<usize> =
                kept.filter(|&at| !offers(at).iter().filter(unmet).any(Duty::is_strong)).collect();
            if kept.len() == size {
                fair.push(cycle);
            } else {
                pending.extend(self.cycles_among(&kept));
            }
        }
        fair
    }
}

impl Edge {
    /// Whether it does something that can be told from doing it twice.
    pub fn accumulates(&self, output: bool) -> bool {
        self.events.iter().any(|event| match &event.effect {
            Effect::Send(..)
            | Effect::Abandon(..)
            | Effect::Reply(..)
            | Effect::Publish(..)
            | Effect::Mark(_) => true,
            other => output && other.output().is_some(),
        })
    }
}
