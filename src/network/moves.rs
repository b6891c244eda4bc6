//! Turns what the interpreter does into ids and moves, once for each state of a place and each input.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use super::circumstances::Circumstances;
use super::intern::cached;
use super::label::Label;
use super::local::{
    ClockedMove, Local, LocalId, Move, Moves, MovesId, MovesKey, RareMove, Traffic,
};
use super::situation::{Outcome, Situation};
use super::socket::{Body, Message, MessageId};
use super::tables::{Input, Network, Worker};
use super::times::TimeId;
use super::watch::Fact;
use crate::budget::StopReason;
use crate::rewrite::{self, Effect, Machine, Origin, PlaceId, Step, Ticket, canon};

impl<'a> Network<'a> {
    pub(super) fn intern(
        &self,
        place: PlaceId,
        machine: &mut Machine,
    ) -> Result<LocalId, StopReason> {
        let key = (place, canon::form(machine)?);
        self.locals.states.try_intern(key, |_| self.describe(place, machine)).map(LocalId)
    }

    pub(super) fn describe(
        &self,
        place: PlaceId,
        machine: &mut Machine,
    ) -> Result<Local, StopReason> {
        self.budget.poll("the distinct states of single places")?;
        let next = rewrite::next(machine, self.instance.image.place(place).kind);
        Ok(Local {
            busy: next.busy,
            active: !next.choices.is_empty(),
            urgent: next.choices.iter().any(|choice| choice.clock(machine).is_none()),
            clocks: if self.has_clocks() { rewrite::count_clocks(machine) } else { 0 },
            finished: machine.state().finished(),
            down: machine.state().down,
            open_calls: machine.index().calls.len() as u32,
            next: rewrite::mte(machine)?.map(|left| self.times.id(left)),
            view: self.observer.look_at(place, machine)?,
            own: OnceLock::new(),
        })
    }

    /// Gives the timers of a place their clocks, if the network has any, and says where each is from.
    pub(super) fn number_clocks(&self, machine: &mut Machine) -> Result<Vec<Origin>, StopReason> {
        let timers = if self.has_clocks() { rewrite::number_clocks(machine) } else { Vec::new() };
        let met = |(origin, pc)| match origin {
            Origin::Started(window) => {
                self.instant_timers.fetch_or(window.least.is_zero(), Relaxed);
                self.instance.meet_times(window.ends(), pc).map(|()| origin)
            }
            Origin::Kept(_) => Ok(origin),
        };
        timers.into_iter().map(met).collect()
    }

    pub(super) fn situation(
        &self,
        local: LocalId,
        message: Option<MessageId>,
        now: TimeId,
    ) -> Situation<'_, 'a> {
        let mut context = self.context(self.locals.place(local));
        context.now = self.times.get(now);
        Situation {
            place: self.locals.place(local),
            form: self.locals.form(local),
            lineages: &[],
            message: message.map(|id| self.links.message(id)),
            context,
            faults: self.instance.settings.faults,
            running: &[],
            downtimes: &[],
            is_down: self.locals.get(local).down,
            is_early: false,
        }
    }

