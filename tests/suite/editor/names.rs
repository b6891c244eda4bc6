//! Definitions, hover, completion and the outline.

use serde_json::{Value, json};

use super::SHOP;
use super::client::{Editor, range, strings};

#[track_caller]
fn leads(text: &str, cases: &[(&str, &str)]) {
    let mut editor = Editor::with(text);
    assert_eq!(editor.marks("m.orc"), [json!(null); 0]);
    for (from, to) in cases {
        let expected = json!([{ "uri": editor.uri("m.orc"), "range": range(text, to) }]);
        assert_eq!(editor.at("definition", from), expected, "from {from}");
    }
}

#[test]
fn a_name_leads_to_its_declaration() {
    leads(
        SHOP,
        &[
            ("Let(Ca‸fé", "site ‸Café‸"),
            ("Let(Café‸.", "site ‸Café‸"),
            ("Café.‸réserve", "‸réserve‸(größe)"),
            ("Café.st‸ock", "‸stock‸ = Ref"),
            ("- größe‸", "(‸größe‸)"),
            ("Rwait(d‸élai", "param ‸délai‸"),
            ("with d‸élai", "param ‸délai‸"),
            ("<> ‸épuisé", "prop ‸épuisé‸"),
        ],
    );
    let mut editor = Editor::with(SHOP);
    assert_eq!(editor.at("definition", "Rw‸ait"), json!([]));
    assert_eq!(editor.at("definition", "Keeps the st‸ock"), Value::Null);
}

#[test]
fn scopes_are_the_compilers() {
    let text = "val x = 1
node Early { x + late() }
val x = x + 1
def even(0) = true
def even(n) = odd(n - 1)
def odd(n) = even(n - 1)
type Shape = Dot() | Box(_)
def late() = (x >x> x * 2) | (y + 1 <y< x) | (Box(3) >Box(é)> e\u{301}) | (Dot() :: Shape)
prop x = true
formula all(k) = forall i in range(0, k): x /\\ published(i)
check c: <> all(2)";
    leads(
        text,
        &[
            ("{ ‸x +", "val ‸x‸ = 1"),
            ("+ ‸late", "def ‸late‸"),
            ("= ‸x + 1", "val ‸x‸ = 1"),
            ("= ‸odd(", "def ‸odd‸"),
            ("= ‸even(", "def ‸even‸(0)"),
            ("even(‸n - 1", "odd(‸n‸) ="),
            ("(‸x >x", "val ‸x‸ = x"),
            ("‸x * 2", ">‸x‸>"),
            ("(‸y + 1", "<‸y‸<"),
            ("<y< ‸x", "val ‸x‸ = x"),
            (">‸Box", "‸Box‸(_)"),
            ("‸e\u{301}", "(‸é‸)"),
            (":: ‸Shape", "type ‸Shape‸"),
            (": ‸x /", "prop ‸x‸"),
            ("0, ‸k", "all(‸k‸)"),
            ("published(‸i", "forall ‸i‸"),
            ("<> ‸all", "formula ‸all‸"),
        ],
    );
}

