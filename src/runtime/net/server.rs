//! Accepts a site's connections. Those that have no seat yet are few, and the oldest makes way for a
//! new one, so connections that say nothing keep nobody out.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::task::AbortHandle;
use tokio::time::sleep;

use super::incoming::Incoming;
use super::seats::Seats;
use super::{Net, socket};
use crate::runtime::notice::Peer;

/// Connections without a seat, beyond those that could get one.
const SURPLUS: usize = 64;
/// `accept` would fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

struct Server {
    net: Arc<Net>,
    seats: Seats,
    serials: AtomicU64,
    unseated: Mutex<BTreeMap<u64, AbortHandle>>,
}

pub fn serve(net: &Arc<Net>, listeners: Vec<TcpListener>) {
    let (seats, serials, unseated) = (Seats::new(net), AtomicU64::new(0), Mutex::default());
    let server = Arc::new(Server { net: net.clone(), seats, serials, unseated });
    for listener in listeners {
        tokio::spawn(server.clone().accept(listener));
    }
}

impl Server {
    async fn accept(self: Arc<Server>, listener: TcpListener) {
        loop {
            let (socket, peer) = match listener.accept().await {
                Ok(accepted) => accepted,
                Err(why) => {
                    self.cope_with(&why);
                    sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            let (server, serial) = (self.clone(), self.serials.fetch_add(1, Relaxed));
            let task = tokio::spawn(async move {
                let incoming = Incoming { net: &server.net, seats: &server.seats, peer, serial };
                let spare = || _ = server.unseated.lock().remove(&serial);
                incoming.handle(socket, &spare).await;
                spare();
            });
            self.unseated.lock().insert(serial, task.abort_handle());
            self.keep_unseated(self.seats.free() + SURPLUS);
            // Each gets a turn to read its hello before later ones could push it out.
            tokio::task::yield_now().await;
        }
    }

    fn keep_unseated(&self, most: usize) {
        let mut unseated = self.unseated.lock();
        while unseated.len() > most {
            unseated.pop_first().inspect(|(_, oldest)| oldest.abort());
        }
    }

    fn cope_with(&self, why: &std::io::Error) {
        let mut text = format!("cannot accept a connection: {why}");
        if socket::is_out_of_files(why) {
            text +=
                "; it is out of file descriptors, so raise `ulimit -n` or lower limits.connections";
            let half = self.unseated.lock().len() / 2;
            self.keep_unseated(half);
        }
        self.net.warner.warn(Peer::Place(self.net.name.clone()), "accept", text);
    }
}
