//! A place's durable vals as plain data. The store and the log both hold them in this form.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::codec::Json;

/// A durable val, or one slot of a durable array.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Spot {
    pub val: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kept {
    /// With its value, if it has one.
    Ref(Vec<Json>),
    Cell(Vec<Json>),
    /// With its length. Each slot is a spot of its own.
    Array(u32),
    /// The same local site as at another spot, which is no `Same` and gets all the writes.
    Same(Spot),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Write {
    #[serde(flatten)]
    pub spot: Spot,
    #[serde(flatten)]
    pub kept: Kept,
}

/// It is written as the list of writes that make it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Write>", into = "Vec<Write>")]
pub struct Disk(pub BTreeMap<Spot, Kept>);

impl Disk {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Extend<Write> for Disk {
    fn extend<I: IntoIterator<Item = Write>>(&mut self, writes: I) {
        self.0.extend(writes.into_iter().map(|Write { spot, kept }| (spot, kept)));
    }
}

impl From<Vec<Write>> for Disk {
    fn from(writes: Vec<Write>) -> Disk {
        let mut disk = Disk::default();
        disk.extend(writes);
        disk
    }
}

impl From<Disk> for Vec<Write> {
    fn from(disk: Disk) -> Vec<Write> {
        disk.0.into_iter().map(|(spot, kept)| Write { spot, kept }).collect()
    }
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.val)?;
        self.index.iter().try_for_each(|index| write!(f, "({index})"))
    }
}
