//! Runs a test on seeded cases, and has proptest shrink those that fail.
//!
//! `ORCHECK_CASES` is the number of cases, and `ORCHECK_SEED` the seed of the first. A failure
//! prints its case and the seed that repeats it. The panic shows the shortest case after shrinking.

use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, TestCaseError, TestError, TestRunner};

use crate::dice::{Choice, Dice};

/// Shrinking can get stuck, so it starts from several failures, and tries this many cases for each.
const SHRUNK_FAILURES: usize = 3;
const SHRINK_CASES: u32 = 2_000;

/// Why a case fails, with its text.
pub type Agreement = Result<(), String>;

pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

/// One seed for every `share` cases, of which there are `usual` unless more or fewer are asked for.
pub fn seeds(usual: u64, share: u64) -> Range<u64> {
    let first = setting("ORCHECK_SEED", 0);
    first..first + setting("ORCHECK_CASES", usual).div_ceil(share)
}

pub fn check(seeds: Range<u64>, mut test: impl FnMut(&mut Dice) -> Agreement) {
    let mut failures = Vec::new();
    for seed in seeds {
        let mut dice = Dice::new(seed);
        if let Err(why) = without_panic(|| test(&mut dice)) {
            println!("ORCHECK_SEED={seed} ORCHECK_CASES=1\n{why}\n");
            failures.push((seed, dice.tape));
        }
    }
    let seeds = Vec::from_iter(failures.iter().map(|(seed, _)| *seed));
    let shrunk = failures.into_iter().take(SHRUNK_FAILURES);
    let shrunk = shrunk.filter_map(|(seed, tape)| Some((seed, shrink(tape, &mut test)?)));
    if let Some((seed, why)) = shrunk.min_by_key(|(_, why)| why.len()) {
        panic!("these seeds fail: {seeds:?}\nseed {seed} shrinks to\n{why}");
    }
    assert!(seeds.is_empty(), "these seeds fail, but not when they are repeated: {seeds:?}");
}

/// Makes a panic a failure like any other, so that its case is shown and shrunk.
pub fn without_panic(test: impl FnOnce() -> Agreement) -> Agreement {
    catch_unwind(AssertUnwindSafe(test)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.downcast_ref::<&str>().copied());
        Err(format!("panicked: {}", message.unwrap_or_default()))
    })
}

/// Why the simplest case fails, unless the first one no longer does.
fn shrink(tape: Vec<Choice>, test: impl FnMut(&mut Dice) -> Agreement) -> Option<String> {
    let mut runner = TestRunner::new(Config {
        max_shrink_iters: SHRINK_CASES,
        failure_persistence: None,
        ..Config::default()
    });
    let test = RefCell::new(test);
    let play = |tape: Vec<Choice>| {
        without_panic(|| test.borrow_mut()(&mut Dice::playing(&tape))).map_err(TestCaseError::fail)
    };
    match runner.run_one(TapeTree::new(tape), play).err()? {
        TestError::Fail(why, _) | TestError::Abort(why) => Some(why.to_string()),
    }
}

/// A tape whose stretches are deleted or lowered, long ones first, in rounds until none helps.
/// proptest's tree for a `Vec` cannot start from a given one, and deletes only single items,
/// whereas a part of a model is many choices in a row.
struct TapeTree {
    /// The simplest tape that is known to fail. A deleted choice keeps its place until the round ends.
    failing: Vec<Option<Choice>>,
    candidate: Vec<Option<Choice>>,
    /// What is left of this round, the last first.
    edits: Vec<(Range<usize>, Edit)>,
    has_shrunk: bool,
}

type Edit = fn(Choice) -> Option<Choice>;

fn with_value(mut choice: Choice, value: usize) -> Option<Choice> {
    choice.value = value;
    Some(choice)
}

impl TapeTree {
    fn new(tape: Vec<Choice>) -> TapeTree {
        let tape = Vec::from_iter(tape.into_iter().map(Some));
        TapeTree { failing: tape.clone(), candidate: tape, edits: Vec::new(), has_shrunk: false }
    }

    fn start_round(&mut self) {
        const OF_STRETCHES: [Edit; 2] = [|_| None, |it| with_value(it, 0)];
        const OF_ONE: [Edit; 2] =
            [|it| with_value(it, it.value / 2), |it| with_value(it, it.value.saturating_sub(1))];
        self.failing.retain(Option::is_some);
        let length = self.failing.len();
        let widths = (0..=length.max(1).ilog2()).rev().map(|power| (1 << power, OF_STRETCHES));
        for (width, edits) in widths.chain([(1, OF_ONE)]) {
            for start in (0..length).step_by(width) {
                self.edits.extend(edits.map(|edit| (start..length.min(start + width), edit)));
            }
        }
        self.edits.reverse();
    }

    /// Applies the next edit that changes the failing tape, if there is one.
    fn advance(&mut self) -> bool {
        loop {
            if self.edits.is_empty() && std::mem::take(&mut self.has_shrunk) {
                self.start_round();
            }
            self.candidate.clone_from(&self.failing);
            let Some((stretch, edit)) = self.edits.pop() else { return false };
            self.candidate[stretch].iter_mut().for_each(|choice| *choice = choice.and_then(edit));
            if self.candidate != self.failing {
                return true;
            }
        }
    }
}

impl ValueTree for TapeTree {
    type Value = Vec<Choice>;

    fn current(&self) -> Vec<Choice> {
        self.candidate.iter().flatten().copied().collect()
    }

    /// The candidate fails.
    fn simplify(&mut self) -> bool {
        self.failing.clone_from(&self.candidate);
        self.has_shrunk = true;
        self.advance()
    }

    /// The candidate passes.
    fn complicate(&mut self) -> bool {
        self.advance()
    }
}

#[test]
fn a_failing_case_shrinks_to_its_cause() {
    let test = |dice: &mut Dice| {
        let items = Vec::from_iter((0..dice.below(30)).map(|_| dice.below(10)));
        let is_marked = dice.one_in(2);
        if is_marked && items.iter().any(|&item| item >= 7) {
            return Err(format!("{items:?}"));
        }
        Ok(())
    };
    let failing =
        (0..20).map(Dice::new).filter_map(|mut it| test(&mut it).err().and(Some(it.tape)));
    let shrunk = Vec::from_iter(failing.map(|tape| shrink(tape, test).unwrap()));
    assert!(shrunk.len() > 3 && shrunk.iter().all(|items| items == "[7]"), "{shrunk:?}");
}
