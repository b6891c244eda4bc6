//! The ways in which one place crashes, and in which it restarts.

use hashbrown::HashSet;

use super::label::Label;
use super::situation::{Each, Outcome, Situation};
use super::start_up::start_up;
use super::ways::{Prefixes, Signature};
use crate::budget::StopReason;
use crate::rewrite::{self, Context, Effect, Event, Lineage, Machine, Pc, PlaceId, Step};
use crate::syntax::ast::Fairness;

/// The slots that start-up binds and may not write: those that a prop may read, and if the place may
/// crash, the durable ones.
pub fn guarded_slots(context: Context, place: PlaceId, seen: &[bool]) -> Vec<bool> {
    let (slots, fallible) =
        (&context.image.code_of(place).slots, context.image.place(place).fallible);
    let guarded = |at: usize| seen.get(at) == Some(&true) || fallible && slots[at].durable;
    (0..slots.len()).map(guarded).collect()
}

/// Between two of its transitions, any place may crash.
pub fn at_once<'a>(at: Situation<'_, 'a>, seen: &[bool], each: Each<'_, 'a>) -> Step {
    go_down(at, &at.load()?, &[], seen, each)
}

/// A site may also crash between any two effects of its handling an input.
///
/// A reply is no action of its own, but leaves with the step that has made it. Nothing in the site
/// depends on its having left, so each of those that were made may be missing.
pub fn midway<'a>(
    at: Situation<'_, 'a>,
    Prefixes { machines, distinctions }: Prefixes<'a>,
    seen: &[bool],
    each: Each<'_, 'a>,
) -> Step {
    let mut known = HashSet::new();
    for (machine, is_whole) in machines {
        let disk = rewrite::disk(&machine, at.place);
        // The events so far, and the first of them that may yet be left out.
        let mut pending = vec![(machine.log.events.clone(), 0)];
        while let Some((events, from)) = pending.pop() {
            at.context.budget.poll("the moments at which one site can crash")?;
            let replies =
                (from..events.len()).filter(|&it| matches!(events[it].effect, Effect::Reply(..)));
            pending.extend(replies.map(|it| ([&events[..it], &events[it + 1..]].concat(), it)));
            let is_cut_short = !is_whole || events.len() < machine.log.events.len();
            let signature = Signature::of(&events, distinctions);
            if is_cut_short && known.insert((disk.clone(), signature)) {
                go_down(at, &machine, &events, seen, each)?;
            }
        }
    }
    Ok(())
}

/// Rule `crash`, for each downtime. `before` are the events that have led to `machine`.
fn go_down<'a>(
    at: Situation<'_, 'a>,
    machine: &Machine,
    before: &[Event],
    seen: &[bool],
    each: Each<'_, 'a>,
) -> Step {
    for restarted in restarted(at, machine, seen)? {
        for downtime in at.downtimes.iter().map(|it| it.window()) {
            let mut down = rewrite::shut_down(&restarted, at.place, downtime);
            down.log.events = [before, &rewrite::crash_events(machine, downtime)].concat();
            down.log.read_clock = true;
            each(Outcome::new(down, Label::Inside(at.place, Pc::STOP), Vec::new()))?;
        }
    }
    Ok(())
}

/// Rule `restart`, once the timer of a place that is down may have run out.
pub fn restart<'a>(at: Situation<'_, 'a>, seen: &[bool], each: Each<'_, 'a>) -> Step {
    let mut down = at.load()?;
    let Some(&timer) = rewrite::choices(&mut down).first().filter(|_| at.running.is_empty()) else {
        return Ok(());
    };
    let (offers, fires) = (rewrite::duties(&down, timer, 0), timer.clock(&down));
    for mut machine in restarted(at, &down, seen)? {
        let event = Event { pc: Pc::STOP, effect: Effect::Restart, lineage: Lineage::NONE };
        (machine.log.events, machine.log.read_clock) = (vec![event], true);
        let outcome = Outcome::new(machine, Label::Inside(at.place, Pc::STOP), offers.clone());
        each(Outcome { fires, ..outcome })?;
    }
    Ok(())
}

/// Each way in which a place comes out of start-up, with what `before` has on its disk.
fn restarted<'a>(
    at: Situation<'_, 'a>,
    before: &Machine,
    seen: &[bool],
) -> Result<Vec<Machine<'a>>, StopReason> {
    let mut context = at.context;
    (context.fairness, context.thorough) = (Fairness::None, true);
    let machine = rewrite::restart(context, at.place, &rewrite::disk(before, at.place))?;
    let mut machines = start_up(machine, &guarded_slots(context, at.place, seen))?;
    machines.iter_mut().for_each(|machine| machine.context = at.context);
    Ok(machines)
}
