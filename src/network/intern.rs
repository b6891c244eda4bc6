//! Tables that many threads add to: dense ids for things, and remembered results.
//!
//! Ids depend on which thread came first, so nothing that is ordered or counted may depend on them.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};
use parking_lot::Mutex;

const SHARDS: usize = 16;

fn hash_and_shard(key: &impl Hash) -> (u64, usize) {
    let hash = FixedState::default().hash_one(key);
    (hash, (hash >> 32) as usize % SHARDS)
}

/// A part of a key's hash, which is enough to move the slot when its table grows, and the key's id.
#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: u32,
}

/// A table reads both ends of a hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Gives each distinct key an id, and keeps what is known of it. Reading by id takes no lock.
pub struct Interner<K, V> {
    entries: boxcar::Vec<(K, V)>,
    ids: [Mutex<HashTable<Slot>>; SHARDS],
}

impl<K, V> Default for Interner<K, V> {
    fn default() -> Self {
        Interner { entries: boxcar::Vec::new(), ids: Default::default() }
    }
}

impl<K: Hash + Eq, V> Interner<K, V> {
    /// `describe` runs outside the lock, and only if the key seems new.
    pub fn try_intern<E>(
        &self,
        key: K,
        describe: impl FnOnce(&K) -> Result<V, E>,
    ) -> Result<u32, E> {
        let (hash, shard) = hash_and_shard(&key);
        let hash = hash as u32;
        let find = |ids: &HashTable<Slot>| {
            ids.find(widened(hash), |it| it.hash == hash && *self.key(it.id) == key).map(|it| it.id)
        };
        if let Some(id) = find(&self.ids[shard].lock()) {
            return Ok(id);
        }
        let value = describe(&key)?;
        let mut ids = self.ids[shard].lock();
        Ok(find(&ids).unwrap_or_else(|| {
            let id = self.entries.push((key, value)) as u32;
            ids.insert_unique(widened(hash), Slot { hash, id }, |it| widened(it.hash));
            id
        }))
    }

    pub fn intern(&self, key: K, describe: impl FnOnce(&K) -> V) -> u32 {
        let Ok(id) = self.try_intern(key, |key| Ok::<_, std::convert::Infallible>(describe(key)));
        id
    }

    #[inline]
    pub fn key(&self, id: u32) -> &K {
        &self.entries[id as usize].0
    }

    #[inline]
    pub fn value(&self, id: u32) -> &V {
        &self.entries[id as usize].1
    }

    pub fn count(&self) -> usize {
        self.entries.count()
    }

    pub fn values(&self) -> impl Iterator<Item = (u32, &V)> {
        self.entries.iter().map(|(id, (_, value))| (id as u32, value))
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.entries.iter().map(|(_, (key, _))| key)
    }
}

/// Results that are too costly for each thread to work out on its own.
pub struct Memo<K, V>([Mutex<HashMap<K, V>>; SHARDS]);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(Default::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: &K) -> Option<V> {
        self.0[hash_and_shard(key).1].lock().get(key).cloned()
    }

    pub fn insert(&self, key: K, value: V) {
        self.0[hash_and_shard(&key).1].lock().insert(key, value);
    }

    pub fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        self.0
            .iter()
            .for_each(|shard| shard.lock().iter().for_each(|(key, value)| visit(key, value)));
    }

    pub fn get_or<E>(&self, key: K, compute: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        self.get(&key)
            .map_or_else(|| compute().inspect(|value| self.insert(key, value.clone())), Ok)
    }
}

/// Looks in a thread's own cache first.
#[inline(always)]
pub fn cached<K: Hash + Eq + Copy, V: Copy, E>(
    cache: &mut HashMap<K, V>,
    key: K,
    compute: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    if let Some(&value) = cache.get(&key) {
        return Ok(value);
    }
    Ok(*cache.entry(key).or_insert(compute()?))
}
