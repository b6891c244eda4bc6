//! Finds the renaming that puts the ids of a state in order, and renames states.

use smallvec::{SmallVec, smallvec};

use super::group::{interchangeable, renamed_facts, renaming};
use crate::budget::StopReason;
use crate::network::parts::{Flag, LinkId, LocalId, Part};
use crate::network::{Interner, Network};
use crate::reduce::worker::{Permutation, Worker};
use crate::rewrite::canon::hash_of;
use crate::rewrite::{Renaming, Step};
use crate::value::Id;

pub struct Symmetry<'n> {
    pub(super) network: &'n Network<'n>,
    /// Those that may be renamed, set by set. A permutation and a profile have a word for each.
    ids: Vec<Id>,
    /// For each id, the renaming that makes all others look alike.
    spotlights: Vec<Renaming>,
    /// The profile of each sticky flag.
    flags: Vec<(Flag, Box<[u32]>)>,
    profiles: Interner<Part, Box<[u32]>>,
    renamings: Interner<Permutation, Worked>,
}

struct Worked {
    renaming: Renaming,
    /// Each flag, and the one that it becomes.
    flags: Vec<(Flag, Flag)>,
}

impl<'n> Symmetry<'n> {
    /// `None` if no ids can be renamed.
    pub fn of(network: &'n Network<'n>) -> Result<Option<Symmetry<'n>>, StopReason> {
        let counts = interchangeable(network)?;
        let ids = Vec::from_iter(
            counts.iter().flat_map(|&count| (0..count).map(move |index| Id { count, index })),
        );
        let spotlight = |&lit: &Id| {
            renaming(network, |id| {
                if counts.contains(&id.count) { (id == lit).into() } else { id.index }
            })
        };
        let spotlights = Vec::from_iter(ids.iter().map(spotlight));
        let facts = network.layout.flags.iter().zip(&network.watch.facts);
        let flags = facts.filter_map(|(&flag, fact)| {
            let word = |by| hash_of(fact.key_when_renamed(by)) as u32;
            Some((flag?, spotlights.iter().map(word).collect()))
        });
        let (flags, profiles, renamings) =
            (flags.collect(), Interner::default(), Interner::default());
        Ok((!ids.is_empty()).then_some(Symmetry {
            network,
            ids,
            spotlights,
            flags,
            profiles,
            renamings,
        }))
    }

    pub fn renaming(&self, number: u32) -> &Renaming {
        &self.renamings.value(number).renaming
    }

    pub(super) fn identity(&self) -> Permutation {
        (0..self.ids.len() as u8).collect()
    }

    /// Puts the ids of a state in the order of their profiles.
    pub fn sort(&self, worker: &mut Worker, state: &mut [u32]) -> Step {
        let sorting = self.sorting(worker, state)?;
        if sorting.is_sorted() { Ok(()) } else { self.rewrite(worker, state, &sorting) }
    }

    /// The permutation that sorts the ids of a state by their profiles.
    pub(super) fn sorting(
        &self,
        worker: &mut Worker,
        state: &[u32],
    ) -> Result<Permutation, StopReason> {
        let (layout, size) = (&self.network.layout, self.ids.len());
        let mut sums: SmallVec<[u32; 16]> = smallvec![0; size];
        let mut add = |words: &[u32]| {
            sums.iter_mut().zip(words).for_each(|(sum, word)| *sum = sum.wrapping_add(*word));
        };
        self.flags.iter().filter(|(flag, _)| flag.get(state)).for_each(|(_, words)| add(words));
        for place in &layout.places {
            add(self.profile(worker, Part::Machine(LocalId(state[place.machine])))?);
        }
        for (_, link) in self.network.busy_links(state) {
            add(self.profile(worker, Part::Link(link))?);
        }
        for &(_, word) in &layout.histories {
            add(self.profile(worker, Part::History(state[word]))?);
        }
        // The sets are in order already, and a tie keeps its order.
        let key =
            |at: usize| u64::from(self.ids[at].count) << 40 | u64::from(sums[at]) << 8 | at as u64;
        let keys = SmallVec::<[u64; 16]>::from_iter((0..size).map(key));
        Ok(keys.iter().map(|own| keys.iter().filter(|&other| other < own).count() as u8).collect())
    }

    #[inline]
    fn profile<'w>(&self, worker: &'w mut Worker, part: Part) -> Result<&'w [u32], StopReason> {
        let (table, id) = match part {
            Part::Machine(local) => (0, local.0 as usize),
            Part::Link(link) => (1, link.0 as usize),
            Part::History(history) => (2, history as usize),
        };
        if worker.profiles[table].get(id).is_none_or(|&start| start == 0) {
            let word = |by| self.network.hash_renamed(part, by).map(|hash| hash as u32);
            let shared =
                self.profiles.try_intern(part, |_| self.spotlights.iter().map(word).collect())?;
            let starts = &mut worker.profiles[table];
            starts.resize(starts.len().max(id + 1), 0);
            starts[id] = worker.profile_words.len() as u32;
            worker.profile_words.extend_from_slice(self.profiles.value(shared));
        }
        Ok(&worker.profile_words[worker.profiles[table][id] as usize..][..self.ids.len()])
    }

    /// Writes every part of a state afresh, with its ids renamed.
    pub(super) fn rewrite(&self, worker: &mut Worker, state: &mut [u32], by: &Permutation) -> Step {
        let number = match worker.permutations.get(by) {
            Some(&known) => known,
            None => {
                let number = self.renamings.intern(by.clone(), |by| self.work_out(by));
                *worker.permutations.entry(by.clone()).or_insert(number)
            }
        };
        let (network, Worked { renaming, flags }) = (self.network, self.renamings.value(number));
        let (layout, before) = (&network.layout, SmallVec::<[u32; 64]>::from_slice(state));
        let mut renamed = |part| match worker.renamed.get(&(part, number)) {
            Some(&known) => Ok(known),
            None => {
                let word = network.renamed(part, (number, renaming))?;
                Ok::<_, StopReason>(*worker.renamed.entry((part, number)).or_insert(word))
            }
        };
        for (from, to) in layout.places.iter().zip(&renaming.places) {
            let (from, to) = (from.machine, layout.machine(*to));
            state[to] = renamed(Part::Machine(LocalId(before[from])))?;
            if !layout.links.is_empty() {
                let link = LinkId(before[from + 1]);
                state[to + 1] = if link.0 == 0 { 0 } else { renamed(Part::Link(link))? };
            }
        }
        for &(_, word) in &layout.histories {
            state[word] = renamed(Part::History(before[word]))?;
        }
        flags.iter().for_each(|&(from, to)| to.put(state, from.get(&before)));
        network.rename_clocks(&before, state, renaming)
    }

    fn work_out(&self, by: &Permutation) -> Worked {
        let new_index =
            |id: Id| Some(self.ids[usize::from(by[self.ids.binary_search(&id).ok()?])].index);
        let renaming = renaming(self.network, |id| new_index(id).unwrap_or(id.index));
        let (flags, facts) = (&self.network.layout.flags, renamed_facts(self.network, &renaming));
        let moved = facts.into_iter().flatten().enumerate().filter(|(from, to)| from != to);
        Worked {
            flags: moved.filter_map(|(from, to)| flags[from].zip(flags[to])).collect(),
            renaming,
        }
    }
}
