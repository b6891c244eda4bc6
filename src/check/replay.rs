//! Re-executes a saved trace on the model as it is now.
//!
//! Steps are matched by what they say, not by any id, so a trace outlives edits that leave its run
//! possible, and new versions of the checker.

use hashbrown::HashSet;

use super::narrate::Narrator;
use super::setup::Setup;
use super::{CheckResult, Error, Model, Options, Step, Subject, Trace, claim};
use crate::budget::{Budget, StopReason};
use crate::network::Network;
use crate::time::Time;

#[derive(Debug)]
pub enum Replay {
    Confirmed,
    /// `step` is the index of the first step that no longer fits, unless all of them do.
    Misfit {
        step: Option<usize>,
        reason: String,
    },
    Stopped(StopReason),
}

/// A state that the steps before `next` can lead to.
struct Match {
    state: Vec<u32>,
    now: Time,
    next: usize,
    /// The state in which the loop began.
    loop_start: Option<Vec<u32>>,
    /// The match before this one, and the transition taken from it.
    from: Option<(usize, usize)>,
}

impl Model {
    /// Uses the settings stored in `saved`, and only the limits of `options`.
    pub(crate) fn replay(&self, saved: &CheckResult, options: &Options) -> Result<Replay, Error> {
        let trace = saved
            .trace
            .as_ref()
            .ok_or_else(|| Error::new(format!("the result of `{}` has no trace", saved.name)))?;
        let mut settings = saved.settings.clone();
        let within = settings.remove("within").map(|bound| bound.parse::<Time>()).transpose();
        let options = Options {
            within: within.map_err(|why| Error::new(format!("the saved bound {why}")))?,
            within_param: None,
            fair: settings.remove("fair").is_some(),
            allow_errors: settings.remove("allow-errors").is_some(),
            set: vec![("faults".into(), "inf".into())],
            ..options.clone()
        };
        let subject = match saved.query.as_str() {
            "" if saved.name == "OUTPUT" => Subject::Program,
            "" => Subject::Check(saved.name.clone()),
            query => Subject::Query(query.into()),
        };
        let (budget, settings) = (options.budget(), Vec::from_iter(settings));
        let plan = self.plan(&subject, Some(&settings), &options)?;
        Ok(plan
            .set_up(&budget)?
            .and_then(|setup| setup.replay(saved, trace, &budget))
            .unwrap_or_else(Replay::Stopped))
    }
}

