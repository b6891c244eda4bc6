//! Lets each edge run on through the requests whose answer is settled.

use std::sync::Arc;

use super::answer::answer;
use super::guesses::{Guess, Guesses};
use crate::budget::StopReason;
use crate::network::parts::{LinkId, LocalId, MessageId, Move, MovesId};
use crate::network::{Body, Network};
use crate::reduce::edges::{Edges, Path};
use crate::reduce::worker::Worker;
use crate::rewrite::{PlaceId, Step};
use crate::search::{ActionId, Successors};

pub struct Answered<'n> {
    pub inner: Box<dyn Edges + 'n>,
    pub network: &'n Network<'n>,
    pub guesses: Arc<Guesses>,
}

impl Edges for Answered<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        self.inner.edges(worker, state, out)?;
        let mut targets = out.words.chunks_exact_mut(state.len());
        targets.try_for_each(|target| self.run_on(worker, state, target, |_, _| {}))
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let mut path = self.inner.unfold(worker, state, index)?;
        if let Some((_, mut target)) = path.last().cloned() {
            let each = |action, state: &[u32]| path.push((action, state.to_vec()));
            self.run_on(worker, state, &mut target, each)?;
        }
        Ok(path)
    }
}

impl<'n> Answered<'n> {
    /// Any other request has an ample set to itself once it has arrived.
    pub fn suits(network: &Network) -> bool {
        network.layout.instant_replies && !network.has_clocks() && !network.layout.reads_clock
    }

    fn run_on(
        &self,
        worker: &mut Worker,
        source: &[u32],
        state: &mut [u32],
        mut each: impl FnMut(ActionId, &[u32]),
    ) -> Step {
        let network = self.network;
        if !self.guesses.are_allowed() || network.alarmed(state) {
            return Ok(());
        }
        for &word in &network.layout.links {
            while let Some((site, request, next)) = self.settled(worker, source, state, word)? {
                let input = network.input(state, site, Some(request));
                network.make_only(&mut worker.plain, state, (input, next))?;
                each(next.action, state);
            }
        }
        Ok(())
    }

    /// A request in one link that is taken at once. Only those are looked at that the edge has touched.
    #[inline]
    fn settled(
        &self,
        worker: &mut Worker,
        source: &[u32],
        state: &[u32],
        word: usize,
    ) -> Result<Option<(PlaceId, MessageId, &'n Move)>, StopReason> {
        let network = self.network;
        for arrival in &network.links.get(LinkId(state[word])).arrived {
            let site = network.layout.place(arrival.receiver);
            if !site.instant()
                || source[word] == state[word] && source[site.machine] == state[site.machine]
            {
                continue;
            }
            let key = (LocalId(state[site.machine]), arrival.message);
            let moves = match worker.answers.get(&key) {
                Some(&known) => known,
                None => {
                    let moves = self.guess(worker, key)?;
                    *worker.answers.entry(key).or_insert(moves)
                }
            };
            if let Some(next) = moves.map(|it| &network.locals.moves(it).list[0])
                && (next.traffic.is_empty() || worker.ample_until.is_none())
            {
                return Ok(Some((arrival.receiver, arrival.message, next)));
            }
        }
        Ok(None)
    }

    #[cold]
    fn guess(
        &self,
        worker: &mut Worker,
        key @ (local, request): (LocalId, MessageId),
    ) -> Result<Option<MovesId>, StopReason> {
        let (network, site) = (self.network, self.network.locals.get(local));
        let is_request = matches!(network.links.message(request).body, Body::Request { .. });
        if !is_request || site.busy || site.down && site.active {
            return Ok(None);
        }
        let found = answer(network, &mut worker.plain, key)?.filter(|it| {
            self.guesses
                .make(network, Guess { local, request, reply: it.reply, is_down: site.down })
        });
        Ok(found.map(|it| it.moves))
    }
}
