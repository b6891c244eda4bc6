//! The search across processes, on loopback.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Ran, command, orcheck, orcheck_on, verify_small_models, write};

const AUCTION: &str = "models/auction.orc";
const PHILOSOPHERS: &str = "models/philosophers.orc";

/// A hosts file of free ports.
struct Hosts {
    folder: TempDir,
    path: String,
    addresses: Vec<String>,
}

impl Hosts {
    fn new(ranks: usize) -> Hosts {
        // Below the ports that the system hands out, so that no connection takes one meanwhile.
        let ports = std::iter::repeat_with(|| fastrand::u16(10_000..30_000));
        let free = ports.filter_map(|port| TcpListener::bind(("127.0.0.1", port)).ok());
        let free: Vec<TcpListener> = free.take(ranks).collect();
        let addresses: Vec<_> =
            free.iter().map(|it| it.local_addr().unwrap().to_string()).collect();
        let folder = tempfile::tempdir().unwrap();
        Hosts { path: write(&folder, "hosts", addresses.join("\n")), folder, addresses }
    }

    fn start(&self, rank: usize, args: &[&str]) -> Rank {
        let mut command = command(args);
        command.args(["--hosts", &self.path, "--rank", &rank.to_string()]);
        Rank(Some(command.spawn().unwrap()))
    }

    fn start_all(&self, args: &[&str]) -> Vec<Rank> {
        (0..self.addresses.len()).map(|rank| self.start(rank, args)).collect()
    }

    /// Rank 0's output, once the others are seen to end alike and to print no results.
    fn run(&self, args: &[&str]) -> Ran {
        let mut all = self.start_all(args).into_iter().map(Rank::wait);
        let first = all.next().unwrap();
        for other in all {
            assert_eq!((other.code, other.stdout.as_str()), (first.code, ""), "{other:?}");
        }
        first
    }
}

/// A process that does not outlive its test.
struct Rank(Option<Child>);

impl Rank {
    fn wait(mut self) -> Ran {
        let output = self.0.take().unwrap().wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let (stdout, stderr) = (text(output.stdout), text(output.stderr));
        assert!(!stderr.contains("panicked") && !stderr.contains("timely"), "{stderr}");
        Ran { code: output.status.code(), stdout, stderr }
    }
}

