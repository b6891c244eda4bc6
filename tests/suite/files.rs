//! Every kind of file that a command reads, in the forms that editors and shells save.

use crate::support::{orcheck, orcheck_on, write};

const AUCTION: &str = include_str!("../../models/auction.orc");

/// The forms of `text` that leave its strings as they are.
fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    vec![
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", wide(&marked, u16::to_le_bytes)),
        ("UTF-16BE", wide(&marked, u16::to_be_bytes)),
        ("bare UTF-16 with CRLF", wide(&windows, u16::to_le_bytes)),
        ("Windows-1252", text.chars().map(|c| u8::try_from(c).unwrap()).collect()),
        ("CRLF", windows.into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no final newline", text.trim_end().into()),
        ("blank lines around", format!("\n\n{text}\n\n").into()),
    ]
}

fn forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let mut forms = encodings(text);
    forms.push(("tabs", text.replace(' ', "\t").into()));
    forms.push(("no-break spaces", text.replace(' ', "\u{a0}").into()));
    forms.push(("trailing spaces", text.replace('\n', " \t\n").into()));
    forms
}

#[test]
fn the_auction_gives_its_time_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    for (form, bytes) in forms(&format!("-- enchères\n{AUCTION}")) {
        let path = write(&folder, "mes modèles/vente aux enchères.orc", &bytes);
        for file in [path.as_str(), "-"] {
            let args = ["verify", file, "--check", "firstSale", "--format", "json"];
            let ran = orcheck_on(&bytes, &args).exits(0);
            assert_eq!(ran.checks()[0]["time"], "11/2", "{form}");
            assert_eq!(ran.stderr, "", "{form}");
        }
    }
}

#[test]
fn an_include_may_have_any_form() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(&folder, "m.orc", "include \"à part/lib.inc\"\ndouble(half)");
    for (form, bytes) in forms("-- moitié\nval half = 21\ndef double(x) = 2 * x\n") {
        write(&folder, "à part/lib.inc", bytes);
        assert_eq!(orcheck(&["simulate", &model]).exits(0).stdout, "42\n", "{form}");
    }
}

#[test]
fn output_blocks_are_found_and_judged_in_every_form() {
    for (expected, verdict) in [("2", "holds"), ("3", "violated")] {
        let text = format!("\"é\" | 2\n{{-\nOUTPUT:PERMUTABLE\n{expected}\n\"é\"\n-}}\n");
        for (form, bytes) in encodings(&text) {
            let ran = orcheck_on(bytes, &["test", "-", "--format", "json"]);
            assert_eq!(ran.checks()[0]["verdict"], verdict, "{form}");
            assert_eq!(ran.stderr.contains("Windows-1252"), form == "Windows-1252", "{form}");
        }
    }
}

#[test]
fn spaces_that_cannot_be_seen_in_a_block_are_named() {
    orcheck_on("1\n{-\nOUTPUT:\n1 \n-}", &["test", "-"]).exits(1).prints("spaces at the end");
}

#[test]
fn a_saved_result_replays_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(&folder, "m.orc", "check c: [] ~halted\nRwait(1) >> \"é\"");
    let saved = orcheck(&["verify", &model, "--format", "json"]).exits(1).json();
    for (form, bytes) in encodings(&format!("{saved:#}\n")) {
        let ran = orcheck_on(bytes, &["replay", &model, "-"]).exits(0).prints("confirms");
        assert_eq!(ran.stderr.contains("Windows-1252"), form == "Windows-1252", "{form}");
    }
}

#[test]
fn a_log_conforms_in_every_form() {
    for (form, bytes) in encodings(include_str!("../runtime/logs-v1/MaxBid.jsonl")) {
        let ran = orcheck_on(bytes, &["conform", "models/auction.orc", "-"]);
        assert!(ran.stdout.starts_with("conforms: 25 events"), "{form}: {ran:?}");
    }
}

#[test]
fn a_deployment_file_may_have_any_form() {
    for (form, bytes) in forms(include_str!("../runtime/auction-v1.toml")) {
        let folder = tempfile::tempdir().unwrap();
        let deployment = write(&folder, "déploiement 1.toml", bytes);
        orcheck(&["keys", "models/auction.orc", "--deploy", &deployment]).exits(0);
        assert!(folder.path().join("keys").is_dir(), "{form}");
    }
}
