//! The zones that the word for the clocks stands for.
//!
//! After zero, a zone has these variables, each only if it is needed: the start of time, whose time
//! left is negative; the bound; the deadline; and then the network's clocks.

use smallvec::SmallVec;

use crate::budget::StopReason;
use crate::network::Interner;
use crate::network::parts::{Change, Timekeeper};
use crate::rewrite::Origin;
use crate::search::zones::{Aim, Inclusion, Variable, Zone};
use crate::time::{Time, Window};

const START: usize = 1;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Entry {
    zone: Zone,
    /// The deadline is running.
    waiting: bool,
    /// The run is over. Its zone is then of no interest.
    passed: Option<Limit>,
}

/// A moment that a run may pass before its next event.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Limit {
    Bound,
    Deadline,
}

/// What a zone needs to know of the state that it has come to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arrival {
    /// No place can act, so time may pass.
    pub idle: bool,
    /// A crash may come before the next clock fires.
    pub may_crash: bool,
    pub starts_deadline: bool,
    pub is_goal: bool,
}

pub struct Zones {
    entries: Interner<Entry, ()>,
    /// That of a state.
    word: usize,
    scale: i64,
    pub aim: Aim,
    unions: bool,
    bounded: bool,
    most_clocks: usize,
}

fn scaled(window: Window, scale: i64) -> Result<Variable, StopReason> {
    // Whoever has asked for the search sees that the model's unit has changed, and asks again.
    let whole = |time: Time| {
        time.scaled(scale).ok_or_else(|| StopReason::Other("a time is finer than the zones".into()))
    };
    Ok(Variable::New(whole(window.least)?, window.most.map(whole).transpose()?))
}

impl Zones {
    pub fn new(
        word: usize,
        scale: i64,
        (aim, unions): (Aim, bool),
        bound: Option<Time>,
        most_clocks: usize,
    ) -> Result<Zones, StopReason> {
        let start = matches!(aim, Aim::Earliest | Aim::Latest(_)).then_some(Time::ZERO);
        let variables = start.into_iter().chain(bound).map(|it| scaled(Window::exactly(it), scale));
        let zone = Zone::default().select(None, &variables.collect::<Result<Vec<_>, _>>()?);
        let zones = Zones {
            entries: Interner::default(),
            word,
            scale,
            aim,
            unions,
            bounded: bound.is_some(),
            most_clocks,
        };
        zones.id(Entry { zone, ..Entry::default() });
        Ok(zones)
    }

    fn id(&self, entry: Entry) -> u32 {
        self.entries.intern(entry, |_| ())
    }

    /// The first variable that cannot fall below zero: the bound's, if there is one.
    fn first_limit(&self) -> usize {
        START + usize::from(matches!(self.aim, Aim::Earliest | Aim::Latest(_)))
    }

    fn deadline(&self) -> usize {
        self.first_limit() + usize::from(self.bounded)
    }

    fn first_clock(&self, entry: &Entry) -> usize {
        self.deadline() + usize::from(entry.waiting)
    }

    /// Whether it matters how a run ends, and not only what it comes to.
    fn sees_ends(&self) -> bool {
        matches!(self.aim, Aim::Loops | Aim::Deadline { .. })
    }

    pub fn is_waiting(&self, word: u32) -> bool {
        self.entries.key(word).waiting
    }

    pub fn passed(&self, word: u32) -> Option<Limit> {
        self.entries.key(word).passed
    }

    /// Under [`Aim::Latest`], the greatest time of a zone at the goal, if there is one.
    pub fn latest(&self, word: u32) -> Option<Time> {
        Time::new(self.entries.key(word).zone.most(0, START)?, self.scale)
    }

    /// Finishes the zone that a transition has led to. Also gives the delay of the edge.
    pub fn arrive(&self, word: u32, arrival: Arrival) -> Result<(u32, Time), StopReason> {
        let mut entry = self.entries.key(word).clone();
        let mut delay = 0;
        match self.aim {
            Aim::Deadline { limit, .. } => self.watch(&mut entry, arrival, limit)?,
            Aim::Earliest => {
                // Whatever can happen after some time can also, later, after more. So a zone keeps
                // only its least times, and those counted from the least of all.
                entry.zone.let_shrink(START, None);
                delay = entry.zone.most(START, 0).map_or(0, |most| -most);
                entry.zone.shift(START, delay);
            }
            Aim::Latest(_) if arrival.is_goal => return Ok((word, Time::ZERO)),
            Aim::Latest(_) => entry.zone.let_grow(START),
            Aim::Reach | Aim::Loops => {}
        }
        if self.bounded && !self.sees_ends() {
            // With less time left before the bound, a run comes to nothing new.
            entry.zone.let_shrink(self.first_limit(), Some(0));
        }
        if arrival.idle && !arrival.may_crash {
            entry.zone.slide(self.first_limit());
        } else if arrival.idle && self.first_clock(&entry) < entry.zone.size() {
            entry.zone.let_time_pass(self.first_limit());
        }
        Ok((self.id(entry), Time::new(delay, self.scale).unwrap_or(Time::ZERO)))
    }

