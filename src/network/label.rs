//! What the search is told of a transition. Under fairness that is its duties: each thread's turn,
//! each delivery, and under strong fairness each result of an action and each delay of a message.

use super::delays::Delay;
use super::intern::Interner;
use super::socket::Message;
use crate::compile::CodeId;
use crate::rewrite::{self, Pc, PlaceId, Turns};
use crate::search::{ActionId, Duties, Duty};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Tick,
    Inside(PlaceId, Pc),
    Compute(PlaceId, Pc),
    Deliver {
        to: PlaceId,
        from: PlaceId,
        call: CodeId,
        reply: bool,
    },
    /// When output is watched, a move that has some is known by it.
    Output(String),
    /// Under fairness, a move is known by its duties.
    Fair(Box<Duties>),
}

/// What a duty is owed to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owed {
    Inside(PlaceId, rewrite::Duty),
    Delivery(Message),
    Delay(Message, Delay),
    /// These three are explained in `clock_duties.rs`.
    Timer {
        place: PlaceId,
        nth: u32,
        open_ended: bool,
    },
    Arrival {
        message: Message,
        open_ended: bool,
    },
    Rest,
}

pub const TICK: ActionId = ActionId(0);

pub struct Labels {
    /// Whether deliveries and delays are strong duties.
    strong: bool,
    labels: Interner<Label, ()>,
    duties: Interner<Owed, ()>,
}

impl Labels {
    pub(super) fn new(strong: bool) -> Labels {
        let labels = Labels { strong, labels: Interner::default(), duties: Interner::default() };
        labels.id(Label::Tick);
        labels
    }

    pub(super) fn id(&self, label: Label) -> ActionId {
        ActionId(self.labels.intern(label, |_| ()))
    }

    /// What a transition prints, when output is watched.
    pub fn output(&self, action: ActionId) -> &str {
        if let Label::Output(text) = self.labels.key(action.0) { text } else { "" }
    }

    /// What a transition means for fairness.
    pub fn duties(&self, action: ActionId) -> Duties {
        match self.labels.key(action.0) {
            Label::Fair(duties) => Duties::clone(duties),
            _ => Duties::default(),
        }
    }

    pub(super) fn duty(&self, owed: Owed) -> Duty {
        let strong = match &owed {
            Owed::Inside(_, duty) => duty.is_strong(),
            Owed::Delivery(_) | Owed::Delay(..) => self.strong,
            Owed::Timer { open_ended, .. } | Owed::Arrival { open_ended, .. } => *open_ended,
            Owed::Rest => true,
        };
        Duty { id: self.duties.intern(owed, |_| ()), strong }
    }

    pub(super) fn owed(&self, duty: Duty) -> &Owed {
        self.duties.key(duty.id)
    }

    /// The label by which a fair search knows a move of `place`.
    pub(super) fn fair(
        &self,
        place: PlaceId,
        received: Option<&Message>,
        offers: &[rewrite::Duty],
        turns: &Turns,
    ) -> Label {
        let inside = |duty: &rewrite::Duty| self.duty(Owed::Inside(place, duty.clone()));
        let delivery = received.map(|message| self.duty(Owed::Delivery(message.clone())));
        Label::Fair(Box::new(Duties {
            offers: offers.iter().map(inside).chain(delivery).collect(),
            passes: turns.passed.iter().map(inside).collect(),
            takes: turns.taken.iter().map(inside).chain(delivery).collect(),
        }))
    }
}
