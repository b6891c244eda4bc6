//! The checks that have been started from the editor, each on a thread of its own.
//!
//! A run belongs to one model. Dropping it stops its search, and its answer is then never shown, so
//! no verdict stands beside a text that it is not about.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::check::{CheckResult, Error, Model, Options};

/// As much as the main thread has.
const STACK_BYTES: usize = 8 << 20;

pub type Answer = Result<CheckResult, Error>;

pub struct Run {
    pub check: String,
    /// `None` while it runs.
    pub answer: Option<Answer>,
    interrupt: Arc<AtomicBool>,
}

/// What a run's thread hands back.
pub struct Finished {
    interrupt: Arc<AtomicBool>,
    pub answer: Answer,
}

impl Run {
    pub fn start(
        model: Arc<Model>,
        check: &str,
        options: &Options,
        deliver: impl FnOnce(Finished) + Send + 'static,
    ) -> Run {
        let (name, options) =
            (check.to_string(), Options { interrupt: Arc::default(), ..options.clone() });
        let interrupt = options.interrupt.clone();
        let work = move || {
            let answer = catch_unwind(AssertUnwindSafe(|| model.check(&name, &options)))
                .unwrap_or_else(|_| Err(Error::new("internal error; the server's log has more")));
            // The server lives long, and a search may have taken gigabytes.
            crate::memory::release();
            deliver(Finished { interrupt: options.interrupt, answer });
        };
        let refused = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).err();
        let answer =
            refused.map(|cause| Err(Error::new(format!("cannot start a thread: {cause}"))));
        Run { check: check.into(), answer, interrupt }
    }

    /// Its answer will be `inconclusive`, unless it has one already.
    pub fn stop(&self) {
        self.interrupt.store(true, Relaxed);
    }

    pub fn is_behind(&self, finished: &Finished) -> bool {
        Arc::ptr_eq(&self.interrupt, &finished.interrupt)
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.stop();
    }
}
