//! One place's states and moves, by id.

use std::ops::Range;
use std::sync::OnceLock;

use super::intern::cached;
use super::layout::Flag;
use super::outcomes::Outcome;
use super::reduce::Ties;
use super::socket::{Body, Letter, LetterId};
use super::tick::TimeId;
use super::watch::{Fact, ViewId};
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::rewrite::canon;
use crate::rewrite::{Effect, Machine, Pc, PlaceId, Ticket};
use crate::search::Duties;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MovesId(pub u32);

/// A place's state, the message that it takes if any, and the time if its moves depend on that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MovesKey(u64, TimeId);

impl MovesKey {
    pub fn local(self) -> LocalId {
        LocalId((self.0 >> 32) as u32)
    }

    pub fn letter(self) -> Option<LetterId> {
        Some(LetterId(self.0 as u32)).filter(|letter| letter.0 != u32::MAX)
    }
}

const TIMELESS: TimeId = TimeId(u32::MAX);

/// What the search needs to know of a machine.
pub struct Local {
    /// It has an internal action, so it takes no message.
    pub busy: bool,
    /// It has an internal action or a due timer.
    pub active: bool,
    pub finished: bool,
    /// It is a site that will never come to rest.
    pub restless: bool,
    pub open_calls: u32,
    pub next: Option<TimeId>,
    pub view: ViewId,
    /// Equal for states that no prop of the check can tell apart.
    pub class: u32,
    /// Its moves without a message, if they do not depend on the time.
    pub own: OnceLock<MovesId>,
}

/// What the search is told of a move.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Tick,
    Inside(PlaceId, Pc),
    Compute(PlaceId, Pc),
    Deliver {
        to: PlaceId,
        from: PlaceId,
        call: CodeId,
        reply: bool,
    },
    /// When output is watched, a move that has some is known by it.
    Output(String),
    /// Under fairness, a move is known by its duties.
    Fair(Box<Duties>),
}

/// Everything that a place can do with one input.
pub struct Moves {
    pub list: Vec<Move>,
    /// They hold only at the time for which they were worked out.
    timed: bool,
    /// The union of their ties.
    pub ties: Ties,
    /// The moves of a few actions, one of them internal, that commute with all the others here.
    pub alone: Option<(Range<usize>, Ties)>,
}

pub struct Move {
    pub target: LocalId,
    pub action: u32,
    pub wire: Vec<Wire>,
    pub flags: Vec<Flag>,
    pub refusals: u32,
    /// Where it goes on with a computation, if that is all it does.
    pub computes: Option<Pc>,
    pub ties: Ties,
}

/// What a move does to the network. `link` is a word of the state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wire {
    Post { letter: LetterId, site: PlaceId, link: usize },
    Close { ticket: Ticket, site: PlaceId, link: usize },
}

impl<'a> Network<'a> {
    #[inline]
    pub(super) fn local(&self, word: u32) -> &Local {
        self.locals.value(word)
    }

    pub(super) fn action_id(&self, action: Action) -> u32 {
        self.actions.intern(action, |_| ())
    }

    /// What an edge prints, when output is watched.
    pub fn output_of(&self, action: u32) -> &str {
        if let Action::Output(text) = self.actions.key(action) { text } else { "" }
    }

    pub(super) fn local_id(
        &self,
        place: PlaceId,
        machine: &mut Machine,
    ) -> Result<LocalId, StopReason> {
        let key = (place, machine.canonical()?);
        self.locals.try_intern(key, |_| self.describe(place, machine)).map(LocalId)
    }

    pub(super) fn describe(
        &self,
        place: PlaceId,
        machine: &mut Machine,
    ) -> Result<Local, StopReason> {
        self.budget.poll("the distinct states of single places")?;
        let (choices, (view, class)) = (machine.choices(), self.observer.look_at(place, machine)?);
        Ok(Local {
            busy: choices.iter().any(|&choice| !machine.is_timer(choice)),
            active: !choices.is_empty(),
            finished: machine.finished(),
            restless: machine.restless,
            open_calls: machine.open_calls() as u32,
            next: machine.mte()?.map(|left| self.time_id(left)),
            view,
            class,
            own: OnceLock::new(),
        })
    }

    /// The state of a place after some time has passed.
    pub(super) fn aged(&self, local: LocalId, passed: Time) -> Result<LocalId, StopReason> {
        let (place, state) = self.locals.key(local.0);
        let Some((state, left)) = canon::aged(state, passed) else {
            return self
                .known_ticks
                .get_or((local, passed), || self.changed(local, |machine| machine.delta(passed)));
        };
        let describe = |_: &_| Local {
            next: Some(self.time_id(left)),
            own: OnceLock::new(),
            ..*self.local(local.0)
        };
        Ok(LocalId(self.locals.intern((*place, state), describe)))
    }

