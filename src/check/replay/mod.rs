//! Re-executes a saved trace on the model as it is now.
//!
//! Steps are matched by what they say, not by any id, so a trace outlives edits that leave its run
//! possible, and new versions of the checker. Several runs may say the same. They are all tried, as
//! far as they differ in what the check can see, and first the one that fits to the letter.

mod fit;

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::lap::Lap;
use super::narrate::Narrator;
use super::setup::Setup;
use super::{CheckResult, Error, Model, Options, Step, StepKind, Subject, Trace, claim};
use crate::budget::{Budget, StopReason};
use crate::network::{Lineages, Mode, Network, Transition, Wait, Worker};
use crate::reduce::Reductions;
use crate::time::Time;
use fit::{Fit, fit, fit_from_outside, silent_from};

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

/// A state that the steps before `next` can lead to, with all that the verdict depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Match {
    state: Vec<u32>,
    now: Time,
    next: usize,
    /// A number for what the check has seen on the way here.
    history: usize,
    /// The state in which the loop began, once it has.
    lap: Option<(Vec<u32>, Lap)>,
    /// It has gone through the saved loop once before that.
    is_second_round: bool,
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
            strongly_fair: settings.remove("strongly-fair").is_some(),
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
        let mode = Mode { before_start_up: !trace.after_start_up, ..self.mode() };
        let network = self.network(mode, Reductions::ALL.keeping_every_order(), budget)?;
        let mut reading = Reading {
            setup: self,
            network: &network,
            worker: network.new_worker(),
            trace,
            matches: Vec::new(),
            seen: HashSet::new(),
            histories: HashMap::new(),
            pending: Default::default(),
            furthest: (0, Vec::new()),
        };
        for state in network.start_states().iter().rev() {
            let start = Match {
                state: state.clone(),
                now: Time::ZERO,
                next: 0,
                history: 0,
                lap: None,
                is_second_round: false,
            };
            reading.add(start, None, Fit::Exact)?;
        }
        let mut doubt = None;
        while let Some(at) = reading.next() {
            budget.poll("the ways to read the trace")?;
            match reading.judge(at, saved)? {
                Some(Ok(())) => return Ok(Replay::Confirmed),
                Some(Err(why)) => _ = doubt.get_or_insert(why),
                None => {}
            }
            reading.go_round_again(at)?;
            reading.go_on(at)?;
        }
        let (step, instead) = reading.furthest;
        Ok(match doubt {
            Some(why) => Replay::Misfit {
                step: None,
                reason: format!("every step still runs, but the run {why}"),
            },
            None => Replay::Misfit { step: Some(step), reason: alternatives(instead) },
        })
    }
}

/// The search for a run that the saved steps describe.
struct Reading<'a> {
    setup: &'a Setup<'a>,
    network: &'a Network<'a>,
    worker: Worker,
    trace: &'a Trace,
    /// Each with the match before it and the transition taken from there.
    matches: Vec<(Match, Option<(usize, Transition)>)>,
    seen: HashSet<Match>,
    /// By the history before, the atoms, the time and whether it is in the loop; from 1.
    histories: HashMap<(usize, u64, Time, bool), usize>,
    /// By how well they fit.
    pending: [VecDeque<usize>; 3],
    /// The latest step that has not fitted, and what the model does in its place.
    furthest: (usize, Vec<String>),
}

