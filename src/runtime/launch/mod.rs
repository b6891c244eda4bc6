//! Runs every place of a model as a process on loopback, until nothing can move.

mod launched;
mod orders;
mod places;
mod process;
mod quiescence;
mod rehearsal;
mod supervisor;

use std::path::Path;

use super::clock::Wakeup;
use super::log::Ending;
use super::notice::Notice;
use super::options::RunOptions;
use super::system::System;
use crate::check::{Error, Model};
pub use launched::run_launched;
use orders::Setup;
pub use places::Host;
use places::Places;
pub use rehearsal::Cue;

/// Runs the model to its end, and says what ended it.
pub fn launch(
    (model, folder, system): (&Model, Option<&Path>, &System),
    options: &RunOptions,
    (kills, restarts): (&[Cue], &[Cue]),
    host: &Host,
    wakeup: &Wakeup,
) -> Result<Ending, Error> {
    let acts = rehearsal::plan(system, kills, restarts).map_err(Error::new)?;
    let all = Vec::from_iter(system.image().ids());
    let (mut options, mut _temporary) = (options.sharing_memory(all.len()), None);
    if let Some(warning) = options.lacks_state(system, &all) {
        (host.tell)(None, Notice::Warning(warning));
        // Within the run, a restart still recovers as the model does.
        if !restarts.is_empty() {
            let made = tempfile::tempdir();
            let made =
                made.map_err(|why| Error::new(format!("cannot make a folder for state: {why}")))?;
            (options.state, _temporary) = (Some(made.path().into()), Some(made));
        }
    }
    let setup = Setup {
        file: model.name().into(),
        text: model.text().into(),
        folder: folder.map(Path::to_owned),
        set: system.set.clone(),
        options,
        address: None,
    };
    if let Err(why) = serde_json::to_vec(&setup) {
        return Err(Error::new(format!("cannot start the places: {why}")));
    }
    let Some(places) = Places::start(system, setup, host, wakeup).map_err(Error::new)? else {
        return Ok(Ending::Stopped);
    };
    supervisor::supervise(places, acts, wakeup).map_err(Error::new)
}
