//! Bounds the memory that calls make a site hold.
//!
//! A handler runs on when its call is given up, as the model says, so it cannot be thrown away. It
//! frees its slot, and its arguments stay charged to its method for as long as it is blocked. A
//! method that holds too much refuses calls, and the others, which may unblock it, still take them.

use std::time::{Duration, Instant};

use hashbrown::HashMap;

use crate::rewrite;
use crate::runtime::codec::Json;
use crate::runtime::driver::Driver;
use crate::runtime::limits::{HELD_BYTES, OPEN_CALLS};

/// About what a blocked handler takes in memory, and each value of its arguments.
const HANDLER_BYTES: u64 = 768;
const VALUE_BYTES: u64 = 48;
/// A count looks at every handler, so one that has freed nothing stands for this long.
const RECOUNT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Charge {
    pub method: usize,
    pub bytes: u64,
    /// The caller is a place of the model.
    pub is_own: bool,
}

#[derive(Default)]
pub struct Admission {
    /// The open calls of strangers, and of the model's places.
    open: [usize; 2],
    by_method: HashMap<usize, Held>,
}

#[derive(Default)]
struct Held {
    bytes: u64,
    /// The charges of the calls that were given up. Some of their handlers may have ended since.
    abandoned: Vec<u64>,
    /// When they were last counted, and the size of the place then.
    counted: Option<(Instant, usize)>,
}

impl Charge {
    pub fn bytes_of(args: &[Json]) -> u64 {
        HANDLER_BYTES + args.iter().map(weight).sum::<u64>()
    }
}

fn weight(json: &Json) -> u64 {
    VALUE_BYTES
        + match json {
            Json::String(text) => text.len() as u64,
            Json::Array(items) => items.iter().map(weight).sum(),
            Json::Object(fields) => {
                fields.iter().map(|(key, it)| key.len() as u64 + weight(it)).sum()
            }
            _ => 0,
        }
}

impl Admission {
    pub fn admit(&mut self, charge: Charge, driver: &Driver) -> Result<(), String> {
        let (class, name) = (usize::from(charge.is_own), driver.role.name());
        if self.open[class] >= OPEN_CALLS {
            return Err(format!("{name} is at its limit of {OPEN_CALLS} open calls"));
        }
        let held = self.by_method.entry(charge.method).or_default();
        if held.bytes >= HELD_BYTES[class] {
            held.recount(charge.method, driver);
        }
        if held.bytes >= HELD_BYTES[class] {
            let method =
                &driver.role.system.image().code_of(driver.role.place).slots[charge.method];
            let (method, limit) = (&method.name.text, HELD_BYTES[class] >> 20);
            return Err(format!(
                "the blocked calls of {name}.{method} hold its limit of {limit} MiB"
            ));
        }
        held.bytes += charge.bytes;
        self.open[class] += 1;
        Ok(())
    }

    pub fn release(&mut self, charge: Charge) {
        self.open[usize::from(charge.is_own)] -= 1;
        self.by_method.entry(charge.method).or_default().bytes -= charge.bytes;
    }

    pub fn abandon(&mut self, charge: Charge) {
        self.open[usize::from(charge.is_own)] -= 1;
        self.by_method.entry(charge.method).or_default().abandoned.push(charge.bytes);
    }
}

impl Held {
    /// Nothing tells which handlers are left, so they are taken for the largest.
    fn recount(&mut self, method: usize, driver: &Driver) {
        let size = driver.machine().state().terms.live();
        if self.counted.is_some_and(|(when, then)| size >= then && when.elapsed() < RECOUNT) {
            return;
        }
        let left = rewrite::forgotten_handlers(driver.machine(), driver.role.place, method);
        self.abandoned.sort_unstable_by_key(|&bytes| std::cmp::Reverse(bytes));
        let freed: u64 = self.abandoned.drain(left.min(self.abandoned.len())..).sum();
        self.bytes -= freed;
        self.counted = (freed == 0).then(|| (Instant::now(), size));
    }
}
