//! How a run ends: by itself, on a signal, or with a place that has died.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::json;
use tempfile::tempdir;

use super::client::Client;
use super::{
    Background, Deployed, after, await_log, conform, eventually, path, read_log, run_and_conform,
    signal,
};
use crate::support::{command, orcheck_on, write};

const IDLE: &str = "site S { def m() = 1 }\nnode N { S.m() >> Rwait(10000000) }";
const ENDLESS: &str = "def count(n) = Rwait(1) >> count(n + 1)\ncount(0)
check quick: earliest true\ncheck endless: [] ~deadlock\ncheck later: earliest true";

#[test]
fn sites_run_on_after_the_last_node_has_finished() {
    let source = r#"site A { def pass(n) = Rwait(n % 2) >> (if n = 0 then Println("last") else Send(B.pass, n - 1)) }
        site B { def pass(n) = Send(A.pass, n) }"#;
    run_and_conform(&format!("{source}\nSend(A.pass, 200) >> stop"), &[])
        .prints("A: last")
        .complains("finished");
    run_and_conform(&format!("{source}\nsite C {{ Send(A.pass, 200) }}"), &[]).prints("A: last");
}

#[test]
fn a_node_that_waits_for_ever_ends_the_run_with_who_waits_for_what() {
    let source =
        "site S { val gate = Cell()\n def wait() = gate.read() }\nnode N { S.wait() | S.wait() }";
    run_and_conform(source, &[])
        .complains("N: line 3: waits for S to answer S.wait(), in 2 threads")
        .complains("S: line 2: waits in gate.read(), and its Cell is empty")
        .complains("stuck");
    run_and_conform("Semaphore(0) >s> s.acquire()", &[])
        .complains("main: line 1: waits in s.acquire()");
}

