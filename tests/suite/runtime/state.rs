//! Durable vals on a real disk, and crashes that are rehearsed.

use std::path::Path;

use serde_json::json;
use tempfile::tempdir;

use super::client::Client;
use super::{Background, Deployed, after, conform, path, read_log};
use crate::support::{Ran, orcheck, orcheck_on, write};

const STORE: &str = "param version = 1
site S {
  durable val slots = Array(100)
  def put(i, x) = slots(i) := x >> Println(i) >> true
  def get(i) = slots(i)?
}";
const FLAGS: [&str; 2] = ["--state=state", "--wait=0s"];
/// It has each kind of durable val, and second names for some.
const KEPT: &str = "tests/runtime/kept.orc";

fn run_kept(state: &str, flags: &[&str]) -> Ran {
    orcheck(&[&["run", KEPT, "--state", state], flags].concat())
}

#[test]
fn each_kind_of_durable_val_comes_back_and_stays_one_with_its_other_names() {
    let folder = tempdir().unwrap();
    run_kept(path(&folder), &[]).exits(0).prints("(1, 1, 1, 1, 1, true, 1)");
    run_kept(path(&folder), &[]).exits(0).prints("(2, 2, 2, 2, 1, true, 2)");
}

#[test]
fn a_state_of_version_1_opens() {
    let folder = tempdir().unwrap();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runtime/state-v1/S.redb");
    write(&folder, "S.redb", std::fs::read(fixture).unwrap());
    run_kept(path(&folder), &[]).exits(0).prints("(3, 3, 3, 3, 1, true, 3)");
}