impl Drop for Rank {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

/// Apart from their checks over ranges, which are too fine for the grid.
fn agrees_on_every_model(ranks: usize, flags: &[&str]) {
    let all = orcheck(&verify_small_models()).checks();
    let exact = all.iter().filter(|it| !it["settings"]["delays"].to_string().contains(".."));
    let names = BTreeSet::from_iter(exact.filter_map(|check| check["name"].as_str()));
    let names = Vec::from_iter(names.into_iter().flat_map(|name| ["--check", name]));
    agrees(ranks, &[&verify_small_models()[2..], &names[..], flags].concat());
}

fn agrees(ranks: usize, flags: &[&str]) {
    let args = [&["verify", "--format", "json", "--threads", "2"], flags].concat();
    // A cluster makes no guesses, and so stores more states.
    let alone = [&args[..], &["--without=answered"]].concat();
    let (local, spread) = (orcheck(&alone).exits(0), Hosts::new(ranks).run(&args).exits(0));
    let (local, checks) = (local.checks(), spread.checks());
    assert_eq!(local.len(), checks.len());
    for (local, spread) in local.iter().zip(&checks) {
        let counts = if local["trace"].is_null() { &["states", "transitions"][..] } else { &[] };
        for key in ["file", "name", "verdict", "time", "at_bound", "warnings"].iter().chain(counts)
        {
            assert_eq!(local[key], spread[key], "{key} of {} in {}", local["name"], local["file"]);
        }
        assert_eq!(local["trace"].is_null(), spread["trace"].is_null());
        if !spread["trace"].is_null() {
            let saved = serde_json::json!({"schema": 1, "checks": [spread]}).to_string();
            orcheck_on(saved, &["replay", spread["file"].as_str().unwrap(), "-"]).exits(0);
        }
    }
}

#[test]
fn two_ranks_agree_with_one_process() {
    agrees_on_every_model(2, &[]);
    agrees_on_every_model(2, &["--no-reduce"]);
}

#[test]
fn three_ranks_agree_with_one_process() {
    agrees_on_every_model(3, &[]);
    agrees_on_every_model(3, &["--no-reduce"]);
}

#[test]
fn ranks_answer_ranges_on_the_grid() {
    agrees(2, &["tests/cases/ranges/between.orc", "--grid"]);
    let fischer = ["tests/cases/ranges/fischer.orc", "--grid"];
    let checks = ["exclusion", "tooHasty", "tooSlow", "needsTiming", "firstEntry"];
    agrees(3, &[&fischer[..], &checks.map(|name| ["--check", name]).concat()].concat());
    let hosts = Hosts::new(2);
    // The second timer is met only by the rank that owns its state, and is finer than the first grid.
    let text =
        "def quarter(t) = t / 4.0\nnode N { Rwait(1, 2) >> Random(1) >x> Rwait(quarter(x + 1)) }";
    let model = write(&hosts.folder, "finer.orc", text);
    hosts.run(&["latest", &model, "halted"]).exits(0).prints("9/4");
    let untimed = ["verify", &model, "--formula=<> halted", "--async"];
    hosts.run(&untimed).exits(0);
    hosts.run(&[&untimed[..], &["--without=unfair"]].concat()).exits(3).prints("--hosts");
}

#[test]
fn ranks_agree_on_crashes_duplicates_order_and_operations() {
    let paths = ["down", "duplicates", "durable", "ordered", "restart"]
        .map(|it| format!("tests/cases/faults/{it}.orc"));
    agrees(3, &[&paths.each_ref().map(String::as_str)[..], &["--grid"]].concat());
    agrees(2, &["tests/cases/faults/ordered.orc", "--grid", "--check=inOrder", "--set=crashes=1"]);
    agrees(2, &["tests/cases/faults/quorum-register.orc", "--check=atomic", "--set=replicas=2"]);
    agrees(2, &["tests/cases/faults/quorum-register.orc", "--check=newThenOld"]);
}

#[test]
fn rank_0_prints_the_trace_and_all_share_its_status() {
    let hosts = Hosts::new(2);
    hosts.run(&["earliest", AUCTION, "sold(1910)"]).exits(0).prints("11/2").prints("Seller");
    hosts.run(&["verify", AUCTION, "--formula", "[] ~sold(1910)"]).exits(1).prints("violated");
    hosts.run(&["verify", AUCTION, "--max-states", "20"]).exits(3).prints("20 states");
    let model = write(&hosts.folder, "error.orc", "Rwait(1) >> 1 / 0");
    hosts.run(&["verify", &model]).exits(1).prints("runtime error");
}

#[test]
fn an_endless_computation_is_seen_whichever_ranks_meet_it() {
    let hosts = Hosts::new(3);
    for period in 2..8 {
        let text = format!("def spin(n) = spin((n + 1) % {period})\nRwait(1) >> spin(0)");
        let model = write(&hosts.folder, "spin.orc", text);
        orcheck(&["verify", &model]).exits(3).prints("never ends");
        hosts.run(&["verify", &model]).exits(3).prints("never ends");
    }
}

#[test]
fn three_ranks_prove_what_one_has_no_memory_for() {
    // One process needs about 170 MiB for this, and each of three about 100.
    let flags = "--set n=6 --no-reduce --max-memory 132M --threads 1 --stats --format json";
    let mut args =
        vec!["verify", PHILOSOPHERS, "--formula", "[] <> (exists i in range(0, n): eating(i))"];
    args.extend(flags.split(' '));
    orcheck(&args).exits(3).prints("memory limit");
    let check = &Hosts::new(3).run(&args).exits(0).checks()[0];
    assert_eq!(check["verdict"], "holds");
    let states = |of: &Value| of["states"].as_u64().unwrap();
    let ranks = check["stats"]["ranks"].as_array().unwrap();
    assert_eq!(ranks.iter().map(states).sum::<u64>(), states(check));
    assert!(ranks.iter().all(|rank| states(rank) > states(check) * 3 / 10), "{ranks:?}");
}

#[test]
fn the_others_name_a_rank_that_is_killed() {
    let endless = "def count(n) = Rwait(1) >> count(n + 1)\ncount(0)\nprop odd = false\n\
        check quick: [] (odd -> halted) within 1\n\
        check endless: [] ~deadlock\ncheck after: [] ~halted within 1";
    for victim in 0..3 {
        let hosts = Hosts::new(3);
        let model = write(&hosts.folder, "endless.orc", endless);
        let mut ranks = hosts.start_all(&["verify", &model, "--format", "json"]);
        // The first check's warning shows that all have joined and gone on to the second.
        let mut stderr = BufReader::new(ranks[0].0.as_mut().unwrap().stderr.take().unwrap());
        assert!((&mut stderr).lines().any(|line| line.unwrap().contains("never true")));
        ranks[0].0.as_mut().unwrap().stderr = Some(stderr.into_inner());
        drop(ranks.remove(victim));
        let lost = format!("rank {victim} ({}) was lost", hosts.addresses[victim]);
        let left: Vec<Ran> =
            ranks.into_iter().map(|it| it.wait().exits(3).complains(&lost)).collect();
        if victim != 0 {
            for check in &left[0].checks()[1..] {
                assert_eq!(check["verdict"], "inconclusive");
                assert!(check["message"].as_str().unwrap().contains(&lost));
            }
        }
    }
}

#[test]
fn ranks_that_differ_are_all_told_how() {
    let text = std::fs::read_to_string(PHILOSOPHERS).unwrap();
    let hosts = Hosts::new(3);
    let other = write(&hosts.folder, "other.orc", text.replace("Semaphore(1)", "Semaphore(2)"));
    for (odd, difference) in [
        (&["verify", &other][..], "a different model"),
        (&["verify", PHILOSOPHERS, "--check", "noDeadlock"], "different checks"),
        (&["verify", PHILOSOPHERS, "--set", "n=2"], "different settings"),
        (&["verify", PHILOSOPHERS, "--no-reduce"], "different settings"),
    ] {
        let usual = ["verify", PHILOSOPHERS];
        let ranks = [hosts.start(0, &usual), hosts.start(1, odd), hosts.start(2, &usual)];
        let [first, second, third] = ranks.map(|it| it.wait().exits(2).complains(difference));
        assert!(first.stdout.is_empty() && second.stdout.is_empty());
        third.complains("rank 1 (");
    }
}

#[test]
fn paths_and_threads_may_differ_and_strangers_are_ignored() {
    let hosts = Hosts::new(2);
    let copy = write(&hosts.folder, "copy.orc", std::fs::read(PHILOSOPHERS).unwrap());
    let first = hosts.start(0, &["verify", PHILOSOPHERS, "--threads", "1"]);
    let _silent = call(&hosts.addresses[0]);
    call(&hosts.addresses[0]).write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    hosts.start(1, &["verify", &copy, "--threads", "3"]).wait().exits(0);
    first.wait().exits(0);
}

#[test]
fn another_version_is_refused() {
    let hosts = Hosts::new(2);
    let first = hosts.start(0, &["verify", AUCTION]);
    let mut other = call(&hosts.addresses[0]);
    other.write_all(b"{\"orcheck\": \"0.0.1\", \"rank\": 1, \"terms\": []}\n").unwrap();
    first.wait().exits(2).complains("a different version of orcheck, 0.0.1");
}

/// Connects to a rank that is starting.
fn call(address: &str) -> TcpStream {
    let attempt = |_| {
        std::thread::sleep(Duration::from_millis(10));
        TcpStream::connect(address).ok()
    };
    (0..6000).find_map(attempt).expect("the rank listens")
}

#[test]
fn a_rank_that_never_starts_is_named() {
    for (rank, absent) in [(0, 1), (1, 0)] {
        let hosts = Hosts::new(2);
        let args = ["verify", AUCTION, "--connect-timeout", "0.3", "--format", "json"];
        let message = format!("rank {absent} ({}) did not join", hosts.addresses[absent]);
        let ran = hosts.start(rank, &args).wait().exits(3).complains(&message);
        assert!(rank != 0 || ran.checks().iter().all(|check| check["verdict"] == "inconclusive"));
    }
}

#[test]
fn what_cannot_run_is_refused_before_the_ranks_meet() {
    let hosts = Hosts::new(2);
    let refused = |args: &[&str]| hosts.start(0, args).wait().exits(2);
    let model = write(&hosts.folder, "m.orc", "1\ncheck a: <> halted\ncheck b: latest halted fair");
    refused(&["verify", &model]).complains("cannot answer `b`").complains("`latest` and `fair`");
    refused(&["verify", &model, "--check", "c"]).complains("unknown check");
    hosts.start(2, &["verify", AUCTION]).wait().exits(2).complains("no rank 2");
    let taken = TcpListener::bind(&hosts.addresses[0]).unwrap();
    refused(&["verify", AUCTION]).complains("cannot listen as rank 0");
    // Rank 0 dials nobody, and with its port taken could not even listen.
    write(&hosts.folder, "hosts", format!("{}\n192.0.2.1:7001", taken.local_addr().unwrap()));
    refused(&["verify", AUCTION]).complains("hosts:2").complains("--allow-remote");
}
