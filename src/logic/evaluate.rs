//! Formulas evaluated on one given word: the simple second path that re-checks counterexamples.

use super::normal::Formulas;
use super::{Ltl, Monitor, Outlook};
use crate::budget::Budget;
use crate::stack;

/// Whether `readings[..loop_from]`, followed by `readings[loop_from..]` forever, satisfies the
/// formula. False when that loop is empty. No automaton and no rewriting is involved.
pub fn holds_on_lasso(formula: &Ltl, readings: &[u64], loop_from: usize) -> bool {
    loop_from < readings.len() && Lasso { readings, loop_from }.truth(formula)[0]
}

/// Whether no continuation of `readings` satisfies the formula.
///
/// A yes is always right. A no may be wrong only for a formula with a liveness part that is too
/// large to translate, and then the search does not report that prefix either.
pub fn is_bad_prefix(formula: &Ltl, readings: &[u64]) -> bool {
    let (formulas, polarities) = Formulas::of(formula);
    if let Some(last) = readings.len().checked_sub(1) {
        if holds_on_lasso(formula, readings, last) {
            return false;
        }
        // Without a next-step operator, repeating a letter cannot turn a prefix bad.
        if formulas.is_safe(polarities.positive) {
            return true;
        }
    }
    let (monitor, _) = Monitor::of_bad_prefixes(&formulas, polarities.positive, &Budget::default());
    let mut outlook = monitor.outlook(monitor.start());
    for &letter in readings {
        let Outlook::Open(progress) = &outlook else { break };
        outlook = monitor.step(progress, letter);
    }
    outlook == Outlook::Violated
}

struct Lasso<'a> {
    readings: &'a [u64],
    loop_from: usize,
}

impl Lasso<'_> {
    /// The truth of the formula at each position.
    fn truth(&self, formula: &Ltl) -> Vec<bool> {
        let constant = |value| vec![value; self.readings.len()];
        let pointwise = |a: Vec<bool>, b: &Ltl, join: fn(bool, bool) -> bool| -> Vec<bool> {
            a.into_iter().zip(self.truth(b)).map(|(a, b)| join(a, b)).collect()
        };
        stack::deep(|| match formula {
            Ltl::Bool(value) => constant(*value),
            Ltl::Atom(atom) => self.readings.iter().map(|&letter| atom.is_in(letter)).collect(),
            Ltl::Not(body) => self.truth(body).into_iter().map(|value| !value).collect(),
            Ltl::And(parts) => {
                parts.iter().fold(constant(true), |all, part| pointwise(all, part, |a, b| a && b))
            }
            Ltl::Or(parts) => {
                parts.iter().fold(constant(false), |any, part| pointwise(any, part, |a, b| a || b))
            }
            Ltl::Iff(a, b) => pointwise(self.truth(a), b, |a, b| a == b),
            Ltl::Always(body) => self.until(&self.truth(body), &constant(false), true),
            Ltl::Eventually(body) => self.until(&constant(true), &self.truth(body), false),
            Ltl::Until(a, b) => self.until(&self.truth(a), &self.truth(b), false),
            Ltl::WeakUntil(a, b) => self.until(&self.truth(a), &self.truth(b), true),
            Ltl::Release(a, b) => {
                let b = self.truth(b);
                self.until(&b, &pointwise(b.clone(), a, |b, a| a && b), true)
            }
        })
    }

    /// Works backwards, twice round the loop: the first round finds the truth at the loop's start.
    fn until(&self, hold: &[bool], goal: &[bool], weak: bool) -> Vec<bool> {
        let mut truth = vec![weak; goal.len()];
        let mut later = weak;
        for position in (0..goal.len()).chain(self.loop_from..goal.len()).rev() {
            later = goal[position] || (hold[position] && later);
            truth[position] = later;
        }
        truth
    }
}
