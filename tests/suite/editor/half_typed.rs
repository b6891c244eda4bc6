//! What the server still knows while a text does not parse.

use serde_json::json;

use super::SHOP;
use super::client::{Editor, range, strings};
use super::names::offered;

#[test]
fn a_broken_line_keeps_its_scope_and_spoils_no_other() {
    let mut editor = Editor::start();
    for line in [
        "def f(né) = ‸",
        "def f(né) = Println(‸",
        "def f(né) = [1, {. a = (‸",
        "def f(né) = n‸ )",
        "def f(né) = if n‸",
        "def f(né) = if true then n‸",
        "def f(né) = n‸ + \"never closed",
        "def f(né) = 1 == 2 >> n‸",
        "def f(né) = 1 >x\n    n‸",
        "def f(né) = 1 else n‸ =",
        "def f() = 1 >né> ‸",
        "def f() = val né = 1\n  n‸\n  2",
        "val x = n‸ <né< ",
        "def f(né) = Café.count(n‸, ",
        "def g\n  def f(né) = n‸",
    ] {
        let text = SHOP.replace("  def count", &format!("  {line}\n  def count"));
        let labels = offered(&mut editor, &text);
        assert!(
            ["né", "stock", "Client"].iter().all(|it| labels.contains(&it.to_string())),
            "{line}"
        );
        assert_eq!(editor.marks("m.orc").len(), 1, "{line}");
        let outline = editor.about("documentSymbol");
        assert_eq!(outline.len(), 6, "{line}");
        let members = strings(outline[1]["children"].as_array().unwrap(), "/name");
        assert_eq!((members[0], *members.last().unwrap()), ("stock", "count"), "{line}");
        let target = range(&text.replace('‸', ""), "‸réserve‸(größe)");
        assert_eq!(editor.at("definition", "Café.‸réserve")[0]["range"], target, "{line}");
    }
}

#[test]
fn a_place_that_is_never_closed_ends_at_the_next() {
    let mut editor = Editor::with(&SHOP.replace("stock?\n}", "stock?"));
    assert_eq!(editor.about("documentSymbol").len(), 6);
    assert_eq!(editor.about("codeLens").len(), 2);
    assert!(editor.at("hover", "Rw‸ait").is_object());
}

/// Types a model from its start, and then types each line into the otherwise finished text.
#[test]
fn every_keystroke_gets_its_answers() {
    let mut editor = Editor::start();
    let model =
        format!("{SHOP}type T = A() | B(_)\nformula f(k) = forall i in [k]: <>[<= 1/2] true\n");
    for (at, _) in model.char_indices() {
        let (typed, rest) = model.split_at(at);
        for later in ["", &rest[rest.find('\n').unwrap()..]] {
            offered(&mut editor, &format!("{typed}‸{later}"));
            for method in ["hover", "definition"] {
                editor.at(method, &format!("{typed}‸"));
            }
            let (outline, text) = (editor.about("documentSymbol"), format!("{typed}{later}"));
            for (line, name) in [
                ("param délai = 3", "délai"),
                ("site Café {", "Café"),
                ("check servi: {- 😀 -} <>", "servi"),
            ] {
                let is_hidden = typed.matches("{-").count() > typed.matches("-}").count();
                let is_listed = strings(&outline, "/name").contains(&name);
                assert!(is_listed || is_hidden || !text.contains(line), "no {name} in:\n{text}");
            }
        }
    }
}

#[test]
fn a_text_that_is_huge_or_senseless_is_answered() {
    let mut editor = Editor::start();
    let classes = "def class C() = ".repeat(3_000) + &"stop # ".repeat(3_000) + "1";
    for text in
        ["(".repeat(5_000), "= ".repeat(20_000), "1 >x> ".repeat(20_000), classes, "\0\u{1}".into()]
    {
        editor.set("m.orc", &format!("{text}\ncheck c: true"));
        assert!(editor.at("completion", "‸check").is_array());
        assert!(editor.about("documentSymbol").len() <= 2);
        assert!(editor.marks("m.orc").iter().all(|mark| mark["source"] == json!("orcheck")));
    }
}
