//! The meaning of each question, by brute force.

use std::collections::BTreeSet;

use super::model::{Arrow, Model, Walk};

/// Every walk of at most `steps` steps.
pub fn walks(model: &Model, steps: usize) -> Vec<Walk> {
    let start = |&vertex| Walk { vertices: vec![vertex], arrows: Vec::new() };
    let mut walks: Vec<_> = model.initial.iter().map(start).collect();
    let mut done = 0;
    while let Some(walk) = walks.get(done).filter(|walk| walk.arrows.len() < steps).cloned() {
        for &arrow in &model.vertices[walk.last()].arrows {
            let mut longer = walk.clone();
            longer.vertices.push(arrow.to);
            longer.arrows.push(arrow);
            walks.push(longer);
        }
        done += 1;
    }
    walks
}

/// Whether taking all of `arrows` again and again starves no action.
pub fn is_fair(model: &Model, arrows: &[Arrow]) -> bool {
    let enabled_after = |arrow: &Arrow| &model.vertices[arrow.to].arrows;
    enabled_after(&arrows[0]).iter().all(|candidate| {
        let same = |other: &Arrow| other.action == candidate.action;
        arrows.iter().any(|arrow| same(arrow) || !enabled_after(arrow).iter().any(same))
    })
}

/// The least time, then steps, to each vertex.
pub fn distances(model: &Model) -> Vec<Option<(i64, usize)>> {
    let mut best = vec![None; model.vertices.len()];
    let mut open: BTreeSet<_> = model.initial.iter().map(|&vertex| (0, 0, vertex)).collect();
    while let Some((time, steps, vertex)) = open.pop_first() {
        if best[vertex].is_none() {
            best[vertex] = Some((time, steps));
            let arrows = model.vertices[vertex].arrows.iter();
            open.extend(arrows.map(|arrow| (time + arrow.delay, steps + 1, arrow.to)));
        }
    }
    best
}

fn closure<T: Ord + Copy>(mut open: Vec<T>, next: impl Fn(T) -> Vec<T>) -> BTreeSet<T> {
    let mut seen = BTreeSet::new();
    while let Some(item) = open.pop() {
        if seen.insert(item) {
            open.extend(next(item));
        }
    }
    seen
}

/// The arrows within each strongly connected subset of `among`, counting only `usable` ones.
fn loops(model: &Model, among: &BTreeSet<usize>, usable: fn(&Arrow) -> bool) -> Vec<Vec<Arrow>> {
    let subset = |bits: u32| among.iter().copied().filter(move |v| bits >> v & 1 == 1).collect();
    let subsets: BTreeSet<BTreeSet<usize>> = (0..1 << model.vertices.len()).map(subset).collect();
    let arrows_of = |set: &BTreeSet<usize>| {
        let inner = |from: usize| {
            let arrows = model.vertices[from].arrows.iter().copied();
            arrows.filter(|arrow| usable(arrow) && set.contains(&arrow.to))
        };
        let next = |from| inner(from).map(|arrow| arrow.to).collect();
        let connected = !set.is_empty() && set.iter().all(|&v| closure(next(v), next) == *set);
        connected.then(|| set.iter().flat_map(|&from| inner(from)).collect())
    };
    subsets.iter().filter_map(arrows_of).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Holds,
    Refuted { at_bound: bool },
    Reached(i64),
    Unbounded,
}

pub const GOAL: u64 = 1;
pub const TRIGGER: u64 = 2;

pub fn latest(model: &Model, fair: bool) -> Verdict {
    let waits = |vertex: &usize| model.vertices[*vertex].atoms & GOAL == 0;
    let onward = |from| if waits(&from) { &model.vertices[from].arrows[..] } else { &[] };
    let seen = closure(model.initial.clone(), |v| onward(v).iter().map(|arrow| arrow.to).collect());
    let waiting: BTreeSet<_> = seen.into_iter().filter(waits).collect();
    let ends = || waiting.iter().map(|&v| &model.vertices[v]).filter(|v| v.arrows.is_empty());
    let loops = loops(model, &waiting, |_| true);
    if ends().any(|end| end.cut.is_none()) || loops.iter().any(|l| !fair || is_fair(model, l)) {
        return Verdict::Refuted { at_bound: false };
    }
    if ends().next().is_some() {
        return Verdict::Refuted { at_bound: true };
    }
    if loops.iter().flatten().any(|arrow| arrow.delay > 0) {
        return Verdict::Unbounded;
    }
    let timed = closure(model.initial.iter().map(|&v| (0, v)).collect(), |(time, from)| {
        onward(from).iter().map(|arrow| (time + arrow.delay, arrow.to)).collect()
    });
    Verdict::Reached(timed.iter().filter(|(_, v)| !waits(v)).map(|&(time, _)| time).max().unwrap())
}

/// Follows every trigger with a clock of its own.
pub fn deadline(model: &Model, triggered: bool, limit: i64, fair: bool) -> Verdict {
    let waits = |vertex: usize| model.vertices[vertex].atoms & GOAL == 0;
    let mut starts = model.initial.clone();
    if triggered {
        let next = |from: usize| model.vertices[from].arrows.iter().map(|arrow| arrow.to).collect();
        let is_trigger = |&vertex: &usize| model.vertices[vertex].atoms & TRIGGER != 0;
        starts = closure(starts, next).into_iter().filter(is_trigger).collect();
    }
    let timed = closure(starts.into_iter().map(|v| (0, v)).collect(), |(waited, from)| {
        let arrows = model.vertices[from].arrows.iter().filter(|_| waits(from) && waited <= limit);
        arrows.map(|arrow| (waited + arrow.delay, arrow.to)).collect()
    });
    let ends = || timed.iter().filter(|&&(_, v)| waits(v) && model.vertices[v].arrows.is_empty());
    let waiting = timed.iter().map(|&(_, vertex)| vertex).filter(|&v| waits(v)).collect();
    let outright = timed.iter().any(|&(waited, _)| waited > limit)
        || ends().any(|&(waited, v)| model.vertices[v].cut.is_none_or(|cut| waited + cut > limit))
        || loops(model, &waiting, |a| a.delay == 0).iter().any(|l| !fair || is_fair(model, l));
    match outright || ends().next().is_some() {
        true => Verdict::Refuted { at_bound: !outright },
        false => Verdict::Holds,
    }
}

/// How long the oldest unanswered trigger has waited on arrival at each vertex of the walk, and
/// last, after that vertex is read.
pub fn waits(model: &Model, walk: &Walk, triggered: bool) -> Vec<Option<i64>> {
    let mut waits = vec![(!triggered).then_some(0)];
    let delays = walk.arrows.iter().map(|arrow| arrow.delay).chain([0]);
    for (i, (atoms, delay)) in walk.word(model).into_iter().zip(delays).enumerate() {
        let waited = waits[i].or((triggered && atoms & TRIGGER != 0).then_some(0));
        waits.push(waited.filter(|_| atoms & GOAL == 0).map(|waited| waited + delay));
    }
    waits
}
