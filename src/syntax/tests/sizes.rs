//! Large input works up to the stated limits, and is refused past them.

use super::{loaded, parsed, refused};
use crate::syntax::limits;

#[test]
fn long_chains_overflow_no_stack() {
    for (start, link, end) in [
        ("[", "1,", "1]"),
        ("", "1|", "1"),
        ("", "1>>", "1"),
        ("", "1<<", "1"),
        ("", "1+", "1"),
        ("", "1:", "1"),
        ("", "1;", "1"),
        ("f", "()", ""),
        ("", "val x=1 ", "1"),
        ("", "if a then b else ", "c"),
        ("", "lambda()=", "1"),
        ("1>", "_:", "_>1"),
        ("1\ncheck c:", "~", "p"),
        ("1\ncheck c:", "p->", "p"),
        ("1", "\ncheck c:p fair", ""),
    ] {
        // The comment makes loading walk the tree.
        parsed(&format!("-- include\n{start}{}{end}", link.repeat(100_000)));
    }
    assert!(refused(&"1+".repeat(100_000)).contains("expected an expression"));
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    parsed(&format!("param p = {0}\n{0}", nested(limits::NESTING)));
    assert!(refused(&nested(limits::NESTING + 1)).contains("1000 deep"));
    assert!(refused(&format!("1 :: {}Top", "lambda() :: ".repeat(2_000))).contains("1000 deep"));
}

#[test]
fn numbers_and_files_are_limited() {
    parsed(&format!("{} | 1e-10000", "9".repeat(limits::DIGITS)));
    assert!(refused(&"9".repeat(limits::DIGITS + 1)).contains("10000 digits"));
    assert!(refused(&"~".repeat(limits::TOKENS + 1)).contains("more than 4000000"));
    assert!(refused("1e999999999").contains("exponent"));
    assert!(refused("1e-99999999999999999999999").contains("exponent"));
    assert!(
        loaded(vec![b' '; limits::SOURCE_BYTES + 1], None).tree.unwrap_err().contains("16 MiB")
    );
}
