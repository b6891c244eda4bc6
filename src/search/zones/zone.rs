//! A zone: the values of some variables that meet a bound on each difference between two.
//!
//! It is kept as a difference-bound matrix (Dill), always closed: no bound can be tightened by adding
//! up others. So equal zones have equal matrices, and inclusion is a comparison entry by entry.
//! Variable 0 is the constant zero. Every bound is `<=`, as every range has its ends.

use smallvec::SmallVec;

/// No bound. Finite ones stay far below it, so a sum of two never overflows.
const NONE: i64 = i64::MAX / 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Zone {
    size: usize,
    /// Row `a` and column `b` bound `a - b`.
    bounds: Box<[i64]>,
}

/// A variable of a new zone.
#[derive(Clone, Copy)]
pub enum Variable {
    Old(usize),
    /// It lies between these, whatever the others are.
    New(i64, Option<i64>),
}

#[inline]
fn sum(a: i64, b: i64) -> i64 {
    if a == NONE || b == NONE { NONE } else { (a + b).min(NONE) }
}

impl Default for Zone {
    fn default() -> Zone {
        Zone { size: 1, bounds: Box::new([0]) }
    }
}

impl Zone {
    /// The number of variables, zero included.
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    fn at(&self, a: usize, b: usize) -> i64 {
        self.bounds[a * self.size + b]
    }

    #[inline]
    fn set(&mut self, a: usize, b: usize, bound: i64) {
        self.bounds[a * self.size + b] = bound;
    }

    /// The most that `a - b` can be.
    pub fn most(&self, a: usize, b: usize) -> Option<i64> {
        Some(self.at(a, b)).filter(|&bound| bound != NONE)
    }

    /// Whether `a - b` can be `difference` or more.
    #[inline]
    pub fn reaches(&self, a: usize, b: usize, difference: i64) -> bool {
        self.at(a, b) >= difference
    }

    pub fn includes(&self, other: &Zone) -> bool {
        self.size == other.size && self.bounds.iter().zip(&other.bounds).all(|(own, it)| own >= it)
    }

    /// The least zone that includes both, if each of its whole points is in one of them.
    ///
    /// A point outside both breaks some bound of each. There is one exactly if the two broken bounds
    /// close no negative cycle with the hull's (Bagnara, Hill and Zaffanella, *Exact join detection*).
    pub fn union(&self, other: &Zone) -> Option<Zone> {
        let size = Some(self.size).filter(|&size| size == other.size)?;
        let hull = |a: usize, b: usize| self.at(a, b).max(other.at(a, b));
        let tighter = |own: &Zone, rival: &Zone| -> SmallVec<[_; 32]> {
            let pairs = (0..size).flat_map(|a| (0..size).map(move |b| (a, b)));
            pairs
                .map(|(a, b)| (a, b, own.at(a, b)))
                .filter(|&(a, b, bound)| bound < rival.at(a, b))
                .collect()
        };
        let (own, others) = (tighter(self, other), tighter(other, self));
        let leaves_a_gap = |&(a, b, first): &(usize, usize, i64)| {
            others.iter().any(|&(c, d, second)| first + second + 2 <= sum(hull(a, d), hull(c, b)))
        };
        let bounds =
            || self.bounds.iter().zip(&other.bounds).map(|(&own, &it)| own.max(it)).collect();
        (!own.iter().any(leaves_a_gap)).then(|| Zone { size, bounds: bounds() })
    }

    /// The zone of the given variables, of which zero is left out. With `zeroed`, only the values in
    /// which that old variable is at most zero are kept, and there must be some.
    pub fn select(&self, zeroed: Option<usize>, variables: &[Variable]) -> Zone {
        let old = |a: usize, b: usize| match zeroed {
            Some(zeroed) => self.at(a, b).min(sum(self.at(a, zeroed), self.at(0, b))),
            None => self.at(a, b),
        };
        // Each variable is an old one, plus something between two numbers.
        let parts = |at: usize| match at.checked_sub(1).map(|at| variables[at]) {
            None => (0, 0, 0),
            Some(Variable::Old(old)) => (old, 0, 0),
            Some(Variable::New(least, most)) => (0, least, most.unwrap_or(NONE)),
        };
        let size = variables.len() + 1;
        let mut bounds = Vec::with_capacity(size * size);
        for a in 0..size {
            let (from, _, most) = parts(a);
            bounds.extend((0..size).map(|b| {
                let (to, least, _) = parts(b);
                if a == b { 0 } else { sum(sum(old(from, to), most), -least) }
            }));
        }
        Zone { size, bounds: bounds.into() }
    }

    /// Adds all values that differ by the same amount in every variable, as far as those from `first`
    /// on stay at or above zero.
    pub fn slide(&mut self, first: usize) {
        self.let_time_pass(first);
        (1..self.size).for_each(|a| self.set(a, 0, NONE));
    }

