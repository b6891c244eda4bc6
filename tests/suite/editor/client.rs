//! An editor, as far as the tests need one. It counts positions by itself.

use std::collections::BTreeMap;
use std::io::{BufReader, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::Message;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{command, write};

/// Only so that a server that never answers fails its test.
const PATIENCE: Duration = Duration::from_secs(600);

pub struct Editor {
    child: Child,
    messages: Receiver<Value>,
    folder: TempDir,
    sent: i64,
    texts: BTreeMap<String, String>,
    /// The latest for each URI.
    published: BTreeMap<String, Value>,
    /// What else the server has sent by itself, oldest first.
    pub heard: Vec<Value>,
}

impl Editor {
    /// A server that has not been initialized.
    pub fn spawn() -> Editor {
        let mut child =
            command(&["lsp", "--stdio"]).stderr(std::process::Stdio::inherit()).spawn().unwrap();
        let (sender, messages) = mpsc::channel();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output) {
                _ = sender.send(serde_json::to_value(message).unwrap());
            }
        });
        let (texts, published) = Default::default();
        let folder = tempfile::Builder::new().prefix("é 😀#").tempdir().unwrap();
        Editor { child, messages, folder, sent: 0, texts, published, heard: Vec::new() }
    }

    pub fn start() -> Editor {
        let markdown = json!(["markdown", "plaintext"]);
        let capabilities = json!({
            "workspace": { "codeLens": { "refreshSupport": true } },
            "textDocument": {
                "hover": { "contentFormat": markdown },
                "completion": { "completionItem": { "documentationFormat": markdown } },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            },
        });
        let mut editor = Editor::spawn();
        editor.ask("initialize", json!({ "capabilities": capabilities }));
        editor.tell("initialized", json!({}));
        editor
    }

    /// A server with `text` open as `m.orc`.
    pub fn with(text: &str) -> Editor {
        let mut editor = Editor::start();
        editor.set("m.orc", text);
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let path = self.folder.path().canonicalize().unwrap().join(name);
        let spell = |byte: u8| match byte {
            b'/' | b'.' | b'-' | b'_' | b'~' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        format!("file://{}", String::from_iter(path.to_str().unwrap().bytes().map(spell)))
    }

    pub fn save(&self, name: &str, text: &str) {
        write(&self.folder, name, text);
    }

    /// Opens a text, or changes it.
    pub fn set(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "version": self.sent, "languageId": "orc", "text": text });
        match self.texts.insert(name.into(), text.into()) {
            None => self.tell("textDocument/didOpen", json!({ "textDocument": document })),
            Some(_) => {
                let params =
                    json!({ "textDocument": document, "contentChanges": [{ "text": text }] });
                self.tell("textDocument/didChange", params);
            }
        }
    }

    pub fn close(&mut self, name: &str) {
        self.texts.remove(name);
        self.tell("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
    }

    pub fn send(&mut self, body: &str) {
        self.sent += 1;
        let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.child.stdin.as_mut().unwrap().write_all(framed.as_bytes()).unwrap();
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.sent;
        self.send(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        );
        loop {
            let message = self.receive();
            if message["id"] == id && message["method"].is_null() {
                return message;
            }
        }
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.request(method, params);
        assert!(response["error"].is_null(), "{response}");
        response["result"].take()
    }

    /// Asks about `m.orc` as a whole.
    pub fn about(&mut self, method: &str) -> Vec<Value> {
        let params = json!({ "textDocument": { "uri": self.uri("m.orc") } });
        self.ask(&format!("textDocument/{method}"), params).as_array().unwrap().clone()
    }

    /// Asks about the place in `m.orc` that `‸` marks in `context`.
    #[track_caller]
    pub fn at(&mut self, method: &str, context: &str) -> Value {
        let position = position(&self.texts["m.orc"], context);
        let params = json!({ "textDocument": { "uri": self.uri("m.orc") }, "position": position });
        self.ask(&format!("textDocument/{method}"), params)
    }

    fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(PATIENCE).expect("the server answers");
        if message["method"] == "textDocument/publishDiagnostics" {
            let params = &message["params"];
            self.published.insert(params["uri"].as_str().unwrap().into(), params.clone());
        } else if message["method"].is_string() {
            self.heard.push(message.clone());
        }
        message
    }

    /// The parameters of the next such message from the server.
    pub fn hear(&mut self, method: &str) -> Value {
        loop {
            if let Some(at) = self.heard.iter().position(|message| message["method"] == method) {
                return self.heard.remove(at)["params"].take();
            }
            self.receive();
        }
    }

    /// The diagnostics of a file, once all that has been sent has taken effect.
    pub fn marks(&mut self, name: &str) -> Vec<Value> {
        // A round of diagnostics has ended before the server answers a request that follows it.
        let version = self.sent;
        self.set("settled.inc", "");
        let settled = self.uri("settled.inc");
        while self.published.get(&settled).is_none_or(|it| it["version"] != version) {
            self.receive();
        }
        self.request("none", json!({}));
        let published = self.published.get(&self.uri(name));
        published.map_or(Vec::new(), |it| it["diagnostics"].as_array().unwrap().clone())
    }

    pub fn exit(mut self) -> Option<i32> {
        self.tell("exit", Value::Null);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Where `‸` stands, in the first stretch of `text` that reads as `context`.
#[track_caller]
pub fn position(text: &str, context: &str) -> Value {
    let start = text.find(&context.replace('‸', "")).unwrap_or_else(|| panic!("no `{context}`"));
    let before = &text[..start + context.find('‸').unwrap()];
    let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
    json!({ "line": before.matches('\n').count(), "character": column })
}

/// The range between the two `‸` of `context`.
#[track_caller]
pub fn range(text: &str, context: &str) -> Value {
    let (start, end) = (context.rsplit_once('‸').unwrap(), context.split_once('‸').unwrap());
    let [start, end] = [start, end].map(|(left, right)| position(text, &format!("{left}{right}")));
    json!({ "start": start, "end": end })
}

pub fn strings<'v>(items: &'v [Value], pointer: &str) -> Vec<&'v str> {
    items.iter().map(|item| item.pointer(pointer).unwrap().as_str().unwrap()).collect()
}