#[test]
fn every_signal_ends_the_logs_of_a_launcher_and_of_a_deployed_place() {
    for name in ["INT", "TERM", "HUP"] {
        let deployed = Deployed::new(IDLE, &["S"], "");
        let (folder, end) = (&deployed.folder, r#""event":"end","reason":"stopped""#);
        let launcher = vec![Background::start(&["run", &deployed.model, "--log", path(folder)])];
        let each = || Vec::from(["S", "N"].map(|place| deployed.start(place, &["--log=."])));
        for start in [Box::new(|| launcher) as Box<dyn FnOnce() -> _>, Box::new(each)] {
            let processes = start();
            await_log(folder, "N", r#""receive""#);
            processes.iter().for_each(|process| process.signal(name));
            processes
                .into_iter()
                .for_each(|process| _ = process.finish().exits(0).complains("stopped"));
            conform(&deployed.model, path(folder)).exits(0);
            for place in ["S", "N"] {
                assert!(read_log(folder, place).contains(end), "{name}");
                std::fs::remove_file(folder.path().join(format!("{place}.jsonl"))).unwrap();
            }
        }
    }
}

/// Starts `verify` on two files, and returns once it is in the endless check of the first.
fn verifying(folder: &tempfile::TempDir, wrap: impl FnOnce(Command) -> Command) -> Background {
    let files = ["a.orc", "b.orc"].map(|name| write(folder, name, ENDLESS));
    let mut process = Background::of(&mut wrap(command(&["verify", &files[0], &files[1]])));
    process.child.stdout.as_mut().unwrap().read_exact(&mut [0; 4]).unwrap();
    process
}

#[test]
fn after_a_signal_verify_prints_what_it_has_and_the_rest_is_inconclusive() {
    for name in ["TERM", "HUP"] {
        let folder = tempdir().unwrap();
        let process = verifying(&folder, |command| command);
        // `timeout` sends its signal twice.
        signal(name, &format!("{0} {0}", process.child.id()));
        let ran = process.finish().exits(3).prints("reached").prints("b.orc");
        assert_eq!(ran.stdout.matches("interrupted").count(), 5, "{}", ran.stdout);
    }
}

#[test]
fn under_nohup_a_hangup_is_still_ignored() {
    let deployed = Deployed::new(IDLE, &["S"], "");
    let mut site =
        Background::of(&mut after("trap '' HUP", &deployed.command("S", &["--wait=0s"])));
    site.says("starts without");
    site.signal("HUP");
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert_eq!(Client::greeted(deployed.port).call(1, "m", json!([]))["value"], 1);
}

/// Process 1 gets only the signals that it catches, so this is what it takes to be stopped there.
#[cfg(target_os = "linux")]
#[test]
fn a_command_that_has_no_work_to_stop_catches_signals_too() {
    let waiting = Background::start(&["verify", "-"]);
    let catches_sigterm = || {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", waiting.child.id())).unwrap();
        let mask = status.split_once("SigCgt:").unwrap().1.split_whitespace().next().unwrap();
        u64::from_str_radix(mask, 16).unwrap() & 1 << 14 != 0
    };
    assert!(eventually(catches_sigterm));
    waiting.stop().exits(130);
}

#[test]
fn a_site_that_dies_unasked_fails_the_run() {
    for name in ["KILL", "TERM"] {
        let folder = tempdir().unwrap();
        let source = "site S { def m() = Rwait(10000000) }\nnode N { S.m() }";
        let mut run = Background::start(&[
            "run",
            &write(&folder, "model.orc", source),
            "--log",
            path(&folder),
        ]);
        await_log(&folder, "S", r#""request""#);
        signal(name, &run.process_of("S"));
        run.finish().exits(3).complains("N: line 2: waits for S");
    }
}

#[test]
fn an_unread_output_freezes_no_site() {
    let source = r#"def double(text, n) = if n = 0 then text else double(text + text, n - 1)
        site S { val line = double("x", 16)  def m() = Println(line) }
        def ask(n) = if n = 0 then Rwait(10000000) else S.m() >> ask(n - 1)
        node N { ask(600) }"#;
    let deployed = Deployed::new(source, &["S"], "");
    let has_served =
        || eventually(|| read_log(&deployed.folder, "N").matches("receive").count() == 600);
    let wait_unread = |mut process: Background| {
        process.says("standard output is not being read");
        process.signal("TERM");
        assert_eq!(process.child.wait().unwrap().code(), Some(0));
    };
    let [site, node] = [deployed.start("S", &[]), deployed.start("N", &["--log=."])];
    assert!(has_served());
    wait_unread(site);
    node.stop();
    std::fs::remove_file(deployed.folder.path().join("N.jsonl")).unwrap();
    let launcher = Background::start(&["run", &deployed.model, "--log", path(&deployed.folder)]);
    assert!(has_served());
    wait_unread(launcher);
}

#[test]
fn a_node_loses_no_line_to_a_slow_reader_and_a_closed_output_ends_the_logs() {
    let source = r#"def double(text, n) = if n = 0 then text else double(text + text, n - 1)
        double("x", 16) >line> upto(400) >> Println(line) >> stop"#;
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", source);
    let slow = Background::start(&["run", &model]);
    std::thread::sleep(std::time::Duration::from_millis(1500));
    assert_eq!(slow.finish().exits(0).stdout.lines().count(), 400);

    let model = write(&folder, "model.orc", "metronome(1)");
    let mut closed =
        command(&["run", &model, "--log", path(&folder)]).stderr(Stdio::null()).spawn().unwrap();
    drop(closed.stdout.take());
    assert_eq!(closed.wait().unwrap().code(), Some(141));
    assert!(read_log(&folder, "main").contains(r#""reason":"stopped""#));
}

/// Under `ulimit -d` the memory that one process may take is known, and small.
#[cfg(target_os = "linux")]
#[test]
fn the_places_of_one_machine_share_its_memory() {
    let limit_among = |places: u32| {
        let folder = tempdir().unwrap();
        let source = format!(
            "def grow(all) = grow(range(0, 1000) : all)\nnode Big {{ grow([]) }}\nsite S(i in range(1, {places})) {{ def m() = i }}"
        );
        let run = command(&["run", &write(&folder, "model.orc", source)]);
        let ran = Background::of(&mut after("ulimit -d 1638400", &run)).finish().exits(3);
        let (_, rest) = ran.stderr.split_once("the memory limit of ").expect(&ran.stderr);
        rest.split(' ').next().unwrap().parse::<u32>().unwrap()
    };
    assert_eq!([limit_among(4), limit_among(8)], [100, 50]);
    orcheck_on("def grow(all) = grow(1 : all)\ngrow([])", &["run", "-", "--max-memory=40M"])
        .exits(3)
        .complains("40 MiB");
}
