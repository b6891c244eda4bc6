//! The wire protocol, spoken to a real site as another program would.

use std::net::{Shutdown, TcpStream};

use serde_json::{Value, json};

use super::client::{Client, assert_says, hello};
use super::{Background, Deployed};

const MODEL: &str = r#"type Shape = Dot() | Pair(_, _)
site S {
  val gate = Cell()
  def apply(x) = x
  def show(x) = "" + x
  def wait() = gate.read()
  def open(x) = gate.write(x)
}
node N { S(1) ; "halted" }"#;

struct Site {
    process: Background,
    deployed: Deployed,
}

impl Site {
    fn start(settings: &str) -> Site {
        let deployed = Deployed::new(MODEL, &["S"], settings);
        Site { process: deployed.serve("S", &["--wait=0s"]), deployed }
    }

    fn connect(&self) -> Client<TcpStream> {
        Client::connect(self.deployed.port)
    }

    fn greeted(&self) -> Client<TcpStream> {
        Client::greeted(self.deployed.port)
    }
}

#[test]
fn values_have_the_documented_forms() {
    let site = Site::start("");
    let mut client = site.greeted();
    for (value, shown) in [
        (json!([null, true, -3, "é"]), r#"[null, true, -3, "é"]"#),
        (json!({"signal": true}), "signal"),
        (json!({"int": "9007199254740993"}), "9007199254740993"),
        (json!({"decimal": "1.50"}), "1.50"),
        (json!({"decimal": "1E+3"}), "1E+3"),
        (json!({"double": "-0.0"}), "-0.0"),
        (json!({"double": "-Infinity"}), "-Infinity"),
        (json!({"double": "NaN"}), "NaN"),
        (json!({"fraction": "-1/3"}), "-1/3"),
        (json!({"tuple": [1, {"record": {"a": 2}}]}), "(1, {. a = 2 .})"),
        (json!({"tag": "Pair", "items": [1, {"tag": "None", "items": []}]}), "Pair(1, None())"),
        (json!({"place": "S"}), "S"),
    ] {
        assert_eq!(client.call(1, "apply", json!([value]))["value"], value);
        assert_eq!(client.call(2, "show", json!([value]))["value"], shown);
    }
}

#[test]
fn a_bad_call_is_refused_and_its_connection_goes_on() {
    let site = Site::start("");
    let mut client = site.greeted();
    client.say(json!({"type": "call", "id": 1, "method": "wait", "args": []}));
    client.say(json!({"type": "call", "id": 2, "method": "wait", "args": []}));
    client.say(json!({"type": "cancel", "id": 2}));
    assert_says(client.call(1, "apply", json!([0])), "refuse", "already open");
    assert_says(client.call(3, "gate", json!([])), "refuse", "no method `gate`");
    assert_says(client.call(4, "apply", json!([1.5])), "refuse", "decimal");
    assert_eq!(client.call(5, "apply", json!([])), json!({"type": "halt", "id": 5}));
    site.greeted().call(1, "open", json!([9]));
    client.0.get_ref().shutdown(Shutdown::Write).unwrap();
    assert_eq!(client.hear(), json!({"type": "reply", "id": 1, "value": 9}));
    assert_eq!(client.hear(), Value::Null);
}

#[test]
fn a_bad_message_ends_only_its_own_connection() {
    let mut site = Site::start("");
    let mut bystander = site.greeted();
    for (line, reason) in [
        ("GET / HTTP/1.1".to_string(), "garbled"),
        (r#"{"type":"call","id":-1}"#.into(), "garbled"),
        (hello("again").to_string(), "only one hello"),
        ("[".repeat(100_000), "nested"),
        ("1".repeat(1 << 20), "over the limit of 1048576 bytes"),
    ] {
        assert_says(site.greeted().ask(line), "error", reason);
    }
    for (line, reason) in [
        (r#"{"type":"hello","protocol":2,"from":"a","to":"S"}"#, "speaks protocol 1"),
        (r#"{"type":"hello","protocol":1,"from":"a","to":"T"}"#, "this is S"),
        (r#"{"type":"cancel","id":1}"#, "must be a hello"),
    ] {
        assert_says(site.connect().ask(line), "error", reason);
    }
    assert_eq!(bystander.call(1, "apply", json!([7]))["value"], 7);
    site.process.says("refused a connection from 127.0.0.1");
}

#[test]
fn connections_and_idle_handshakes_are_limited() {
    let site = Site::start("limits.connections = 1");
    let mut first = site.greeted();
    assert_says(site.connect().ask(hello("second")), "error", "limit of 1 connections");
    assert_eq!(first.call(1, "apply", json!([7]))["value"], 7);
    assert_says(Site::start("limits.handshake = '50ms'").connect().hear(), "error", "no hello");
}

/// The lines are those of the first release, which knows nothing of identities.
#[test]
fn a_node_of_version_1_starts_with_a_site_of_this_one() {
    let deployed = Deployed::new(MODEL, &["S"], "");
    let _site = deployed.serve("S", &["--wait=10min"]);
    let mut node = Client::connect(deployed.port);
    let welcome = node.ask(r#"{"type":"hello","protocol":1,"from":"N","to":"S","starting":true}"#);
    assert_eq!(welcome, json!({"type": "welcome", "protocol": 1}));
    let reply = node.ask(r#"{"type":"call","id":1,"method":"apply","args":[1]}"#);
    assert_eq!(reply, json!({"type": "reply", "id": 1, "value": 1}));
}