    /// The state of a place after something that involves no choice.
    pub(super) fn changed(
        &self,
        local: LocalId,
        change: impl FnOnce(&mut Machine<'a>) -> Result<(), StopReason>,
    ) -> Result<LocalId, StopReason> {
        let (place, mut machine) = (self.locals.key(local.0).0, self.load(local, None)?);
        self.change(place, &mut machine, change)?;
        self.local_id(place, &mut machine)
    }

    #[inline]
    pub(super) fn moves_by_id(&self, id: MovesId) -> &Moves {
        &self.moves[id.0 as usize]
    }

    #[inline]
    pub(super) fn moves_id(
        &self,
        worker: &mut Worker,
        local: LocalId,
        letter: Option<LetterId>,
        now: TimeId,
    ) -> Result<MovesId, StopReason> {
        worker.lookups += 1;
        if letter.is_none()
            && let Some(&own) = self.local(local.0).own.get()
        {
            return Ok(own);
        }
        let mut find = |time| {
            let key = MovesKey(
                u64::from(local.0) << 32 | u64::from(letter.map_or(u32::MAX, |letter| letter.0)),
                time,
            );
            cached(&mut worker.moves, key, || {
                self.known_moves.get_or(key, || self.work_out(key, local, letter, now))
            })
        };
        let id = find(TIMELESS)?;
        if self.reads_clock && self.moves_by_id(id).timed { find(now) } else { Ok(id) }
    }

    #[cold]
    fn work_out(
        &self,
        key: MovesKey,
        local: LocalId,
        letter: Option<LetterId>,
        now: TimeId,
    ) -> Result<MovesId, StopReason> {
        let mut moves = Moves { list: Vec::new(), timed: false, ties: Ties::NONE, alone: None };
        let mut alone = Vec::new();
        self.outcomes(self.situation(local, letter, now), &mut |mut outcome| {
            moves.timed |= outcome.machine.read_clock;
            let next = self.to_move(local, letter, &mut outcome)?;
            moves.ties |= next.ties;
            moves.list.push(next);
            alone.push(outcome.alone);
            Ok(())
        })?;
        moves.list.shrink_to_fit();
        let mut start = 0;
        for run in alone.chunk_by(|a, b| a == b) {
            let range = start..start + run.len();
            let ties =
                moves.list[range.clone()].iter().fold(Ties::NONE, |ties, next| ties | next.ties);
            let hidden = |next| self.stays_invisible(self.locals.key(local.0).0, next);
            if run[0].is_some()
                && !ties.meets(Ties::ALWAYS)
                && alone.iter().filter(|&&clique| clique == run[0]).count() == run.len()
                && moves.list[range.clone()].iter().all(hidden)
            {
                moves.alone = Some((range, ties));
                break;
            }
            start = range.end;
        }
        let (timed, id) = (moves.timed, MovesId(self.moves.push(moves) as u32));
        if timed {
            self.known_moves.insert(MovesKey(key.0, now), id);
        } else if letter.is_none() {
            self.local(local.0).own.get_or_init(|| id);
        }
        Ok(id)
    }

    fn to_move(
        &self,
        from: LocalId,
        letter: Option<LetterId>,
        outcome: &mut Outcome,
    ) -> Result<Move, StopReason> {
        let (place, layout, watch) = (self.locals.key(from.0).0, &self.layout, self.observer.watch);
        let target = self.local_id(place, &mut outcome.machine)?;
        let mut next = Move {
            target,
            action: 0,
            wire: Vec::new(),
            flags: Vec::new(),
            refusals: 0,
            computes: if let Action::Compute(_, pc) = outcome.action { Some(pc) } else { None },
            ties: Ties::NONE,
        };
        let mut output = String::new();
        for event in &outcome.machine.events {
            if watch.output {
                output.extend(event.effect.output());
            }
            match &event.effect {
                Effect::Refused(_) => {
                    next.refusals += 1;
                    next.flags.extend(layout.comm_error);
                }
                Effect::Error(_) => next.flags.extend(layout.error),
                Effect::Publish(value, _) => {
                    let awaited = |fact: &Fact| matches!(fact, Fact::Published(wanted) if wanted.equals(value));
                    next.flags.extend(
                        watch
                            .facts
                            .iter()
                            .zip(&layout.flags)
                            .filter(|(fact, _)| awaited(fact))
                            .flat_map(|(_, flag)| flag),
                    );
                }
                other => next.wire.extend(self.to_wire(place, other, &next.wire)),
            }
        }
        next.wire.shrink_to_fit();
        next.ties = self.ties(
            place,
            from,
            &next,
            letter.is_none() && outcome.machine.called_def,
            !output.is_empty(),
        );
        next.action = self.action_id(if self.is_fair() {
            self.fair_action(place, letter, outcome)
        } else if output.is_empty() {
            outcome.action.clone()
        } else {
            Action::Output(output)
        });
        Ok(next)
    }

    /// What an effect does to the network, after `earlier` in the same move.
    pub(super) fn to_wire(
        &self,
        place: PlaceId,
        effect: &Effect,
        earlier: &[Wire],
    ) -> Option<Wire> {
        let (ticket, site, body) = match effect {
            Effect::Send(call, request) => {
                let body = Body::Request {
                    method: request.method,
                    args: canon::pack(&request.args),
                    awaited: true,
                };
                (Ticket { caller: place, call: *call }, request.site, body)
            }
            Effect::Abandon(call, site) => {
                let ticket = Ticket { caller: place, call: *call };
                return Some(Wire::Close {
                    ticket,
                    site: *site,
                    link: self.layout.link(place, *site),
                });
            }
            Effect::Reply(ticket, value) => {
                (*ticket, place, Body::Reply(canon::pack(value.as_slice())))
            }
            _ => return None,
        };
        let link = self.layout.link(ticket.caller, site);
        // A site that calls itself may prune the call and answer it in one move.
        let dropped =
            matches!(body, Body::Reply(_)) && earlier.contains(&Wire::Close { ticket, site, link });
        (!dropped).then(|| Wire::Post {
            letter: self.letter_id(Letter { ticket, site, body }),
            site,
            link,
        })
    }
}
