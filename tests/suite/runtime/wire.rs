//! The wire protocol, spoken to a real site as another program would.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::runtime::{Background, free_port};
use crate::support::{orcheck, write};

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
    folder: TempDir,
    port: u16,
}

struct Client<S>(BufReader<S>);

fn hello(from: &str) -> Value {
    json!({"type": "hello", "protocol": 1, "from": from, "to": "S"})
}

/// A folder with the model and a deployment that has `settings`, and keys if it names any.
fn deploy(port: u16, settings: &str) -> (TempDir, [String; 2]) {
    let folder = tempdir().unwrap();
    let text = format!("version = 1\n{settings}\nsites.S.address = '127.0.0.1:{port}'");
    let files = [write(&folder, "model.orc", MODEL), write(&folder, "deploy.toml", text)];
    if settings.contains("keys") {
        orcheck(&["keys", &files[0], "--deploy", &files[1]]).exits(0);
    }
    (folder, files)
}

impl Site {
    fn start(settings: &str) -> Site {
        let port = free_port();
        let (folder, [model, file]) = deploy(port, settings);
        let mut process =
            Background::start(&["run", &model, "--deploy", &file, "--place=S", "--wait=0s"]);
        process.says("listening");
        Site { process, folder, port }
    }

    fn socket(&self) -> TcpStream {
        let socket = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        socket
    }

    fn connect(&self) -> Client<TcpStream> {
        Client(BufReader::new(self.socket()))
    }

    fn greeted(&self) -> Client<TcpStream> {
        let mut client = self.connect();
        assert_eq!(client.ask(hello("test")), json!({"type": "welcome", "protocol": 1}));
        client
    }

    /// Connects with the certificate of `N` in a folder, or with none.
    fn over_tls(&self, keys: Option<&TempDir>) -> Client<impl Read + Write + use<>> {
        let certificate = |folder: &TempDir, name| {
            CertificateDer::from_pem_file(folder.path().join("keys").join(name)).unwrap()
        };
        let mut roots = rustls::RootCertStore::empty();
        roots.add(certificate(&self.folder, "ca.pem")).unwrap();
        #[expect(deprecated, reason = "it takes the one provider that the crate is built with")]
        let config = rustls::ClientConfig::builder().with_root_certificates(roots);
        let config = match keys {
            None => config.with_no_client_auth(),
            Some(folder) => {
                let key = PrivateKeyDer::from_pem_file(folder.path().join("keys/N.key")).unwrap();
                config.with_client_auth_cert(vec![certificate(folder, "N.crt")], key).unwrap()
            }
        };
        // The protocol's page gives this name for `S`.
        let name = "8de0b3c47f112c59745f717a62693226.orcheck".try_into().unwrap();
        let connection = rustls::ClientConnection::new(Arc::new(config), name).unwrap();
        Client(BufReader::new(rustls::StreamOwned::new(connection, self.socket())))
    }
}

impl<S: Read + Write> Client<S> {
    fn say(&mut self, line: impl ToString) {
        _ = self.0.get_mut().write_all((line.to_string() + "\n").as_bytes());
    }

    /// The next message, or the error as a string.
    fn hear(&mut self) -> Value {
        let mut line = String::new();
        match self.0.read_line(&mut line) {
            Ok(_) => serde_json::from_str(&line).unwrap_or(Value::Null),
            Err(why) => why.to_string().into(),
        }
    }

    fn ask(&mut self, line: impl ToString) -> Value {
        self.say(line);
        self.hear()
    }

    fn call(&mut self, id: u64, method: &str, args: Value) -> Value {
        self.ask(json!({"type": "call", "id": id, "method": method, "args": args}))
    }
}

#[track_caller]
fn assert_says(message: Value, kind: &str, reason: &str) {
    let given = message["reason"].as_str().unwrap_or("");
    assert!(message["type"] == kind && given.contains(reason), "{message}");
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

#[test]
fn tls_admits_only_the_deployment_and_each_under_its_own_name() {
    let mut site = Site::start("keys = 'keys'");
    let (theirs, [model, file]) = deploy(site.port, "keys = 'keys'");
    assert_eq!(site.over_tls(None).ask(hello("N")), "received fatal alert: CertificateRequired");
    assert_eq!(site.over_tls(Some(&theirs)).ask(hello("N")), "received fatal alert: UnknownCA");
    assert_says(site.over_tls(Some(&site.folder)).ask(hello("S")), "error", "not that of S");
    assert_ne!(site.connect().ask(hello("N"))["type"], "welcome");
    site.process.says("TLS: peer sent no certificates");

    let run = |file: &str| orcheck(&["run", &model, "--deploy", file, "--place=N", "--wait=0s"]);
    run(&file).exits(0).prints("N: \"halted\"").complains("invalid peer certificate");
    run(site.folder.path().join("deploy.toml").to_str().unwrap()).exits(0).prints("N: 1");
}
