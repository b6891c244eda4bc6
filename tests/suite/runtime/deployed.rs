//! Places that are started one by one: their deployment, their run, and their lives.

use std::net::TcpListener;

use tempfile::tempdir;

use super::{Deployed, await_log, eventually, read_log};
use crate::support::{orcheck, write};

const PAIR: &str = r#"param n = 1
site S { def apply(x) = x  Println("up at " + clock()) >> stop }
node N { S(n) >x> Println(x) >> Rwait(10000000) }"#;
/// A place that waited for this long would hold its test up.
const PATIENT: &str = "--wait=1000min";

fn lives(deployed: &Deployed, place: &str) -> usize {
    read_log(&deployed.folder, place).matches("orcheck_log").count()
}

#[test]
fn a_restarted_site_serves_at_once_and_its_log_goes_on() {
    for (flags, signal) in [(&["--log=."][..], "KILL"), (&["--log=.", "--state=state"], "TERM")] {
        let (deployed, flags) = (Deployed::new(PAIR, &["S"], ""), [flags, &[PATIENT]].concat());
        let [site, node] = ["S", "N"].map(|place| deployed.start(place, &flags));
        await_log(&deployed.folder, "N", r#""print""#);
        node.stop().exits(0);
        site.signal(signal);
        site.finish().prints("up at 0\n");
        let first_life = read_log(&deployed.folder, "S");

        let mut site = deployed.start("S", &flags);
        site.says("as life 2");
        assert!(eventually(|| read_log(&deployed.folder, "S").matches("up at").count() == 2));
        assert!(!site.stop().exits(0).stdout.contains("up at 0\n"));
        assert!(read_log(&deployed.folder, "S").starts_with(&first_life));
        deployed.conform(&["--strict", "--delays=0.."]).exits(1).prints("1 crash of S");
        deployed
            .conform(&["--strict", "--delays=0..", "--set=crashes=1", "--set=downtime=0.."])
            .exits(0);
    }
}

#[test]
fn a_restarted_site_with_no_files_is_started_by_its_running_peers() {
    let deployed = Deployed::new(PAIR, &["S"], "");
    let [site, _node] = ["S", "N"].map(|place| deployed.start(place, &[PATIENT, "--log=."]));
    await_log(&deployed.folder, "N", r#""print""#);
    drop(site);
    let _site = deployed.start("S", &[PATIENT, "--log=elsewhere"]);
    assert!(eventually(
        || read_log(deployed.folder.path().join("elsewhere"), "S").contains("up at")
    ));
}

#[test]
fn a_new_run_puts_the_old_logs_aside() {
    let deployed = Deployed::new(PAIR, &["S"], "");
    for _ in 0..2 {
        let places = ["S", "N"].map(|it| deployed.start(it, &[PATIENT, "--log=.", "--within=200"]));
        places.into_iter().for_each(|place| _ = place.finish().exits(0).complains("time bound"));
        assert_eq!([lives(&deployed, "S"), lives(&deployed, "N")], [1, 1]);
        deployed.conform(&["--strict", "--delays=0.."]).exits(0);
    }
    let [old, new] =
        ["S.jsonl.1", "N.jsonl"].map(|it| deployed.folder.path().join(it).display().to_string());
    orcheck(&["conform", &deployed.model, &old, &new]).exits(2).complains("different runs");
}

#[test]
fn places_that_differ_say_so() {
    let deployed = Deployed::new(PAIR, &["S"], "");
    let mut site = deployed.serve("S", &[]);
    for flag in ["--set=n=2", "--tick=2ms"] {
        deployed.start("N", &[flag]).says("S runs with other settings");
    }
    site.says("N runs with other settings");
    // Comments and checks do not run.
    std::fs::write(&deployed.model, format!("-- new\n{PAIR}\ncheck c: [] ~deadlock")).unwrap();
    let same = deployed.start("N", &["--within=100", "--set=n=1"]).finish().exits(0);
    assert!(!same.stderr.contains("runs with"), "{}", same.stderr);
    std::fs::write(&deployed.model, PAIR.replace("S(n)", "S(n + 1)")).unwrap();
    deployed.start("N", &[]).says("S runs with another model");
    site.says("N runs with another model");
}

#[test]
fn a_node_that_is_started_twice_is_refused() {
    let deployed = Deployed::new(PAIR, &["S"], "");
    let [_site, first] = ["S", "N"].map(|place| deployed.start(place, &["--log=."]));
    await_log(&deployed.folder, "N", r#""print""#);
    let log = read_log(&deployed.folder, "N");
    for flags in [&["--log=."][..], &[], &["--wait=0s"]] {
        let second = deployed.start("N", flags).finish().exits(2).complains("already running");
        assert_eq!(second.stdout, "");
    }
    assert_eq!(read_log(&deployed.folder, "N"), log);
    drop(first);
    let _next = deployed.start("N", &["--log=."]);
    assert!(eventually(|| read_log(&deployed.folder, "N").matches(r#""print""#).count() == 2));
}

/// The frozen process stands for one whose machine has lost power: its connection does not end.
#[test]
fn a_later_life_takes_over_from_a_connection_that_has_not_ended() {
    let deployed = Deployed::new(PAIR, &["S"], "");
    let [_site, frozen] = ["S", "N"].map(|place| deployed.start(place, &["--log=."]));
    await_log(&deployed.folder, "N", r#""print""#);
    frozen.signal("STOP");
    write(&deployed.folder, "moved/N.jsonl", read_log(&deployed.folder, "N"));
    let _next = deployed.start("N", &["--log=moved"]);
    let moved = deployed.folder.path().join("moved");
    assert!(eventually(|| read_log(&moved, "N").matches(r#""print""#).count() == 2));
    frozen.signal("CONT");
    frozen.finish().exits(2).complains("already running");
}

#[test]
fn a_bad_deployment_gets_file_line_and_cause() {
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", "site S { def m() = 1 }\nnode N { S.m() }");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let in_use = format!("version = 1\nsites.S.address = '{}'", taken.local_addr().unwrap());
    for (text, cause) in [
        (in_use.as_str(), "the port is in use"),
        ("", "starts with `version = 1`"),
        ("version = 2\nnew = 1", "only version 1"),
        ("version = 1\n[sites", "deploy.toml:2"),
        ("version = 1\nport = 1", "unknown field `port`"),
        ("version = 1\ntick = '5'", "with its unit"),
        ("version = 1", "no address is given for S"),
        ("version = 1\nsites.S = 7001", "a table such as"),
        ("version = 1\nsites.S.address = '127.0.0.1'", "HOST:PORT"),
        ("version = 1\nsites.S.address = '127.0.0.1:99999'", "1 to 65535"),
        ("version = 1\nsites.T.address = '127.0.0.1:1'", "no place `T`; it has S, N"),
        ("version = 1\nsites.N.address = '127.0.0.1:1'", "N is a node"),
        ("version = 1\nkeys = 'none'\nsites.S.address = '127.0.0.1:1'", "`orcheck keys`"),
        ("\0\0\0\0", "not a deployment file"),
    ] {
        let file = write(&folder, "deploy.toml", text);
        orcheck(&["run", &model, "--deploy", &file, "--place", "S"]).exits(2).complains(cause);
    }
    // `keys` reads the file as `run` does, and opens no socket.
    for site in ["address = '10.77.0.1:1'", "address = '127.0.0.1:1', listen = '0.0.0.0:1'"] {
        let file = write(&folder, "deploy.toml", format!("version = 1\nsites.S = {{ {site} }}"));
        orcheck(&["keys", &model, "--deploy", &file]).exits(2).complains("needs TLS");
    }
    orcheck(&["run", &model, "--log", &model]).exits(2).complains("cannot write the log");
}
