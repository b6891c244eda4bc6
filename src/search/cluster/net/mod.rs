//! The ranks as a group that works in rounds.
//!
//! In a round every rank sends one message to every rank. A rank that cannot go on with a check
//! says so in place of its message, which stops the others, and all meet again in `regroup`.

mod courier;
mod hosts;
mod join;
mod socket;

pub use hosts::Hosts;
pub use join::Term;

use std::time::Duration;

use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::garbled;
use crate::budget::StopReason;
use courier::Courier;
use join::Failure;

/// The number of a process, which is its line in the hosts file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank(pub u8);

impl Rank {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// This process's place among the ranks. Dropping it takes leave of the others.
pub struct Cluster {
    rank: Rank,
    size: usize,
    /// Once a rank is lost, the words that say so.
    courier: Mutex<Result<Courier, String>>,
}

/// What stands before each message.
#[derive(Serialize, Deserialize)]
enum Header {
    Working,
    /// The sender has left the check, for this reason if it has no answer.
    Done(Option<String>),
}

impl Cluster {
    /// Connects to the other ranks, which must agree on `terms`. An error is the user's to mend.
    /// A rank that is not there within `patience` counts as lost.
    pub fn join(hosts: &Hosts, terms: Vec<Term>, patience: Duration) -> Result<Cluster, String> {
        let courier = match join::connect(hosts, terms, patience) {
            Ok(streams) => Courier::start(hosts.clone(), streams, patience)
                .map_err(|cause| format!("cannot set up the links between the ranks: {cause}")),
            Err(Failure::Absent(message)) => Err(message),
            Err(Failure::Wrong(message)) => return Err(message),
        };
        Ok(Cluster { rank: hosts.own, size: hosts.len(), courier: Mutex::new(courier) })
    }

    /// Whether this is rank 0, which speaks for all.
    pub fn leads(&self) -> bool {
        self.rank == Rank(0)
    }

    /// Which rank was lost, if one was. Every round fails from then on.
    pub fn loss(&self) -> Option<String> {
        self.courier.lock().as_ref().err().cloned()
    }

    /// A round in which all are told the same. Returns each rank's value.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<Vec<T>, StopReason> {
        self.round(self.ranks().map(|_| value))
    }

    /// Ends a check, and waits until every rank has. Those still at work stop with `trouble`.
    pub fn regroup(&self, trouble: Option<String>) {
        let Ok(done) = postcard::to_stdvec(&Header::Done(trouble)) else { return };
        let working = |bytes: &Vec<u8>| matches!(postcard::from_bytes(bytes), Ok(Header::Working));
        while self.swap(vec![done.clone(); self.size]).is_ok_and(|all| all.iter().any(working)) {}
    }

    pub(super) fn rank(&self) -> Rank {
        self.rank
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn ranks(&self) -> impl Iterator<Item = Rank> + use<> {
        (0..=u8::MAX).take(self.size).map(Rank)
    }

    /// All that this rank has written to its sockets.
    pub(super) fn bytes_sent(&self) -> u64 {
        self.courier.lock().as_ref().map_or(0, Courier::bytes_sent)
    }

    /// Sends each rank its message, and returns each rank's message to this one.
    pub(super) fn round<T: DeserializeOwned>(
        &self,
        messages: impl Iterator<Item = impl Serialize>,
    ) -> Result<Vec<T>, StopReason> {
        let pack = |message| postcard::to_stdvec(&(Header::Working, message));
        let packed = messages.map(pack).collect::<Result<_, _>>().map_err(|_| garbled())?;
        let unpack = |(from, bytes): (usize, Vec<u8>)| match postcard::take_from_bytes(&bytes) {
            Ok((Header::Working, body)) => postcard::from_bytes(body).map_err(|_| garbled()),
            Ok((Header::Done(Some(why)), _)) => {
                Err(StopReason::Other(format!("rank {from}: {why}")))
            }
            Ok((Header::Done(None), _)) | Err(_) => Err(garbled()),
        };
        self.swap(packed)?.into_iter().enumerate().map(unpack).collect()
    }

    /// A round in which `holder` tells all what only it knows.
    pub(super) fn ask<T: Serialize + DeserializeOwned>(
        &self,
        holder: Rank,
        know: impl FnOnce() -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let known = (holder == self.rank).then(know).transpose()?;
        self.share(&known)?.into_iter().flatten().next().ok_or_else(garbled)
    }

    fn swap(&self, messages: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, StopReason> {
        let mut courier = self.courier.lock();
        let delivered = courier.as_ref().map_err(String::clone).and_then(|it| it.swap(messages));
        delivered.map_err(|loss| {
            *courier = Err(loss.clone());
            StopReason::Other(loss)
        })
    }
}
