//! How one random run picks its edges.
//!
//! With even odds, all runs look alike: no message is late for long, and the one crash is spent in
//! the first steps. Bugs lie elsewhere. So each run first draws its own odds: some actions are slow
//! for a long stretch, some results of a choice are favoured, and faults are rare or frequent. Every
//! edge keeps a chance.
//!
//! Weights are drawn as actions are met, and never from their ids, which depend on the threads.

use fastrand::Rng;
use hashbrown::HashMap;

use crate::search::{ActionId, Successors};

/// A run's weights differ by up to 2 to the power of one of these.
const SPREADS: [u32; 4] = [0, 4, 12, 24];

/// Whether the step from one state to another uses up a fault, of which a run has only a few.
pub type IsFault<'a> = &'a (dyn Fn(&[u32], &[u32]) -> bool + Sync);

pub struct Chance<'a> {
    random: Rng,
    is_fault: IsFault<'a>,
    /// One step in so many is a fault, if it can be.
    fault_odds: u32,
    /// At one step in so many, all weights are drawn anew.
    change_odds: u32,
    action_spread: u32,
    result_spread: u32,
    by_action: HashMap<ActionId, u64>,
    /// By an edge's position among those of its action.
    by_result: Vec<u64>,
    /// The edges to pick from.
    eligible: Vec<usize>,
}

impl<'a> Chance<'a> {
    pub fn new(seed: u64, is_fault: IsFault<'a>) -> Chance<'a> {
        let mut random = Rng::with_seed(seed);
        Chance {
            fault_odds: 1 << random.u32(1..=8),
            change_odds: 1 << random.u32(2..=8),
            action_spread: SPREADS[random.usize(..SPREADS.len())],
            result_spread: SPREADS[random.usize(..SPREADS.len())],
            random,
            is_fault,
            by_action: HashMap::new(),
            by_result: Vec::new(),
            eligible: Vec::new(),
        }
    }

    /// An action, and then one of its edges.
    pub fn pick(&mut self, state: &[u32], successors: &Successors) -> usize {
        let Chance { random, by_action, by_result, eligible, .. } = self;
        if successors.edges.len() == 1 {
            return 0;
        }
        if random.u32(..self.change_odds) == 0 {
            by_action.clear();
            by_result.clear();
        }
        let wants_fault = random.u32(..self.fault_odds) == 0;
        let fitting = successors.iter().map(|(_, to)| (self.is_fault)(state, to) == wants_fault);
        eligible.clear();
        eligible.extend(fitting.zip(0..).filter_map(|(fits, edge)| fits.then_some(edge)));
        if eligible.is_empty() {
            eligible.extend(0..successors.edges.len());
        }
        let action = |edge: usize| successors.edges[edge].action;
        let actions = eligible.chunk_by(|&a, &b| action(a) == action(b));
        let edges = weighted(random, actions, |random, edges| {
            let draw = || 1 << random.u32(..=self.action_spread);
            *by_action.entry(action(edges[0])).or_insert_with(draw)
        });
        let edges = edges.unwrap_or(eligible);
        while by_result.len() < edges.len() {
            by_result.push(1 << random.u32(..=self.result_spread));
        }
        edges[weighted(random, 0..edges.len(), |_, &nth| by_result[nth]).unwrap_or(0)]
    }
}

/// One of `items`, each as likely as its weight says.
fn weighted<T>(
    random: &mut Rng,
    items: impl Iterator<Item = T>,
    mut weight: impl FnMut(&mut Rng, &T) -> u64,
) -> Option<T> {
    let (mut total, mut chosen) = (0, None);
    for item in items {
        let own = weight(random, &item);
        total += own;
        if random.u64(..total) < own {
            chosen = Some(item);
        }
    }
    chosen
}
