//! A place's real clock, read as model time, and an alarm that is finer than tokio's millisecond.
//!
//! A reading is a whole number of thousandths of a tick, so `clock()` stays an exact, small fraction.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::{Condvar, Mutex};
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use crate::time::Time;
use crate::value::Value;

const READINGS_PER_TICK: i64 = 1000;
const UNITS: [(&str, u64); 5] =
    [("min", 60_000_000_000), ("s", 1_000_000_000), ("ms", 1_000_000), ("us", 1_000), ("ns", 1)];
/// As good as never, and still within the range of an `Instant`.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Reads `100ms`, `0.5s`, `250us` or `2min`.
pub fn duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = UNITS.iter().find(|(name, _)| *name == unit.replace('µ', "u"));
    let nanos = number.parse::<Time>().ok().zip(unit).and_then(|(number, &(_, unit))| {
        let nanos = number.numerator() as u128 * u128::from(unit) / number.denominator() as u128;
        u64::try_from(nanos).ok()
    });
    let length = nanos.map(Duration::from_nanos).filter(|&length| length <= CENTURY);
    length
        .ok_or_else(|| "write a duration with its unit, such as 250us, 100ms, 0.5s or 2min".into())
}

/// A time as a decimal if it has one, and as a fraction otherwise.
pub fn show(time: Time) -> String {
    Value::from_time(time).to_string()
}

/// The wall time of one unit of model time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Tick(Duration);

impl Default for Tick {
    /// Orc counts in milliseconds.
    fn default() -> Tick {
        Tick(Duration::from_millis(1))
    }
}

impl Tick {
    /// The model time in `wall`, rounded down to a reading.
    pub fn time_in(self, wall: Duration) -> Time {
        let readings = wall.as_nanos() * READINGS_PER_TICK as u128 / self.0.as_nanos();
        Time::new(readings.try_into().unwrap_or(i64::MAX), READINGS_PER_TICK).unwrap_or(Time::ZERO)
    }

    /// The least wall time at which the clock reads `time` or more.
    fn wall_until(self, time: Time) -> Duration {
        let per_tick = READINGS_PER_TICK as u128;
        let readings = (time.numerator() as u128 * per_tick).div_ceil(time.denominator() as u128);
        let nanos = readings.saturating_mul(self.0.as_nanos()).div_ceil(per_tick);
        Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX)).min(CENTURY)
    }

    pub(super) fn length(self) -> Duration {
        self.0
    }
}

impl FromStr for Tick {
    type Err = String;

    fn from_str(text: &str) -> Result<Tick, String> {
        match duration(text)? {
            length if length < Duration::from_micros(1) => Err("a tick is 1us or longer".into()),
            length => Ok(Tick(length)),
        }
    }
}

impl TryFrom<String> for Tick {
    type Error = String;

    fn try_from(text: String) -> Result<Tick, String> {
        text.parse()
    }
}

impl From<Tick> for String {
    fn from(tick: Tick) -> String {
        tick.to_string()
    }
}

impl fmt::Display for Tick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.0.as_nanos() as u64;
        let unit = UNITS.into_iter().find(|&(_, unit)| nanos.is_multiple_of(unit));
        let (name, unit) = unit.unwrap_or(("ns", 1));
        write!(f, "{}{name}", nanos / unit)
    }
}

/// A moment that processes can agree on: microseconds since 1970, by the system's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Epoch(u64);

impl Epoch {
    pub fn after(wait: Duration) -> Epoch {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Epoch((now + wait).as_micros() as u64)
    }

    /// Zero if `earlier` is not.
    pub fn since(self, earlier: Epoch) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

/// Monotonic: the system's clock is consulted once, to find time 0.
#[derive(Clone, Copy)]
pub struct Clock {
    pub tick: Tick,
    pub epoch: Epoch,
    zero: Instant,
}

impl Clock {
    pub fn starting_at(epoch: Epoch, tick: Tick) -> Clock {
        let (now, instant) = (Epoch::after(Duration::ZERO), Instant::now());
        let zero = (instant + epoch.since(now)).checked_sub(now.since(epoch)).unwrap_or(instant);
        Clock { tick, epoch, zero }
    }

    pub fn read(&self) -> Time {
        self.tick.time_in(self.zero.elapsed())
    }

    pub fn instant_of(&self, time: Time) -> Instant {
        self.zero + self.tick.wall_until(time)
    }
}

/// Wakes a place from any thread, for a timer or to make it stop.
#[derive(Default)]
pub struct Wakeup {
    /// Once set, the place stops. It is read at least every [`Wakeup::POLL_INTERVAL`].
    pub stop: Arc<AtomicBool>,
    notify: Notify,
}

impl Wakeup {
    pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(100);

    pub fn stopped_by(stop: Arc<AtomicBool>) -> Arc<Wakeup> {
        Arc::new(Wakeup { stop, notify: Notify::new() })
    }

    pub(super) fn stop_now(&self) {
        self.stop.store(true, Relaxed);
        self.wake();
    }

    pub(super) fn wake(&self) {
        self.notify.notify_one();
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    pub(super) async fn woken(&self) {
        self.notify.notified().await;
    }
}

/// A thread that wakes a place at a set time. It may be early, and is then set again.
pub struct Alarm(Arc<(Mutex<Setting>, Condvar)>);

#[derive(Clone, Copy)]
enum Setting {
    Unset,
    At(Instant),
    Dropped,
}

impl Alarm {
    pub fn new(wakeup: Arc<Wakeup>) -> std::io::Result<Alarm> {
        let shared = Arc::new((Mutex::new(Setting::Unset), Condvar::new()));
        let alarm = Alarm(shared.clone());
        std::thread::Builder::new().name("alarm".into()).spawn(move || {
            let (mut setting, changed) = (shared.0.lock(), &shared.1);
            loop {
                match *setting {
                    Setting::Dropped => return,
                    Setting::Unset => changed.wait(&mut setting),
                    Setting::At(due) if Instant::now() < due => {
                        changed.wait_until(&mut setting, due);
                    }
                    Setting::At(_) => {
                        *setting = Setting::Unset;
                        wakeup.notify.notify_one();
                    }
                }
            }
        })?;
        Ok(alarm)
    }

    /// An earlier setting stands, so a busy place does not wake the thread for each message.
    pub fn wake_by(&self, due: Instant) {
        let mut setting = self.0.0.lock();
        if !matches!(*setting, Setting::At(sooner) if sooner <= due) {
            *setting = Setting::At(due);
            self.0.1.notify_one();
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        *self.0.0.lock() = Setting::Dropped;
        self.0.1.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_and_prints_ticks() {
        for (text, shown) in [("100ms", "100ms"), ("0.5s", "500ms"), ("2.5 ms", "2500us")] {
            assert_eq!(text.parse::<Tick>().unwrap().to_string(), shown);
        }
        for text in ["", "100", "0ms", "-1s", "1h", "ms", "1,5s", "999999999999s"] {
            assert!(text.parse::<Tick>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_timer_is_due_when_its_alarm_rings_and_no_sooner() {
        let tick: Tick = "7ms".parse().unwrap();
        for time in ["1/3", "5", "0.0001", "22/7"].map(|text| text.parse::<Time>().unwrap()) {
            let wall = tick.wall_until(time);
            assert!(tick.time_in(wall) >= time);
            assert!(tick.time_in(wall - Duration::from_nanos(1)) < time);
        }
        assert_eq!(tick.wall_until(Time::new(i64::MAX, 1).unwrap()), CENTURY);
    }
}
