//! The crashes that `--kill` and `--restart` ask for.

use std::str::FromStr;

use crate::rewrite::PlaceId;
use crate::runtime::clock::show;
use crate::runtime::system::System;
use crate::time::Time;

/// `PLACE@T`
#[derive(Clone)]
pub struct Cue {
    place: String,
    time: Time,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Act {
    pub time: Time,
    /// It comes after a kill at the same time.
    pub is_restart: bool,
    pub place: PlaceId,
}

impl FromStr for Cue {
    type Err = String;

    fn from_str(text: &str) -> Result<Cue, String> {
        let (place, time) = text.rsplit_once('@').ok_or("write it as PLACE@T, such as Store@20")?;
        let time = time.trim().parse::<Time>().map_err(|why| why.to_string())?;
        Ok(Cue { place: place.trim().into(), time })
    }
}

/// In the order of their times.
pub fn plan(system: &System, kills: &[Cue], restarts: &[Cue]) -> Result<Vec<Act>, String> {
    let cues = kills.iter().map(|cue| (cue, false)).chain(restarts.iter().map(|cue| (cue, true)));
    let act = |(cue, is_restart): (&Cue, bool)| {
        system.find(&cue.place).map(|place| Act { time: cue.time, is_restart, place })
    };
    let mut acts = cues.map(act).collect::<Result<Vec<_>, _>>()?;
    acts.sort();
    Ok(acts)
}

impl Act {
    pub fn flag(self, system: &System) -> String {
        let name = if self.is_restart { "restart" } else { "kill" };
        format!("--{name} {}@{}", system.name(self.place), show(self.time))
    }
}
