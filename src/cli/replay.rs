//! `replay`: holds the traces of a saved result against a model.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde_json::json;

use super::console::{self, interactive};
use super::files::load;
use super::flags::DataFormat;
use super::status::Status;
use super::{args, checks};
use crate::check::{CheckResult, Error, Replay};
use crate::report::{json, text};
use crate::syntax::decode;

/// Room for about a million steps.
const LARGEST_RESULT: u64 = 256 << 20;

pub fn replay(args: &args::Replay) -> Result<Status, Error> {
    if args.model.path == Path::new("-") && args.saved == Path::new("-") {
        return Err(Error::new("the model and the result cannot both be standard input"));
    }
    let model = load(&args.model.path)?;
    let mut status = Status::Ok;
    let mut entries = Vec::new();
    for saved in select(read(&args.saved)?, args)? {
        let replay = model.replay(&saved, &interactive(&args.limits.options(), &saved.name))?;
        let (outcome, lines, step, reason) = match replay {
            Replay::Confirmed => (Status::Ok, text::confirmed(&saved), None, None),
            Replay::Misfit { step, reason } => {
                (Status::Failed, text::misfit(&saved, step, &reason), step, Some(reason))
            }
            Replay::Stopped(why) => {
                let why = why.to_string();
                (Status::Inconclusive, text::unconfirmed(&saved, &why), None, Some(why))
            }
        };
        status = status.max(outcome);
        match args.format {
            DataFormat::Text => console::print(&lines),
            DataFormat::Json => entries.push(json!({
                "name": saved.name, "ok": outcome == Status::Ok, "step": step, "message": reason,
            })),
        }
    }
    if args.format == DataFormat::Json {
        console::print_raw(&json::document(json!({ "replays": entries })));
    }
    Ok(status)
}

fn read(path: &Path) -> Result<Vec<CheckResult>, Error> {
    let fail = |why: String| Error::new(format!("cannot replay {}: {why}", path.display()));
    let bytes = if path == Path::new("-") {
        bounded(io::stdin())
    } else {
        File::open(path).and_then(bounded)
    };
    let bytes = bytes.map_err(|cause| fail(cause.to_string()))?;
    let decoded = decode(&bytes).map_err(fail)?;
    if decoded.legacy {
        console::warning(format!("{} is not UTF-8, so it is read as Windows-1252", path.display()));
    }
    json::read(&decoded.text).map_err(fail)
}

fn bounded(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if input.take(LARGEST_RESULT + 1).read_to_end(&mut bytes)? as u64 > LARGEST_RESULT {
        let limit = LARGEST_RESULT >> 20;
        return Err(io::Error::other(format!("it is larger than the limit of {limit} MiB")));
    }
    Ok(bytes)
}

/// The saved results that have a trace and that the arguments ask for.
fn select(mut saved: Vec<CheckResult>, args: &args::Replay) -> Result<Vec<CheckResult>, Error> {
    // A result may cover many files. One for a single file also fits a renamed copy of it.
    let path = &args.model.path;
    if saved.iter().any(|result| Path::new(&result.file) == path) {
        saved.retain(|result| Path::new(&result.file) == path);
    } else if saved.iter().any(|result| Path::new(&result.file).file_name() == path.file_name()) {
        saved.retain(|result| Path::new(&result.file).file_name() == path.file_name());
    }
    if let Some(name) = &args.check {
        if saved.iter().all(|result| result.name != *name) {
            return Err(checks::unknown("saved check", name, saved.iter().map(|r| &*r.name)));
        }
        saved.retain(|result| result.name == *name);
    }
    saved.retain(|result| result.trace.is_some());
    if saved.is_empty() {
        let which = args.check.as_ref().map(|name| format!(" for `{name}`")).unwrap_or_default();
        return Err(Error::new(format!(
            "{} has no trace{which} to replay: a check that holds has none",
            args.saved.display()
        )));
    }
    Ok(saved)
}