    /// A place in this state, to be looked at.
    pub fn machine(&self, local: LocalId) -> Result<Machine<'a>, StopReason> {
        self.situation(local, None, TimeId::ZERO).load()
    }

    /// The number of the circumstances in which an input is taken.
    pub(super) fn circumstances_id(&self, state: &[u32], input: Input) -> u32 {
        self.instance.circumstances.intern(self.circumstances(state, input), |_| ())
    }

    pub(super) fn under<'s>(
        &'s self,
        circumstances: u32,
        mut at: Situation<'s, 'a>,
    ) -> Situation<'s, 'a> {
        let circumstances = self.instance.circumstances.key(circumstances);
        (at.context.down, at.is_early) = (&circumstances.down, circumstances.is_early);
        if circumstances.may_crash {
            at.downtimes = &self.layout.place(at.place).downtimes;
        }
        at
    }

    /// The state of a place after something that involves no choice.
    pub(super) fn changed(
        &self,
        local: LocalId,
        change: impl FnOnce(&mut Machine<'a>) -> Step,
    ) -> Result<LocalId, StopReason> {
        let at = self.situation(local, None, TimeId::ZERO);
        let mut machine = at.load()?;
        self.places.change(at.place, &mut machine, change)?;
        self.intern(at.place, &mut machine)
    }

    /// All that a place in this state can do with a message, or with none by itself.
    #[inline]
    pub fn moves_id(
        &self,
        worker: &mut Worker,
        local: LocalId,
        message: Option<MessageId>,
        now: TimeId,
    ) -> Result<MovesId, StopReason> {
        worker.lookups += 1;
        if message.is_none()
            && let Some(&own) = self.locals.get(local).own.get()
        {
            return Ok(own);
        }
        self.look_up(worker, MovesKey::new(local, message), now)
    }

    #[inline(never)]
    pub(super) fn moves_in_circumstances(
        &self,
        worker: &mut Worker,
        state: &[u32],
        input: Input,
    ) -> Result<MovesId, StopReason> {
        let taken = (self.local_id(state, input.place), input.message, self.now(state));
        self.moves_under(worker, taken, &self.circumstances(state, input))
    }

    /// As `moves_id`, in any circumstances.
    pub fn moves_under(
        &self,
        worker: &mut Worker,
        (local, message, now): (LocalId, Option<MessageId>, TimeId),
        circumstances: &Circumstances,
    ) -> Result<MovesId, StopReason> {
        if *circumstances == Circumstances::default() {
            return self.moves_id(worker, local, message, now);
        }
        worker.lookups += 1;
        let number = || self.instance.circumstances.intern(circumstances.clone(), |_| ());
        let number = *worker.circumstances.entry(circumstances.clone()).or_insert_with(number);
        self.look_up(worker, MovesKey::new(local, message).under(number), now)
    }

    #[inline]
    fn look_up(
        &self,
        worker: &mut Worker,
        key: MovesKey,
        now: TimeId,
    ) -> Result<MovesId, StopReason> {
        let mut find = |key| {
            cached(&mut worker.moves, key, || {
                self.locals.known_moves.get_or(key, || self.work_out(key, now))
            })
        };
        let id = find(key)?;
        if self.layout.reads_clock && self.locals.moves(id).timed {
            find(key.at(now))
        } else {
            Ok(id)
        }
    }

    #[cold]
    fn work_out(&self, key: MovesKey, now: TimeId) -> Result<MovesId, StopReason> {
        let at = self.under(key.circumstances(), self.situation(key.local(), key.message(), now));
        let (mut list, mut timed) = (Vec::<Move>::new(), false);
        self.places.outcomes(at, &mut |outcome| {
            timed |= outcome.machine.log.read_clock;
            self.to_move(at, self.locals.get(key.local()).clocks, outcome)
                .map(|next| list.push(next))
        })?;
        if key.circumstances() != 0 && list.iter().any(|next| next.computes.is_some()) {
            // An endless computation is looked for among the moves in the usual circumstances.
            self.work_out(key.under(0), now)?;
        }
        let id = MovesId(self.locals.moves.push(Moves { list: list.into(), timed }) as u32);
        if timed {
            self.locals.known_moves.insert(key.at(now), id);
        } else if at.message.is_none() && key.circumstances() == 0 {
            self.locals.get(key.local()).own.get_or_init(|| id);
        }
        Ok(id)
    }

    /// `at_first` is how many clocks the place had.
    fn to_move(&self, at: Situation, at_first: u32, outcome: Outcome) -> Result<Move, StopReason> {
        let (Outcome { mut machine, label, offers, group, fires }, layout) =
            (outcome, &self.layout);
        let timers = self.number_clocks(&mut machine)?;
        let target = self.intern(at.place, &mut machine)?;
        let (mut traffic, mut flags, mut refusals, mut output) =
            (self.traffic_of_input(at), Vec::new(), 0, String::new());
        let (mut crashes, mut unavailable, mut marks) = (false, false, Vec::new());
        for effect in machine.log.events.iter().map(|event| &event.effect) {
            if self.watch.output {
                output.extend(effect.output());
            }
            match effect {
                Effect::Refused(_) => {
                    refusals += 1;
                    flags.extend(layout.comm_error);
                }
                Effect::Unavailable(_) => unavailable = true,
                Effect::Crash(_) => {
                    crashes = true;
                    flags.extend(layout.crashed);
                }
                Effect::Mark(mark) => {
                    let word = layout.history_of(mark.spec);
                    marks.extend(word.map(|word| (word, self.histories.mark(at.place, mark))));
                }
                Effect::Error(_) => flags.extend(layout.error),
                Effect::Publish(value, _) => {
                    let awaited =
                        |fact: &Fact| matches!(fact, Fact::Published(it) if it.equals(value));
                    let facts = self.watch.facts.iter().zip(&layout.flags);
                    flags
                        .extend(facts.filter(|(fact, _)| awaited(fact)).flat_map(|(_, flag)| flag));
                }
                other => traffic.extend(self.traffic_of(at.place, other, &traffic)),
            }
        }
        let computes = if let Label::Compute(_, pc) = label { Some(pc) } else { None };
        let prints = !output.is_empty();
        let action = self.labels.id(match label {
            _ if self.is_fair() => {
                self.labels.fair(at.place, at.message, &offers, &machine.log.turns)
            }
            _ if prints => Label::Output(output),
            label => label,
        });
        let alone = || {
            let same = (0..at_first).map(Origin::Kept);
            at.message.is_none() && traffic.is_empty() && timers.iter().copied().eq(same)
        };
        let clocked = (self.has_clocks() && !alone())
            .then(|| Box::new(ClockedMove { fires, timers: timers.into() }));
        let (traffic, flags, calls_def) = (traffic.into(), flags.into(), machine.log.called_def);
        Ok(Move {
            target,
            action,
            traffic,
            flags,
            refusals,
            unavailable,
            computes,
            calls_def,
            prints,
            group,
            clocked,
            rare: (crashes || !marks.is_empty())
                .then(|| Box::new(RareMove { crashes, marks: marks.into() })),
        })
    }

    /// The caller takes the first answer, so a call that may have been duplicated is closed then.
    pub(super) fn traffic_of_input(&self, at: Situation) -> Vec<Traffic> {
        let is_answer = |it: &&Message| matches!(it.body, Body::Reply(_)) && !at.is_early;
        let closed =
            at.message.filter(is_answer).filter(|it| self.layout.place(it.site).duplicates);
        Vec::from_iter(closed.map(|&Message { ticket, site, .. }| Traffic::Close {
            ticket,
            site,
            link: self.layout.link(ticket.caller, site),
        }))
    }

    /// What an effect does to the network, after `earlier` in the same move.
    pub(super) fn traffic_of(
        &self,
        place: PlaceId,
        effect: &Effect,
        earlier: &[Traffic],
    ) -> Option<Traffic> {
        let (ticket, site, body) = match effect {
            Effect::Send(call, request) => {
                let body = Body::Request {
                    method: request.method,
                    args: canon::pack(&request.args),
                    awaited: !request.one_way,
                };
                (Ticket { caller: place, call: *call }, request.site, body)
            }
            Effect::Abandon(call, site) => {
                let ticket = Ticket { caller: place, call: *call };
                return Some(Traffic::Close {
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
        let dropped = matches!(body, Body::Reply(_))
            && earlier.contains(&Traffic::Close { ticket, site, link });
        (!dropped).then(|| Traffic::Send {
            message: self.links.message_id(Message { ticket, site, body }),
            site,
            link,
        })
    }
}
