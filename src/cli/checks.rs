//! The commands whose results are verdicts: `verify`, `earliest`, `latest`, `test`, `sweep` and
//! `margin`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::args::{Margin, Sweep, Test, Timed, Verify};
use super::changes::Changes;
use super::console::{self, interactive};
use super::files::{self, load};
use super::flags::{Format, Output, Search};
use super::reporter::Reporter;
use super::status::Status;
use crate::check::{Error, Model, Options};
use crate::syntax::{Diagnostic, Sources};

/// Under `--watch`, a round that `changes` outdate says no more and gives no verdict.
pub fn verify(args: &Verify, changes: Option<&Changes>) -> Status {
    let (sample, seed) = (args.sample, args.seed.unwrap_or_default());
    let options = Options { sample, seed, ..options(&args.search, &args.output) };
    let options = |title: &str| {
        let mut options = interactive(&options, title);
        options.interrupt = changes.map_or(options.interrupt, |it| it.interrupt.clone());
        options
    };
    let is_outdated = || changes.is_some_and(Changes::outdate_the_round);
    let named = args.formula.is_some() || !args.checks.is_empty();
    let mut reporter = Reporter::new(&args.output, named);
    let mut known = BTreeSet::new();
    let all_loaded = each_model(&args.paths, changes, &mut reporter, |model, reporter| {
        let mut add = |names: &[String], result| {
            if !is_outdated() {
                reporter.add(model, names, result);
            }
        };
        if let Some(formula) = &args.formula {
            return add(&[], model.query(formula, &options(formula)));
        }
        let mut names = model.checks();
        known.extend(names.iter().cloned());
        if !args.checks.is_empty() {
            names = named_among(&args.checks, &names);
        }
        for name in &names {
            add(&names, model.check(name, &options(name)));
        }
    });
    if is_outdated() {
        return Status::Inconclusive;
    }
    for name in args.checks.iter().filter(|name| all_loaded && !known.contains(*name)) {
        reporter.reject(&args.paths[0], &unknown("check", name, known.iter().map(String::as_str)));
    }
    reporter.finish()
}

/// Those of `wanted` that are in `declared`, each once, in the order asked for.
pub fn named_among(wanted: &[String], declared: &[String]) -> Vec<String> {
    let mut seen = BTreeSet::new();
    wanted.iter().filter(|name| declared.contains(name) && seen.insert(*name)).cloned().collect()
}

/// The error for a `name` that is none of `known`.
pub fn unknown<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    const MOST_LISTED: usize = 16;
    let mut diagnostic =
        Diagnostic::general(format!("unknown {kind} `{name}`")).suggest(name, known.clone());
    if diagnostic.help.is_none() && (1..=MOST_LISTED).contains(&known.clone().count()) {
        diagnostic = diagnostic.help(format!("choose from {}", Vec::from_iter(known).join(", ")));
    }
    Error::new(diagnostic.render(&Sources::default()))
}

/// `query` is `earliest` or `latest`.
pub fn timed(query: &str, args: &Timed) -> Status {
    let options = options(&args.search, &args.output);
    let query = format!("{query} {}", args.goal);
    let mut reporter = Reporter::new(&args.output, true);
    match load(&args.model.path) {
        Ok(model) => reporter.add(&model, &[], model.query(&query, &interactive(&options, &query))),
        Err(error) => reporter.reject(&args.model.path, &error),
    }
    reporter.finish()
}

pub fn test(args: &Test) -> Status {
    let options = options(&args.search, &args.output);
    let mut reporter = Reporter::new(&args.output, false);
    each_model(&args.paths, None, &mut reporter, |model, reporter| {
        let checks = if model.declares_checks() { model.checks() } else { Vec::new() };
        let mut names = checks.clone();
        if model.has_output_blocks() || checks.is_empty() {
            names.push("OUTPUT".to_string());
            let result = model.test(args.sample, args.seed, &interactive(&options, model.name()));
            reporter.add(model, &names, result);
        }
        for name in &checks {
            reporter.add(model, &names, model.check(name, &interactive(&options, name)));
        }
    });
    reporter.finish()
}

pub fn sweep(args: &Sweep) -> Status {
    let options = options(&args.search, &args.output);
    let axis = &args.vary.0;
    let mut reporter = Reporter::for_sweep(&args.output, axis.clone());
    let model = match load(&args.model.path) {
        Ok(model) => model,
        Err(error) => return reporter.finish_with_error(&args.model.path, &error),
    };
    for (index, value) in axis.values.iter().enumerate() {
        // JUnit lists the remaining values too. Their checks return at once, as not run.
        if console::interrupted() && args.output.format != Format::Junit {
            reporter.cut_short();
            break;
        }
        let value = if axis.name == "delays" { format!("[{value}]") } else { value.clone() };
        let options = interactive(&options, &axis.setting(index));
        let result = model.check_with(&args.check, (&axis.name, &value), &options);
        let refused = result.is_err();
        reporter.add(&model, &[], result);
        if refused {
            break;
        }
    }
    reporter.finish()
}

pub fn margin(args: &Margin) -> Status {
    let options = options(&args.search, &args.output);
    let reporter = Reporter::new(&args.output, true);
    let trying = |most| interactive(&options, &format!("delays up to {most}"));
    let found = load(&args.model.path).and_then(|model| {
        let margin = model.margin(&args.check, (args.up_to, args.precision), &options, &trying)?;
        Ok((model, margin))
    });
    match found {
        Ok((model, margin)) => reporter.finish_with_margin(&model, margin),
        Err(error) => reporter.finish_with_error(&args.model.path, &error),
    }
}

pub fn options(search: &Search, output: &Output) -> Options {
    let Output { stats, coverage, deny_warnings, .. } = *output;
    Options { stats, coverage, deny_warnings, ..search.options() }
}

/// Does `work` on each model under `paths`; a bad one does not keep the rest from being checked.
/// Returns whether every one was loaded.
fn each_model(
    paths: &[PathBuf],
    changes: Option<&Changes>,
    reporter: &mut Reporter,
    mut work: impl FnMut(&Model, &mut Reporter),
) -> bool {
    let found =
        paths.iter().flat_map(|path| files::models(path).into_iter().map(move |f| (path, f)));
    let mut all_loaded = true;
    let note = |file: &Path| changes.iter().for_each(|changes| changes.note(file));
    for (path, file) in found.take_while(|_| !changes.is_some_and(Changes::outdate_the_round)) {
        let path = file.as_ref().unwrap_or(path).clone();
        match file.and_then(|file| files::load_noting(&file, &note)) {
            Ok(model) => work(&model, reporter),
            Err(error) => {
                reporter.reject(&path, &error);
                all_loaded = false;
            }
        }
    }
    all_loaded
}
