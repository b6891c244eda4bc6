//! Runs one place of a deployment: as the next life in the run that it was in, or else in the run
//! that it finds with its peers.

use std::sync::Arc;
use std::time::Duration;

use super::clock::{Clock, Epoch, Tick, Wakeup, show};
use super::deployment::Deployment;
use super::exchange::Exchange;
use super::identity::Identity;
use super::life::{Left, Past};
use super::log::Ending;
use super::net::{self, Net, Stage};
use super::notice::{Notice, Tell};
use super::options::RunOptions;
use super::place::{self, Beginning, Ready};
use super::system::System;
use crate::check::Error;

/// A place that begins a run waits at most `patience` for the others.
pub fn run_deployed(
    (system, name): (&System, &str),
    deployment: &Deployment,
    (options, patience): (&RunOptions, Duration),
    wakeup: &Arc<Wakeup>,
    tell: Tell,
) -> Result<Ending, Error> {
    let place = system.find(name).map_err(Error::new)?;
    let site = deployment.sites.get(&place);
    if site.is_some_and(|site| site.external) {
        return Err(Error::new(format!("{name} is marked external, so another program serves it")));
    }
    let tick = options.tick.or(deployment.tick).unwrap_or_default();
    let options = &options.sharing_memory(deployment.neighbours(system, place));
    options.lacks_state(system, &[place]).map(Notice::Warning).into_iter().for_each(&*tell);
    let (budget, own) = (place::budget(options, wakeup), Identity::new(system.digest(tick)));
    place::block_on(async {
        let ready = Ready::new((system, place), options, wakeup, tell.clone())?;
        let past = ready.past().filter(|past| past.identity.digest == own.digest);
        let unfinished = past.filter(|past| goes_on(past, tick, options));
        let net = Net::new((system, place), deployment, (own, Stage::Gathering), tell.clone())?;
        if let Some(site) = site {
            net::serve(&net.0, net::listen(&site.listen).await?);
            tell(Notice::Status(format!("listening on {}", site.listen)));
        }
        let mut exchange = Exchange::new(system, net);
        // A place that keeps no state and was stopped is as likely to be wanted for a new run.
        let identity = match unfinished {
            Some(past) if past.left == Left::Crashed || options.state.is_some() => past.identity,
            _ => {
                exchange.calls.greet_all(place);
                let wait = (unfinished.map(|past| past.identity.run), patience);
                net::await_peers(
                    (&exchange.net, deployment),
                    (system, place),
                    wait,
                    (wakeup, &tell),
                )
                .await
            }
        };
        exchange.net.twice.get().cloned().map_or(Ok(()), Err)?;
        let of_this_run = |past: &Past| past.identity.run == identity.run;
        let epoch = unfinished.filter(of_this_run).map(|past| past.epoch);
        let beginning = Beginning {
            identity: past.filter(of_this_run).map_or(identity, |past| past.next(own)),
            clock: Clock::starting_at(epoch.unwrap_or_else(|| Epoch::after(Duration::ZERO)), tick),
            is_restart: epoch.is_some(),
        };
        if beginning.is_restart {
            let (time, life) = (show(beginning.clock.read()), beginning.identity.life);
            tell(Notice::Status(format!("restarts at time {time}, as life {life}")));
        }
        ready.begin(beginning, &budget, exchange)?.run(None).await
    })
    .map_err(|why| Error::new(format!("{name}: {why}")))
}

/// Whether the place still has a part in the run of its last life.
fn goes_on(past: &Past, tick: Tick, options: &RunOptions) -> bool {
    let now = Clock::starting_at(past.epoch, tick).read();
    past.left != Left::Over && options.within.is_none_or(|bound| now < bound)
}
