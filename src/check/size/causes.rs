//! What made a model large, in words. A part that has had few values is not named.

use std::collections::BTreeMap;

use super::measures::{Family, Measures, family_of};
use crate::check::grouped;
use crate::network::Clocks;

const MOST_FAMILIES: usize = 3;
/// A part counts if it has had this many values.
const MANY: u64 = 10;

pub fn of(measures: &Measures) -> Vec<String> {
    let Measures { families, sizes, network, .. } = measures;
    let mut causes = Vec::new();
    let large = |&(at, family): &(usize, &Family)| at == 0 || family.combinations() >= MANY as f64;
    for (_, family) in families.iter().enumerate().filter(large).take(MOST_FAMILIES) {
        let (Family { name, members, .. }, states) = (family, grouped(family.states));
        causes.push(match members {
            1 => format!("{name} has {states} different states"),
            _ => {
                format!("the {members} places of {name} have up to {states} different states each")
            }
        });
    }
    let busiest = families.iter().max_by_key(|it| it.link_states);
    if let Some(Family { name, members, link_states, .. }) =
        busiest.filter(|it| it.link_states >= MANY)
    {
        let (one, link_states) = (if *members > 1 { "one " } else { "" }, grouped(*link_states));
        causes.push(format!(
            "the messages to and from {one}{name} come in {link_states} combinations"
        ));
    }
    causes.extend(messages(measures));
    if sizes.histories >= MANY {
        causes.push(format!(
            "the marked operations have {} different histories",
            grouped(sizes.histories)
        ));
    }
    if sizes.clocks >= MANY && network.mode.clocks != Clocks::Untimed {
        causes.push(format!(
            "the times left on timers and messages come in {} combinations",
            grouped(sizes.clocks)
        ));
    }
    if let Some(time) = measures.time.filter(|_| network.layout.now.is_some()) {
        let why = if network.layout.reads_clock {
            "the model reads `clock()`"
        } else {
            "there is a bound"
        };
        causes.push(format!(
            "the time is part of each state, as {why}; the search came to time {time}"
        ));
    }
    for (states, event) in [(sizes.crashed, "a crash"), (sizes.faulty, "a fault")] {
        let share = 100 * states / measures.measured.max(1);
        causes.extend((share >= 10).then(|| format!("{share}% of the states come after {event}")));
    }
    causes
}

fn messages(Measures { setup, sizes, .. }: &Measures) -> Option<String> {
    let mut by_route = BTreeMap::new();
    for (&(from, to), count) in &sizes.messages {
        *by_route.entry((family_of(setup, from), family_of(setup, to))).or_insert(0) += count;
    }
    let ((from, to), _) = by_route.into_iter().max_by_key(|&(_, count)| count)?;
    let most = sizes.most_messages;
    (most > 2).then(|| {
        format!("up to {most} messages are under way at once, most often from {from} to {to}")
    })
}
