//! The files that one round of `verify --watch` rests on, and whether any has changed since.
//!
//! A file is noted before it is read, so no save goes unseen. The files are polled: that also works
//! on network drives and in containers, and for editors that save by renaming.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;

use super::{console, files};
use crate::syntax;

const PAUSE: Duration = Duration::from_millis(50);
/// In a large tree, looking takes no more than about this share of one core.
const SHARE: u32 = 20;

/// When a file was written, and a hash of it, since that time may be as coarse as two seconds.
type Stamp = Option<(Option<SystemTime>, u64)>;

pub struct Changes<'p> {
    paths: &'p [PathBuf],
    models: Vec<PathBuf>,
    stamps: Mutex<BTreeMap<PathBuf, Stamp>>,
    /// Stops the round's searches. A change sets it, and so does a signal.
    pub interrupt: Arc<AtomicBool>,
}

impl<'p> Changes<'p> {
    pub fn new(paths: &'p [PathBuf]) -> Changes<'p> {
        let models = models(paths);
        let stamps = Mutex::new(models.iter().map(|path| (path.clone(), stamp(path))).collect());
        Changes { paths, models, stamps, interrupt: Arc::default() }
    }

    pub fn note(&self, path: &Path) {
        self.stamps.lock().entry(path.into()).or_insert_with(|| stamp(path));
    }

    pub fn count(&self) -> usize {
        self.stamps.lock().len()
    }

    pub fn outdate_the_round(&self) -> bool {
        self.interrupt.load(Relaxed) && !console::interrupted()
    }

    /// Waits for a change and names the file, or for a signal.
    pub fn wait(&self) -> Option<PathBuf> {
        let mut next_look = Instant::now();
        let mut changed = None;
        while changed.is_none() && !console::interrupted() {
            std::thread::sleep(PAUSE);
            let started = Instant::now();
            if started >= next_look {
                changed = self.changed();
                next_look = started + started.elapsed() * SHARE;
            }
        }
        self.interrupt.store(true, Relaxed);
        // A save may be several writes, or a removal and a renaming.
        let mut seen = None;
        while let Some(now) = changed.as_deref().map(stamp)
            && seen.replace(now) != Some(now)
            && !console::interrupted()
        {
            std::thread::sleep(PAUSE);
        }
        changed.filter(|_| !console::interrupted())
    }

    fn changed(&self) -> Option<PathBuf> {
        let stamps = self.stamps.lock().clone();
        let written = stamps.into_iter().find(|(path, noted)| stamp(path) != *noted);
        let is_new = |path: &PathBuf| self.models.binary_search(path).is_err();
        written.map(|(path, _)| path).or_else(|| models(self.paths).into_iter().find(is_new))
    }
}

/// Sorted.
fn models(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut found = Vec::from_iter(paths.iter().flat_map(|path| files::models(path)).flatten());
    found.sort();
    found
}

fn stamp(path: &Path) -> Stamp {
    let file = path.canonicalize().ok()?;
    let written = file.metadata().ok().filter(|it| it.is_file())?.modified().ok();
    Some((written, BuildHasherDefault::<DefaultHasher>::new().hash_one(syntax::read(&file).ok())))
}
