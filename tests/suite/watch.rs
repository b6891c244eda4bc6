//! `verify --watch`.
#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use crate::support::{command, orcheck, write};

/// Only so that a round that never comes fails its test.
const PATIENCE: Duration = Duration::from_secs(600);

struct Watcher {
    child: Child,
    /// Both streams.
    lines: Receiver<String>,
}

impl Watcher {
    fn start(folder: &Path, path: &str) -> Watcher {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = command(&["verify", "--watch", path]);
        command.current_dir(folder).stdout(writer.try_clone().unwrap()).stderr(writer);
        let (sender, lines) = mpsc::channel();
        let mut read = BufReader::new(reader).lines().map_while(Result::ok);
        std::thread::spawn(move || read.try_for_each(|line| sender.send(line)));
        Watcher { child: command.spawn().unwrap(), lines }
    }

    /// All that is printed up to a line with `text`.
    fn until(&self, text: &str) -> String {
        let mut printed = String::new();
        while !printed.contains(text) {
            printed += &self.lines.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("{printed}"));
            printed.push('\n');
        }
        printed
    }

    #[track_caller]
    fn round_has(&self, texts: &[&str]) -> String {
        let round = self.until("Watching");
        assert!(texts.iter().all(|text| round.contains(text)), "{round}");
        round
    }

    fn interrupt(&mut self) -> Option<i32> {
        let kill = format!("kill -INT {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// In one step, so that a slow machine sees no half of it.
fn save(folder: &Path, name: &str, text: &str) {
    fs::rename(write(folder, "draft", text), folder.join(name)).unwrap();
}

#[test]
fn each_save_of_a_model_or_an_include_starts_a_round() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    save(folder, "m.orc", "include \"é.inc\"\nx\ncheck one: <> published(1)");
    let mut watcher = Watcher::start(folder, "m.orc");
    watcher.round_has(&["no such file", "2 files"]);
    save(folder, "é.inc", "val x = 1");
    watcher.round_has(&["é.inc has changed", "1 ok"]);
    save(folder, "é.inc", "val x = (");
    watcher.round_has(&["never closed"]);
    save(folder, "m.orc", "2\ncheck one: <> published(1)");
    watcher.round_has(&["m.orc has changed", "1 failed", "1 file."]);
    assert_eq!(watcher.interrupt(), Some(1));
}

#[test]
fn a_folder_is_watched_for_models_that_come_and_go() {
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), "a.orc", "1");
    let mut watcher = Watcher::start(folder.path(), ".");
    watcher.round_has(&["1 check: 1 ok"]);
    save(folder.path(), "b.orc", "2");
    watcher.round_has(&["b.orc has changed", "2 checks: 2 ok"]);
    fs::remove_file(folder.path().join("a.orc")).unwrap();
    watcher.round_has(&["a.orc has changed", "1 check: 1 ok"]);
    assert_eq!(watcher.interrupt(), Some(0));
}

#[test]
fn a_save_stops_the_search_that_it_outdates() {
    let folder = tempfile::tempdir().unwrap();
    let endless = "def count(n) = Rwait(1) >> count(n + 1)\ncount(0)
check quick: earliest true\ncheck endless: [] ~deadlock";
    save(folder.path(), "m.orc", endless);
    let mut watcher = Watcher::start(folder.path(), "m.orc");
    watcher.until("quick");
    save(folder.path(), "m.orc", &endless.replace("n + 1", "n"));
    assert!(!watcher.round_has(&["has changed", "2 checks: 2 ok"]).contains("inconclusive"));
    save(folder.path(), "m.orc", endless);
    watcher.until("quick");
    assert_eq!(watcher.interrupt(), Some(3));
    watcher.until("interrupted");
}

#[test]
fn what_cannot_be_watched_is_refused() {
    orcheck(&["verify", "--watch", "-"]).exits(2).complains("needs files");
    orcheck(&["verify", "--watch", "models", "--format=junit"]).exits(2).complains("JUnit");
    orcheck(&["verify", "--watch", "models", "--hosts=h", "--rank=0"])
        .exits(2)
        .complains("--hosts");
}