#[test]
fn a_method_is_found_by_its_receiver() {
    let text = "def class Box() = def ask() = 0  stop
site A { def ask() = 1 }
site B(i in [1, 2]) { def ask() = 2 }
spec C { def ask() = 3 }
node N {
  val alias = B(1)
  A.ask() | B(2).ask() | alias.ask() | A(\"ask\") | C.ask() | Box() >b> b.ask() | each([A]) >s> s.ask()
}";
    let [of_box, a, b, c] = [0, 1, 2, 3].map(|n| format!("‸ask‸() = {n}"));
    leads(
        text,
        &[
            ("A.‸ask", &a),
            ("(2).‸ask", &b),
            ("alias.‸ask", &b),
            ("\"a‸sk", &a),
            ("C.‸ask", &c),
            ("b.‸ask", &of_box),
        ],
    );
    let unknown = Editor::with(text).at("definition", "> s.‸ask");
    assert_eq!(unknown.as_array().unwrap().len(), 4);
}

#[test]
fn an_include_leads_to_its_file_and_its_names_into_it() {
    let inner = "{- 😀 -} def çà() = 1";
    let mut editor = Editor::start();
    editor.save("lib/a.inc", "include \"ü.inc\"");
    editor.save("lib/ü.inc", inner);
    editor.set("m.orc", "site S { include \"lib/a.inc\" }\nS.çà()");
    assert_eq!(editor.at("definition", "lib/‸a")[0]["uri"], editor.uri("lib/a.inc"));
    let there = json!([{ "uri": editor.uri("lib/ü.inc"), "range": range(inner, "‸çà‸") }]);
    assert_eq!(editor.at("definition", "S.‸çà"), there);
    editor.set("lib/ü.inc", &format!("\n{inner}"));
    assert_eq!(editor.at("definition", "S.‸çà")[0]["range"]["start"]["line"], 1);
}

#[track_caller]
fn hover(editor: &mut Editor, context: &str) -> String {
    editor.at("hover", context)["contents"]["value"].as_str().unwrap_or_default().into()
}

#[test]
fn hover_shows_the_librarys_entry_or_the_declaration() {
    let mut editor = Editor::with(SHOP);
    assert_eq!(editor.at("hover", "Rw‸ait")["range"], range(SHOP, "‸Rwait‸"));
    for (context, shown) in [
        (
            "Rw‸ait",
            "```orc\nRwait(t)\nRwait(lo, hi)\nrtimer(t)\n```\nPublishes `signal` after time t",
        ),
        ("stock ‸:=", "Short for `r.write(v)`"),
        ("‸published", "Some node's goal has published v"),
        ("Let(‸Café", "```orc\n-- Keeps the stock, in `pièces`.\nsite Café {\n```"),
        (".‸réserve", "```orc\ndef {- 😀 -} réserve(größe) ="),
    ] {
        assert!(hover(&mut editor, context).contains(shown), "{}", hover(&mut editor, context));
    }
    editor.set(
        "m.orc",
        "-- ``` [a](b)\ndef map() = Channel() >c> c.get() | Map([]).get(1) | halted\nmap( )",
    );
    assert!(hover(&mut editor, "‸map( )").starts_with("````orc\n-- ``` [a](b)\ndef map()"));
    assert!(hover(&mut editor, "c.‸get").starts_with("```orc\nChannel.get()\n```"));
    assert!(hover(&mut editor, ").‸get(1").starts_with("```orc\nMap.get(key)\n```"));
    assert_eq!(editor.at("hover", "‸halted"), Value::Null);
}

/// The labels offered at the `‸` of `text`.
pub fn offered(editor: &mut Editor, text: &str) -> Vec<String> {
    editor.set("m.orc", &text.replace('‸', ""));
    let items = editor.at("completion", text);
    strings(items.as_array().unwrap(), "/label").into_iter().map(String::from).collect()
}

#[test]
fn completion_offers_what_may_stand_there() {
    let mut editor = Editor::start();
    for (old, new, present, absent) in [
        ("- größe", "- gr‸", "größe stock count Café délai Rwait if", "épuisé halted node"),
        ("Rwait(délai)", "Rwait(‸)", "délai Client map", "größe stock"),
        ("<> épuisé", "<> ‸", "épuisé halted forall", "stock Rwait délai"),
        ("<> épuisé", "<> down(C‸)", "Café Client", "halted"),
        ("with délai = 9", "wi‸", "with within expect", "Rwait"),
        ("with délai = 9", "with ‸", "délai crashes", "épuisé"),
        ("with délai = 9", "expect ‸", "violated never", "épuisé"),
        ("[1, 2] }", "[1, 2], ‸ }", "crashes refusals", "Rwait délai"),
        ("[1, 2] }", "[1, ‸] }", "inf délai", "crashes"),
        ("= 9\n", "= 9\nch‸", "check prop site def", "halted"),
    ] {
        let labels = offered(&mut editor, &SHOP.replace(old, new));
        assert!(present.split(' ').all(|it| labels.contains(&it.into())), "{new}: {labels:?}");
        assert!(!absent.split(' ').any(|it| labels.contains(&it.into())), "{new}: {labels:?}");
    }
    for (old, new, all) in [
        ("Café.réserve(1)", "Café.‸", "stock réserve count"),
        ("Café.réserve(1)", "Café.ré‸(1)", "stock réserve count"),
        ("Café.stock? = 0", "Café.stock.‸", "read readD write"),
        ("Keeps the", "Keeps.‸", ""),
        ("{- 😀 -} stock", "{- {- -} ‸ -} stock", ""),
        ("trop tard", "trop.‸", ""),
        ("Rwait(délai)", "Rwait(1.‸)", ""),
    ] {
        assert_eq!(offered(&mut editor, &SHOP.replace(old, new)).join(" "), all, "{new}");
    }
    editor.set("m.orc", "Semaphore(1).");
    let first = editor.at("completion", ".‸")[0]["documentation"]["value"].take();
    assert!(first.as_str().unwrap().contains("Takes a permit"));
}

#[test]
fn the_outline_has_each_declaration_with_its_members() {
    let outline = Editor::with(SHOP).about("documentSymbol");
    assert_eq!(strings(&outline, "/name"), ["délai", "Café", "Client", "épuisé", "servi", "vendu"]);
    assert_eq!(strings(&outline, "/detail"), ["param", "site", "node", "prop", "check", "check"]);
    let whole =
        json!({ "start": { "line": 4, "character": 0 }, "end": { "line": 8, "character": 1 } });
    assert_eq!(outline[1]["range"], whole);
    let members = outline[1]["children"].as_array().unwrap();
    assert_eq!(strings(members, "/name"), ["stock", "réserve", "count"]);
    assert_eq!(members[1]["selectionRange"], range(SHOP, "‸réserve‸"));
    assert_eq!(members[2]["range"], range(SHOP, "‸def count() = stock?‸"));
}
