//! What the warnings are worked out from.

use crate::budget::StopReason;
use crate::check::setup::Setup;
use crate::check::{Options, Warning};
use crate::network::Network;
use crate::search::{Config, Question};

/// How many states a second look visits that the check itself had no need of. Those may be endless.
pub const SECOND_LOOK: u64 = 100_000;

/// A check that has its verdict.
pub struct Review<'r> {
    pub setup: &'r Setup<'r>,
    pub network: &'r Network<'r>,
    pub question: &'r Question,
    pub config: Config<'r>,
    pub options: &'r Options,
    pub states: u64,
    /// Other processes have searched parts of the model, which may be too large for this one.
    pub shared: bool,
}

pub type Found = Result<Option<Warning>, StopReason>;

impl Review<'_> {
    pub(super) fn query_line(&self) -> Option<u32> {
        self.setup.plan.query().and_then(|query| self.setup.plan.line(query.span))
    }
}
