//! The figures of a search that was stopped, with the places gathered by family.

use crate::check::setup::Setup;
use crate::network::{Network, Sizes};
use crate::rewrite::PlaceId;
use crate::search::Counts;
use crate::time::Time;

pub struct Measures<'m> {
    pub setup: &'m Setup<'m>,
    pub network: &'m Network<'m>,
    /// The one with the most combinations first.
    pub families: Vec<Family<'m>>,
    /// They are taken from so many of the stored states.
    pub sizes: Sizes,
    pub measured: usize,
    /// How far in model time the search has come, if any time has passed.
    pub time: Option<Time>,
}

/// The places of one declaration, which may be a single one.
pub struct Family<'m> {
    pub name: &'m str,
    pub members: u64,
    /// The most that one member has had: states, and sets of messages in its link.
    pub states: u64,
    pub link_states: u64,
}

impl Family<'_> {
    /// The most states that its members could have together.
    pub fn combinations(&self) -> f64 {
        (self.states as f64).powf(self.members as f64)
    }
}

impl<'m> Measures<'m> {
    pub fn new(setup: &'m Setup<'m>, network: &'m Network<'m>, counts: &Counts) -> Measures<'m> {
        let (sizes, states) = (network.sizes(&counts.specimens), network.local_states());
        let places = Vec::from_iter(setup.instance.image.ids());
        let family = |members: &[PlaceId]| {
            let most = |all: &[u64]| members.iter().map(|it| all[it.index()]).max().unwrap_or(0);
            Family {
                name: family_of(setup, members[0]),
                members: members.len() as u64,
                states: most(&states),
                link_states: most(&sizes.links),
            }
        };
        let members = places.chunk_by(|&a, &b| family_of(setup, a) == family_of(setup, b));
        let mut families = Vec::from_iter(members.map(family));
        families.sort_by(|a, b| b.combinations().total_cmp(&a.combinations()));
        let time = counts.time.filter(|time| !time.is_zero());
        Measures { setup, network, families, sizes, measured: counts.specimens.len(), time }
    }
}

/// `Fork` for `Fork(2)`.
pub fn family_of<'s>(setup: &'s Setup, place: PlaceId) -> &'s str {
    let label = setup.label(place);
    label.split_once('(').map_or(label, |(name, _)| name)
}
