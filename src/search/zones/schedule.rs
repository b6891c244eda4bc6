//! Concrete times for the instants of a path: a system of difference constraints.

use std::collections::VecDeque;

use crate::budget::{Budget, StopReason};

const UNBOUNDED: i128 = i128::MAX / 2;

/// Instants in order, of which the first is at time 0.
pub struct Schedule {
    /// For each instant, the others that it bounds from above, and from below, with the difference.
    above: Vec<Vec<(usize, i128)>>,
    below: Vec<Vec<(usize, i128)>>,
}

/// The least or the greatest time of each instant. The greatest are negated, so both only rise.
struct Extremes<'s> {
    times: Vec<i128>,
    bounds: &'s [Vec<(usize, i128)>],
}

impl Default for Schedule {
    fn default() -> Schedule {
        Schedule { above: vec![Vec::new()], below: vec![Vec::new()] }
    }
}

impl Schedule {
    pub fn last(&self) -> usize {
        self.above.len() - 1
    }

    /// Adds an instant, which may be at the same time as the one before.
    pub fn push(&mut self) {
        self.above.push(Vec::new());
        self.below.push(Vec::new());
        self.at_least(self.last() - 1, 0);
    }

    /// Demands that the last instant is at least this much after an earlier one.
    pub fn at_least(&mut self, since: usize, passed: i64) {
        self.bound(since, self.last(), -i128::from(passed));
    }

    pub fn at_most(&mut self, since: usize, passed: i64) {
        self.bound(self.last(), since, passed.into());
    }

    /// `a - b <= most`
    fn bound(&mut self, a: usize, b: usize, most: i128) {
        self.above[b].push((a, most));
        self.below[a].push((b, most));
    }

    /// Each instant as early as it can be, unless the constraints have no solution.
    pub fn earliest(&self, budget: &Budget) -> Result<Option<Vec<i128>>, StopReason> {
        let mut least = Extremes { times: vec![0; self.below.len()], bounds: &self.below };
        let solved = least.spread(0..self.below.len(), budget)? && least.times[0] == 0;
        Ok(solved.then_some(least.times))
    }

    /// Each instant in turn at the roundest time that is left for it. `scale` units make a 1.
    pub fn roundest(&self, scale: i64, budget: &Budget) -> Result<Option<Vec<i128>>, StopReason> {
        let Some(times) = self.earliest(budget)? else { return Ok(None) };
        let mut greatest = Extremes { times: vec![-UNBOUNDED; times.len()], bounds: &self.above };
        let mut least = Extremes { times, bounds: &self.below };
        for at in 0..self.above.len() {
            let most = if at == 0 { 0 } else { -greatest.times[at] };
            let time = roundest(least.times[at], most, scale.into());
            (least.times[at], greatest.times[at]) = (time, -time);
            least.spread(at..at + 1, budget)?;
            greatest.spread(at..at + 1, budget)?;
        }
        Ok(Some(least.times))
    }
}

impl Extremes<'_> {
    /// Bellman and Ford, from the instants that have changed. It is false if they would rise for ever.
    fn spread(
        &mut self,
        changed: std::ops::Range<usize>,
        budget: &Budget,
    ) -> Result<bool, StopReason> {
        let mut pending = VecDeque::from_iter(changed.map(|at| (at, self.times[at], 0)));
        while let Some((from, time, hops)) = pending.pop_front() {
            if time < self.times[from] {
                continue;
            }
            if hops > self.times.len() {
                return Ok(false);
            }
            if hops % 64 == 63 {
                budget.poll("the times of a trace")?;
            }
            for &(to, difference) in &self.bounds[from] {
                if time - difference > self.times[to] {
                    self.times[to] = time - difference;
                    pending.push_back((to, self.times[to], hops + 1));
                }
            }
        }
        Ok(true)
    }
}

/// The first whole number with the fewest digits before its zeros, or else the first simplest fraction.
fn roundest(least: i128, most: i128, scale: i128) -> i128 {
    let tens = std::iter::successors(Some(scale), |unit| Some(unit * 10).filter(|&it| it <= least));
    let wholes = Vec::from_iter(tens).into_iter().rev();
    let denominators = (2..100).chain((2..18).map(|digits| 10_i128.pow(digits)));
    let fractions = denominators.filter(|it| scale % it == 0).map(|it| scale / it);
    let mut multiples = wholes.chain(fractions).map(|unit| (least + unit - 1) / unit * unit);
    multiples.find(|&time| time <= most).unwrap_or(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_as_round_as_its_range_allows() {
        for (least, most, scale, expected) in [
            (0, 50, 1, 0),
            (1, 250, 1, 1),
            (1001, 1250, 1, 1100),
            (2001, 3500, 1000, 3000),
            (2001, 2999, 1000, 2500),
            (2001, 2019, 1000, 2010),
            (2001, 2001, 1000, 2001),
        ] {
            assert_eq!(roundest(least, most, scale), expected);
        }
    }

    #[test]
    fn a_later_constraint_moves_an_earlier_instant() {
        let (mut schedule, budget) = (Schedule::default(), Budget::default());
        schedule.push();
        schedule.at_most(0, 400);
        schedule.push();
        schedule.at_most(1, 100);
        schedule.at_least(0, 321);
        assert_eq!(schedule.earliest(&budget), Ok(Some(vec![0, 221, 321])));
        assert_eq!(schedule.roundest(100, &budget), Ok(Some(vec![0, 300, 400])));
        schedule.at_least(0, 501);
        assert_eq!(schedule.roundest(100, &budget), Ok(None));
    }
}
