//! The ranks as a group that works in rounds.
//!
//! In a round every rank sends one message to every rank. A rank that cannot go on with a check
//! says so in place of its message, which stops the others, and all meet again in `regroup`.

use std::time::Duration;

use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::hosts::Hosts;
use super::join::{self, Failure, Term};
use super::rank::Rank;
use super::transport::{Messages, Pieces, Transport};
use crate::budget::StopReason;

const PIECE_BYTES: usize = 8 << 10;
const SCRATCH_BYTES: usize = 1 << 20;

/// This process's place among the ranks. Dropping it takes leave of the others.
pub struct Cluster {
    rank: Rank,
    size: usize,
    /// Once a rank is lost, the words that say so.
    transport: Mutex<Result<Transport, String>>,
    /// Where one message at a time is whole.
    scratch: Mutex<Vec<u8>>,
}

/// What stands before each message.
#[derive(Serialize, Deserialize)]
enum Header {
    Working,
    /// The sender has left the check, for this reason if it has no answer.
    Done(Option<String>),
}

/// A message does not read as it should, which ranks of one build never cause.
pub fn garbled() -> StopReason {
    StopReason::Other("the ranks do not understand each other; give all the same build".into())
}

impl Cluster {
    /// Connects to the other ranks, which must agree on `terms`. An error is the user's to mend.
    /// A rank that is not there within `patience` counts as lost.
    pub fn join(hosts: &Hosts, terms: Vec<Term>, patience: Duration) -> Result<Cluster, String> {
        let transport = match join::connect(hosts, terms, patience) {
            Ok(streams) => Transport::start(hosts.clone(), streams, patience)
                .map_err(|cause| format!("cannot set up the links between the ranks: {cause}")),
            Err(Failure::Absent(message)) => Err(message),
            Err(Failure::Wrong(message)) => return Err(message),
        };
        Ok(Cluster {
            rank: hosts.own,
            size: hosts.len(),
            transport: Mutex::new(transport),
            scratch: Mutex::new(Vec::with_capacity(SCRATCH_BYTES)),
        })
    }

    /// Whether this is rank 0, which speaks for all.
    pub fn leads(&self) -> bool {
        self.rank == Rank(0)
    }

    /// Which rank was lost, if one was. Every round fails from then on.
    pub fn loss(&self) -> Option<String> {
        self.transport.lock().as_ref().err().cloned()
    }

    /// A round in which all are told the same. Returns each rank's value.
    pub fn share<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<Vec<T>, StopReason> {
        self.round(self.ranks().map(|_| value))
    }

    /// Ends a check, and waits until every rank has. Those still at work stop with `trouble`.
    pub fn regroup(&self, trouble: Option<String>) {
        let Ok(done) = self.pack(&Header::Done(trouble)) else { return };
        let working =
            |pieces: &Pieces| matches!(self.unpack(pieces), Ok((Header::Working, Some(()))));
        while self.swap(vec![done.clone(); self.size]).is_ok_and(|all| all.iter().any(working)) {}
    }

    pub(in crate::search::cluster) fn rank(&self) -> Rank {
        self.rank
    }

    pub(in crate::search::cluster) fn size(&self) -> usize {
        self.size
    }

    pub(in crate::search::cluster) fn ranks(&self) -> impl Iterator<Item = Rank> + use<> {
        (0..=u8::MAX).take(self.size).map(Rank)
    }

    /// All that this rank has written to its sockets.
    pub(in crate::search::cluster) fn bytes_sent(&self) -> u64 {
        self.transport.lock().as_ref().map_or(0, Transport::bytes_sent)
    }

    /// Sends each rank its message, and returns each rank's message to this one.
    pub(in crate::search::cluster) fn round<T: DeserializeOwned>(
        &self,
        messages: impl Iterator<Item = impl Serialize>,
    ) -> Result<Vec<T>, StopReason> {
        let packed = messages.map(|message| self.pack(&(Header::Working, message)));
        let unpack = |(from, pieces): (usize, Pieces)| match self.unpack(&pieces)? {
            (Header::Working, Some(message)) => Ok(message),
            (Header::Done(Some(why)), _) => Err(StopReason::Other(format!("rank {from}: {why}"))),
            (Header::Working | Header::Done(None), _) => Err(garbled()),
        };
        self.swap(packed.collect::<Result<_, _>>()?)?.into_iter().enumerate().map(unpack).collect()
    }

    /// A round in which `holder` tells all what only it knows.
    pub(in crate::search::cluster) fn ask<T: Serialize + DeserializeOwned>(
        &self,
        holder: Rank,
        know: impl FnOnce() -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let known = (holder == self.rank).then(know).transpose()?;
        self.share(&known)?.into_iter().flatten().next().ok_or_else(garbled)
    }

    fn pack(&self, message: &impl Serialize) -> Result<Pieces, StopReason> {
        let mut scratch = self.scratch.lock();
        scratch.clear();
        *scratch =
            postcard::to_extend(message, std::mem::take(&mut *scratch)).map_err(|_| garbled())?;
        Ok(scratch.chunks(PIECE_BYTES).map(|piece| piece.to_vec().into()).collect())
    }

    /// The header of a message, and what follows it if that reads as a `T`.
    fn unpack<T: DeserializeOwned>(
        &self,
        pieces: &Pieces,
    ) -> Result<(Header, Option<T>), StopReason> {
        let mut scratch = self.scratch.lock();
        scratch.clear();
        pieces.iter().for_each(|piece| scratch.extend_from_slice(piece));
        let (header, body) = postcard::take_from_bytes(&scratch).map_err(|_| garbled())?;
        Ok((header, postcard::from_bytes(body).ok()))
    }

    fn swap(&self, messages: Messages) -> Result<Messages, StopReason> {
        let mut transport = self.transport.lock();
        let delivered = transport.as_ref().map_err(String::clone).and_then(|it| it.swap(messages));
        delivered.map_err(|loss| {
            *transport = Err(loss.clone());
            StopReason::Other(loss)
        })
    }
}
