//! One thread's caches and scratch space, for the network and each reduction around it.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::known::Known;
use super::monotone::Leeway;
use super::switch::Reductions;
use crate::network::parts::{Input, LocalId, MessageId, MovesId, Part, TimeId};
use crate::network::{self, Network};
use crate::rewrite::PlaceId;
use crate::search::Successors;

/// The messages that a place could take in this instant, in the order of the state.
pub type Mail = SmallVec<[MessageId; 8]>;

/// All that the next moves of a place depend on, for as long as no other place moves.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Spot {
    pub local: LocalId,
    pub mail: Mail,
    pub now: TimeId,
    /// The other sites that are down.
    pub down: SmallVec<[PlaceId; 4]>,
    /// How often it may yet crash.
    pub crashes: u32,
}

/// The new index of each id that may be renamed.
pub type Permutation = SmallVec<[u8; 16]>;

pub struct Worker {
    pub plain: network::Worker,
    pub(super) known: Known,
    /// Those of the state that an ample set was last chosen for.
    pub(super) inputs: Vec<Input>,
    /// If the state whose edges were last asked for has an ample set, where its place's inputs end.
    pub(super) ample_until: Option<usize>,
    /// For the first edges of that state, whether the move gives some place more to do at once.
    pub(super) wakes: Vec<bool>,
    pub(super) spare: Successors,
    /// The number of each list of replies that a burst has had.
    pub(super) replies: HashMap<Mail, u32>,
    /// The number of the plan for each spot.
    pub(super) plans: HashMap<Spot, u32>,
    /// By place.
    pub(super) mail: Vec<Mail>,
    /// The one move by which a site answers a request, if it is taken at once.
    pub(super) answers: HashMap<(LocalId, MessageId), Option<MovesId>>,
    /// By the table of a part and its id, where its profile starts in `profile_words`, or 0.
    pub(super) profiles: [Vec<u32>; 3],
    pub(super) profile_words: Vec<u32>,
    pub(super) permutations: HashMap<Permutation, u32>,
    pub(super) renamed: HashMap<(Part, u32), u32>,
}

impl Worker {
    pub(super) fn new(network: &Network, on: Reductions, leeway: Leeway) -> Worker {
        Worker {
            plain: network.new_worker(),
            known: Known::new(network, on, leeway),
            inputs: Vec::new(),
            ample_until: None,
            spare: Successors::default(),
            wakes: Vec::new(),
            replies: HashMap::new(),
            plans: HashMap::new(),
            mail: Vec::new(),
            answers: HashMap::new(),
            profiles: Default::default(),
            profile_words: vec![0],
            permutations: HashMap::new(),
            renamed: HashMap::new(),
        }
    }
}
