//! Rules 4 and 5: each message takes any delay of its set, is lost or is duplicated, and a pruned
//! call is closed.

use super::delays::{Delay, Passage};
use super::intern::cached;
use super::local::Traffic;
use super::socket::{Body, LinkId, MessageId};
use super::tables::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::{self, PlaceId, Step, Ticket};
use crate::stack::deep;
use crate::time::Time;

/// The delays chosen so far, the latest first: that of a message, and that of its copy.
pub struct Chosen<'c>(pub Option<(&'c Delay, Option<&'c Delay>, &'c Chosen<'c>)>);

impl Chosen<'_> {
    pub fn in_order(&self) -> Vec<Passage> {
        let chain = std::iter::successors(self.0, |(.., earlier)| earlier.0);
        let mut all =
            Vec::from_iter(chain.map(|(&delay, copy, _)| Passage { delay, copy: copy.copied() }));
        all.reverse();
        all
    }
}

impl Network<'_> {
    /// Calls `each` for every way to carry the traffic. `state` is left as it was found.
    pub(super) fn carry(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        traffic: &[Traffic],
        chosen: &Chosen,
        each: &mut impl FnMut(&[u32], &Chosen) -> Step,
    ) -> Step {
        let Some((&first, rest)) = traffic.split_first() else { return each(state, chosen) };
        let mut go_on = |worker: &mut Worker, state: &mut [u32], chosen: &Chosen| match rest {
            [] => each(state, chosen),
            _ => deep(|| self.carry(worker, state, rest, chosen, each)),
        };
        match first {
            Traffic::Send { message, site, link } => {
                let (before, line) = (state[link], self.layout.place(site));
                for (nth, delay) in (0..).zip(&line.delays) {
                    let chosen = Chosen(Some((delay, None, chosen)));
                    if !matches!(delay, Delay::Never) {
                        state[link] = self.send(worker, before, message, (nth, delay))?;
                        go_on(worker, state, &chosen)?;
                        state[link] = before;
                    } else {
                        let mut lost = state.to_vec();
                        self.layout.lost.into_iter().for_each(|flag| flag.set(&mut lost));
                        if self.layout.add_faults(&mut lost, 1) {
                            go_on(worker, &mut lost, &chosen)?;
                        }
                    }
                }
                if line.duplicates {
                    self.duplicate(worker, state, (message, link), chosen, &mut go_on)?;
                }
            }
            Traffic::Close { ticket, site, link } => {
                let machine = self.layout.machine(site);
                let before = (state[link], state[machine]);
                self.close(worker, state, (ticket, site), link)?;
                go_on(worker, state, chosen)?;
                (state[link], state[machine]) = before;
            }
        }
        Ok(())
    }

    #[inline]
    fn send(
        &self,
        worker: &mut Worker,
        link: u32,
        message: MessageId,
        (nth, delay): (u32, &Delay),
    ) -> Result<u32, StopReason> {
        let send = || {
            let time = match *delay {
                Delay::After(time) if !self.has_clocks() => time,
                _ => Time::ZERO,
            };
            self.budget
                .poll("the messages under way")
                .map(|()| self.links.send(LinkId(link), message, time))
        };
        cached(&mut worker.sends, (LinkId(link), message, nth), send).map(|link| link.0)
    }

    /// A request sets out twice, each time with any finite delay. That is one fault.
    #[inline(never)]
    fn duplicate(
        &self,
        worker: &mut Worker,
        state: &[u32],
        (message, link): (MessageId, usize),
        chosen: &Chosen,
        go_on: &mut dyn FnMut(&mut Worker, &mut [u32], &Chosen) -> Step,
    ) -> Step {
        let (sent, mut twice) = (self.links.message(message), state.to_vec());
        if !matches!(sent.body, Body::Request { .. }) || !self.layout.add_faults(&mut twice, 1) {
            return Ok(());
        }
        let finite =
            (0..).zip(&self.layout.place(sent.site).delays).filter(|it| *it.1 != Delay::Never);
        for first in finite.clone() {
            let once = self.send(worker, state[link], message, first)?;
            for second in finite.clone().skip(first.0 as usize) {
                twice[link] = self.send(worker, once, message, second)?;
                go_on(worker, &mut twice, &Chosen(Some((first.1, Some(second.1), chosen))))?;
            }
        }
        Ok(())
    }

    /// Rule `close`: the call is in its link or at its site. Only one that was duplicated is in both.
    fn close(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (ticket, site): (Ticket, PlaceId),
        word: usize,
    ) -> Step {
        let link = LinkId(state[word]);
        let close = || self.links.close(link, ticket, site);
        if let Some(closed) = worker.closes.entry((link, ticket, site)).or_insert_with(close) {
            state[word] = closed.0;
            if !self.layout.place(site).duplicates {
                return Ok(());
            }
        }
        let local = self.local_id(state, site);
        let work_out = || self.changed(local, |machine| rewrite::forget(machine, ticket));
        let forget = || self.locals.known_forgets.get_or((local, ticket), work_out);
        state[self.layout.machine(site)] = cached(&mut worker.forgets, (local, ticket), forget)?.0;
        Ok(())
    }
}
