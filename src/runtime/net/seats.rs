//! Who may stay connected to a site. Each place of the model has a seat of its own, so no number of
//! strangers keeps it out.
//!
//! A place's next connection waits for its last one to end. So its messages keep their order, and a
//! node that is started twice is found out.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::shared::Net;
use crate::runtime::identity::Identity;
use crate::runtime::life::HANDOVER;

pub struct Seats {
    common: Arc<Semaphore>,
    reserved: HashMap<String, Reserved>,
}

struct Reserved {
    /// For a hello with an identity.
    own: Arc<Semaphore>,
    holder: Mutex<Option<(Identity, Arc<Notify>)>>,
    /// For one with none, which may be from an earlier release.
    spare: Arc<Semaphore>,
    is_site: bool,
}

pub struct Seat {
    _permit: OwnedSemaphorePermit,
    /// Tells it that a later connection of its place takes over.
    pub superseded: Arc<Notify>,
}

pub enum NoSeat {
    Full,
    Twice,
}

impl Seats {
    pub fn new(net: &Net) -> Seats {
        let reserved = net.places.iter().map(|(name, &(_, is_site))| {
            let [own, spare] = [(); 2].map(|()| Arc::new(Semaphore::new(1)));
            (name.clone(), Reserved { own, holder: Mutex::new(None), spare, is_site })
        });
        let common = Arc::new(Semaphore::new(net.limits.connections));
        Seats { common, reserved: reserved.collect() }
    }

    /// How many callers could still sit down, at most.
    pub fn free(&self) -> usize {
        self.common.available_permits() + self.reserved.len()
    }

    pub async fn take(
        &self,
        net: &Net,
        name: &str,
        identity: Option<Identity>,
    ) -> Result<Seat, NoSeat> {
        let reserved = self.reserved.get(name);
        if let Some((reserved, identity)) = reserved.zip(identity) {
            match reserved.take(net, identity).await {
                Some(seat) => return Ok(seat),
                None if !reserved.is_site => return Err(NoSeat::Twice),
                None => {}
            }
        }
        let pools = [&self.common].into_iter().chain(reserved.map(|it| &it.spare));
        let mut permits = pools.filter_map(|pool| pool.clone().try_acquire_owned().ok());
        permits
            .next()
            .map(|_permit| Seat { _permit, superseded: Arc::default() })
            .ok_or(NoSeat::Full)
    }
}

impl Reserved {
    /// `None` if another process keeps it. The end of a connection may never come, as after a power
    /// cut, so the same process or a later life takes over.
    async fn take(&self, net: &Net, new: Identity) -> Option<Seat> {
        let patience = HANDOVER.min(net.limits.handshake / 4);
        let permit = match timeout(patience, self.own.clone().acquire_owned()).await {
            Ok(permit) => permit,
            Err(_) => {
                let (old, superseded) = self.holder.lock().clone()?;
                // One that has greeted while starting has named only its proposal.
                let is_same_run = [old.run, net.identity().run].contains(&new.run);
                if new.process != old.process && !(is_same_run && new.life > old.life) {
                    return None;
                }
                superseded.notify_one();
                self.own.clone().acquire_owned().await
            }
        };
        let seat = Seat { _permit: permit.ok()?, superseded: Arc::default() };
        *self.holder.lock() = Some((new, seat.superseded.clone()));
        Some(seat)
    }
}
