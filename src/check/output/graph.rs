//! The runs of a program as a graph whose edges print. Output is no part of a state, so a program
//! that prints forever can still have a finite graph.

use std::hash::Hash;

use hashbrown::HashMap;

use super::solo::Solo;
use crate::budget::{Budget, StopReason};
use crate::check::narrate::{Narrator, end_of};
use crate::check::setup::Setup;
use crate::check::{End, Options, Trace};
use crate::network::{Network, Worker};

/// Why an exploration ended early.
pub enum Abort {
    Stopped(StopReason),
    /// The reduction has learned of a race, so what has been explored is not enough.
    Restart,
}

impl From<StopReason> for Abort {
    fn from(reason: StopReason) -> Abort {
        Abort::Stopped(reason)
    }
}

#[derive(Clone, Copy)]
pub enum Target<S> {
    State(S),
    End(End),
}

pub type Edges<S> = Vec<(String, Target<S>)>;

/// A way of running a program.
pub trait Runs {
    type State: Clone + Eq + Hash;

    fn start(&self) -> Self::State;
    fn edges(&mut self, state: &Self::State) -> Result<Edges<Self::State>, Abort>;
    /// The trace of the run that takes the edge with each of these indices in turn.
    fn trace(&mut self, path: &[usize]) -> Result<Trace, Abort>;
    /// Why some runs are missing, if any are.
    fn shortfall(&self) -> Result<(), StopReason> {
        Ok(())
    }
}

/// The part of the graph that has been explored. State 0 is the start.
pub trait Graph {
    fn edges(&mut self, state: usize) -> Result<&Edges<usize>, Abort>;
    fn states(&self) -> usize;
    fn shortfall(&self) -> Result<(), StopReason>;
    fn trace(&mut self, path: &[usize]) -> Result<Trace, Abort>;
}

struct Explored<'r, R: Runs> {
    runs: &'r mut R,
    budget: &'r Budget,
    numbers: HashMap<R::State, usize>,
    /// A state until it is expanded, and then its edges.
    states: Vec<Result<Edges<usize>, R::State>>,
}

impl<R: Runs> Graph for Explored<'_, R> {
    fn edges(&mut self, state: usize) -> Result<&Edges<usize>, Abort> {
        if let Err(unexpanded) = &self.states[state] {
            self.budget.poll("the stored states")?;
            let edges = self.runs.edges(unexpanded)?;
            let mut number = |state: R::State| {
                *self.numbers.entry(state).or_insert_with_key(|state| {
                    self.states.push(Err(state.clone()));
                    self.states.len() - 1
                })
            };
            let numbered = edges.into_iter().map(|(output, target)| match target {
                Target::State(state) => (output, Target::State(number(state))),
                Target::End(end) => (output, Target::End(end)),
            });
            let numbered = numbered.collect();
            self.states[state] = Ok(numbered);
            self.budget.count_states(self.states.len() as u64)?;
        }
        Ok(self.states[state]
            .as_ref()
            .unwrap_or_else(|_| unreachable!("it has just been expanded")))
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn trace(&mut self, path: &[usize]) -> Result<Trace, Abort> {
        self.budget.renew();
        self.runs.trace(path)
    }

    fn shortfall(&self) -> Result<(), StopReason> {
        self.runs.shortfall()
    }
}

fn explore<R: Runs, T>(
    runs: &mut R,
    budget: &Budget,
    work: &mut impl FnMut(&mut dyn Graph) -> Result<T, Abort>,
) -> Result<T, StopReason> {
    loop {
        let start = runs.start();
        let mut graph = Explored {
            runs,
            budget,
            numbers: HashMap::from([(start.clone(), 0)]),
            states: vec![Err(start)],
        };
        match work(&mut graph) {
            Ok(done) => return Ok(done),
            Err(Abort::Stopped(reason)) => return Err(reason),
            Err(Abort::Restart) => {}
        }
    }
}

/// What an exploration needs to know of the output.
#[derive(Clone, Copy)]
pub struct Interest {
    /// Only the multiset of lines matters.
    pub permutable: bool,
    /// Only the runs that end matter, and of the others just that they exist.
    pub only_ends: bool,
    /// More bytes than this are wrong in any case.
    pub most_output: usize,
}

impl Setup<'_> {
    /// Marks the code that the runs of a single node reach.
    pub(in crate::check) fn cover_solo(
        &self,
        options: &Options,
        budget: &Budget,
    ) -> Result<(), StopReason> {
        let interest = Interest { permutable: true, only_ends: false, most_output: usize::MAX };
        let mut solo = Solo::new(self, budget, interest, !options.no_reduce);
        solo.covering = true;
        explore(&mut solo, budget, &mut |graph| {
            let mut state = 0;
            while state < graph.states() {
                graph.edges(state)?;
                state += 1;
            }
            Ok(())
        })
    }

    /// Runs `work` on the program's graph, and again whenever the reduction asks for it.
    pub(super) fn explore<T>(
        &self,
        interest: Interest,
        options: &Options,
        budget: &Budget,
        mut work: impl FnMut(&mut dyn Graph) -> Result<T, Abort>,
    ) -> Result<T, StopReason> {
        if self.is_solo() {
            return explore(
                &mut Solo::new(self, budget, interest, !options.no_reduce),
                budget,
                &mut work,
            );
        }
        let network = self.network(self.mode(!options.no_reduce), budget)?;
        explore(
            &mut Distributed { setup: self, network: &network, worker: network.new_worker() },
            budget,
            &mut work,
        )
    }
}

struct Distributed<'a> {
    setup: &'a Setup<'a>,
    network: &'a Network<'a>,
    worker: Worker,
}

impl Runs for Distributed<'_> {
    type State = Vec<u32>;

    fn start(&self) -> Vec<u32> {
        // No prop is read, so there is no start-up, and one state to start in.
        self.network.start_states()[0].clone()
    }

    fn shortfall(&self) -> Result<(), StopReason> {
        self.setup.shortfall(self.network)
    }

    fn edges(&mut self, state: &Vec<u32>) -> Result<Edges<Vec<u32>>, Abort> {
        let (network, mut edges) = (self.network, Vec::new());
        network.edges(&mut self.worker, state, &mut |_, action, target: &[u32]| {
            edges.push((network.output_of(action).to_owned(), Target::State(target.to_vec())));
            network.budget().poll("the transitions of one state")
        })?;
        if edges.is_empty() {
            let end = end_of(network, &mut self.worker, state)?;
            edges.extend(end.map(|end| (String::new(), Target::End(end))));
        }
        Ok(edges)
    }

    fn trace(&mut self, path: &[usize]) -> Result<Trace, Abort> {
        let mut narrator = Narrator::new(self.setup, self.network, &self.start())?;
        for &edge in path {
            let state = narrator.state.clone();
            narrator.follow(&self.network.unfold(&mut self.worker, &state, edge)?)?;
        }
        Ok(narrator.finish()?.0)
    }
}
