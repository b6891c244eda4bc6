//! A run that breaks an `OUTPUT` check, and what to say of it.

use super::blocks::Monitor;
use crate::check::outcome::{CheckResult, OutputBlock, OutputMismatch, Verdict};
use crate::check::trace::{End, Trace};

pub struct Counterexample {
    pub output: String,
    /// `None` if the run was followed only until its output could no longer match.
    pub end: Option<End>,
    pub trace: Trace,
}

impl Counterexample {
    pub fn report(mut self, expected: Vec<OutputBlock>, result: &mut CheckResult) {
        let trim = |text: &str| text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
        let trimmed = |block: &OutputBlock| OutputBlock { text: trim(&block.text), ..*block };
        let lenient: Vec<_> = expected.iter().map(trimmed).collect();
        let strays = |blocks, output| !Monitor::new(blocks).feed(blocks, output);
        let output: String = trim(&self.output);
        let message = match self.end {
            _ if strays(&expected, &self.output) && !strays(&lenient, &output) => {
                "a run prints output that differs from a block in the spaces at the end of a line"
            }
            _ if strays(&expected, &self.output) => "a run prints output that matches no block",
            Some(End::Deadlock) => "a run blocks for good",
            Some(End::Diverges) => "a run comes to a state from which no end can be reached",
            Some(End::Bound) => {
                result.at_bound = true;
                "a run has not ended by the time bound"
            }
            Some(End::Halted) | None => "a run ends before it has printed all of a block",
        };
        self.trace.end = self.end;
        (result.verdict, result.message, result.trace) =
            (Verdict::Violated, Some(message.into()), Some(self.trace));
        result.output = Some(OutputMismatch { expected, actual: self.output });
    }
}