impl Reading<'_> {
    fn next(&mut self) -> Option<usize> {
        let [exact, loose, idle] = &mut self.pending;
        exact.pop_back().or_else(|| loose.pop_back()).or_else(|| idle.pop_front())
    }

    fn all_silent(&self, a: usize, b: usize) -> bool {
        self.trace
            .steps
            .get(a.min(b)..a.max(b))
            .is_some_and(|steps| steps.iter().all(|step| step.silent))
    }

    /// Adds a match, and one more if the loop may start there.
    fn add(
        &mut self,
        found: Match,
        from: Option<(usize, &Transition)>,
        fit: Fit,
    ) -> Result<(), StopReason> {
        let atoms = self.network.reading(&mut self.worker, &found.state)?.atoms;
        let before = from.map(|(at, _)| self.matches[at].0.state.clone());
        let before =
            before.map(|state| self.network.reading(&mut self.worker, &state)).transpose()?;
        let starts = self
            .trace
            .loop_from
            .filter(|&it| found.lap.is_none() && self.all_silent(it, found.next));
        let looping = starts.map(|saved| {
            let lap = (found.state.clone(), Lap::default());
            let fit = if saved == found.next || fit == Fit::Idle { fit } else { Fit::Loose };
            (Match { lap: Some(lap), ..found.clone() }, fit, true)
        });
        let changed = before.is_none_or(|before| before.atoms != atoms);
        for (mut found, fit, news) in [(found, fit, changed)].into_iter().chain(looping) {
            if news {
                let (key, fresh) = (
                    (found.history, atoms, found.now, found.lap.is_some()),
                    self.histories.len() + 1,
                );
                found.history = *self.histories.entry(key).or_insert(fresh);
            }
            if self.seen.insert(found.clone()) {
                self.pending[fit as usize].push_back(self.matches.len());
                self.matches.push((found, from.map(|(at, taken)| (at, taken.clone()))));
            }
        }
        Ok(())
    }

    /// Where a loop can first be closed depends on how the checker cuts a run into states. So the saved
    /// loop's first round may count as part of the way to it.
    fn go_round_again(&mut self, at: usize) -> Result<(), StopReason> {
        let (here, from) = &self.matches[at];
        let is_over = self.all_silent(here.next, self.trace.steps.len());
        match self
            .trace
            .loop_from
            .filter(|_| is_over && here.lap.is_none() && !here.is_second_round)
        {
            Some(next) => {
                let (again, from) =
                    (Match { next, is_second_round: true, ..here.clone() }, from.clone());
                self.add(again, from.as_ref().map(|(at, taken)| (*at, taken)), Fit::Loose)
            }
            None => Ok(()),
        }
    }

    fn go_on(&mut self, at: usize) -> Result<(), StopReason> {
        let here = self.matches[at].0.clone();
        let mut enabled = self.network.transitions(&mut self.worker, &here.state)?.0;
        if let Some(tick) = self.saved_tick(&here)? {
            enabled.retain(|it| it.place().is_some());
            enabled.push(tick);
        }
        self.note_misfit(here.next + silent_from(&self.trace.steps, here.next), None);
        let nameless = (&here.state[..], &Lineages::default());
        let previews = self.setup.previews(self.network, nameless, here.now, &enabled)?;
        for (transition, steps) in enabled.iter().zip(previews).rev() {
            let at_site =
                transition.place().is_some_and(|place| self.setup.instance.is_site(place));
            let fitting = fit(&steps, &self.trace.steps, here.next).or_else(|(misfit, step)| {
                self.note_misfit(misfit, Some(step));
                at_site
                    .then(|| fit_from_outside(&steps, &self.trace.steps, here.next))
                    .flatten()
                    .ok_or(())
            });
            if let Ok((next, fit)) = fitting {
                let lap = here
                    .lap
                    .clone()
                    .map(|(start, lap)| (start, lap.after(self.network, &enabled, transition)));
                let (state, now) = (transition.target.clone(), steps[0].time);
                self.add(Match { state, now, next, lap, ..here }, Some((at, transition)), fit)?;
            }
        }
        Ok(())
    }

    /// With clocks a tick may have any length, so the one to try is that which was saved.
    fn saved_tick(&self, here: &Match) -> Result<Option<Transition>, StopReason> {
        let next = self.trace.steps.get(here.next + silent_from(&self.trace.steps, here.next));
        match next
            .filter(|it| it.kind == StepKind::Tick)
            .and_then(|it| it.time.checked_sub(here.now))
        {
            Some(length) if length.is_zero() => self.network.wait(&here.state, Wait::PastTheBound),
            Some(length) => self.network.wait(&here.state, Wait::For(length)),
            None => Ok(None),
        }
    }

    fn note_misfit(&mut self, at: usize, instead: Option<&Step>) {
        if at > self.furthest.0 {
            self.furthest = (at, Vec::new());
        }
        if at == self.furthest.0 {
            self.furthest.1.extend(instead.map(sentence));
        }
    }

    /// Whether the run to a match shows the verdict, if it has all the saved steps.
    fn judge(
        &self,
        last: usize,
        saved: &CheckResult,
    ) -> Result<Option<Result<(), String>>, StopReason> {
        let found = &self.matches[last].0;
        if !self.all_silent(found.next, self.trace.steps.len()) {
            return Ok(None);
        }
        let closes = match &found.lap {
            Some((start, lap)) => lap.has_begun() && self.network.are_alike(start, &found.state)?,
            None => self.trace.loop_from.is_none(),
        };
        if !closes {
            return Ok(Some(Err("does not come back to where its loop began".into())));
        }
        // A loop that only puts the goal off is meant to be left in the end.
        if saved.message.is_none() && found.lap.as_ref().is_some_and(|(_, lap)| !lap.is_fair()) {
            return Ok(Some(Err("is not fair".into())));
        }
        let mut path: Vec<_> = std::iter::successors(self.matches[last].1.as_ref(), |(at, _)| {
            self.matches[*at].1.as_ref()
        })
        .collect();
        let first = &self.matches[path.last().map_or(last, |(at, _)| *at)].0;
        self.network.budget.renew();
        let (mut narrator, mut looping) =
            (Narrator::new(self.setup, self.network, &first.state)?, false);
        while let Some((at, taken)) = path.pop() {
            if self.matches[*at].0.lap.is_some() && !std::mem::replace(&mut looping, true) {
                narrator.start_loop();
            }
            narrator.take_again(taken)?;
        }
        let output = std::mem::take(&mut narrator.output);
        let witness = narrator.finish()?.1;
        Ok(Some(match &self.setup.goal.question {
            None => self.setup.judge_output(&output, witness.end, saved),
            Some(question) => claim::judge(question, saved.verdict, saved.time, &witness),
        }))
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
