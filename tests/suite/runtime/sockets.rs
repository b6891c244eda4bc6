//! Sites and callers under load, and among peers that misbehave.

use std::io::{BufRead, BufReader, BufWriter, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::json;

use super::client::{Client, assert_says, hello, socket};
use super::{Background, Deployed, after, eventually};
use crate::support::orcheck_on;

const DOUBLE: &str = "def double(text, n) = if n = 0 then text else double(text + text, n - 1)";
const GATE: &str = "site S {
  val gate = Cell()
  def apply(x) = x
  def wait(x) = gate.read() >> x
  def open() = gate.write(1)
}
node N { S(1) }";

#[test]
fn large_parallel_calls_slow_their_caller_down_and_are_all_answered() {
    let source = format!(
        "{DOUBLE}\nsite S {{ val n = Counter()  def echo(x) = x  def note(_) = n.inc()  def notes() = n.value() }}
        val large = double(\"seven..\", 17)
        upto(160) >> S.echo(large) >back> Ift(back = large) >> Send(S.note, large) >> stop ; S.notes()"
    );
    let ran = orcheck_on(source, &["run", "-", "--tick=1s"]).exits(0).prints("main: 160");
    assert!(!ran.stderr.contains("unread"), "{}", ran.stderr);
}

#[test]
fn an_endless_sender_is_held_to_the_pace_of_its_site() {
    let source = format!(
        "{DOUBLE}\nsite S {{ def note(_) = signal }}\nval large = double(\"seven..\", 17)
        def flood(n) = if n = 0 then \"sent\" else Send(S.note, large) >> flood(n - 1)\nflood(100000)"
    );
    let deployed = Deployed::new(&source, &["S"], "limits.unread = '1s'");
    // It welcomes the node, and then reads nothing.
    let listener = TcpListener::bind(("127.0.0.1", deployed.port)).unwrap();
    let mut node = deployed.start("main", &["--max-memory=200M"]);
    let (mut site, _) = listener.accept().unwrap();
    writeln!(site, r#"{{"type":"welcome","protocol":1}}"#).unwrap();
    node.says("what it has sent to S is lost: it has left its messages unread for 1s");
}

#[test]
fn a_caller_that_never_reads_is_dropped_and_the_others_are_served() {
    let deployed = Deployed::new(GATE, &["S"], "limits.unread = '200ms'");
    let mut site = deployed.serve("S", &["--wait=0s"]);
    let (mut deaf, text) = (Client::greeted(deployed.port), "x".repeat(900_000));
    (0..120).for_each(|id| {
        deaf.say(json!({"type": "call", "id": id, "method": "apply", "args": [text]}))
    });
    site.says("it has left its messages unread for 200ms");
    assert_eq!(Client::greeted(deployed.port).call(1, "apply", json!([7]))["value"], 7);
}

#[test]
fn a_caller_that_departs_frees_its_slots() {
    let deployed = Deployed::new(GATE, &["S"], "limits.handshake = '1s'");
    let _site = deployed.serve("S", &["--wait=0s"]);
    let mut hog = Client::greeted(deployed.port);
    let mut calls = BufWriter::new(hog.0.get_ref().try_clone().unwrap());
    for id in 1..=100_000 {
        writeln!(calls, r#"{{"type":"call","id":{id},"method":"wait","args":[0]}}"#).unwrap();
    }
    drop(calls);
    assert_says(hog.call(0, "apply", json!([7])), "refuse", "limit of 100000 open calls");
    deployed.start("N", &["--wait=0s"]).finish().exits(0).prints("N: 1");
    drop(hog);
    let mut next = Client::greeted(deployed.port);
    assert!(eventually(|| next.call(1, "apply", json!([7]))["value"] == 7));
}

#[test]
fn cancelled_calls_that_block_hold_bounded_memory_and_let_go_of_it() {
    let deployed = Deployed::new(GATE, &["S"], "");
    let _site = deployed.serve("S", &["--wait=0s", "--max-memory=256M"]);
    let (mut client, text) = (Client::greeted(deployed.port), "x".repeat(900_000));
    let call = json!({"type": "call", "id": 1, "method": "wait", "args": [text]}).to_string();
    let mut refused = 0;
    for _ in 0..400 {
        client.say(&call);
        client.say(json!({"type": "cancel", "id": 1}));
        let first = client.call(2, "apply", json!([7]));
        if first["id"] == 1 {
            assert_says(first, "refuse", "the blocked calls of S.wait hold its limit of 128 MiB");
            refused += 1;
            assert_eq!(client.hear()["value"], 7);
        }
    }
    assert!((200..300).contains(&refused), "{refused}");
    client.call(3, "open", json!([]));
    assert_eq!(client.call(4, "wait", json!([7]))["value"], 7);
}

#[test]
fn idle_connections_lock_no_place_of_the_model_out() {
    let deployed =
        Deployed::new(GATE, &["S"], "limits = { connections = 20, handshake = '10min' }");
    let _site = deployed.serve("S", &["--wait=0s"]);
    let _greeted = Vec::from_iter((0..20).map(|_| Client::greeted(deployed.port)));
    let _silent = Vec::from_iter((0..150).map(|_| socket(deployed.port)));
    assert_says(Client::connect(deployed.port).ask(hello("test")), "error", "limit of 20");
    // A place of version 1 has a seat too, and one who only claims its name does not take the other.
    let mut older = Client::connect(deployed.port);
    assert_eq!(older.ask(hello("N"))["type"], "welcome");
    deployed.start("N", &["--wait=0s"]).finish().exits(0).prints("N: 1");
}

#[test]
fn a_site_listens_on_each_address_of_its_name_and_a_silent_one_hides_no_other() {
    if TcpListener::bind("[::1]:0").is_err() {
        return eprintln!("skipped: without IPv6, localhost has only one address");
    }
    let deployed = Deployed::new(GATE, &["S"], "");
    let (port, text) = (deployed.port, std::fs::read_to_string(&deployed.file).unwrap());
    let place_at =
        |host: &str| std::fs::write(&deployed.file, text.replace("127.0.0.1", host)).unwrap();
    place_at("localhost");
    let site = deployed.serve("S", &["--wait=0s"]);
    for host in ["127.0.0.1", "::1"] {
        let mut client = Client(BufReader::new(TcpStream::connect((host, port)).unwrap()));
        assert_eq!(client.ask(hello("test"))["type"], "welcome");
    }
    drop(site);
    place_at("[::1]");
    let _site = deployed.serve("S", &["--wait=0s"]);
    let silent = TcpListener::bind(("127.0.0.1", port)).unwrap();
    place_at("localhost");
    deployed.start("N", &["--wait=0s"]).finish().exits(0).prints("N: 1");
    let first_try = BufReader::new(silent.accept().unwrap().0).lines().next().unwrap().unwrap();
    assert!(
        first_try.contains(r#""digest":{"model""#) && first_try.contains(r#""run":"#),
        "{first_try}"
    );
}

#[test]
fn running_out_of_file_descriptors_is_reported_and_passes() {
    let deployed = Deployed::new(GATE, &["S"], "limits.handshake = '10min'");
    let mut site =
        Background::of(&mut after("ulimit -n 32", &deployed.command("S", &["--wait=0s"])));
    site.says("listening");
    let _silent = Vec::from_iter((0..64).map(|_| socket(deployed.port)));
    site.says("it is out of file descriptors");
    assert_eq!(Client::greeted(deployed.port).call(1, "apply", json!([7]))["value"], 7);
}

#[test]
fn a_noisy_peer_uses_up_only_its_own_warnings() {
    let deployed = Deployed::new(GATE, &["S"], "");
    let site = deployed.serve("S", &["--wait=0s"]);
    for nth in 0..150 {
        let mut noisy = Client::connect(deployed.port);
        noisy.ask(hello(&format!("noisy{}", nth / 2)));
        noisy.call(1, &format!("unknown{nth}"), json!([]));
        Client::connect(deployed.port).ask("garbage");
    }
    let mut node = Client::connect(deployed.port);
    node.ask(hello("N"));
    node.call(1, "misspelt", json!([]));
    Client::connect(deployed.port)
        .ask(json!({"type": "hello", "protocol": 9, "from": "a", "to": "S"}));
    let ran =
        site.stop().complains("from N: S has no method `misspelt`").complains("protocol 1, not 9");
    assert!(ran.complains("no more like it").stderr.lines().count() < 100);
}
