//! The server's life, and what it does with messages that make no sense.

use serde_json::{Value, json};

use super::SHOP;
use super::client::{Editor, strings};
use crate::support::orcheck_on;

#[test]
fn requests_are_answered_between_initialize_and_shutdown() {
    let mut editor = Editor::spawn();
    let code =
        |editor: &mut Editor, method| editor.request(method, json!({}))["error"]["code"].take();
    assert_eq!(code(&mut editor, "textDocument/hover"), -32002);
    let about = editor.ask("initialize", json!({}));
    serde_json::from_value::<lsp_types::InitializeResult>(about).unwrap();
    assert_eq!(code(&mut editor, "initialize"), -32600);
    assert_eq!(code(&mut editor, "textDocument/rename"), -32601);
    assert_eq!(code(&mut editor, "textDocument/hover"), -32602);
    assert_eq!(code(&mut editor, "workspace/executeCommand"), -32803);
    editor.ask("shutdown", Value::Null);
    assert_eq!(code(&mut editor, "textDocument/hover"), -32600);
    assert_eq!(editor.exit(), Some(0));
    assert_eq!(Editor::start().exit(), Some(1));
}

#[test]
fn a_plain_editor_gets_plain_answers() {
    let mut editor = Editor::spawn();
    editor.ask("initialize", json!({ "capabilities": {} }));
    editor.set("m.orc", SHOP);
    let hover = editor.at("hover", "‸Ref")["contents"].take();
    let text = "Ref(v)\nRef()\n\nA variable that holds v, or is empty.";
    assert_eq!(hover, json!({ "kind": "plaintext", "value": text }));
    let symbols = editor.about("documentSymbol");
    assert_eq!(strings(&symbols[2..5], "/containerName"), ["Café"; 3]);
}

#[test]
fn a_message_that_makes_no_sense_does_not_end_the_session() {
    let mut editor = Editor::with("1");
    editor.send("{ not JSON");
    editor.tell("textDocument/didChange", json!({ "textDocument": 1 }));
    assert_eq!(editor.hear("window/logMessage")["message"], "a message is not JSON-RPC");
    assert!(editor.hear("window/logMessage")["message"].as_str().unwrap().contains("didChange"));
    let far = json!({ "line": u32::MAX, "character": u32::MAX });
    for uri in [editor.uri("m.orc"), editor.uri("not-open.orc")] {
        let params = json!({ "textDocument": { "uri": uri }, "position": far });
        assert_eq!(editor.ask("textDocument/hover", params), Value::Null);
    }
}

#[test]
fn a_text_that_was_never_saved_is_served() {
    let mut editor = Editor::start();
    let document =
        json!({ "uri": "untitled:1", "languageId": "orc", "version": 1, "text": "val é = 1\né" });
    editor.tell("textDocument/didOpen", json!({ "textDocument": document }));
    let params = json!({ "textDocument": document, "position": { "line": 1, "character": 0 } });
    assert_eq!(editor.ask("textDocument/definition", params)[0]["uri"], "untitled:1");
}

#[test]
fn a_stream_that_is_not_the_protocol_is_an_error() {
    for (input, cause) in [
        ("hello\n", "Content-Length"),
        ("Content-Length: x\r\n\r\n", "Content-Length"),
        ("Content-Length: 9999999999999999\r\n\r\n", "larger than any model"),
        ("Content-Length: 10\r\n\r\n{}", "cannot talk to the editor"),
    ] {
        orcheck_on(input, &["lsp"]).exits(2).complains(cause);
    }
    assert_eq!(orcheck_on("", &["lsp"]).exits(1).stdout, "");
}
