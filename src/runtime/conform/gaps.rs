//! What the logs do not show. A verdict covers none of it.

use super::explain::is_silent_until;
use super::logged::{Life, LifeId, Lives, number};
use super::messages::Traffic;
use crate::check::Options;
use crate::runtime::log::{Ending, Event};
use crate::runtime::system::{System, listed};

/// The finest time in a log.
const INSTANT: f64 = 0.001;

/// The parts of the run that are missing. `trusted` are the lives whose disk no log explains.
pub fn unseen(
    system: &System,
    lives: &Lives,
    traffic: &Traffic,
    trusted: &[LifeId],
) -> Vec<String> {
    let absent = system.image().ids().filter(|&place| lives.of(place).is_empty());
    let absent = absent.map(|place| system.name(place)).collect();
    let lacks_a_life = |&place: &_| {
        let own = lives.of(place);
        own.iter().zip(1..).any(|(life, nth)| number(life.log) > nth)
            || own.first().is_some_and(|first| !first.log.header.start.is_zero())
    };
    let partial =
        system.image().ids().filter(lacks_a_life).map(|place| system.name(place)).collect();
    let has_no_log = |name: &&str| system.place(name).is_some_and(|it| lives.of(it).is_empty());
    let strangers =
        traffic.strangers.keys().map(String::as_str).filter(|it| !has_no_log(it)).collect();
    let trusted = trusted.iter().map(|&life| lives[life].role.name()).collect();
    let lists: [(&str, Vec<&str>); 4] = [
        ("not checked, for want of a log", absent),
        ("the log of an earlier life is missing", partial),
        ("calls taken on trust, from callers with no log", strangers),
        ("durable vals taken on trust, written before the log or after it breaks off", trusted),
    ];
    let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
    let mut notes = Vec::from_iter(lists.map(|(what, names)| format!("{what}: {}", listed(names))));
    if traffic.unlogged > 0 {
        notes.push(format!(
            "messages taken on trust, sent after a log breaks off: {}",
            traffic.unlogged
        ));
    }
    notes
}

/// A log with no end lacks nothing, if a crash explains it.
pub fn killed(lives: &Lives) -> Option<String> {
    let killed = lives.all().iter().filter(|life| life.log.ending().is_none());
    let mut names = Vec::from_iter(killed.map(|life| life.role.name()));
    names.dedup();
    (!names.is_empty())
        .then(|| format!("killed or cut off, with no end in the log: {}", listed(names)))
}

/// Why these logs can show no conformance, if they cannot.
pub fn nothing_checked(
    system: &System,
    lives: &Lives,
    traffic: &Traffic,
    options: &Options,
) -> Vec<String> {
    let is_blank = |life: &Life| {
        life.log.entries.iter().all(|entry| {
            matches!(
                entry.event,
                Event::End { reason: Ending::Bound | Ending::Stopped | Ending::Failed }
            )
        })
    };
    let are_all_blank = lives.all().iter().all(is_blank);
    let must_act = |life: &&Life| {
        let may_have_crashed =
            system.image().place(life.role.place).fallible && traffic.unlogged == 0;
        let until = if life.ends_abruptly() {
            lives.horizon().max(life.last_time())
        } else {
            life.last_time()
        };
        lives.of(life.role.place).iter().all(is_blank)
            && (are_all_blank || !may_have_crashed)
            && !is_silent_until(life, until + life.tolerance.to_f64() + INSTANT, options)
    };
    let blank = |life: &Life| {
        format!("{} holds no event, although {} must act", life.log.name, life.role.name())
    };
    let mut reasons = Vec::from_iter(
        lives.all().iter().filter(|life| is_blank(life)).filter(must_act).map(blank),
    );
    reasons.dedup();
    let is_whole = |place| lives.of(place).last().is_some_and(|life| !life.ends_abruptly());
    if reasons.is_empty() && are_all_blank && !system.image().ids().all(is_whole) {
        reasons.push("the logs hold no event, so nothing was checked".into());
    }
    reasons
}
