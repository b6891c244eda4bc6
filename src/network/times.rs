//! The times that stand in states, by id, so that the search does no rational arithmetic.

use super::intern::Interner;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimeId(pub u32);

impl TimeId {
    pub const ZERO: TimeId = TimeId(0);
}

pub struct Times(Interner<Time, ()>);

impl Default for Times {
    fn default() -> Times {
        let times = Times(Interner::default());
        times.id(Time::ZERO);
        times
    }
}

impl Times {
    pub fn id(&self, time: Time) -> TimeId {
        TimeId(self.0.intern(time, |_| ()))
    }

    #[inline]
    pub fn get(&self, id: TimeId) -> Time {
        *self.0.key(id.0)
    }
}
