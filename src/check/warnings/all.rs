//! Gives a result its warnings.

use super::review::Review;
use crate::budget::StopReason;
use crate::check::{CheckResult, Options, Verdict, Warning};

impl CheckResult {
    pub(in crate::check) fn warn(&mut self, warning: Warning) {
        if !self.warning_details.contains(&warning) {
            self.warnings.push(warning.message.clone());
            self.warning_details.push(warning);
        }
    }

    /// With `--deny-warnings`, a check that has one is not ok.
    pub(in crate::check) fn deny_warnings(&mut self, options: &Options) {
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
}
