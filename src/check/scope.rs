//! What a `holds` covers, in one line.

use std::collections::BTreeSet;

use super::setup::Setup;
use crate::network::{Delay, Line};
use crate::rewrite::Drift;
use crate::syntax::ast::Fairness;
use crate::time::Window;

impl Setup<'_> {
    pub(super) fn scope(&self) -> String {
        let image = &self.instance.image;
        let sites = image.ids().filter(|&place| self.instance.is_site(place));
        let lines: Vec<&Line> = sites.map(|site| self.instance.line(site)).collect();
        let (general, by_site) = self.plan.settings.lines();
        let mut delays = match lines.is_empty() {
            true => "no delays, as there are no sites".into(),
            false if general.is_async() => "any finite delay".into(),
            false => format!("delays of {}", times(general)),
        };
        for (site, line) in by_site.iter().filter(|(_, line)| times(line) != times(general)) {
            delays += &format!(" ({site}: {})", times(line));
        }
        match lines.iter().filter(|line| line.is_ordered()).count() {
            0 => {}
            count if count == lines.len() => delays += ", in order",
            _ => delays += ", in order for some sites",
        }
        match general.drift() {
            Drift::Any => delays += "; timers of any length",
            Drift::Share(share) if !share.is_zero() => delays += &format!("; a drift of {share}"),
            Drift::Share(_) => {}
        }
        let bound =
            self.plan.bound.map_or("no time bound".into(), |bound| format!("up to time {bound}"));
        let fairness = match self.mode().fairness {
            Fairness::None => "unfair runs too",
            Fairness::Weak => "fair runs only",
            Fairness::Strong => "strongly fair runs only",
        };
        let faults = match (self.faults(&lines), self.crashes()) {
            (faults, None) => faults.unwrap_or("no faults".into()),
            (None, Some(crashes)) => format!("{crashes}; no other faults"),
            (Some(faults), Some(crashes)) => format!("{crashes}; {faults}"),
        };
        format!("{delays}; {faults}; {bound}; {fairness}")
    }

    fn crashes(&self) -> Option<String> {
        let settings = &self.plan.settings;
        let most = settings.crashes.filter(|_| self.instance.has_crashes())?;
        let who = settings.fallible.as_ref().map_or("any place".into(), |places| either(places));
        let image = &self.instance.image;
        let fallible = image.ids().filter(|&place| image.place(place).fallible);
        let downtimes =
            BTreeSet::from_iter(fallible.flat_map(|place| self.instance.line(place).downtimes()));
        let downtimes = downtimes.into_iter().map(|downtime| match downtime {
            Delay::Never => "good".into(),
            Delay::Within(window) if window == Window::ANY => "any time".into(),
            time => time.to_string(),
        });
        let crashes = if most == 1 { "crash" } else { "crashes" };
        Some(format!(
            "at most {most} {crashes} of {who}, down for {}",
            either(&Vec::from_iter(downtimes))
        ))
    }

    fn faults(&self, lines: &[&Line]) -> Option<String> {
        let kinds = [
            (lines.iter().any(|line| line.refusals), "refusal", "refusals"),
            (lines.iter().any(|line| line.delays().contains(&Delay::Never)), "loss", "losses"),
            (lines.iter().any(|line| line.duplicates()), "duplicate", "duplicates"),
        ];
        let (one, many): (Vec<_>, Vec<_>) =
            kinds.iter().filter(|it| it.0).map(|it| (it.1, it.2)).unzip();
        match self.plan.settings.faults {
            _ if one.is_empty() => None,
            None => Some(format!("any number of faults ({})", joined(&many, "and"))),
            Some(0) => None,
            Some(1) => Some(format!("at most 1 fault (a {})", either(&one))),
            Some(most) => Some(format!("at most {most} faults ({})", joined(&many, "and"))),
        }
    }
}

fn times(line: &Line) -> String {
    either(&line.delays())
}

/// `1, 2 or 5`
fn either(items: &[impl ToString]) -> String {
    joined(items, "or")
}

fn joined(items: &[impl ToString], word: &str) -> String {
    let items = Vec::from_iter(items.iter().map(ToString::to_string));
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} {word} {last}", others.join(", ")),
        _ => items.concat(),
    }
}
