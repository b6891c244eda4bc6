//! `conform`: the logs of a real run against the model.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::console;
use super::files::load;
use super::flags::DataFormat;
use super::run_args::Conform;
use super::status::Status;
use crate::check::{Error, Options};
use crate::report::{BAD, GOOD, NOTICE, count, json, paint};
use crate::runtime::conform::{Conformance, Unexplained};
use crate::runtime::{self, Logs, System, show};
use crate::syntax::escape;

pub fn conform(args: &Conform) -> Result<Status, Error> {
    let model = load(&args.model.path)?;
    let mut logs = Logs::default();
    for path in &args.logs {
        files(path)?.iter().try_for_each(|file| logs.load(file))?;
    }
    logs.warnings.iter().for_each(console::warning);
    runtime::conform::of_one_run(&logs)?;
    let foreign = runtime::conform::foreign(&model, &logs);
    foreign.iter().for_each(console::warning);
    let mut set = logs.set().to_vec();
    set.extend(args.set.iter().cloned());
    if let Some(delays) = &args.delays {
        delays.warning.iter().for_each(console::warning);
        set.push(("delays".into(), delays.list.clone()));
    }
    set.extend(args.any_timing.then(|| ("async".into(), "true".into())));
    let options =
        console::interactive(&Options { timeout: args.timeout, ..Options::default() }, "");
    let system = System::new(&model, &set)?;
    let mut found = runtime::conform::conform(&system, &logs, args.tolerance, &options)?;
    found.notes.extend(foreign);
    let is_outside = args.strict && !(found.uncovered.is_empty() && found.is_whole);
    let (status, verdict, style) = match (&found.unexplained[..], &found.inconclusive[..]) {
        ([], _) if is_outside => (Status::Failed, "not covered", BAD),
        ([], []) => (Status::Ok, "conforms", GOOD),
        ([], _) => (Status::Inconclusive, "inconclusive", NOTICE),
        _ => (Status::Failed, "does not conform", BAD),
    };
    match args.format {
        DataFormat::Text => console::print(&format!("{}: {}", paint(style, verdict), text(&found))),
        DataFormat::Json => {
            let mut body = json!(found);
            body["verdict"] = verdict.into();
            console::print_raw(&json::document(body));
        }
    }
    Ok(status)
}

fn files(path: &Path) -> Result<Vec<PathBuf>, Error> {
    let Ok(entries) = path.read_dir() else { return Ok(vec![path.into()]) };
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "jsonl"));
    files.sort();
    if files.is_empty() {
        return Err(Error::new(format!("`{}` holds no log (*.jsonl)", path.display())));
    }
    Ok(files)
}

fn text(found: &Conformance) -> String {
    let mut text = format!(
        "{} of {}, with a tolerance of {} at a tick of {}\n",
        count(found.events as u64, "event"),
        count(found.places as u64, "place"),
        show(found.tolerance),
        found.tick
    );
    let lines = |unexplained: &[Unexplained]| -> Vec<String> {
        let two = |Unexplained { file, line, place, time, event, why, .. }: &Unexplained| {
            [
                format!("{file}:{line}: at time {}, {place} {event}", show(*time)),
                format!("  but {why}"),
            ]
        };
        unexplained.iter().flat_map(two).collect()
    };
    let (first, later) = found.unexplained.split_at(found.unexplained.len().min(1));
    for (title, lines) in [
        ("The first event that no run of the model explains", &lines(first)),
        ("Later, in other places", &lines(later)),
        ("Why there is no verdict", &found.inconclusive),
        ("Outside the model's network, so the checks did not cover it", &found.uncovered),
        ("Notes", &found.notes),
    ] {
        if !lines.is_empty() {
            text += &format!("\n{title}:\n");
            lines.iter().for_each(|line| text += &format!("  {}\n", escape(line)));
        }
    }
    text
}
