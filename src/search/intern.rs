//! Dense numbers for values, and the cache by which a thread avoids the lock on a shared numbering.

use std::hash::Hash;

use hashbrown::HashMap;

use crate::budget::StopReason;

/// Looks `key` up in a cache of bounded size.
#[inline]
pub fn cached<K: Hash + Eq, V: Copy>(
    cache: &mut HashMap<K, V>,
    key: K,
    compute: impl FnOnce() -> Result<V, StopReason>,
) -> Result<V, StopReason> {
    const MOST_ENTRIES: usize = 100_000;
    if let Some(&value) = cache.get(&key) {
        return Ok(value);
    }
    if cache.len() >= MOST_ENTRIES {
        cache.clear();
    }
    let value = compute()?;
    cache.insert(key, value);
    Ok(value)
}

/// Numbers values in order of first appearance.
pub struct Numbering<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn new(first: T) -> Numbering<T> {
        Numbering { values: vec![first.clone()], numbers: HashMap::from([(first, 0)]) }
    }

    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn value(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}
