//! The warnings that a verdict may mean less than it seems to. Each names a line and a fix.
//!
//! Some need a second look at the model. That runs under the check's own limits, and only once
//! something cheap has given cause. If a limit ends it, the verdict stands and the result says so.

mod cut;
mod time;
mod vacuity;

use super::names::Names;
use super::setup::Setup;
use super::wording::on_line;
use super::{CheckResult, Options, StepKind, Verdict, Warning, WarningKind};
use crate::budget::StopReason;
use crate::network::Network;
use crate::rewrite::Doubt;
use crate::search::{Config, Question};
use crate::syntax::ast::{Fairness, QueryKind};

/// How many states a second look visits that the check itself had no need of. Those may be endless.
const SECOND_LOOK: u64 = 100_000;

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

type Found = Result<Option<Warning>, StopReason>;

impl CheckResult {
    pub(super) fn warn(&mut self, warning: Warning) {
        if !self.warning_details.contains(&warning) {
            self.warnings.push(warning.message.clone());
            self.warning_details.push(warning);
        }
    }

    /// With `--deny-warnings`, a check that has one is not ok.
    pub(super) fn deny_warnings(&mut self, options: &Options) {
        if options.deny_warnings && self.ok && !self.warnings.is_empty() {
            (self.ok, self.denied) = (false, true);
            self.message.get_or_insert(format!("--deny-warnings: {}", self.warnings[0]));
        }
    }
}

impl Review<'_> {
    pub fn warn(&self, result: &mut CheckResult) -> Result<(), StopReason> {
        let at_once = [self.first_state_only(), self.no_prop_left(), self.timeless_loop(result)];
        self.doubts()
            .into_iter()
            .chain(at_once.into_iter().flatten())
            .for_each(|it| result.warn(it));
        if result.verdict != Verdict::Holds {
            return Ok(());
        }
        for look in [Review::time_stops, Review::vacuous, Review::needs_the_cut] {
            match look(self) {
                Ok(found) => found.into_iter().for_each(|warning| result.warn(warning)),
                Err(reason) => {
                    let why = format!("not every warning could be looked for: {reason}");
                    if self.options.deny_warnings && result.warnings.is_empty() {
                        return Err(StopReason::Other(why));
                    }
                    result.message = Some(why);
                }
            }
        }
        Ok(())
    }

    fn query_line(&self) -> Option<u32> {
        self.setup.plan.query().and_then(|query| self.setup.plan.line(query.span))
    }

    /// One for each piece of code, however many of the check's props come to it.
    fn doubts(&self) -> Vec<Warning> {
        let mut doubts = Vec::from_iter(self.network.observer.doubts());
        doubts.sort_by_key(|&(fact, pc, doubt)| (pc, doubt, fact));
        doubts.dedup_by_key(|&mut (_, pc, doubt)| (pc, doubt));
        let warning = |(fact, pc, doubt): (usize, _, _)| {
            let (prop, line) = (&self.setup.goal.labels[fact], self.setup.line_at(pc));
            let (kind, what, fix) = match doubt {
                Doubt::ComparedSite => (
                    WarningKind::ComparedSite,
                    "compares a local site, such as a Ref, with data",
                    ", and they are never equal; read its contents with `?`",
                ),
                Doubt::BlockedOperand => (
                    WarningKind::BlockedProp,
                    "blocks on one operand of `||`",
                    " while the other is true, and so counts as false; write `a | b`, which is true if either is",
                ),
            };
            Warning { kind, message: format!("the prop {prop} {what}{}{fix}", on_line(line)), line }
        };
        doubts.into_iter().map(warning).collect()
    }

    fn first_state_only(&self) -> Option<Warning> {
        let query = self.setup.plan.query().filter(|query| query.kind == QueryKind::Holds)?;
        if Names::of(&self.setup.plan.model.file).ok()?.is_temporal(&query.formula) {
            return None;
        }
        let line = self.query_line();
        let message = format!(
            "the formula{} has no temporal operator, so it speaks only of the first state; \
             write `[] (...)` for every state, or `<> (...)` for some state of each run",
            on_line(line)
        );
        Some(Warning { kind: WarningKind::FirstStateOnly, message, line })
    }

    fn timeless_loop(&self, result: &CheckResult) -> Option<Warning> {
        let steps = result.trace.as_ref().and_then(|trace| trace.steps.get(trace.loop_from?..))?;
        if steps.iter().any(|step| step.kind == StepKind::Tick) {
            return None;
        }
        let line = steps.iter().find_map(|step| step.line).or(self.query_line());
        let fix = match self.setup.plan.fairness {
            Fairness::None => "if that is only an unfair schedule, add `fair`",
            Fairness::Weak => "if it is only endless bad luck, write `strongly fair`",
            Fairness::Strong => "if each round takes time, say so with `Rwait` or a delay",
        };
        let message =
            format!("the run ends in a loop{} in which no time passes; {fix}", on_line(line));
        Some(Warning { kind: WarningKind::TimelessLoop, message, line })
    }
}
