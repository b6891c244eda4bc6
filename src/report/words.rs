//! The phrases that all reports share, so that they say the same thing in the same way.

use crate::check::{CheckResult, End, Verdict, grouped};
use crate::time::Time;

/// The verdict in a few words: `violated, as expected`, `reached at 11/2 (5.5)`.
pub fn verdict(result: &CheckResult) -> String {
    let answer = answer(result);
    match &result.expect {
        _ if matches!(result.verdict, Verdict::Inconclusive | Verdict::Error) => answer,
        _ if result.denied => format!("{answer}, with a warning"),
        _ if result.ok && (result.time.is_some() || result.verdict == Verdict::Sampled) => answer,
        Some(_) if result.ok => format!("{answer}, as expected"),
        Some(expected) => format!("{answer}, but expected {expected}"),
        None => answer,
    }
}

/// The verdict, whatever was expected.
pub fn answer(result: &CheckResult) -> String {
    match (result.verdict, result.time) {
        (Verdict::Reached | Verdict::Sampled, Some(time)) => {
            let word = if result.verdict == Verdict::Reached { "reached" } else { "sampled: seen" };
            match decimal(time).filter(|_| time.denominator() > 1) {
                Some(decimal) => format!("{word} at {time} ({decimal})"),
                None => format!("{word} at {time}"),
            }
        }
        _ => kind(result),
    }
}

/// The verdict without its time.
pub fn kind(result: &CheckResult) -> String {
    let word = match result.verdict {
        Verdict::Holds => "holds",
        Verdict::Violated => "violated",
        Verdict::Reached => "reached",
        Verdict::Never => "never",
        Verdict::Error => "error",
        Verdict::Inconclusive => "inconclusive",
        Verdict::Sampled => "sampled",
        Verdict::Skipped => "skipped",
    };
    if result.at_bound { format!("{word} at the bound") } else { word.to_string() }
}

/// The query on one line.
pub fn query(result: &CheckResult) -> String {
    result.query.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `delays = [1/4], within = 15`.
pub fn settings(result: &CheckResult) -> String {
    let each = result.settings.iter().map(|(name, value)| format!("{name} = {value}"));
    each.collect::<Vec<_>>().join(", ")
}

/// `1,200 states, 2.0 ms`, or `100 runs from seed 0, 1,200 steps, 2.0 ms`.
pub fn effort(result: &CheckResult) -> String {
    let work = match &result.sample {
        Some(sample) => {
            let (runs, steps) = (count(sample.runs, "run"), count(result.transitions, "step"));
            format!("{runs} from seed {}, {steps}", sample.seed)
        }
        None => count(result.states, "state"),
    };
    format!("{work}, {}", duration(result.seconds))
}

/// Why a search that was stopped was large, and what to try: each title with its phrases.
pub fn size(result: &CheckResult) -> Vec<(&'static str, &[String])> {
    let Some(size) = &result.size else { return Vec::new() };
    vec![("Why it is large", &size.causes), ("What to try", &size.advice)]
}

/// The rows of `--stats`.
pub fn statistics(result: &CheckResult) -> Vec<(&'static str, String)> {
    const MOST_PLACES: usize = 8;
    let Some(stats) = &result.stats else { return Vec::new() };
    let largest = stats.places.iter().take(MOST_PLACES);
    let mut places: Vec<String> =
        largest.map(|(name, states)| format!("{name} {}", grouped(*states))).collect();
    if stats.places.len() > MOST_PLACES {
        places.push(format!("and {} more", stats.places.len() - MOST_PLACES));
    }
    let mut rows = vec![
        ("states", grouped(result.states)),
        ("transitions", grouped(result.transitions)),
        ("states a second", grouped(stats.states_per_second as u64)),
        ("bytes a state", format!("{:.1}", stats.bytes_per_state)),
        ("cache hit rate", format!("{:.1}%", stats.cache_hit_rate * 100.0)),
        ("states by place", places.join(", ")),
    ];
    if !stats.ranks.is_empty() {
        let states: Vec<String> = stats.ranks.iter().map(|rank| grouped(rank.states)).collect();
        let sent: u64 = stats.ranks.iter().map(|rank| rank.bytes_sent).sum();
        let each = sent as f64 / result.transitions.max(1) as f64;
        rows.push(("states by rank", states.join(" + ")));
        rows.push(("bytes sent", format!("{}, {each:.1} a transition", grouped(sent))));
    }
    rows
}

/// How a run ends.
pub fn ending(end: End) -> &'static str {
    match end {
        End::Halted => "halted: every node has finished",
        End::Deadlock => "deadlock: nothing can move, and some node has not finished",
        End::Bound => "bound: the time bound cuts the run here",
        End::Diverges => "diverges: the run never ends",
    }
}

/// `1 state`, `12,345 states`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..0.01 => format!("{:.1} ms", seconds * 1e3),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        _ => format!("{seconds:.1} s"),
    }
}

/// `time` as an exact decimal, if a short one exists.
pub fn decimal(time: Time) -> Option<String> {
    let (numerator, denominator) = (i128::from(time.numerator()), i128::from(time.denominator()));
    let places = (0..=4).find(|&places| 10_i128.pow(places) % denominator == 0)?;
    let whole = numerator / denominator;
    let fraction = numerator % denominator * 10_i128.pow(places) / denominator;
    Some(match places as usize {
        0 => whole.to_string(),
        places => format!("{whole}.{fraction:0places$}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_or_absent() {
        let shown = |text: &str| decimal(text.parse().unwrap());
        assert_eq!(shown("3").as_deref(), Some("3"));
        assert_eq!(shown("21/20").as_deref(), Some("1.05"));
        assert_eq!(shown("1/3"), None);
    }

    #[test]
    fn groups_thousands() {
        assert_eq!(count(1, "state"), "1 state");
        assert_eq!(count(1_002_030, "state"), "1,002,030 states");
    }
}