    /// Only the oldest unanswered trigger is timed, as it is due first.
    fn watch(&self, entry: &mut Entry, arrival: Arrival, limit: Time) -> Result<(), StopReason> {
        let waiting = !arrival.is_goal && (entry.waiting || arrival.starts_deadline);
        if waiting != entry.waiting {
            let new = waiting.then(|| scaled(Window::exactly(limit), self.scale)).transpose()?;
            let clocks = (self.first_clock(entry)..entry.zone.size()).map(Variable::Old);
            let variables = (1..self.deadline()).map(Variable::Old).chain(new).chain(clocks);
            (entry.zone, entry.waiting) =
                (entry.zone.select(None, &Vec::from_iter(variables)), waiting);
        }
        if waiting && self.unions {
            // With more time left before the deadline, a run misses it no sooner.
            entry.zone.let_grow(self.deadline());
        }
        Ok(())
    }

    /// For a state in which no place can act: the end of each run whose next event comes too late.
    pub fn too_late(&self, word: u32) -> impl Iterator<Item = u32> {
        let entry = self.entries.key(word);
        let clocks = self.first_clock(entry)..entry.zone.size();
        // All differences to one variable are greatest in the same value of the zone.
        let may_pass =
            |limit| !clocks.is_empty() && clocks.clone().all(|it| entry.zone.reaches(it, limit, 1));
        let mut late = entry.waiting && may_pass(self.deadline());
        let mut cut = self.bounded && self.sees_ends() && may_pass(self.first_limit());
        if self.unions {
            late |= entry.waiting && (std::mem::take(&mut cut) || clocks.is_empty());
        }
        let limits = [(late, Limit::Deadline), (cut, Limit::Bound)].into_iter();
        limits.filter(|&(passes, _)| passes && entry.passed.is_none()).map(|(_, limit)| {
            self.id(Entry { waiting: entry.waiting, passed: Some(limit), ..Entry::default() })
        })
    }
}

impl Timekeeper for Zones {
    fn may_fire(&self, word: u32, clock: u32) -> bool {
        let entry = self.entries.key(word);
        entry.passed.is_none() && entry.zone.reaches(0, self.first_clock(entry) + clock as usize, 0)
    }

    fn is_due(&self, _: u32, _: u32) -> bool {
        false
    }

    fn after(&self, word: u32, change: &Change) -> Result<u32, StopReason> {
        if change.origins.len() > self.most_clocks {
            return Err(StopReason::TooManyClocks);
        }
        let entry = self.entries.key(word);
        let first = self.first_clock(entry);
        let mut variables: SmallVec<[Variable; 16]> = (1..first).map(Variable::Old).collect();
        for origin in &change.origins {
            variables.push(match *origin {
                Origin::Kept(clock) => Variable::Old(first + clock as usize),
                Origin::Started(window) => scaled(window, self.scale)?,
            });
        }
        let zone = entry.zone.select(change.fired.map(|clock| first + clock as usize), &variables);
        Ok(self.id(Entry { zone, waiting: entry.waiting, passed: None }))
    }

    fn is_over(&self, word: u32) -> bool {
        self.passed(word).is_some()
    }

    fn cut(&self, word: u32) -> Option<Time> {
        (self.passed(word) == Some(Limit::Bound)).then_some(Time::ZERO)
    }
}

impl Inclusion for Zones {
    fn word(&self) -> usize {
        self.word
    }

    /// The loops that miss a deadline lie wholly among the states that wait for it.
    fn takes_part(&self, zone: u32) -> bool {
        let entry = self.entries.key(zone);
        self.aim != Aim::Loops && (self.unions || !entry.waiting) && entry.passed.is_none()
    }

    fn includes(&self, larger: u32, smaller: u32) -> bool {
        // The clocks are the same, so only a zone that waits for the deadline has another size.
        larger == smaller || self.entries.key(larger).zone.includes(&self.entries.key(smaller).zone)
    }

    fn union(&self, a: u32, b: u32) -> Option<u32> {
        let (a, b) = Some((self.entries.key(a), self.entries.key(b))).filter(|_| self.unions)?;
        Some(self.id(Entry { zone: a.zone.union(&b.zone)?, waiting: a.waiting, passed: None }))
    }
}
