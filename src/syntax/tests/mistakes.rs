//! A mistake gets its position, its cause and its fix.

use super::{loaded, refused};
use crate::syntax::{Diagnostic, Sources, Span, escape, parse_decls, parse_query, parse_setting};

#[track_caller]
fn assert_messages(cases: &[(&str, &str, &str)]) {
    let wrong = cases.iter().filter_map(|(text, position, wanted)| {
        let message = refused(text);
        let right = message.contains(&format!("m.orc:{position}\n")) && message.contains(wanted);
        (!right).then(|| format!("wanted {position} {wanted}:\n{message}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn near_misses_in_expressions() {
    assert_messages(&[
        ("Println(“hi”)", "1:9", "straight double quotes"),
        ("\"hi”", "1:1", "curly quote"),
        ("3 – 1", "1:3", "long dash"),
        ("if a < b then 1 else 2", "1:6", "write `<:`"),
        ("a >> f(a > (b + 1))", "1:10", "write `:>`"),
        ("val big = a > 1\nbig", "1:13", "write `:>`"),
        ("a == b", "1:3", "written `=`"),
        ("a != b", "1:3", "written `/=`"),
        ("!a", "1:1", "written `~`"),
        ("a >> if b then c else d", "1:6", "needs parentheses"),
        ("if(a) >> if (b) then c else d", "1:10", "needs parentheses"),
        ("def f() = if a then b\nf()", "1:11", "has no `else`"),
        ("(if a then if b then c else d)", "1:2", "has no `else`"),
        ("if a else b", "1:1", "has no `then`"),
        ("val x = f\n(x, x)", "2:1", "with `#`"),
        ("node N {\n def f() = g()\n (f() | f())\n}", "3:2", "with `#`"),
        ("f(1)\ng(2)", "2:1", "join them with `>>`"),
        ("1\nval x = 2", "2:1", "declarations come first"),
        ("val type = 1\n2", "1:5", "reserved word"),
        ("a = b = c", "1:7", "do not chain"),
        ("[1, 2,]", "1:7", "last comma"),
        ("f(g(1]", "1:4", "never closed"),
        ("1 // one", "1:3", "comments are written"),
        ("def f() = 1 -- no goal\n", "1:12", "nothing to run"),
        (r#""\u12""#, "1:1", "four hex digits"),
    ]);
}

#[test]
fn near_misses_in_model_declarations() {
    assert_messages(&[
        ("1\ncheck c: G p", "2:10", "written `[]`"),
        ("1\ncheck c: [] (p -> F(q))", "2:19", "written `<>`"),
        ("1\ncheck c: □ p", "2:10", "written `[]`"),
        ("1\ncheck c: p && q", "2:12", r"written `/\`"),
        ("1\nformula f = (p || q)", "2:16", r"written `\/`"),
        ("1\ncheck c: [] !p", "2:13", "written `~`"),
        ("1\ncheck c: X p", "2:10", "no next-step operator"),
        ("1\ncheck c: [] O(p)", "2:13", "no next-step operator"),
        ("1\ncheck c: () p", "2:10", "no next-step operator"),
        ("1\ncheck c: [] (S.x? = 1)", "2:15", "made of props"),
        ("1\ncheck c: <>[< 3] p", "2:13", "`<>[<= T] Q`"),
        ("1\ncheck c: forall i in 1..3: p", "2:22", "LIST is"),
        ("1\ncheck c: p within 0,5", "2:20", "with a point"),
        ("1\ncheck c: p fair fair", "2:17", "twice"),
        ("1\ncheck no-deadlock: p", "2:1", "check NAME: QUERY"),
        ("node N { 1 }\ncheck [] p", "2:1", "check NAME: QUERY"),
        ("node N { 1 }\nprop p(x) x", "2:1", "prop NAME"),
        ("param n = 1 + 2\n1", "1:13", "compute with `val`"),
        ("param t = 1/0\n1", "1:13", "cannot be 0"),
        ("node N { 1\nprop p = true }", "2:1", "outside any bracket"),
        ("node N { val x = 1 }", "1:20", "followed by the expression"),
        ("network { delays = [1] faults = 1 }\n1", "1:24", "expected `,` or `}`"),
    ]);
}

#[test]
fn legal_but_misleading_text_gets_a_warning() {
    let warnings = |text| loaded(text, None).warnings.concat();
    assert!(warnings("val x = f\n(1)\nnode N { x }").contains("m.orc:2:1"));
    assert!(warnings("1\ncheck c: p(1) --> q").contains("`-->` starts a comment"));
    assert_eq!(warnings("check c: p\nf\n  (1) --> one"), "");
}

#[test]
fn the_caret_stands_under_the_fault() {
    assert_eq!(
        refused("1 |\n\t\"日本\" == 2"),
        "`==` is not an operator of Orc\n --> m.orc:2:7\n  |\n2 |     \"日本\" == 2\n  |            ^^\n  \
         = help: equality is written `=`"
    );
}

#[test]
fn messages_are_short_and_inert() {
    let long = "x".repeat(100_000);
    assert!(refused(&format!("{long} _{long} {long}")).len() < 2_000);
    assert!(refused(&format!("1\nparam n = 1 {long}")).len() < 2_000);
    assert!(!refused("\"\x1b[2J\u{202e}\" \x1b").contains(['\x1b', '\u{202e}']));
    assert_eq!(escape("é\x1b\n\u{9b}\u{2066}"), r"é\u{1b}\n\u{9b}\u{2066}");
}

#[test]
fn an_excerpt_is_short_and_inert_and_its_column_is_that_of_the_source() {
    let (wide, marks) = ("日".repeat(10_000), "\u{301}".repeat(100_000));
    for (text, start, end, position) in [
        ("", 0, 0, "1:1"),
        ("1 +\n", 4, 4, "2:1"),
        ("1 +", 3, 9, "1:4"),
        ("\u{9b}2J\u{200f}\u{2028}\tx", 11, 12, "1:7"),
        (&wide, 15_000, 27_000, "1:5001"),
        (&format!("{marks}x"), 200_000, 200_001, "1:100001"),
        (&"f(1,\n".repeat(1_000), 0, 5_000, "1:1"),
    ] {
        let mut sources = Sources::default();
        let span = Span { file: sources.add("\x1b.orc", text.into()), start, end };
        let shown = Diagnostic::at(span, "a\u{9b}\nb").help("c\x1b").render(&sources);
        assert!(shown.contains(&format!(".orc:{position}\n")), "{shown}");
        assert!(shown.len() < 1_000 && shown.lines().count() == 6, "{shown}");
        assert!(shown.lines().all(|line| escape(line) == line), "{shown:?}");
    }
}

#[test]
fn random_token_soup_never_panics() {
    let words: Vec<&str> = r#"( ) ( ) [ ] [] {. .} { } def val type lambda if then else import include class
        site node prop formula check param network forall in earliest fair with within expect U G x x x 1 1
        "s" "\ é _ = = : :: , | > < - / ~ <> -> --> <= # . ? ! {- -}"#
        .split_whitespace()
        .chain(["\n", "\n", "\ncheck c:", "\nparam p =", "def f(x)", "\nnode N {1}"])
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30_000 {
        let soup: Vec<_> =
            (0..random.usize(0..9)).map(|_| words[random.usize(..words.len())]).collect();
        let text = soup.join(if random.u8(..4) == 0 { "" } else { " " });
        loaded(&text, None);
        let mut sources = Sources::default();
        let file = sources.add("soup", text.clone());
        let errors = [
            parse_decls(file, &text, 0..text.len()).err(),
            parse_query(&sources, file).err(),
            parse_setting(&sources, file).err(),
        ];
        assert!(errors.iter().flatten().all(|error| error.render(&sources).contains("soup:")));
    }
}
