//! Runs the commands in the README and the pages that teach, in a folder with a copy of `models/`.
//!
//! - An `orc` block whose first line is `-- NAME.orc` is saved under that name.
//! - In a `console` block, `$ orcheck ...` must print what follows it, apart from timings and state
//!   counts. `…` stands for any text. The exit status is the one that this output implies.
//! - In an `sh` block, `orcheck ARGS` and `cargo run --release -- ARGS` must exit with 0, or with N
//!   if a comment says `exits N`.
#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::Command;

use regex_lite::Regex;

use crate::support::write;

#[test]
fn the_tutorial_is_true() {
    assert!(follow("docs/tutorial.md") >= 5);
}

#[test]
fn the_readme_is_true() {
    assert!(follow("README.md") >= 1);
}

#[test]
fn the_pages_on_ranges_and_quorums_are_true() {
    assert!(follow("docs/ranges.md") >= 1);
    assert!(follow("docs/quorums.md") >= 4);
}

#[test]
fn only_figures_and_cuts_may_differ() {
    let shown = "ok  a  holds  17 states, 0.7 ms\n…\n2 checks";
    assert!(fits(shown, "ok a holds 1,200 states, 1.5 s\nok b holds\n2 checks\n"));
    assert!(!fits(shown, "ok a violated 17 states, 0.7 ms\n2 checks"));
    assert!(!fits(shown, "ok a holds 17 states, 0.7 ms\n3 checks"));
}

/// Returns the number of commands that were run.
fn follow(page: &str) -> usize {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    for entry in walkdir::WalkDir::new(root.join("models")) {
        let path = entry.unwrap().into_path();
        if let Ok(bytes) = fs::read(&path) {
            write(&folder, path.strip_prefix(root).unwrap().to_str().unwrap(), bytes);
        }
    }
    let mut commands = 0;
    for block in fs::read_to_string(root.join(page)).unwrap().split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let runs: Vec<(&str, &str)> = match language {
            "console" => (block.split("\n$ ").skip(1))
                .map(|run| run.split_once('\n').unwrap_or((run, "")))
                .collect(),
            "sh" => body.lines().map(|line| (line, "")).collect(),
            _ => Vec::new(),
        };
        commands +=
            runs.into_iter().filter(|(line, shown)| run(folder.path(), line, shown)).count();
        let name = body.lines().next().and_then(|line| line.strip_prefix("-- "));
        if let Some(name) = name.filter(|name| language == "orc" && name.ends_with(".orc")) {
            write(&folder, name, body);
        }
    }
    commands
}

/// Runs `line` if it is one of our commands, and one that ends without a user or other machines.
fn run(folder: &Path, line: &str, shown: &str) -> bool {
    let line = line.replace("cargo run --release -- ", "orcheck ");
    if !line.starts_with("orcheck ") || line.contains("orcheck explore") || line.contains("--hosts")
    {
        return false;
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_orcheck")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("exec 2>&1\n{line}")])
        .current_dir(folder)
        .env_clear()
        .env("PATH", format!("{}:/usr/bin:/bin", binaries.display()))
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert_eq!(output.status.code(), Some(status(&line, shown)), "$ {line}\n{printed}");
    assert!(shown.trim().is_empty() || fits(shown, &printed), "$ {line}\n{printed}");
    true
}

fn status(line: &str, shown: &str) -> i32 {
    let stated = line.split_once("exits ").and_then(|(_, rest)| rest.get(..1)?.parse().ok());
    let has = |mark| shown.lines().any(|line| line.trim_start().starts_with(mark));
    let implied = [("error:", 2), ("FAIL", 1), ("??", 3)].into_iter().find(|&(mark, _)| has(mark));
    stated.or(implied.map(|(_, status)| status)).unwrap_or(0)
}

fn fits(shown: &str, printed: &str) -> bool {
    let figures = Regex::new(r"\d[\d,.]* (states?|µs|ms|s)\b").unwrap();
    let plain =
        |text| figures.replace_all(text, "N").split_whitespace().collect::<Vec<_>>().join(" ");
    let pieces: Vec<_> =
        plain(shown).split('…').map(|piece| regex_lite::escape(piece.trim())).collect();
    Regex::new(&format!("^{}$", pieces.join(".*"))).unwrap().is_match(&plain(printed))
}
