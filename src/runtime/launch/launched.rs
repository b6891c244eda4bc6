//! One place, as its launcher says. It stops when its input closes, so none outlives the launcher,
//! however that ends.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::de::DeserializeOwned;
use tokio::net::TcpListener;

use super::orders::{Order, Report, Setup, Start};
use crate::check::Model;
use crate::rewrite::PlaceId;
use crate::runtime::clock::{Clock, Wakeup};
use crate::runtime::deployment::{Address, Deployment, Site};
use crate::runtime::exchange::Exchange;
use crate::runtime::identity::Identity;
use crate::runtime::log::Ending;
use crate::runtime::net::{self, Net, Stage};
use crate::runtime::notice::Tell;
use crate::runtime::place::{self, Beginning, Ready};
use crate::runtime::probe::Probe;
use crate::runtime::system::System;
use crate::runtime::wire;

pub fn run_launched(name: &str, wakeup: &Arc<Wakeup>) {
    let last = match place::block_on(serve(name, wakeup)) {
        Ok(ending) => Report::Ended(ending),
        Err(why) => Report::Error(why),
    };
    report(&last);
}

/// If the launcher is gone, so is this place's input, and that stops it.
fn report(report: &Report) {
    _ = io::stdout().write_all(&wire::line(report));
}

fn read_from_launcher<T: DeserializeOwned>() -> Result<T, String> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(|why| why.to_string())?;
    wire::parse(line.as_bytes()).map_err(|why| format!("no order came from the launcher: {why}"))
}

async fn serve(name: &str, wakeup: &Arc<Wakeup>) -> Result<Ending, String> {
    let Setup { file, text, folder, set, options, address } = read_from_launcher()?;
    let model = Model::from_bytes(&file, text.as_bytes(), folder.as_deref());
    let system =
        model.and_then(|model| System::new(&model, &set)).map_err(|why| why.to_string())?;
    let (place, budget) = (system.find(name)?, place::budget(&options, wakeup));
    let probe = Arc::new(Probe::new(|wave, idle| report(&Report::Idle(wave, idle))));
    let tell: Tell = Arc::new(|notice| report(&Report::Notice(notice)));
    let ready = Ready::new((&system, place), &options, wakeup, tell.clone())?;
    let listeners = if system.is_site(place) { listen(address).await? } else { Vec::new() };
    let tick = options.tick.unwrap_or_default();
    let own = Identity::new(system.digest(tick));
    report(&Report::Ready(listeners.first().and_then(|listener| listener.local_addr().ok())));

    let Start { run, epoch, life, addresses } = read_from_launcher()?;
    let identity = Identity { run, life, ..own };
    let net =
        Net::new((&system, place), &on_loopback(&addresses), (identity, Stage::Running), tell)?;
    net::serve(&net.0, listeners);
    let shared = (net.0.clone(), probe.clone(), wakeup.clone());
    let thread = std::thread::Builder::new().spawn(move || obey(&shared.0, &shared.1, &shared.2));
    thread.map_err(|why| format!("cannot start a thread: {why}"))?;
    let beginning =
        Beginning { identity, clock: Clock::starting_at(epoch, tick), is_restart: life > 1 };
    let running = ready.begin(beginning, &budget, Exchange::new(&system, net))?;
    report(&Report::Begun);
    running.run(Some(&probe)).await
}

async fn listen(former: Option<SocketAddr>) -> Result<Vec<TcpListener>, String> {
    let any_port = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
    match net::listen(&Address::Numeric(former.unwrap_or(any_port))).await {
        Err(_) if former.is_some() => net::listen(&Address::Numeric(any_port)).await,
        outcome => outcome,
    }
}

fn obey(net: &Net, probe: &Probe, wakeup: &Wakeup) {
    while let Ok(order) = read_from_launcher() {
        match order {
            Order::Probe(wave) => probe.ask(wave),
            Order::Moved(site, address) => net.move_site(PlaceId(site as _), address),
            Order::Explain => probe.explains.store(true, Relaxed),
        }
        wakeup.wake();
    }
    wakeup.stop_now();
}

fn on_loopback(addresses: &[Option<SocketAddr>]) -> Deployment {
    let site =
        |at| Site { address: Address::Numeric(at), listen: Address::Numeric(at), external: false };
    let sites = addresses.iter().zip(0..).filter_map(|(at, id)| Some((PlaceId(id), site((*at)?))));
    Deployment { sites: sites.collect(), ..Deployment::default() }
}
