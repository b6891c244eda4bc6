//! A real run is one of the model's: it ends if all of those do, with an output that `outcomes` lists.

use std::path::Path;

use serde_json::Value;
use tempfile::tempdir;

use super::path;
use crate::generated::{self, Agreement};
use crate::soundness::model;
use crate::support::{orcheck, write};

/// Each output with how its run ends, if the search gets through them all. Places print at the same
/// time, so lines have no order.
fn outcomes(model: &str, flags: &[&str]) -> Option<Vec<(Vec<String>, String)>> {
    let usual = [
        "outcomes",
        model,
        "--set=crashes=0",
        "--max-states=100000",
        "--threads=1",
        "--format=json",
    ];
    let ran = orcheck(&[&usual, flags].concat());
    let text = |json: &Value| json.as_str().unwrap().to_string();
    let outcome = |json: &Value| {
        let mut lines = Vec::from_iter(json["lines"].as_array().unwrap().iter().map(text));
        lines.sort();
        (lines, text(&json["end"]))
    };
    (ran.code == Some(0))
        .then(|| ran.json()["outcomes"].as_array().unwrap().iter().map(outcome).collect())
}

fn agrees(model: &str, listed: &[(Vec<String>, String)], tick: &str) -> Agreement {
    let logs = tempdir().unwrap();
    let ran = orcheck(&["run", model, tick, "--log", path(&logs)]);
    let line = |line: &str| line.split_once(": ").map_or(line, |(_, text)| text).to_string();
    let mut lines = Vec::from_iter(ran.stdout.lines().map(line));
    lines.sort();
    let end = if ran.stderr.contains("stuck: ") { "deadlock" } else { "halted" };
    if ran.code != Some(0) || !listed.contains(&(lines, end.into())) {
        return Err(format!(
            "{model} gives\n{}{}but `outcomes` lists {listed:?}",
            ran.stdout, ran.stderr
        ));
    }
    // A model that reads the clock has no meaning under `async`.
    let timing = if std::fs::read_to_string(model).unwrap().contains("clock()") {
        "--delays=0.."
    } else {
        "--async"
    };
    let judged = orcheck(&["conform", model, path(&logs), "--tolerance=60s", "--strict", timing]);
    if judged.code == Some(0) { Ok(()) } else { Err(judged.stdout + &judged.stderr) }
}

#[test]
fn every_bundled_model_that_can_end_does() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files =
        ["models", "models/rules"].into_iter().flat_map(|it| root.join(it).read_dir().unwrap());
    let mut endless = Vec::new();
    for file in files.map(|entry| entry.unwrap().path()).filter(|file| file.is_file()) {
        let model = file.to_str().unwrap();
        // Any timing is what a busy machine gives. Where that is too much, no timing changes the output.
        let listed = outcomes(model, &["--async"])
            .or_else(|| outcomes(model, &["--set=async=false", "--delays=1"]));
        match listed.expect(model) {
            listed if listed.iter().all(|(_, end)| end == "diverges") => {
                endless.push(file.file_stem().unwrap().to_owned())
            }
            listed => agrees(model, &listed, "--tick=5ms").unwrap_or_else(|why| panic!("{why}")),
        }
    }
    endless.sort();
    assert_eq!(endless, ["fischer", "lease", "philosophers", "zeno"]);
}

#[test]
fn generated_models_end_as_their_outcomes_say() {
    let (seeds, mut compared) = (generated::seeds(100, 2), 0);
    let count = seeds.end - seeds.start;
    generated::check(seeds, |dice| {
        let (folder, text) = (tempdir().unwrap(), model::generate(dice).text);
        let model = write(&folder, "model.orc", &text);
        let listed = outcomes(&model, &["--async", "--timeout=2"]);
        let Some(listed) = listed.filter(|all| all.iter().all(|(_, end)| end != "diverges")) else {
            return Ok(());
        };
        compared += 1;
        agrees(&model, &listed, "--tick=1ms").map_err(|why| text + &why)
    });
    println!("{compared} of {count} models were run");
    assert!(count < 50 || compared * 4 > count, "only {compared} models were run");
}
