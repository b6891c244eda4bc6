//! Lets deployed places start in any order, and their clocks start together.
//!
//! Every place greets every site. A site welcomes nobody until all have greeted it, and a place
//! starts once every site has welcomed it. A caller that is already running cannot wait for this, so
//! its greeting starts the site at once: that is how a restarted site joins in.

use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::{Net, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::clock::Wakeup;
use crate::runtime::system::System;

/// A wait this short is not worth a message.
const QUIET: Duration = Duration::from_secs(1);

/// Waits at most `patience`, and gives the places that never came. The caller has opened a link to
/// every site, and no task has run yet.
pub async fn await_peers(
    net: &Net,
    (system, place): (&System, PlaceId),
    patience: Duration,
    wakeup: &Wakeup,
    mut waiting: impl FnMut(String),
) -> Option<String> {
    let external = |other: &PlaceId| net.deployment.sites.get(other).is_some_and(|it| it.external);
    let callers = system.image().ids().filter(|other| system.is_site(place) && !external(other));
    let callers = callers.map(|other| system.name(other)).filter(|name| *name != net.name);
    let sites = net.sites().filter(|&site| site != place);
    net.awaited.send_modify(|awaited| awaited.expect(callers, sites));
    let (mut awaited, began, mut told) = (net.awaited.subscribe(), Instant::now(), false);
    let absent = loop {
        let stage = awaited.borrow_and_update().stage();
        net.stage.send_replace(stage);
        if stage == Stage::Running || wakeup.is_stopped() {
            break None;
        }
        let Some(left) = patience.checked_sub(began.elapsed()) else {
            break Some(awaited.borrow().absent(system));
        };
        if !told && began.elapsed() > QUIET {
            told = true;
            waiting(awaited.borrow().absent(system));
        }
        _ = timeout(left.min(Wakeup::POLL_INTERVAL), awaited.changed()).await;
    };
    net.stage.send_replace(Stage::Running);
    absent
}
