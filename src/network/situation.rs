//! What one place is faced with, and what may come of it.

use super::delays::Delay;
use super::label::Label;
use super::scheduler::Group;
use super::socket::Message;
use crate::budget::StopReason;
use crate::rewrite::{self, Context, Duty, Lineage, Machine, PlaceId, Step};
use crate::syntax::ast::PlaceKind;

/// A place's state and its input: a message, or with none its own actions and timers.
#[derive(Clone, Copy)]
pub struct Situation<'s, 'a> {
    pub place: PlaceId,
    pub form: &'s [u8],
    /// They are used if the context narrates.
    pub lineages: &'s [Lineage],
    pub message: Option<&'s Message>,
    pub context: Context<'a>,
    /// How many refusals are left, when faults are limited.
    pub faults: Option<u32>,
    /// The place's clocks that are known not to have run out.
    pub running: &'s [u32],
    /// If it may crash, how long it may then stay down.
    pub downtimes: &'s [Delay],
    pub is_down: bool,
    /// The message can only be held back.
    pub is_early: bool,
}

/// One way in which a place goes on.
pub struct Outcome<'a> {
    pub machine: Machine<'a>,
    pub label: Label,
    /// The duties of the place's threads that are enabled when this is.
    pub offers: Vec<Duty>,
    pub group: Option<Group>,
    /// The clock of the timer that it starts with.
    pub fires: Option<u32>,
}

impl<'a> Outcome<'a> {
    pub fn new(machine: Machine<'a>, label: Label, offers: Vec<Duty>) -> Outcome<'a> {
        Outcome { machine, label, offers, group: None, fires: None }
    }
}

pub type Each<'e, 'a> = &'e mut dyn FnMut(Outcome<'a>) -> Step;

impl<'a> Situation<'_, 'a> {
    pub fn load(&self) -> Result<Machine<'a>, StopReason> {
        let mut machine = Machine::new(self.context);
        rewrite::load(&mut machine, self.form, self.lineages).map(|()| machine)
    }

    pub fn is_site(&self) -> bool {
        self.context.image.place(self.place).kind == PlaceKind::Site
    }
}
