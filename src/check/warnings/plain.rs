//! The warnings that need no second look.

use super::review::Review;
use crate::check::names::Names;
use crate::check::setup::on_line;
use crate::check::{CheckResult, Step, StepKind, Warning, WarningKind};
use crate::network::Timing;
use crate::rewrite::Doubt;
use crate::syntax::ast::{Fairness, QueryKind};

impl Review<'_> {
    /// One for each piece of code, however many of the check's props come to it.
    pub(super) fn doubts(&self) -> Vec<Warning> {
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

    pub(super) fn first_state_only(&self) -> Option<Warning> {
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

    pub(super) fn timeless_loop(&self, result: &CheckResult) -> Option<Warning> {
        let steps = result.trace.as_ref().and_then(|trace| trace.steps.get(trace.loop_from?..))?;
        let takes_time = |step: &Step| match self.setup.instance.timing {
            Timing::Async => step.is_input(),
            Timing::Exact | Timing::Ranged => step.kind == StepKind::Tick,
        };
        if steps.iter().any(takes_time) {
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
