//! The line that opens a life in a log: all that the place started with.

use serde::{Deserialize, Serialize};

use super::event::as_decimal;
use crate::runtime::clock::{Epoch, Tick};
use crate::runtime::disk::Disk;
use crate::runtime::identity::Identity;
use crate::runtime::wire;
use crate::time::Time;

/// Version 1 has one life, no identity, and no writes.
const VERSION: u64 = 2;
/// A value on the disk lies in this many levels of JSON.
const AROUND_A_VALUE: usize = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    orcheck_log: u64,
    pub place: String,
    pub tick: Tick,
    /// When this place's clock read 0.
    pub epoch: Epoch,
    /// Seeds the order in which the place took its actions.
    pub seed: u32,
    pub set: Vec<(String, String)>,
    #[serde(flatten)]
    pub identity: Option<Identity>,
    /// When this life began.
    #[serde(default = "zero", serialize_with = "as_decimal")]
    pub start: Time,
    #[serde(default, skip_serializing_if = "Disk::is_empty")]
    pub disk: Disk,
    /// The commit that left that disk.
    #[serde(default)]
    pub commit: u64,
}

#[derive(Deserialize)]
struct Versioned {
    orcheck_log: u64,
}

fn zero() -> Time {
    Time::ZERO
}

impl Header {
    /// How each header that is written begins, and no event does.
    pub(super) const OPENING: &[u8] = br#"{"orcheck_log":"#;

    /// At time 0, with nothing on disk.
    pub fn new(
        (place, identity): (&str, Identity),
        (tick, epoch): (Tick, Epoch),
        set: &[(String, String)],
    ) -> Header {
        Header {
            orcheck_log: VERSION,
            place: place.into(),
            tick,
            epoch,
            seed: fastrand::u32(..),
            set: set.to_vec(),
            identity: Some(identity),
            start: Time::ZERO,
            disk: Disk::default(),
            commit: 0,
        }
    }

    pub(super) fn is_one(line: &[u8]) -> bool {
        wire::parse_with::<Versioned>(line, AROUND_A_VALUE).is_ok()
    }

    pub(super) fn parse(line: &[u8]) -> Result<Header, String> {
        let Versioned { orcheck_log: version } =
            wire::parse_with(line, AROUND_A_VALUE).map_err(|why| {
                format!("this is not the header of a log from `orcheck run --log`: {why}")
            })?;
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "this log has version {version}, and this orcheck reads versions 1 to {VERSION}"
            ));
        }
        let damaged = |why: &str| format!("the header is damaged: {why}");
        let header: Header = wire::parse_with(line, AROUND_A_VALUE).map_err(|why| damaged(&why))?;
        if version > 1 && header.identity.is_none() {
            return Err(damaged(
                "it has version 2, which needs `digest`, `run`, `life` and `process`",
            ));
        }
        Ok(header)
    }
}
