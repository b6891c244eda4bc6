//! The commands that show what a program does, with no query: `outcomes`, `simulate` and `graph`.

use serde_json::json;

use super::args::{Graph, Outcomes, Simulate};
use super::console::{self, interactive};
use super::files::load;
use super::flags::DataFormat;
use super::status::Status;
use crate::check::{Error, Subject};
use crate::report::{dot, ending, json, text};
use crate::time::Time;

/// Graphviz lays out a larger graph slowly, and no one can read it.
const LARGEST_GRAPH: usize = 500;

pub fn outcomes(args: &Outcomes) -> Result<Status, Error> {
    let model = load(&args.model.path)?;
    let (outcomes, incomplete) =
        model.outcomes(&interactive(&args.search.options(), model.name()))?;
    match (args.format, &incomplete) {
        (DataFormat::Text, _) => console::print(&text::outcomes(&outcomes)),
        (DataFormat::Json, None) => print_json(json!({ "outcomes": outcomes })),
        (DataFormat::Json, Some(why)) => {
            print_json(json!({ "outcomes": outcomes, "inconclusive": why }));
        }
    }
    let Some(why) = incomplete else { return Ok(Status::Ok) };
    console::warning(format!("inconclusive, so there may be more outcomes: {why}"));
    Ok(Status::Inconclusive)
}

pub fn simulate(args: &Simulate) -> Result<Status, Error> {
    let model = load(&args.model.path)?;
    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
    let mut events = Vec::new();
    let mut transcript = Transcript::default();
    let options = interactive(&args.search.options(), model.name());
    let end = model.simulate(seed, &options, &mut |time, place, text| match args.format {
        DataFormat::Text => console::print_raw(&transcript.add(time, place, text)),
        DataFormat::Json => events.push(json!({ "time": time, "place": place, "text": text })),
    })?;
    match (args.format, &end) {
        (DataFormat::Text, _) => console::print_raw(transcript.close()),
        (DataFormat::Json, Ok(end)) => {
            print_json(json!({ "seed": seed, "output": events, "end": end }));
        }
        (DataFormat::Json, Err(why)) => {
            print_json(json!({ "seed": seed, "output": events, "inconclusive": why.to_string() }));
        }
    }
    match end {
        Ok(end) => {
            console::print_stderr(&format!("{} (--seed {seed})\n", ending(end)));
            Ok(Status::Ok)
        }
        Err(why) => {
            console::warning(format!("inconclusive: {why} (--seed {seed})"));
            Ok(Status::Inconclusive)
        }
    }
}

pub fn graph(args: &Graph) -> Result<Status, Error> {
    let model = load(&args.model.path)?;
    let mut options = args.search.options();
    let largest = options.max_states.take().map_or(LARGEST_GRAPH, |states| states as usize);
    let subject = args.check.clone().map_or(Subject::Program, Subject::Check);
    console::print_raw(&dot::render(model.name(), &model.graph(&subject, &options, largest)?));
    Ok(Status::Ok)
}

fn print_json(body: serde_json::Value) {
    console::print_raw(&json::document(body));
}

/// A run's output. `main` prints as an Orc program does; other places' lines say when and where.
#[derive(Default)]
struct Transcript {
    /// The place whose last line has not ended.
    open_line: Option<String>,
}

impl Transcript {
    fn add(&mut self, time: Time, place: &str, text: &str) -> String {
        let mut shown = String::new();
        for piece in text.split_inclusive('\n') {
            if self.open_line.as_deref() != Some(place) {
                shown += self.close();
                if place != "main" {
                    shown += &format!("[{time}] {place}: ");
                }
            }
            shown += piece;
            self.open_line = (!piece.ends_with('\n')).then(|| place.to_string());
        }
        console::escape_controls(&shown)
    }

    fn close(&mut self) -> &'static str {
        if self.open_line.take().is_some() { "\n" } else { "" }
    }
}
