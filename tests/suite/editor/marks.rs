//! Errors and warnings, as a text is typed.

use serde_json::json;

use super::SHOP;
use super::client::{Editor, range, strings};

#[test]
fn an_error_is_marked_where_it_is_until_it_is_fixed() {
    let mut editor = Editor::with(SHOP);
    assert_eq!(editor.marks("m.orc"), [json!(null); 0]);
    for (right, wrong, marked, message) in [
        (
            "Rwait(délai)",
            "Rwait(delai)",
            "‸delai‸",
            "unknown name `delai`\nhelp: did you mean `délai`?",
        ),
        ("<> épuisé", "<> épuise", "<> ‸épuise‸", "unknown prop `épuise`"),
        ("- größe", "== größe", "‸==‸", "=="),
        ("with délai", "with délais", "‸délais‸", "délais"),
    ] {
        for ends in ["\n", "\r\n"] {
            let text = SHOP.replace(right, wrong).replace('\n', ends);
            editor.set("m.orc", &text);
            let marks = editor.marks("m.orc");
            assert_eq!((marks.len(), &marks[0]["severity"]), (1, &json!(1)), "{marks:?}");
            assert_eq!(marks[0]["range"], range(&text, marked));
            assert!(strings(&marks, "/message")[0].contains(message), "{marks:?}");
        }
    }
    editor.set("m.orc", SHOP);
    assert!(editor.marks("m.orc").is_empty());
}

#[test]
fn a_warning_is_marked_until_its_text_is_closed() {
    let text = "\"😀\" >> Rwait(1/10)";
    let mut editor = Editor::with(text);
    let marks = editor.marks("m.orc");
    assert_eq!((&marks[0]["severity"], &marks[0]["range"]), (&json!(2), &range(text, "‸1/10‸")));
    editor.close("m.orc");
    assert!(editor.marks("m.orc").is_empty());
}

#[test]
fn an_error_in_an_include_is_marked_there_and_at_the_include() {
    let (main, inner) = ("{- 😀 -} include \"lib/a.inc\"\nf()", "def f() = \"😀\" + oups");
    let mut editor = Editor::start();
    editor.save("lib/a.inc", "\n\ninclude \"ü.inc\"");
    editor.save("lib/ü.inc", inner);
    editor.set("m.orc", main);
    let marks = editor.marks("m.orc");
    assert_eq!(marks[0]["range"], range(main, "‸include \"lib/a.inc\"‸"));
    let there = json!({ "uri": editor.uri("lib/ü.inc"), "range": range(inner, "‸oups‸") });
    assert_eq!(marks[0]["relatedInformation"][0]["location"], there);
    assert_eq!(editor.marks("lib/ü.inc")[0]["range"], there["range"]);

    // An open text counts in place of its file, and needs no goal.
    editor.set("lib/ü.inc", "def f() = 1");
    assert!(editor.marks("m.orc").is_empty() && editor.marks("lib/ü.inc").is_empty());
    editor.set("lib/ü.inc", "def f() = (");
    assert_eq!((editor.marks("m.orc").len(), editor.marks("lib/ü.inc").len()), (1, 1));
    editor.close("lib/ü.inc");
    assert!(strings(&editor.marks("m.orc"), "/message")[0].contains("oups"));
    editor.save("lib/ü.inc", "def f() = 2");
    editor.tell("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert!(editor.marks("m.orc").is_empty() && editor.marks("lib/ü.inc").is_empty());
}

#[test]
fn a_missing_include_and_a_cycle_are_errors() {
    let mut editor = Editor::with("include \"a.orc\"\n1");
    assert!(strings(&editor.marks("m.orc"), "/message")[0].contains("no such file"));
    editor.save("a.orc", "include \"a.orc\"");
    editor.tell("textDocument/didSave", json!({ "textDocument": { "uri": editor.uri("a.orc") } }));
    assert!(strings(&editor.marks("m.orc"), "/message")[0].contains("cycle"));
    assert!(editor.about("documentSymbol").is_empty());
    editor.set("a.orc", "val x = 1");
    assert!(editor.marks("m.orc").is_empty() && editor.marks("a.orc").is_empty());
}