/// Otherwise a kill could keep a write and lose the reply before it, which no run of the model does.
#[test]
fn a_write_is_not_committed_with_an_earlier_message_still_unsent() {
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", format!("{STORE}\nupto(30) >i> S.put(i, i)"));
    orcheck(&["run", &model, "--state", path(&folder), "--log", path(&folder)]).exits(0);
    let log = read_log(&folder, "S");
    let replies = Vec::from_iter(log.split(r#""sync""#).map(|it| it.matches(r#""reply""#).count()));
    assert_eq!((replies.iter().sum::<usize>(), replies.iter().max()), (30, Some(&1)));
}

#[test]
fn a_rehearsal_kills_and_restarts_real_processes() {
    let folder = tempdir().unwrap();
    let flags = ["--log", path(&folder), "--kill=S@300", "--restart=S@350", "--restart=S@700"];
    // Without a folder, the durable vals still last for the run.
    let ran = orcheck(&[&["run", KEPT], &flags[..], &["--kill=S@9000000"]].concat()).exits(0);
    let ran = ran.prints("(3, 3, 3, 3, 1, true, 3)").complains("give --state DIR");
    let ran = ran.complains("--kill S@9000000 does nothing: the run was over");
    let processes = ran.stderr.lines().filter(|line| line.starts_with("S: process"));
    assert_eq!(processes.collect::<std::collections::BTreeSet<_>>().len(), 3);
    assert_eq!(ran.stderr.matches("S: killed").count(), 2);
    assert_eq!(read_log(&folder, "S").matches(r#""end""#).count(), 1);
    let strictly = |crashes| {
        orcheck(&["conform", KEPT, path(&folder), "--strict", "--tolerance=60s", crashes])
    };
    strictly("--set=crashes=2").exits(0);
    strictly("--set=crashes=1").exits(1);
    // The search, too, follows writes and lives.
    let log = read_log(&folder, "S").replace(r#""seed":"#, r#""seed":0,"was":"#);
    write(
        &folder,
        "S.jsonl",
        log.replace(r#""val":"count","ref":[2]"#, r#""val":"count","ref":[5]"#),
    );
    conform(KEPT, path(&folder)).exits(1).prints("the model keeps count as Ref(2)");
}

#[test]
fn a_rehearsal_is_checked_and_spares_a_node_that_has_finished() {
    let run = |flags: &[&str]| {
        orcheck_on("node A { 1 }\nnode B { Rwait(2000) }", &[&["run", "-"], flags].concat())
    };
    run(&["--kill=C@1"]).exits(2).complains("no place `C`; it has A, B");
    run(&["--kill=A"]).exits(2).complains("PLACE@T");
    let ran = run(&["--restart=A@1500", "--kill=B@1600"])
        .exits(0)
        .complains("--restart A@1500 does nothing");
    assert_eq!(ran.complains("finished").stdout.matches("A: 1").count(), 1);
}

#[test]
fn a_restart_without_the_state_is_warned_of_and_does_not_conform() {
    let source = "site S { durable val n = Ref(0)  n := n? + 1 >> Println(n?) >> stop }";
    let deployed = Deployed::new(source, &["S"], "");
    for life in 1..=2 {
        let mut site = deployed.start("S", &["--log=."]);
        site.says("the durable vals of S are lost when this command ends");
        assert!(super::eventually(
            || read_log(&deployed.folder, "S").matches("sync").count() == life
        ));
    }
    deployed.conform(&[]).exits(1).prints("n that is nothing, and its last life has left Ref(1)");
}

#[test]
fn the_state_of_another_model_is_refused_until_it_is_adopted() {
    let deployed = Deployed::new(STORE, &["S"], "");
    let site = deployed.serve("S", &FLAGS);
    Client::greeted(deployed.port).call(1, "put", json!([0, 7]));
    drop(site);
    let refusal = |flags: &[&str]| deployed.start("S", &[&FLAGS, flags].concat()).finish().exits(2);
    refusal(&["--set=version=2"]).complains("written under other params");
    std::fs::write(&deployed.model, STORE.replace("slots", "renamed")).unwrap();
    refusal(&[]).complains("written under another model").complains("--adopt-state");
    // A val that a version does not have is kept for the next.
    for (source, value) in
        [(STORE.replace("slots", "renamed"), json!(null)), (STORE.into(), json!(7))]
    {
        std::fs::write(&deployed.model, source).unwrap();
        let _site = deployed.serve("S", &[&FLAGS[..], &["--adopt-state"]].concat());
        assert_eq!(Client::greeted(deployed.port).call(1, "get", json!([0]))["value"], value);
    }
}

#[test]
fn a_second_process_on_the_same_state_is_refused() {
    let deployed = Deployed::new(STORE, &["S"], "");
    let _site = deployed.serve("S", &FLAGS);
    let state = deployed.folder.path().join("state");
    let second = orcheck(&["run", &deployed.model, "--state", state.to_str().unwrap()]);
    second.exits(2).complains("S.redb` is in use by another process");
    assert_eq!(Client::greeted(deployed.port).call(1, "put", json!([0, 7]))["value"], true);
}

#[test]
fn on_a_full_disk_nothing_is_acknowledged_or_printed_that_is_not_kept() {
    let deployed = Deployed::new(STORE, &["S"], "");
    let mut site = Background::of(&mut after("ulimit -f 4096", &deployed.command("S", &FLAGS)));
    site.says("listening");
    let (mut client, text) = (Client::greeted(deployed.port), "x".repeat(100_000));
    let kept =
        (0..100).take_while(|i| client.call(1, "put", json!([i, text]))["value"] == true).count();
    let ran = site.finish().exits(3).complains("cannot write the state `state/S.redb`");
    assert!(kept > 0 && ran.stdout.lines().count() == kept, "{kept} and {}", ran.stdout);
    let _site = deployed.serve("S", &FLAGS);
    let mut client = Client::greeted(deployed.port);
    (0..kept).for_each(|i| assert_eq!(client.call(1, "get", json!([i]))["value"], text));
}

#[test]
fn a_value_too_deep_for_the_disk_is_never_acknowledged() {
    let folder = tempdir().unwrap();
    let source = "def nested(n) = if n = 0 then 0 else [nested(n - 1)]
        node N { durable val x = Ref(0)  x := nested(300) >> \"kept\" }";
    let ran = orcheck_on(source, &["run", "-", "--state", path(&folder)]).exits(3);
    assert_eq!(ran.complains("in the durable val `x`, values are nested").stdout, "");
}

#[test]
fn a_torn_or_damaged_state_gives_an_error_or_all_that_was_acknowledged() {
    let source = format!("{STORE}\nnode N {{ S.get(0) }}");
    let deployed = Deployed::new(&source, &["S"], "");
    let (site, state) = (deployed.serve("S", &FLAGS), deployed.folder.path().join("state"));
    let mut client = Client::greeted(deployed.port);
    client.call(1, "put", json!([0, "first"]));
    let before = std::fs::read(state.join("S.redb")).unwrap();
    client.call(2, "put", json!([0, "second"]));
    drop(site);
    let after = std::fs::read(state.join("S.redb")).unwrap();
    let open = |bytes: &[u8]| {
        write(&state, "S.redb", bytes);
        orcheck(&["run", &deployed.model, "--state", state.to_str().unwrap()])
    };
    // The second commit is torn before its last step, which is to write the first page.
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..4 {
        let mut torn = before.clone();
        torn.resize(before.len().max(after.len()), 0);
        let sectors = torn.chunks_mut(512).zip(after.chunks(512)).skip(8);
        sectors.filter(|_| random.bool()).for_each(|(old, new)| old.copy_from_slice(new));
        open(&torn).exits(0).prints("N: \"first\"");
    }
    let flipped = |at: usize| {
        let mut bytes = after.clone();
        bytes[at] ^= 0x10;
        bytes
    };
    let values = (0..after.len()).filter(|&at| after[at..].starts_with(b"second"));
    let used = Vec::from_iter((0..after.len()).filter(|&at| after[at] != 0));
    let anywhere = (0..12).map(|_| used[random.usize(..used.len())]);
    let cuts = [0, 100, 4096, after.len() / 2, after.len() - 1].map(|end| after[..end].to_vec());
    let mut errors = 0;
    for bytes in values.chain(anywhere).map(flipped).chain(cuts) {
        let ran = open(&bytes);
        errors += u32::from(ran.code == Some(2));
        assert!(!ran.stderr.contains("panicked"), "{}", ran.stderr);
        match ran.code {
            Some(2) => ran.complains("cannot read the state"),
            _ => ran.exits(0).prints("N: \"second\""),
        };
    }
    assert!(errors > 3);
}
