//! The random choices of one generated case. The same seed gives the same case.
//!
//! Every choice is recorded on a tape, and an edited tape can be played back. Any tape gives a
//! valid case, and 0 is the simplest value of each choice, so shrinking knows no generator.

use std::collections::{HashMap, VecDeque};
use std::panic::Location;

use fastrand::Rng;

/// The place in a generator's source that makes a choice.
type Site = &'static Location<'static>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    site: Site,
    pub value: usize,
}

pub struct Dice {
    source: Source,
    pub tape: Vec<Choice>,
}

enum Source {
    Random(Rng),
    /// Each site reads only its own choices, so a part that shrinks leaves the other parts as they
    /// were. A site that has run out reads 0.
    Playback(HashMap<Site, VecDeque<usize>>),
}

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice { source: Source::Random(Rng::with_seed(seed)), tape: Vec::new() }
    }

    pub fn playing(tape: &[Choice]) -> Dice {
        let mut queues = HashMap::<_, VecDeque<_>>::new();
        tape.iter()
            .for_each(|choice| queues.entry(choice.site).or_default().push_back(choice.value));
        Dice { source: Source::Playback(queues), tape: Vec::new() }
    }

    #[track_caller]
    fn choose(&mut self, limit: usize, random: impl FnOnce(&mut Rng) -> usize) -> usize {
        let site = Location::caller();
        let value = match &mut self.source {
            Source::Random(rng) => random(rng),
            Source::Playback(queues) => {
                queues.get_mut(site).and_then(VecDeque::pop_front).unwrap_or(0).min(limit - 1)
            }
        };
        self.tape.push(Choice { site, value });
        value
    }

    #[track_caller]
    pub fn below(&mut self, limit: usize) -> usize {
        self.choose(limit, |rng| rng.u32(..limit as u32) as usize)
    }

    /// As `below`, but from 64 random bits. Exchanging the two changes the case of every seed.
    #[track_caller]
    pub fn below_wide(&mut self, limit: usize) -> usize {
        self.choose(limit, |rng| rng.u64(..limit as u64) as usize)
    }

    /// `false` is the simpler answer.
    #[track_caller]
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.choose(2, |rng| usize::from(rng.u32(..odds as u32) == 0)) == 1
    }

    /// The first item is the simplest.
    #[track_caller]
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }
}
