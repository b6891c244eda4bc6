//! What a `holds` covers, in one line.

use super::setup::Setup;
use crate::network::{Delay, Line};
use crate::rewrite::Drift;
use crate::syntax::ast::Fairness;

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
        format!("{delays}; {}; {bound}; {fairness}", self.faults(&lines))
    }

    fn faults(&self, lines: &[&Line]) -> String {
        let refuses = lines.iter().any(|line| line.refusals);
        let loses = lines.iter().any(|line| line.delays().contains(&Delay::Never));
        let (one, many) = match (refuses, loses) {
            (true, true) => ("refusal or loss", "refusals and losses"),
            (true, false) => ("refusal", "refusals"),
            (false, true) => ("loss", "losses"),
            (false, false) => return "no faults".into(),
        };
        match self.plan.settings.faults {
            None => format!("any number of faults ({many})"),
            Some(0) => "no faults".into(),
            Some(1) => format!("at most 1 fault (a {one})"),
            Some(most) => format!("at most {most} faults ({many})"),
        }
    }
}

/// `1, 2 or 5`
fn times(line: &Line) -> String {
    let times: Vec<String> = line.delays().iter().map(Delay::to_string).collect();
    match times.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => times.concat(),
    }
}
