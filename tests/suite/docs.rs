//! Runs the commands of the README and the manual, in a folder with a copy of `models/` and of the
//! auction.
//!
//! - An `orc` block whose first line is `-- NAME.orc` is saved under that name.
//! - In a `console` block, `$ orcheck ...` must print what follows it, apart from timings. `…` stands
//!   for any text. The exit status is the one that this output implies, or N if a comment says
//!   `exits N`.
//! - On a page that is followed step by step, so must `orcheck ARGS` and `cargo run --release -- ARGS`
//!   in an `sh` block.
#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::Command;

use regex_lite::Regex;

use crate::support::write;

const STEP_BY_STEP: [&str; 2] = ["README.md", "docs/tutorial.md"];

#[test]
fn the_tutorial_is_true() {
    assert!(follow("docs/tutorial.md") >= 5);
}

#[test]
fn the_readme_is_true() {
    assert!(follow("README.md") >= 1);
}

#[test]
fn every_other_page_is_true() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
    let pages = files.map(|file| format!("docs/{}", file.unwrap().file_name().display()));
    let is_left = |page: &String| page.ends_with(".md") && !STEP_BY_STEP.contains(&page.as_str());
    assert!(pages.filter(is_left).map(|page| follow(&page)).sum::<usize>() >= 13);
}

#[test]
fn only_timings_and_cuts_may_differ() {
    let shown = "ok  a  holds  17 states, 0.7 ms\n…\n2 checks";
    assert!(fits(shown, "ok a holds 17 states, 1.5 s\nok b holds\n2 checks\n"));
    assert!(!fits(shown, "ok a holds 18 states, 0.7 ms\n2 checks"));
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
    write(&folder, "auction.orc", include_str!("../../models/auction.orc"));
    let mut commands = 0;
    for block in fs::read_to_string(root.join(page)).unwrap().split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let runs: Vec<(&str, &str)> = match language {
            "console" => (block.split("\n$ ").skip(1))
                .map(|run| run.split_once('\n').unwrap_or((run, "")))
                .collect(),
            "sh" if STEP_BY_STEP.contains(&page) => body.lines().map(|line| (line, "")).collect(),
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
    // The count of a search that is stopped, or has ranges, may depend on the number of threads.
    let search = Regex::new("^orcheck (verify|earliest|latest|test|sweep|margin) ").unwrap();
    let line = if line.contains("--threads") {
        line
    } else {
        search.replace(&line, "$0--threads 1 ").into()
    };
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
    let timings = Regex::new(r"\d[\d,.]* (µs|ms|s)\b").unwrap();
    let plain =
        |text| timings.replace_all(text, "N").split_whitespace().collect::<Vec<_>>().join(" ");
    let pieces: Vec<_> =
        plain(shown).split('…').map(|piece| regex_lite::escape(piece.trim())).collect();
    Regex::new(&format!("^{}$", pieces.join(".*"))).unwrap().is_match(&plain(printed))
}