    /// As `slide`, with only the values that are smaller.
    pub fn let_time_pass(&mut self, first: usize) {
        for a in 1..self.size {
            let below = (first..self.size).map(|limit| self.at(limit, a)).min();
            self.set(0, a, below.unwrap_or(NONE));
        }
    }

    /// Adds all values that differ only in that this variable is greater.
    pub fn let_grow(&mut self, a: usize) {
        (0..self.size).filter(|&b| b != a).for_each(|b| self.set(a, b, NONE));
    }

    /// Adds all values that differ only in that this variable is smaller, down to `floor`.
    pub fn let_shrink(&mut self, b: usize, floor: Option<i64>) {
        for a in (0..self.size).filter(|&a| a != b) {
            self.set(a, b, floor.map_or(NONE, |floor| sum(self.at(a, 0), -floor)));
        }
    }

    /// Adds a number to one variable.
    pub fn shift(&mut self, a: usize, amount: i64) {
        for b in (0..self.size).filter(|&b| b != a) {
            self.set(a, b, sum(self.at(a, b), amount));
            self.set(b, a, sum(self.at(b, a), -amount));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    type Points = BTreeSet<Vec<i64>>;

    /// No variable of these tests is greater.
    const MOST: i64 = 4;

    fn boxed(size: usize) -> Points {
        let longer = |points: Points| {
            let next = |point: Vec<i64>| (0..=MOST).map(move |it| [&point[..], &[it]].concat());
            points.into_iter().flat_map(next).collect()
        };
        (1..size).fold(Points::from([vec![0]]), |points, _| longer(points))
    }

    fn points(zone: &Zone) -> Points {
        let pairs = || (0..zone.size).flat_map(|a| (0..zone.size).map(move |b| (a, b)));
        let mut points = boxed(zone.size);
        points.retain(|point| pairs().all(|(a, b)| zone.reaches(a, b, point[a] - point[b])));
        points
    }

    #[test]
    fn random_operations_keep_the_points_that_they_should_and_a_closed_matrix() {
        let mut seen: Vec<(Zone, Points)> = Vec::new();
        for seed in 0..300 {
            let (mut random, mut zone) = (fastrand::Rng::with_seed(seed), Zone::default());
            let mut expected = points(&zone);
            for _ in 0..8 {
                let zeroed = random.choice(
                    (1..zone.size).filter(|&it| zone.reaches(0, it, 0)).collect::<Vec<_>>(),
                );
                // As in a search, what has slid is pinned down before anything new is added.
                if let Some(zeroed) = zeroed.filter(|_| random.bool()) {
                    let slid = |point: &Vec<i64>| {
                        Vec::from_iter(
                            point
                                .iter()
                                .enumerate()
                                .map(|(at, it)| if at == 0 { 0 } else { it - point[zeroed] }),
                        )
                    };
                    expected = expected
                        .iter()
                        .map(slid)
                        .filter(|it| it.iter().all(|&it| it >= 0))
                        .collect();
                    zone.slide(1);
                }
                let kept =
                    Vec::from_iter((1..zone.size).filter(|&it| it < 3 && random.u8(..4) > 0));
                let least = random.i64(0..=2);
                let most = least + random.i64(0..=2);
                let variables = kept.iter().map(|&it| Variable::Old(it));
                let variables = Vec::from_iter(variables.chain([Variable::New(least, Some(most))]));
                let (fitting, kept) =
                    (expected.iter().filter(|it| zeroed.is_none_or(|at| it[at] == 0)), &kept);
                let extended = |point: &Vec<i64>| {
                    let old =
                        Vec::from_iter([0].into_iter().chain(kept.iter().map(|&at| point[at])));
                    (least..=most).map(move |new| [&old[..], &[new]].concat())
                };
                expected = fitting.flat_map(extended).collect();
                zone = zone.select(zeroed, &variables);
                assert_eq!(points(&zone), expected, "seed {seed}");
                for (other, its_points) in
                    seen.iter().rev().filter(|it| it.0.size == zone.size).take(3)
                {
                    let bounds = zone.bounds.iter().zip(&other.bounds).map(|(&a, &b)| a.max(b));
                    let hull = Zone { size: zone.size, bounds: bounds.collect() };
                    let is_exact = points(&hull) == &expected | its_points;
                    assert_eq!(zone.union(other), is_exact.then_some(hull), "seed {seed}");
                }
                seen.push((zone.clone(), expected.clone()));
                for (a, b) in (0..zone.size).flat_map(|a| (0..zone.size).map(move |b| (a, b))) {
                    assert_eq!(zone.most(a, b), expected.iter().map(|it| it[a] - it[b]).max());
                }
            }
        }
    }
}
