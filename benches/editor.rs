//! Edits a model of 1,000 lines in `orcheck lsp`, and prints how soon each answer comes.

use std::io::BufReader;
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

const LINES: usize = 1_000;
const EDITS: usize = 200;
const URI: &str = "untitled:model";

/// A name, what is typed into the middle of the model, and whether that is an error.
const CASES: [(&str, &str, bool); 3] = [
    ("a sound text", "def typed(x) = x + 1", false),
    ("an unknown name", "def typed(x) = x + limt", true),
    ("a half-typed line", "def typed(x) = Let(x | Store1.", true),
];

/// Twenty lines.
fn service(i: usize) -> String {
    format!(
        "-- Service {i}: a store, and a client that tries again.
site Store{i} {{
  durable val entries = Ref(Map([]))
  val lock = Semaphore(1)
  def put(key, value) =
    withLock(lock, lambda() = entries := entries?.put(key, value)) >> \"stored\"
  def get(key) = entries?.getOrDefault(key, 0)
}}
node Client{i} {{
  val done = Ref(false)
  def attempt(0) = \"gave up\"
  def attempt(n) =
    Let(Store{i}.put(\"clé\", n) >> true | Rwait(limit) >> false) >answered>
    (if answered then done := true else attempt(n - 1))
  attempt(3)
}}
prop done{i} = Client{i}.done?
prop stored{i} = Store{i}.entries?.contains(\"clé\")
check sound{i}: [] (done{i} -> stored{i}) with crashes = 1
check soon{i}: latest done{i} with limit = 5
"
    )
}

fn model(typed: &str, edit: usize) -> String {
    let mut services = Vec::from_iter((0..LINES / 20).map(service));
    services.insert(services.len() / 2, format!("{typed}\n"));
    format!("param limit = {}\nnetwork {{ delays = 1..2 }}\n{}", edit + 1, services.concat())
}

struct Server {
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Server {
    /// The server's next message, and how long it has taken from before `message` is sent.
    fn exchange(&mut self, message: impl Into<Message>) -> (Value, Duration) {
        let (message, started) = (message.into(), Instant::now());
        message.write(&mut self.input).expect("the server reads");
        let answer = Message::read(&mut self.output).expect("the server answers");
        let elapsed = started.elapsed();
        (json!(answer), elapsed)
    }
}

fn main() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orcheck"));
    command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().expect("the server starts");
    let (input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are pipes");
    let mut server = Server { input, output: BufReader::new(output) };
    server.exchange(Request::new(0.into(), "initialize".into(), json!({})));
    let opened = json!({ "uri": URI, "languageId": "orc", "version": 0, "text": "1" });
    server.exchange(Notification::new(
        "textDocument/didOpen".into(),
        json!({ "textDocument": opened }),
    ));

    println!("{} lines, {EDITS} edits each; median and worst", model("", 0).lines().count());
    println!("{:20}{:>24}{:>24}", "after typing", "diagnostics", "completion");
    for (name, typed, is_wrong) in CASES {
        let (mut diagnostics, mut completion) = (Vec::new(), Vec::new());
        for edit in 0..EDITS {
            let (document, text) = (json!({ "uri": URI, "version": edit }), model(typed, edit));
            let change = json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
            let (marks, time) =
                server.exchange(Notification::new("textDocument/didChange".into(), change));
            assert_eq!(marks["params"]["diagnostics"] != json!([]), is_wrong, "{marks}");
            diagnostics.push(time);

            let position = json!({ "line": 2 + LINES / 2, "character": typed.len() });
            let params = json!({ "textDocument": document, "position": position });
            let (items, time) =
                server.exchange(Request::new(1.into(), "textDocument/completion".into(), params));
            assert!(items["result"][0].is_object(), "{items}");
            completion.push(time);
        }
        println!("{name:20}{}{}", spread(diagnostics), spread(completion));
    }
    drop(server);
    child.wait().expect("the server ends with its input");
}

fn spread(mut times: Vec<Duration>) -> String {
    times.sort();
    format!("{:>12.1?}{:>12.1?}", times[times.len() / 2], times[times.len() - 1])
}
