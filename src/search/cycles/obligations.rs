//! What makes a loop count: the promises that it fulfils, the duties that it meets, the time that
//! it lets pass. The steps may be taken into account in any order.

use hashbrown::HashMap;

use super::product::{Node, Product, Step};
use crate::search::Duty;

/// What a loop must do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    Accept,
    AcceptFairly,
    AcceptStronglyFairly,
    PassTime,
}

/// What a walk has yet to do for its loop to meet a demand.
pub struct Obligations {
    promises: u64,
    /// The duties that were enabled all along and never met.
    starved: Vec<Duty>,
    /// Under strong fairness: the strong duties enabled so far, and whether each has been met.
    raised: Option<HashMap<Duty, bool>>,
    tick: bool,
}

impl Obligations {
    pub fn new(product: &Product, start: Node, demand: Demand) -> Obligations {
        let all =
            Obligations { promises: u64::MAX, starved: Vec::new(), raised: None, tick: false };
        match demand {
            Demand::Accept => all,
            Demand::AcceptFairly => {
                Obligations { starved: product.enabled(start).collect(), ..all }
            }
            Demand::AcceptStronglyFairly => Obligations {
                raised: Some(HashMap::new()),
                ..Obligations::new(product, start, Demand::AcceptFairly)
            },
            Demand::PassTime => Obligations { tick: true, ..all },
        }
    }

    /// Never true before the first step.
    pub fn are_met(&self) -> bool {
        self.are_met_but_for_strong_duties() && self.raised.iter().flatten().all(|(_, &met)| met)
    }

    pub fn are_met_but_for_strong_duties(&self) -> bool {
        self.promises == 0 && self.starved.is_empty() && !self.tick
    }

    /// Whether a strong duty has been enabled and never met.
    pub fn is_unmet(&self, duty: Duty) -> bool {
        self.raised.as_ref().is_some_and(|raised| raised.get(&duty) == Some(&false))
    }

    #[inline]
    pub fn discharge(&mut self, product: &Product, step: &Step) {
        self.promises &= step.unfulfilled;
        self.starved.retain(|&duty| product.starves(step.to, step.arc, duty));
        if let Some(raised) = &mut self.raised {
            product.raised_by(step).for_each(|duty| _ = raised.entry(duty).or_insert(false));
            raised.extend(product.explored.duties(step.arc).takes.iter().map(|&duty| (duty, true)));
        }
        self.tick = self.tick && product.explored.edge(step.arc).delay.is_zero();
    }

    pub fn are_lessened_by(&self, product: &Product, step: &Step) -> bool {
        self.promises & !step.unfulfilled != 0
            || self.starved.iter().any(|&duty| !product.starves(step.to, step.arc, duty))
            || self.raised.is_some()
                && product.explored.duties(step.arc).takes.iter().any(|&duty| self.is_unmet(duty))
            || (self.tick && !product.explored.edge(step.arc).delay.is_zero())
    }
}
