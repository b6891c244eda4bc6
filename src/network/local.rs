//! One place's states and moves, as the search's inner loop needs them: by id, and worked out.

use std::sync::OnceLock;

use super::intern::{Interner, Memo};
use super::layout::Flag;
use super::observer::View;
use super::scheduler::Group;
use super::socket::MessageId;
use super::times::TimeId;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{Origin, Pc, PlaceId, Ticket};
use crate::search::ActionId;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MovesId(pub u32);

/// A place's state, the message that it takes if any, the time if its moves depend on that, and the
/// number of its circumstances.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MovesKey(u64, TimeId, u32);

impl MovesKey {
    /// The key of moves that hold at any time.
    #[inline]
    pub fn new(local: LocalId, message: Option<MessageId>) -> MovesKey {
        let message = message.map_or(u32::MAX, |message| message.0);
        MovesKey(u64::from(local.0) << 32 | u64::from(message), TimeId(u32::MAX), 0)
    }

    pub fn at(self, now: TimeId) -> MovesKey {
        MovesKey(self.0, now, self.2)
    }

    pub fn under(self, circumstances: u32) -> MovesKey {
        MovesKey(self.0, self.1, circumstances)
    }

    pub fn circumstances(self) -> u32 {
        self.2
    }

    pub fn local(self) -> LocalId {
        LocalId((self.0 >> 32) as u32)
    }

    pub fn message(self) -> Option<MessageId> {
        Some(MessageId(self.0 as u32)).filter(|message| message.0 != u32::MAX)
    }
}

/// What the search needs to know of a machine.
pub struct Local {
    /// It has an internal action, so it takes no message.
    pub busy: bool,
    /// It has an internal action, or a timer that is due or has a clock.
    pub active: bool,
    /// The same, without the timers that have one.
    pub urgent: bool,
    pub clocks: u32,
    pub finished: bool,
    pub down: bool,
    pub open_calls: u32,
    /// Rule `mte` for this place.
    pub next: Option<TimeId>,
    pub view: View,
    /// Its moves without a message, if they do not depend on the time.
    pub(super) own: OnceLock<MovesId>,
}

impl Local {
    /// What it can take up, given the messages that have arrived for it. `None` is its own choices.
    pub fn inputs(
        &self,
        arrived: impl Iterator<Item = MessageId>,
    ) -> impl Iterator<Item = Option<MessageId>> {
        self.active.then_some(None).into_iter().chain(arrived.filter(|_| !self.busy).map(Some))
    }
}

/// Everything that a place can do with one input.
pub struct Moves {
    pub list: Box<[Move]>,
    /// They hold only at the time for which they were worked out.
    pub(super) timed: bool,
}

pub struct Move {
    pub target: LocalId,
    pub action: ActionId,
    pub traffic: Box<[Traffic]>,
    /// The sticky flags that it sets.
    pub flags: Box<[Flag]>,
    pub refusals: u32,
    /// A site that is down refuses one of its calls.
    pub unavailable: bool,
    /// Where it goes on with a computation, if that is all it does.
    pub computes: Option<Pc>,
    pub calls_def: bool,
    /// It has output, and that is watched.
    pub prints: bool,
    /// As the scheduler has said.
    pub group: Option<Group>,
    /// `None` if it leaves every clock alone.
    pub clocked: Option<Box<ClockedMove>>,
    pub rare: Option<Box<RareMove>>,
}

/// What few moves do.
pub struct RareMove {
    pub crashes: bool,
    /// The word of a history, and the number of a mark for it.
    pub marks: Box<[(usize, u32)]>,
}

/// What a move does to the timers of its place, when they have clocks.
pub struct ClockedMove {
    pub fires: Option<u32>,
    pub timers: Box<[Origin]>,
}

impl Move {
    pub fn crashes(&self) -> bool {
        self.rare.as_ref().is_some_and(|it| it.crashes)
    }

    pub fn marks(&self) -> &[(usize, u32)] {
        self.rare.as_ref().map_or(&[], |it| &it.marks)
    }

    pub fn fires_a_timer(&self) -> bool {
        self.clocked.as_ref().is_some_and(|it| it.fires.is_some())
    }
}

/// What a move does to the network. `link` is a word of the state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Traffic {
    Send { message: MessageId, site: PlaceId, link: usize },
    Close { ticket: Ticket, site: PlaceId, link: usize },
}

#[derive(Default)]
pub struct Locals {
    pub(super) states: Interner<(PlaceId, Canonical), Local>,
    pub(super) moves: boxcar::Vec<Moves>,
    pub(super) known_moves: Memo<MovesKey, MovesId>,
    pub(super) known_ticks: Memo<(LocalId, Time), LocalId>,
    pub(super) known_forgets: Memo<(LocalId, Ticket), LocalId>,
    /// By the number of the renaming.
    pub(super) known_renamings: Memo<(LocalId, u32), LocalId>,
}

impl Locals {
    #[inline]
    pub fn get(&self, id: LocalId) -> &Local {
        self.states.value(id.0)
    }

    pub fn place(&self, id: LocalId) -> PlaceId {
        self.states.key(id.0).0
    }

    pub(super) fn form(&self, id: LocalId) -> &Canonical {
        &self.states.key(id.0).1
    }

    #[inline]
    pub fn moves(&self, id: MovesId) -> &Moves {
        &self.moves[id.0 as usize]
    }
}
