//! Files as editors save them, and includes.

use std::fs;

use super::grammar::shape;
use super::loaded;
use crate::syntax::ast::{Decl, ExprKind};
use crate::syntax::{decode, limits, read};

const TEXT: &str = "-- café\nval x = 1\nx | \"é€\"\n";

#[test]
fn every_ordinary_form_gives_the_same_tree() {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{TEXT}");
    let forms: [Vec<u8>; 11] = [
        marked.clone().into(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(&TEXT.replace('\n', "\r\n"), u16::to_le_bytes),
        wide(TEXT, u16::to_be_bytes),
        TEXT.replace('\n', "\r\n").into(),
        TEXT.replace('\n', "\r").into(),
        TEXT.replace(' ', "\t").into(),
        TEXT.replace(' ', "\u{a0}\u{200b}").into(),
        TEXT.trim_end().into(),
        format!("{TEXT}\x1a").into(),
    ];
    for form in forms {
        let loaded = loaded(&form, None);
        assert_eq!(shape(&loaded.tree.unwrap().goal.unwrap()), "(| x 'é€')", "{form:?}");
        assert!(loaded.warnings.is_empty());
    }
}

#[test]
fn windows_1252_warns_only_where_it_matters() {
    let harmless = loaded(b"-- caf\xe9\n1\xa0| 2", None);
    assert!(harmless.tree.is_ok() && harmless.warnings.is_empty());
    let affected = loaded(b"-- caf\xe9\n\"\xe9\x80\"", None);
    assert_eq!(shape(&affected.tree.unwrap().goal.unwrap()), "'é€'");
    assert!(affected.warnings.concat().contains("Windows-1252\n --> m.orc:2:1"));
}

#[test]
fn binary_files_are_refused() {
    let mut random = fastrand::Rng::with_seed(2);
    let noise: Vec<u8> = (0..4096).map(|_| random.u8(1..)).collect();
    for bytes in [&b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0"[..], &[0; 64], &noise] {
        assert!(decode(bytes).unwrap_err().contains("binary"));
    }
    assert!(decode(b"\xff\xfe1\x002").unwrap_err().contains("damaged"));
}

#[test]
fn unreadable_paths_say_why() {
    let folder = tempfile::tempdir().unwrap();
    let why = |name| read(&folder.path().join(name)).unwrap_err().message;
    fs::File::create(folder.path().join("big")).unwrap().set_len(1 << 30).unwrap();
    assert!(why("none").contains("no such file"));
    assert!(why("").contains("a folder"));
    assert!(why("big").contains("16 MiB"));
}

#[test]
fn includes_are_relative_to_the_including_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("é b")).unwrap();
    fs::write(folder.path().join("é b/outer.inc"), "\u{feff}include \"inner.inc\"\r\n").unwrap();
    fs::write(folder.path().join("é b/inner.inc"), "val x = 1 val y = 2").unwrap();
    let file = loaded("(include \"é b/outer.inc\" x)", Some(folder.path())).tree.unwrap();
    let ExprKind::Block { decls, .. } = &file.goal.as_ref().unwrap().kind else { panic!() };
    let [Decl::Include { decls: outer, .. }] = &decls[..] else { panic!() };
    assert!(matches!(&outer[..], [Decl::Include { decls, .. }] if decls.len() == 2));
}

#[test]
fn bad_includes_are_refused_at_their_line() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: String| fs::write(folder.path().join(name), text).unwrap();
    write("loop", "include \"./loop\"".into());
    write("binary", "\0\0\0".into());
    write("model", "\nprop p = true".into());
    write("big", " ".repeat(limits::SOURCE_BYTES / 2));
    write("twice", "include \"big\" include \"big\"".into());
    write("wide0", String::new());
    for level in 1..=70 {
        write(&format!("deep{level}"), format!("include \"deep{}\"", level - 1));
        write(&format!("wide{level}"), format!("include \"wide{}\" ", level - 1).repeat(2));
    }
    for (name, wanted) in [
        ("none", "no such file\n --> m.orc:1:1"),
        ("binary", "not text\n --> m.orc:1:1"),
        (".", "not an ordinary file"),
        ("loop", "cycle"),
        ("model", "only in the model's main file"),
        ("twice", "16 MiB"),
        ("deep70", "64 deep"),
        ("wide50", "1000 includes"),
    ] {
        let error = loaded(format!("include \"{name}\"\n1"), Some(folder.path())).tree.unwrap_err();
        assert!(error.contains(wanted), "{error}");
    }
}
