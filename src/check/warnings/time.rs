//! A check may hold only because time stops, and all that would come later never does.

use super::review::{Found, Review, SECOND_LOOK};
use crate::check::second_look::SecondLook;
use crate::check::setup::on_line;
use crate::check::{Warning, WarningKind};
use crate::network::{Lineages, Network, Timing};
use crate::search;

impl Review<'_> {
    /// Only the states that the check has come to count, since no other can sway it.
    pub(super) fn time_stops(&self) -> Found {
        let (setup, mut found) = (self.setup, None);
        if setup.instance.timing != Timing::Async && (self.shared || self.network.may_stop_time()) {
            // Zones do not say whether time passes, so the grid is asked, which may be far larger.
            let reductions = self.options.reductions().storing_every_state();
            let grid = || setup.network(setup.mode(), reductions, self.config.budget);
            let grid = self.network.zones.is_some().then(grid).transpose()?;
            let most = match grid {
                _ if self.shared => SECOND_LOOK,
                Some(_) => self.states.max(SECOND_LOOK),
                None => u64::MAX,
            };
            let (network, mut all) = (grid.as_ref().unwrap_or(self.network), Vec::new());
            let look = SecondLook::at(network, reductions, most)?;
            search::time_lock(&look, self.question, self.config, |states| {
                all.extend(self.blame(network, states)?);
                Ok(())
            })?;
            found = all.into_iter().min_by(|a, b| (a.line, &a.message).cmp(&(b.line, &b.message)));
        }
        Ok(found.or_else(|| setup.endless_computation(self.network)))
    }

    /// The warning for states that a run can never leave, if something waits for time among them.
    fn blame(&self, network: &Network, states: &[Vec<u32>]) -> Found {
        let setup = self.setup;
        let Some(waiting) = network.kept_waiting(states) else { return Ok(None) };
        let (mut worker, mut loops) = (network.new_worker(), Vec::new());
        // A large loop has the same few lines all over.
        for state in states.iter().take(64) {
            let enabled = network.transitions(&mut worker, state)?.0;
            for story in network.stories(state, &Lineages::default(), &enabled)?.iter().flatten() {
                let lines = story.events.iter().map(|(event, _)| setup.line_at(event.pc));
                // A node's line says more than that of a site which only answers it.
                let is_site = setup.instance.is_site(story.place);
                loops.extend(lines.map(|line| (is_site, line.is_none(), line, story.place)));
            }
        }
        let (line, place) =
            loops.into_iter().min().map_or((None, waiting), |(.., line, place)| (line, place));
        let message = format!(
            "time stops on some run: {} goes round a loop{} that takes no time, so a timer or a message \
             for {} stays pending for ever; let the loop wait, with `Rwait` or a call that blocks",
            setup.label(place),
            on_line(line),
            setup.label(waiting)
        );
        Ok(Some(Warning {
            kind: WarningKind::TimeStops,
            message,
            line: line.or(self.query_line()),
        }))
    }
}

impl crate::check::setup::Setup<'_> {
    pub(in crate::check) fn endless_computation(&self, network: &Network) -> Option<Warning> {
        let (place, pc) = network.endless_computation()?;
        let line = self.line_at(pc);
        let message = format!(
            "{} comes to a computation{} that never ends, and time stands still from then on; \
             give the recursion a way out",
            self.label(place),
            on_line(line)
        );
        Some(Warning { kind: WarningKind::EndlessComputation, message, line })
    }
}
