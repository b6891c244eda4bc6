//! The guesses that a search has made, and their check.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;

use super::answer::answer;
use crate::budget::StopReason;
use crate::network::parts::{KnownStep, LocalId, MessageId};
use crate::network::{Body, Network, Worker};
use crate::reduce::symmetry::Symmetry;

/// From this state on, the site answers the request with this reply, or with none.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Guess {
    pub local: LocalId,
    pub request: MessageId,
    pub reply: Option<MessageId>,
    /// The site is down for good.
    pub is_down: bool,
}

/// Guesses that stand or fall together: by declaration, method, whether they reply, and `is_down`.
type Kind = (Option<usize>, usize, bool, bool);

#[derive(Default)]
pub struct Guesses {
    /// None is made unless somebody will check it.
    allowed: AtomicBool,
    made: Mutex<HashSet<Guess>>,
    wrong: Mutex<HashSet<Kind>>,
}

impl Guess {
    fn kind(self, network: &Network) -> Kind {
        let request = network.links.message(self.request);
        let method = if let Body::Request { method, .. } = request.body { method } else { 0 };
        let declaration = network.instance.image.place(request.site).declaration;
        (declaration, method, self.reply.is_some(), self.is_down)
    }

    fn holds_here(self, network: &Network, worker: &mut Worker) -> Result<bool, StopReason> {
        let local = network.locals.get(self.local);
        // A busy site takes no request, and one that is down drops it.
        if local.busy || local.down {
            return Ok(true);
        }
        let found = answer(network, worker, (self.local, self.request))?;
        Ok(found.is_some_and(|it| it.reply == self.reply))
    }
}

impl Guesses {
    pub fn allow(&self) {
        self.allowed.store(true, Relaxed);
    }

    pub fn are_allowed(&self) -> bool {
        self.allowed.load(Relaxed)
    }

    /// It is false if such a guess has been wrong before.
    pub fn make(&self, network: &Network, guess: Guess) -> bool {
        let is_open = !self.wrong.lock().contains(&guess.kind(network));
        self.made.lock().extend(is_open.then_some(guess));
        is_open
    }

    /// Whether all guesses since the last check are right. The wrong ones are learnt from.
    ///
    /// Every guess is followed as far as it holds, so what is learnt does not depend on any order.
    pub fn check(
        &self,
        network: &Network,
        symmetry: Option<&Symmetry>,
    ) -> Result<bool, StopReason> {
        let mut seen = std::mem::take(&mut *self.made.lock());
        if seen.is_empty() {
            return Ok(true);
        }
        let mut steps: HashMap<LocalId, HashSet<(LocalId, Option<u32>)>> = HashMap::new();
        for (from, step, to) in network.known_steps() {
            let renaming = if let KnownStep::Renaming(number) = step { Some(number) } else { None };
            steps.entry(from).or_default().insert((to, renaming));
        }
        let (mut right, mut are_right) = (Vec::from_iter(seen.iter().copied()), true);
        while !right.is_empty() {
            let mut later = Vec::new();
            for guess in right.drain(..) {
                network.budget.poll("the requests that a site ignores")?;
                for &(local, renaming) in steps.get(&guess.local).into_iter().flatten() {
                    let by = symmetry.zip(renaming).map(|(it, number)| it.renaming(number));
                    let rename = |it| by.map_or(it, |by| network.renamed_message(it, by));
                    let (request, reply) = (rename(guess.request), guess.reply.map(rename));
                    let next = Guess { local, request, reply, ..guess };
                    later.extend(seen.insert(next).then_some(next));
                }
            }
            let mut worker = network.new_worker();
            for guess in later {
                if guess.holds_here(network, &mut worker)? {
                    right.push(guess);
                } else {
                    self.wrong.lock().insert(guess.kind(network));
                    are_right = false;
                }
            }
        }
        Ok(are_right)
    }
}
