//! Running a check from its lens.

use serde_json::{Value, json};

use super::SHOP;
use super::client::{Editor, position, range, strings};

const ENDLESS: &str = "def count(n) = Rwait(1) >> count(n + 1)\ncount(0)
check endless: [] ~deadlock\ncheck quick: earliest true";

fn titles(editor: &mut Editor) -> String {
    strings(&editor.about("codeLens"), "/command/title").join(", ")
}

fn click(editor: &mut Editor, lens: usize) -> Value {
    let command = editor.about("codeLens")[lens]["command"].take();
    editor.request("workspace/executeCommand", command)
}

fn announced(editor: &mut Editor) -> Value {
    editor.hear("window/showMessage")["message"].take()
}

#[test]
fn a_lens_runs_its_check_and_marks_the_lines_of_the_trace() {
    let mut editor = Editor::with(SHOP);
    assert_eq!(titles(&mut editor), "▶ Run servi, ▶ Run vendu");
    assert_eq!(editor.about("codeLens")[1]["range"]["start"], position(SHOP, "‸check vendu"));
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "servi: violated");
    editor.hear("workspace/codeLens/refresh");
    assert_eq!(titles(&mut editor), "✗ servi: violated, ▶ Run vendu");

    let marks = editor.marks("m.orc");
    let (verdict, steps) = marks.split_first().unwrap();
    assert_eq!(verdict["range"], range(SHOP, "‸check servi: {- 😀 -} <> published(\"prêt\")‸"));
    assert_eq!(verdict["severity"], 1);
    let listed = strings(verdict["relatedInformation"].as_array().unwrap(), "/message");
    assert_eq!(listed[0], "step 1 at time 0: Client calls Café.réserve(1)");
    assert!(listed.iter().any(|step| step.contains("at time 3: Client publishes \"trop tard\"")));
    let lines = Vec::from_iter(steps.iter().map(|mark| mark["range"]["start"]["line"].clone()));
    assert_eq!(lines, [6, 9]);
    assert!(steps.iter().all(|mark| mark["severity"] == 3));
    assert!(strings(steps, "/message")[0].contains("replies \"prêt\""), "{steps:?}");

    // Each verdict stays, and the trace gives way to that of the later check, which has none.
    click(&mut editor, 1);
    assert_eq!(announced(&mut editor), "vendu: holds");
    let marks = editor.marks("m.orc");
    assert!(
        marks.len() == 2 && strings(&marks, "/message")[1].contains("\ncovers delays of 1 or 2")
    );

    editor.set("m.orc", &SHOP.replace("= 3", "= 5"));
    assert!(editor.marks("m.orc").is_empty());
    assert_eq!(titles(&mut editor), "▶ Run servi, ▶ Run vendu");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "servi: holds");
}

#[test]
fn a_running_check_blocks_nothing_and_can_be_stopped() {
    let mut editor = Editor::with(ENDLESS);
    click(&mut editor, 0);
    assert!(editor.at("hover", "Rw‸ait").is_object());
    click(&mut editor, 1);
    assert_eq!(announced(&mut editor), "quick: reached at 0");
    assert_eq!(titles(&mut editor), "■ Stop endless, ✓ quick: reached at 0");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "endless: inconclusive");
    assert!(strings(&editor.marks("m.orc"), "/message")[0].contains("interrupted"));

    click(&mut editor, 0);
    editor.set("m.orc", &ENDLESS.replace("n + 1", "n"));
    assert_eq!(titles(&mut editor), "▶ Run endless, ▶ Run quick");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "endless: holds");

    editor.set("m.orc", ENDLESS);
    click(&mut editor, 0);
    editor.ask("shutdown", Value::Null);
    assert_eq!(editor.exit(), Some(0));
}

#[test]
fn a_verdict_goes_when_an_include_changes_and_not_when_it_is_opened() {
    let mut editor = Editor::start();
    editor.save("a.inc", "val x = 1");
    editor.set("m.orc", "include \"a.inc\"\nx\ncheck one: <> published(1)");
    click(&mut editor, 0);
    announced(&mut editor);
    editor.set("a.inc", "val x = 1");
    assert_eq!(titles(&mut editor), "✓ one: holds");
    editor.set("a.inc", "val x = 2");
    assert_eq!(titles(&mut editor), "▶ Run one");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "one: violated");

    // A run reads the files as they are now, even if the editor has told of no change.
    editor.close("a.inc");
    assert_eq!(titles(&mut editor), "▶ Run one");
    editor.save("a.inc", "val x = 3");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "one: violated");
}

#[test]
fn a_check_is_a_code_action_too_and_a_file_without_any_gets_the_default() {
    let mut editor = Editor::with(SHOP);
    let mut actions = |context| {
        let at = position(SHOP, context);
        let (document, range) =
            (json!({ "uri": editor.uri("m.orc") }), json!({ "start": at, "end": at }));
        let params =
            json!({ "textDocument": document, "range": range, "context": { "diagnostics": [] } });
        strings(editor.ask("textDocument/codeAction", params).as_array().unwrap(), "/title")
            .join(", ")
    };
    assert_eq!([actions("with ‸délai"), actions("‸node")], ["▶ Run vendu", ""]);
    editor.set("m.orc", "Semaphore(0).acquire()");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "noDeadlock: violated");
}

#[test]
fn a_check_that_cannot_run_says_why() {
    let mut editor = Editor::with("oups\ncheck c: true");
    assert_eq!(click(&mut editor, 0)["error"]["message"], "the model has an error; fix that first");
    editor.set("m.orc", "1\ncheck c: earliest [] halted\ncheck d: true");
    click(&mut editor, 0);
    assert_eq!(announced(&mut editor), "c cannot run: the model has an error");
    click(&mut editor, 1);
    announced(&mut editor);
    let marks = editor.marks("m.orc");
    let messages = strings(&marks, "/message");
    assert!(messages[0].contains("ask about one state") && marks[2]["severity"] == 2, "{marks:?}");
}
