//! A renaming of the ids of `Ids(n)`, and what it does to places and to the names of calls.

use super::effect::{CallId, Ticket};
use super::image::PlaceId;
use crate::value::Id;

/// Only the ids of sets up to this size are ever renamed, so that each has a code of one byte.
pub const MOST_RENAMED: u32 = 22;

/// In a program with ids, the hash of a call starts with the codes of the first two that it mentions,
/// and the rest is blind to ids. So a call can be renamed without its arguments, which are gone.
pub const IDS_IN_A_CALL: usize = 2;

pub struct Renaming {
    /// By code. Code 0 is no id.
    codes: [u8; 256],
    /// What becomes of each place. Empty for a renaming of data alone.
    pub places: Vec<PlaceId>,
}

fn first_code(count: u32) -> u32 {
    count * (count - 1) / 2 + 1
}

pub fn code_of(id: Id) -> Option<u8> {
    (id.count <= MOST_RENAMED).then(|| (first_code(id.count) + id.index) as u8)
}

impl Renaming {
    /// `index` gives each id its new index in its set. It need not be one to one.
    pub fn new(index: impl Fn(Id) -> u32) -> Renaming {
        let mut codes = std::array::from_fn(|code| code as u8);
        for count in 1..=MOST_RENAMED {
            for id in (0..count).map(|index| Id { count, index }) {
                codes[(first_code(count) + id.index) as usize] =
                    (first_code(count) + index(id)) as u8;
            }
        }
        Renaming { codes, places: Vec::new() }
    }

    pub fn id(&self, id: Id) -> Id {
        let index = |code| u32::from(self.codes[usize::from(code)]) - first_code(id.count);
        Id { index: code_of(id).map_or(id.index, index), ..id }
    }

    pub fn place(&self, place: PlaceId) -> PlaceId {
        self.places[place.index()]
    }

    pub fn call(&self, call: CallId) -> CallId {
        let mut hash = call.hash.to_be_bytes();
        hash[..IDS_IN_A_CALL].iter_mut().for_each(|code| *code = self.codes[usize::from(*code)]);
        CallId { hash: u32::from_be_bytes(hash), ..call }
    }

    pub fn ticket(&self, Ticket { caller, call }: Ticket) -> Ticket {
        Ticket { caller: self.place(caller), call: self.call(call) }
    }
}
