//! Conditions on one letter, that is, on the atoms of one state.

use super::Atom;

/// A satisfiable conjunction of atoms and negated atoms. The default is `true`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Guard {
    set: u64,
    clear: u64,
}

impl Guard {
    pub fn literal(atom: Atom, truth: bool) -> Guard {
        let bit = atom.bit();
        if truth { Guard { set: bit, clear: 0 } } else { Guard { set: 0, clear: bit } }
    }

    #[inline]
    pub fn admits(self, letter: u64) -> bool {
        (self.set & !letter) | (self.clear & letter) == 0
    }

    /// `None` when no letter satisfies both.
    pub fn and(self, other: Guard) -> Option<Guard> {
        let both = Guard { set: self.set | other.set, clear: self.clear | other.clear };
        (both.set & both.clear == 0).then_some(both)
    }

    pub fn implies(self, other: Guard) -> bool {
        (other.set & !self.set) | (other.clear & !self.clear) == 0
    }

    /// Whether every letter satisfies one of `guards`. Says no when that is too hard to tell.
    pub fn cover_all(guards: &[Guard]) -> bool {
        const MOST_CASES: u32 = 256;
        let mut cases = vec![Guard::default()];
        for _ in 0..MOST_CASES {
            let Some(case) = cases.pop() else { return true };
            if guards.iter().any(|&guard| case.implies(guard)) {
                continue;
            }
            let Some(narrower) = guards.iter().find_map(|&guard| case.and(guard)) else {
                return false;
            };
            let undecided = (narrower.set | narrower.clear) & !(case.set | case.clear);
            let bit = 1 << undecided.trailing_zeros();
            cases.push(Guard { set: case.set | bit, ..case });
            cases.push(Guard { clear: case.clear | bit, ..case });
        }
        false
    }
}
