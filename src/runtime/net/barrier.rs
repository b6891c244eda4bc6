//! Lets deployed places start in any order, and their clocks start together.
//!
//! Every place greets every site. A site welcomes nobody until all have greeted it, and a place
//! starts once every site has welcomed it. A caller that is already running cannot wait for this, so
//! its greeting starts the site at once: that is how a restarted site joins in.

use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::{Net, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::clock::Bell;
use crate::runtime::system::System;

/// A wait this short is not worth a message.
const QUIET: Duration = Duration::from_secs(1);

/// Waits at most `patience`, and gives the places that never came. The caller has opened a link to
/// every site, and no task has run yet.
pub async fn meet(
    net: &Net,
    (system, place): (&System, PlaceId),
    patience: Duration,
    bell: &Bell,
    mut waiting: impl FnMut(String),
) -> Option<String> {
    let external = |other: &PlaceId| net.deployment.sites.get(other).is_some_and(|it| it.external);
    let callers = system.image().ids().filter(|other| system.is_site(place) && !external(other));
    let callers = callers.map(|other| system.name(other)).filter(|name| *name != net.name);
    let sites = net.sites().filter(|&site| site != place);
    net.roll.send_modify(|roll| roll.expect(callers, sites));
    let (mut roll, began, mut told) = (net.roll.subscribe(), Instant::now(), false);
    let absent = loop {
        let stage = roll.borrow_and_update().stage();
        net.stage.send_replace(stage);
        if stage == Stage::Running || bell.is_stopped() {
            break None;
        }
        let Some(left) = patience.checked_sub(began.elapsed()) else {
            break Some(roll.borrow().absent(system));
        };
        if !told && began.elapsed() > QUIET {
            told = true;
            waiting(roll.borrow().absent(system));
        }
        _ = timeout(left.min(Bell::GLANCE), roll.changed()).await;
    };
    net.stage.send_replace(Stage::Running);
    absent
}
