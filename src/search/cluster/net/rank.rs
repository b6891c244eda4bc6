//! The numbers of the processes.

use serde::{Deserialize, Serialize};

/// The number of a process, which is its line in the hosts file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank(pub u8);

impl Rank {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A rank and a small number, in one word. The number by itself is that with rank 0.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Ranked(pub u32);

impl Ranked {
    /// The number must be below this.
    pub const LIMIT: u32 = 1 << (u32::BITS - u8::BITS);

    pub fn new(rank: Rank, number: u32) -> Ranked {
        Ranked(u32::from(rank.0) * Ranked::LIMIT + number)
    }

    pub fn rank(self) -> Rank {
        Rank((self.0 / Ranked::LIMIT) as u8)
    }

    pub fn number(self) -> u32 {
        self.0 % Ranked::LIMIT
    }
}
