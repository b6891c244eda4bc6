//! Whether some logs belong together, and to this model. The answer does not depend on their order.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::check::{Error, Model};
use crate::runtime::identity::{Hash, Token};
use crate::runtime::log::{Log, Logs};

/// Tells how two logs differ, if they do.
type Difference = fn(&Log, &Log) -> Option<String>;

pub fn of_one_run(logs: &Logs) -> Result<(), Error> {
    let mut logs = Vec::from_iter(&logs.lives);
    // One with a digest comes first, if there is any.
    logs.sort_by_key(|log| (log.header.identity.is_none(), &log.name));
    let differences: [Difference; 3] = [other_model, other_tick, other_settings];
    let from_first = |differ: Difference| {
        logs.iter().find_map(|&other| Some((logs[0], other, differ(logs[0], other)?)))
    };
    match differences.into_iter().find_map(from_first).or_else(|| other_run(&logs)) {
        Some((a, b, why)) => {
            Err(Error::new(format!("{} and {} are not of one run: {why}", a.name, b.name)))
        }
        None => Ok(()),
    }
}

/// The warning, if another model has written the logs. This one may explain them all the same.
pub fn foreign(model: &Model, logs: &Logs) -> Option<String> {
    let digest = logs.lives.iter().find_map(|log| log.header.identity)?.digest;
    (digest.model != Hash::of(model.running_words()))
        .then(|| format!("the logs are of a different model than {}", model.name()))
}

fn other_model(a: &Log, b: &Log) -> Option<String> {
    let (a, b) = a.header.identity.zip(b.header.identity)?;
    (a.digest.model != b.digest.model).then(|| "they are of different models".into())
}

fn other_tick(a: &Log, b: &Log) -> Option<String> {
    let (a, b) = (a.header.tick, b.header.tick);
    (a != b).then(|| format!("one has a tick of {a}, and the other of {b}"))
}

fn other_settings(a: &Log, b: &Log) -> Option<String> {
    let sets = [a, b].map(|log| BTreeMap::from_iter(log.header.set.iter().cloned()));
    let differ = match a.header.identity.zip(b.header.identity) {
        Some((a, b)) => a.digest != b.digest,
        None => sets[0] != sets[1],
    };
    let [first, second] = sets.map(|set| {
        let flags = Vec::from_iter(set.iter().map(|(name, value)| format!("--set {name}={value}")));
        if flags.is_empty() { "no --set".into() } else { flags.join(" ") }
    });
    differ.then(|| match first == second {
        true => "they have different settings in their `network`".into(),
        false => format!("they have different settings, {first} and {second}"),
    })
}

/// The logs that name one run, and when they begin and end, in seconds since the first epoch.
struct Named<'l> {
    log: &'l Log,
    is_partial: bool,
    span: (f64, f64),
}

/// A place that starts without some others may name a run of its own, and then join theirs. So two
/// names are one run if one is such a name, and they are in use at the same time.
fn other_run<'l>(logs: &[&'l Log]) -> Option<(&'l Log, &'l Log, String)> {
    let first = logs.iter().map(|log| log.header.epoch).min()?;
    let mut runs: BTreeMap<Token, Named> = BTreeMap::new();
    for (&log, identity) in logs.iter().filter_map(|log| Some((log, log.header.identity?))) {
        let zero = Duration::as_secs_f64(&log.header.epoch.since(first));
        let wall =
            |time: crate::time::Time| zero + time.to_f64() * log.header.tick.length().as_secs_f64();
        // One that was killed may have been up for any time after its last event.
        let end =
            log.ending().and(log.entries.last()).map_or(f64::INFINITY, |last| wall(last.time));
        let span = (wall(log.header.start), end);
        let run = runs.entry(identity.run).or_insert(Named { log, is_partial: false, span });
        run.is_partial |= identity.partial;
        run.span = (run.span.0.min(span.0), run.span.1.max(span.1));
    }
    let mut runs = Vec::from_iter(runs.into_values());
    runs.sort_by(|a, b| a.span.0.total_cmp(&b.span.0));
    let mut all = runs.first().map(|run| Named { ..*run })?;
    for run in &runs[1..] {
        if run.span.0 > all.span.1 || !(run.is_partial || all.is_partial) {
            return Some((all.log, run.log, "they are of different runs of the model".into()));
        }
        (all.span.1, all.is_partial) =
            (all.span.1.max(run.span.1), all.is_partial && run.is_partial);
    }
    None
}
