//! The words of a state in a form that is the same in every process, for the search across machines.

use std::sync::atomic::Ordering::Relaxed;

use super::local::LocalId;
use super::socket::{Body, LinkId, Message};
use super::tables::Network;
use super::times::TimeId;
use super::timing::Unit;
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{self, CallId, Doubt, Machine, Pc, PlaceId, Ticket};
use crate::search::Duty;
use crate::time::Time;

/// The tables whose ids stand in a state.
#[derive(Clone, Copy)]
pub enum Table {
    Machines,
    Links,
    Times,
    Clocks,
    Histories,
}

impl Table {
    /// In the order of their numbers.
    pub const ALL: [Table; 5] =
        [Table::Machines, Table::Links, Table::Times, Table::Clocks, Table::Histories];
}

/// What a process has learnt in its part of a search that casts doubt on the answer, or lifts it.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Findings {
    /// For each fact, whether it has been read as false, and as true.
    seen: Vec<[bool; 2]>,
    doubts: Vec<(usize, [u32; 2], Doubt)>,
    unbounded: Option<(u32, [u32; 2])>,
    /// The forms of the states in which a place can only compute.
    computing: Vec<Vec<u8>>,
    unit: Option<Unit>,
}

/// A message and the time that it has left.
#[derive(serde::Serialize, serde::Deserialize)]
struct InFlight<'a> {
    caller: u32,
    call: (u32, u32),
    site: u32,
    /// For a request, its method and whether it is awaited.
    request: Option<(usize, bool)>,
    values: &'a [u8],
    left: Time,
}

impl<'a> InFlight<'a> {
    fn of(Message { ticket, site, body }: &'a Message, left: Time) -> InFlight<'a> {
        let (request, values) = match body {
            Body::Request { method, args, awaited } => (Some((*method, *awaited)), args),
            Body::Reply(reply) => (None, reply),
        };
        let Ticket { caller, call: CallId { from, hash } } = *ticket;
        InFlight { caller: caller.0, call: (from.0, hash), site: site.0, request, values, left }
    }

    fn message(&self) -> Message {
        let call = CallId { from: CodeId(self.call.0), hash: self.call.1 };
        let body = match self.request {
            Some((method, awaited)) => Body::Request { method, args: self.values.into(), awaited },
            None => Body::Reply(self.values.into()),
        };
        Message {
            ticket: Ticket { caller: PlaceId(self.caller), call },
            site: PlaceId(self.site),
            body,
        }
    }
}

impl Network<'_> {
    /// `None` for a word that means the same in every process: flags, and the counts of faults and crashes.
    pub fn table_of(&self, word: usize) -> Option<Table> {
        let layout = &self.layout;
        if layout.places.iter().any(|place| place.machine == word) {
            Some(Table::Machines)
        } else if layout.links.contains(&word) {
            Some(Table::Links)
        } else if layout.clocks == Some(word) {
            Some(Table::Clocks)
        } else if layout.histories.iter().any(|it| it.1 == word) {
            Some(Table::Histories)
        } else {
            (layout.now == Some(word)).then_some(Table::Times)
        }
    }

    pub fn findings(&self) -> Result<Findings, StopReason> {
        let written = |pc: Pc| [pc.code.0, pc.caller.0];
        let computing = self.computing_steps().map(|(id, _)| self.export(Table::Machines, id));
        Ok(Findings {
            seen: self
                .observer
                .seen
                .iter()
                .map(|it| it.each_ref().map(|it| it.load(Relaxed)))
                .collect(),
            doubts: self
                .observer
                .doubts()
                .into_iter()
                .map(|(at, pc, it)| (at, written(pc), it))
                .collect(),
            unbounded: self.unbounded_loop().map(|(place, pc)| (place.0, written(pc))),
            computing: computing.collect::<Result<_, _>>()?,
            unit: self.instance.unit().ok(),
        })
    }

    /// Comes to know what another process has found, as if its own search had.
    pub fn adopt(&self, findings: &Findings) -> Result<(), StopReason> {
        for (own, &seen) in self.observer.seen.iter().flatten().zip(findings.seen.iter().flatten())
        {
            own.fetch_or(seen, Relaxed);
        }
        let read = |[code, caller]: [u32; 2]| Pc { code: CodeId(code), caller: CodeId(caller) };
        let doubts = findings.doubts.iter().map(|&(at, pc, doubt)| (at, read(pc), doubt));
        self.observer.doubts.lock().extend(doubts);
        if let Some((place, pc)) = findings.unbounded {
            self.places.unbounded.get_or_init(|| (PlaceId(place), read(pc)));
        }
        let times = findings.unit.iter().flat_map(|unit| [unit.step, unit.largest]);
        self.instance.meet_times(times, Pc::STOP)?;
        let mut worker = self.new_worker();
        for form in &findings.computing {
            let local = LocalId(self.import(Table::Machines, form)?);
            self.moves_id(&mut worker, local, None, TimeId::ZERO)?;
        }
        Ok(())
    }

    pub fn name_of(&self, duty: Duty) -> String {
        format!("{:?}", self.labels.owed(duty))
    }

    pub fn export(&self, table: Table, id: u32) -> Result<Vec<u8>, StopReason> {
        let form = match table {
            Table::Machines => {
                let (place, machine) = self.locals.states.key(id);
                postcard::to_stdvec(&(place.0, serde_bytes::Bytes::new(machine)))
            }
            // A link's messages are sorted by their contents, not by their ids.
            Table::Links => {
                let messages = self.links.contents(LinkId(id)).iter();
                let messages =
                    messages.map(|&(id, left)| InFlight::of(self.links.message(id), left));
                postcard::to_stdvec(&messages.collect::<Vec<_>>())
            }
            Table::Times => postcard::to_stdvec(&self.times.get(TimeId(id))),
            Table::Histories => postcard::to_stdvec(self.histories.get(id)),
            Table::Clocks => postcard::to_stdvec(self.valuations.get(id)),
        };
        form.map_err(unreadable)
    }

    pub fn import(&self, table: Table, form: &[u8]) -> Result<u32, StopReason> {
        match table {
            Table::Machines => {
                let (place, machine): (u32, &[u8]) =
                    postcard::from_bytes(form).map_err(unreadable)?;
                // It is filed under the bytes that came, which writing it anew need not give.
                self.locals.states.try_intern(
                    (PlaceId(place), Canonical::from(machine)),
                    |(place, bytes)| {
                        let mut machine = Machine::new(self.context(*place));
                        rewrite::load(&mut machine, bytes, &[])?;
                        self.describe(*place, &mut machine)
                    },
                )
            }
            Table::Links => {
                let messages: Vec<InFlight> = postcard::from_bytes(form).map_err(unreadable)?;
                let own =
                    |message: &InFlight| (self.links.message_id(message.message()), message.left);
                Ok(self.links.id(messages.iter().map(own).collect()).0)
            }
            Table::Times => Ok(self.times.id(postcard::from_bytes(form).map_err(unreadable)?).0),
            Table::Histories => {
                Ok(self.histories.id(postcard::from_bytes(form).map_err(unreadable)?))
            }
            Table::Clocks => {
                Ok(self.valuations.id(postcard::from_bytes(form).map_err(unreadable)?))
            }
        }
    }
}

fn unreadable(cause: postcard::Error) -> StopReason {
    StopReason::Other(format!("a state could not be passed between ranks: {cause}"))
}
