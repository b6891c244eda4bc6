//! Lets deployed places start in any order, their clocks start together, and all agree on their run.
//!
//! Every place greets every site, and proposes a run. A site welcomes nobody until all have greeted
//! it, and then names the least proposal. A place starts once every site has welcomed it. A caller
//! that is already running cannot wait for this, so its greeting starts the site at once, in the
//! caller's run. So does a welcome to the run that a place was in before.

use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::{Net, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::clock::Wakeup;
use crate::runtime::deployment::Deployment;
use crate::runtime::identity::{Identity, Token};
use crate::runtime::notice::{Notice, Tell};
use crate::runtime::system::System;

/// A wait this short is not worth a message.
const QUIET: Duration = Duration::from_secs(1);

/// Waits at most `patience`, and gives the place's identity in the run that it has found. The caller
/// has opened a link to every site, and no task has run yet.
pub async fn await_peers(
    (net, deployment): (&Net, &Deployment),
    (system, place): (&System, PlaceId),
    (former_run, patience): (Option<Token>, Duration),
    (wakeup, tell): (&Wakeup, &Tell),
) -> Identity {
    let external = |other: &PlaceId| deployment.sites.get(other).is_some_and(|it| it.external);
    let callers = system.image().ids().filter(|other| system.is_site(place) && !external(other));
    let callers = callers.map(|other| system.name(other)).filter(|name| *name != net.name);
    let sites = net.sites().into_iter().filter(|&site| site != place);
    net.awaited.send_modify(|awaited| awaited.expect(callers, sites, former_run));
    let (mut awaited, began, mut told) = (net.awaited.subscribe(), Instant::now(), false);
    let own = net.identity();
    loop {
        let stage = awaited.borrow_and_update().stage();
        let identity = awaited.borrow().in_run(own, system.is_site(place));
        if stage == Stage::Running || wakeup.is_stopped() || net.twice.get().is_some() {
            return identity;
        }
        if stage == Stage::Welcoming {
            *net.identity.lock() = identity;
        }
        net.stage.send_replace(stage);
        let Some(left) = patience.checked_sub(began.elapsed()) else {
            tell(Notice::Warning(format!("starts without {}", awaited.borrow().absent(system))));
            return identity;
        };
        if !told && began.elapsed() > QUIET {
            told = true;
            tell(Notice::Status(format!("waiting for {}", awaited.borrow().absent(system))));
        }
        _ = timeout(left.min(Wakeup::POLL_INTERVAL), awaited.changed()).await;
    }
}
