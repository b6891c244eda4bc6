//! When each place was down, and whether the model's `crashes`, `fallible` and `downtime` allow it.
//!
//! A log does not show when its place was killed, only that it was after the last event and before
//! the model would have gone on. The earliest moment that the downtime allows explains the most.

use super::explain::is_silent_until;
use super::logged::{Life, LifeId, Lives};
use crate::check::Options;
use crate::network::Delay;
use crate::report::count;
use crate::rewrite::PlaceId;
use crate::runtime::log::Ending;
use crate::runtime::system::{System, listed, written_delays};

/// The time between one life and the next, or the end of the run.
pub struct Outage {
    life: LifeId,
    place: PlaceId,
    pub from: f64,
    pub until: f64,
    /// Otherwise it was stopped for good, and that has made no difference so far.
    is_crash: bool,
    /// The others went on after it was stopped.
    is_early: bool,
    has_downtime: bool,
}

pub struct Outages(Vec<Outage>);

impl Outages {
    pub fn find(lives: &Lives, options: &Options) -> Outages {
        let horizon = lives.horizon();
        let outage = |life: &Life| {
            let restart = lives.after(life).map(Life::first_time);
            let has_ended = matches!(life.log.ending(), Some(Ending::Finished | Ending::Stuck));
            if has_ended && restart.is_none() {
                return None;
            }
            let is_early = horizon > life.last_time() + life.tolerance.to_f64();
            let is_crash = restart.is_some()
                || life.ends_abruptly()
                || is_early && !is_silent_until(life, horizon, options);
            let moment = moment(life, (restart, horizon), options);
            Some(Outage {
                life: life.id,
                place: life.role.place,
                from: moment.unwrap_or(life.last_time()),
                until: restart.unwrap_or(f64::INFINITY),
                is_crash,
                is_early,
                has_downtime: moment.is_some(),
            })
        };
        Outages(lives.all().iter().filter_map(outage).collect())
    }

    pub fn crashes(&self) -> usize {
        self.0.iter().filter(|outage| outage.is_crash).count()
    }

    /// Until when a life has been up.
    pub fn end_of(&self, life: &Life) -> f64 {
        let found = self.0.binary_search_by_key(&life.id, |outage| outage.life);
        found
            .ok()
            .map(|at| &self.0[at])
            .filter(|it| it.is_crash)
            .map_or(life.last_time(), |it| it.from)
    }

    /// Whether a place was down at some time in `span`. What that explains, a crash has to.
    pub fn explain(&mut self, place: PlaceId, (first, last): (f64, f64)) -> bool {
        let overlaps = |it: &&mut Outage| it.place == place && it.from <= last && first <= it.until;
        self.0.iter_mut().find(overlaps).map(|outage| outage.is_crash |= outage.is_early).is_some()
    }

    pub fn uncovered(&self, system: &System, lives: &Lives) -> Vec<String> {
        let crashes = Vec::from_iter(self.0.iter().filter(|outage| outage.is_crash));
        let (mut lines, most) = (Vec::new(), system.instance.settings.crashes.unwrap_or(0));
        let by_place = || crashes.chunk_by(|a, b| a.place == b.place);
        if crashes.len() > most as usize {
            let names = listed(by_place().map(|own| system.name(own[0].place)));
            let all = if crashes.len() == 1 {
                "1 crash".into()
            } else {
                format!("{} crashes", crashes.len())
            };
            lines.push(format!("{all} of {names}, but crashes = {most}"));
        }
        for own in by_place() {
            let (place, name) = (own[0].place, system.name(own[0].place));
            if own.iter().any(|it| lives[it.life].log.ending() == Some(Ending::Finished)) {
                lines.push(format!("{name}: started again after it had finished"));
            }
            if most > 0 && !system.image().place(place).fallible {
                lines.push(format!("{name}: crashed, but it is not `fallible`"));
            }
            let outside = Vec::from_iter(own.iter().filter(|it| most > 0 && !it.has_downtime));
            if let Some(first) = outside.first() {
                let length = match first.until - first.from {
                    f64::INFINITY => "to the end".into(),
                    length => format!("for up to {length:.3}"),
                };
                lines.push(format!(
                    "{name}: {} outside downtime = {}; the first is from {:.3}, {length}",
                    count(outside.len() as u64, "outage"),
                    written_delays(&system.instance.line(place).downtimes()),
                    first.from,
                ));
            }
        }
        lines
    }
}

/// The earliest time of a crash after which one of the downtimes leads to the restart, or past the
/// horizon if there is none.
fn moment(life: &Life, (restart, horizon): (Option<f64>, f64), options: &Options) -> Option<f64> {
    let (last, near) = (life.last_time(), life.nearness());
    let candidate = |downtime: Delay| {
        let Some(window) = downtime.window() else { return restart.is_none().then_some(last) };
        let most = window.most.map_or(f64::INFINITY, |most| most.to_f64());
        let moment = last.max(restart.unwrap_or(horizon) - most - near);
        restart.is_none_or(|it| it - moment + near >= window.least.to_f64()).then_some(moment)
    };
    let downtimes = life.role.system.instance.line(life.role.place).downtimes();
    let earliest = downtimes.into_iter().filter_map(candidate).min_by(f64::total_cmp)?;
    (earliest <= last || is_silent_until(life, earliest, options)).then_some(earliest)
}