impl Setup<'_> {
    fn replay(
        &self,
        saved: &CheckResult,
        trace: &Trace,
        budget: &Budget,
    ) -> Result<Replay, StopReason> {
        let network = self.network(false, budget)?;
        let mut worker = network.new_worker();
        let start = network.start_state().to_vec();
        let mut matches =
            vec![Match { state: start, now: Time::ZERO, next: 0, loop_start: None, from: None }];
        let (mut seen, mut pending) = (HashSet::new(), vec![0]);
        let (mut furthest, mut instead, mut doubt) = (0, Vec::new(), None);
        while let Some(at) = pending.pop() {
            budget.poll("the ways to read the trace")?;
            let Match { state, now, next, loop_start, .. } = &matches[at];
            let (state, now, next) = (state.clone(), *now, self.skip_silent(&trace.steps, *next));
            let loop_start = loop_start
                .clone()
                .or_else(|| (trace.loop_from == Some(next)).then(|| state.clone()));
            if next == trace.steps.len() {
                let closes = loop_start.as_ref().is_none_or(|start| *start == state)
                    && loop_start.is_some() == trace.loop_from.is_some();
                match self.judge(&network, &matches, at, saved, trace)? {
                    Ok(()) if closes => return Ok(Replay::Confirmed),
                    Ok(()) => doubt = Some("does not come back to where its loop began".into()),
                    Err(why) => doubt = Some(why),
                }
            }
            for (choice, transition) in
                network.transitions(&mut worker, &state)?.0.into_iter().enumerate()
            {
                let steps = self.preview(&network, &state, now, &transition)?;
                match self.fit(&steps, &trace.steps, next) {
                    Ok(next)
                        if seen.insert((transition.target.clone(), next, loop_start.clone())) =>
                    {
                        pending.push(matches.len());
                        let (now, loop_start) = (steps[0].time, loop_start.clone());
                        matches.push(Match {
                            state: transition.target,
                            now,
                            next,
                            loop_start,
                            from: Some((at, choice)),
                        });
                    }
                    Ok(_) => {}
                    Err((misfit, step)) => {
                        if misfit > furthest {
                            (furthest, instead) = (misfit, Vec::new());
                        }
                        instead.extend((misfit == furthest).then(|| sentence(step)));
                    }
                }
            }
            if next > furthest {
                (furthest, instead) = (next, Vec::new());
            }
        }
        Ok(match doubt {
            Some(why) => Replay::Misfit {
                step: None,
                reason: format!("every step still runs, but the run {why}"),
            },
            None => Replay::Misfit { step: Some(furthest), reason: alternatives(instead) },
        })
    }

    /// A trace of an `OUTPUT` check leaves out some steps that the reduction made no choice of.
    fn is_silent(&self, step: &Step) -> bool {
        step.silent && self.goal.question.is_none()
    }

    fn skip_silent(&self, saved: &[Step], next: usize) -> usize {
        next + saved[next..].iter().take_while(|step| self.is_silent(step)).count()
    }

    /// Where the saved steps go on after `steps`, or the first of each that differ.
    fn fit<'s>(
        &self,
        steps: &'s [Step],
        saved: &[Step],
        mut next: usize,
    ) -> Result<usize, (usize, &'s Step)> {
        for step in steps.iter().filter(|step| !self.is_silent(step)) {
            let same = |other: &Step| {
                (other.time, &other.place, &other.text, other.delay, other.lost)
                    == (step.time, &step.place, &step.text, step.delay, step.lost)
            };
            if !saved.get(next).is_some_and(same) {
                return Err((next, step));
            }
            next = self.skip_silent(saved, next + 1);
        }
        Ok(next)
    }

    fn judge(
        &self,
        network: &Network,
        matches: &[Match],
        last: usize,
        saved: &CheckResult,
        trace: &Trace,
    ) -> Result<Result<(), String>, StopReason> {
        let mut path: Vec<(usize, usize)> =
            std::iter::successors(matches[last].from, |&(at, _)| matches[at].from).collect();
        let (mut narrator, mut looping) = (Narrator::new(self, network)?, Vec::new());
        while let Some((at, choice)) = path.pop() {
            let (enabled, in_loop) =
                (narrator.enabled()?, trace.loop_from.is_some_and(|from| matches[at].next >= from));
            if in_loop && looping.is_empty() {
                narrator.start_loop();
            }
            narrator.take(choice, &enabled[choice])?;
            looping.extend(in_loop.then_some((enabled, choice)));
        }
        let output = std::mem::take(&mut narrator.output);
        let witness = narrator.finish()?.1;
        let unfair = looping.first().into_iter().flat_map(|(enabled, _)| enabled).any(|waiting| {
            let same = |other: &crate::network::Transition| other.action == waiting.action;
            looping
                .iter()
                .all(|(enabled, taken)| enabled.iter().any(same) && !same(&enabled[*taken]))
        });
        Ok(match &self.goal.question {
            None => self.judge_output(&output, witness.end, saved),
            // A loop that only puts the goal off is meant to be left in the end.
            Some(_) if self.plan.fair && unfair && saved.message.is_none() => {
                Err("is not fair".into())
            }
            Some(question) => claim::judge(question, saved.verdict, saved.time, &witness),
        })
    }
}

fn sentence(step: &Step) -> String {
    let delay = step.delay.map(|delay| format!(" (delay {delay})")).unwrap_or_default();
    format!(
        "at {}, {}{}{}{delay}",
        step.time,
        step.place,
        if step.place.is_empty() { "" } else { " " },
        step.text
    )
}

fn alternatives(mut instead: Vec<String>) -> String {
    instead.sort();
    instead.dedup();
    let more = instead.len().saturating_sub(3);
    instead.truncate(3);
    match (instead.join("; or "), more) {
        (none, _) if none.is_empty() => "the model can do nothing more here".into(),
        (some, 0) => format!("the model does this instead: {some}"),
        (some, more) => format!("the model does this instead: {some}; or one of {more} more"),
    }
}
