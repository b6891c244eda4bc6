//! The shape of `src/`: a folder imports only from the rows above it, and the files of one folder
//! do not depend on each other in a circle. `dependencies.rs` says what counts as depending.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use crate::dependencies::{Dependency, Tree, dependencies};

/// The folders, from the top row down. The files beside `lib.rs` stand above them all.
const ROWS: [&str; 15] = [
    "syntax", "compile", "value", "library", "rewrite", "logic", "search", "network", "reduce",
    "check", "report", "runtime", "editor", "cli", "fuzz",
];
/// The rows that make up the language, and the rows below that must know nothing of it.
const ORC: [&str; 5] = ["syntax", "compile", "value", "library", "rewrite"];
const GENERIC: [&str; 2] = ["logic", "search"];

fn source_tree() -> Tree {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let paths = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    let read = |path: std::path::PathBuf| {
        let parts = path.strip_prefix(&root).unwrap().iter().map(|part| part.to_str().unwrap());
        (Vec::from_iter(parts).join("/"), std::fs::read_to_string(&path).unwrap())
    };
    paths.filter(|path| path.extension().is_some_and(|it| it == "rs")).map(read).collect()
}

/// Each import that the rows forbid, and each folder that has no row.
fn forbidden_imports(tree: &Tree) -> Vec<String> {
    fn folder(file: &str) -> Option<&str> {
        file.split_once('/').map(|(folder, _)| folder)
    }
    let row = |folder: Option<&str>| ROWS.iter().position(|row| Some(*row) == folder);
    let is_forbidden = |Dependency { from, to, .. }: &Dependency| {
        let is_among = |rows: &[&str], file| folder(file).is_some_and(|it| rows.contains(&it));
        row(folder(to)) > row(folder(from)) || is_among(&GENERIC, from) && is_among(&ORC, to)
    };
    let folders = BTreeSet::from_iter(tree.keys().filter_map(|file| folder(file)));
    let unknown = folders.into_iter().filter(|folder| !ROWS.contains(folder));
    let unknown = unknown.map(|folder| format!("{folder}/ has no row"));
    let all = dependencies(tree);
    let forbidden = all.iter().filter(|it| it.from != "lib.rs" && is_forbidden(it));
    let forbidden = forbidden.map(|it| format!("{} imports {} from {}", it.from, it.name, it.to));
    unknown.chain(forbidden).collect()
}

/// For each file or subfolder of a folder, the siblings that it depends on, and by which names.
type Siblings<'a> = BTreeMap<&'a str, BTreeMap<&'a str, BTreeSet<&'a str>>>;

/// The shortest circle through each file or subfolder that lies on one.
fn circles(tree: &Tree) -> Vec<String> {
    let all = dependencies(tree);
    let mut folders = BTreeMap::<String, Siblings>::new();
    for Dependency { from, to, name } in &all {
        let mut folder = String::from("src/");
        let parts = from.split_inclusive('/').zip(to.split_inclusive('/'));
        for (from, to) in parts {
            if from != to {
                let siblings = folders.entry(folder).or_default();
                siblings.entry(from).or_default().entry(to).or_default().insert(name);
                break;
            }
            folder += from;
        }
    }
    let mut found = Vec::new();
    for (folder, siblings) in &folders {
        let circles = siblings.keys().filter_map(|start| shortest_circle(siblings, start));
        for circle in BTreeSet::from_iter(circles) {
            let arcs = circle.iter().zip(circle.iter().cycle().skip(1)).map(|(from, to)| {
                let names = Vec::from_iter(siblings[from][to].iter().copied().take(6));
                format!("\n  {from} -> {to} by {}", names.join(", "))
            });
            found.push(format!("in {folder}{}", String::from_iter(arcs)));
        }
    }
    found
}

/// The circle starts at its least member, so that it reads the same wherever it was entered.
fn shortest_circle<'a>(siblings: &Siblings<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut paths, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(mut path) = paths.pop_front() {
        for next in siblings.get(path.last()?).into_iter().flat_map(BTreeMap::keys) {
            if *next == start {
                let least = (0..path.len()).min_by_key(|at| path[*at])?;
                path.rotate_left(least);
                return Some(path);
            }
            if seen.insert(next) {
                paths.push_back([&path[..], &[next]].concat());
            }
        }
    }
    None
}

#[test]
fn no_folder_imports_from_a_lower_row() {
    let found = forbidden_imports(&source_tree());
    assert!(found.is_empty(), "\n{}\n", found.join("\n"));
}

#[test]
fn no_files_of_a_folder_form_a_circle() {
    let found = circles(&source_tree());
    assert!(found.is_empty(), "\n{}\n", found.join("\n"));
}

/// Small trees in which each rule is seen to fail.
mod planted {
    use super::*;

    /// Adds the `mod` lines, and any `mod.rs` and `lib.rs` that are missing.
    fn tree(files: &[(&str, &str)]) -> Tree {
        let mut tree = Tree::from_iter(files.iter().map(|it| (it.0.into(), it.1.into())));
        let mut declared = BTreeSet::new();
        for (file, _) in files.iter().filter(|(file, _)| *file != "lib.rs") {
            let path = file.trim_end_matches(".rs").trim_end_matches("/mod");
            let (mut parent, mut folder) = (String::from("lib.rs"), String::new());
            for name in path.split('/') {
                folder += &format!("{name}/");
                if declared.insert(folder.clone()) {
                    *tree.entry(parent).or_default() += &format!("\nmod {name};");
                }
                parent = format!("{folder}mod.rs");
            }
        }
        tree
    }

    /// Whether there is a circle when `b.rs` uses `a.rs`, and `a.rs` holds `text`.
    fn closes_a_circle(text: &str) -> bool {
        let b = "use super::a::A; pub struct B; pub fn f() {} impl A { pub fn in_b(&self) {} }";
        let files = [
            ("lib.rs", "pub use cli::B as Outer;"),
            ("cli/mod.rs", "pub use b::{B, f};"),
            ("cli/a.rs", &format!("pub struct A; {text}")),
            ("cli/b.rs", b),
        ];
        !circles(&tree(&files)).is_empty()
    }

    #[test]
    fn each_way_to_name_a_sibling_is_an_arc() {
        for text in [
            "use super::b::B;",
            "use super::{b::{self as other}};",
            "use super::b::*;",
            "pub use super::b::B;",
            "use super::B;",
            "use crate::cli::B as C;",
            "use crate::Outer;",
            "use super::*; fn g(_: B) {}",
            "fn g() { use super::f; }",
            "fn g() { super::b::f() }",
            "fn g(_: Vec<crate::Outer>) {}",
            "fn g() { assert!(matches!(1, 0..super::f())) }",
            "#[arg(value_parser = super::f)] struct C;",
            "mod inner { use super::super::B; }",
            "impl A { fn g(&self) { self.in_b() } }",
            "impl A { fn g(&self) { dbg!(self.in_b()) } }",
            "impl A { fn g(&self) { Self::in_b(self) } }",
            "fn g() { A::in_b(&A) }",
            "#[cfg(any(test, feature = \"fuzz\"))] use super::B;",
            "#[cfg(not(test))] use super::B;",
        ] {
            assert!(closes_a_circle(text), "{text}");
        }
    }

    #[test]
    fn tests_comments_and_namesakes_are_no_arcs() {
        for text in [
            "",
            "/// See [`super::B`].\nfn g() {}",
            "#[cfg(test)] use super::B;",
            "#[cfg(test)] mod tests { use super::super::B; }",
            "impl A { #[cfg(test)] fn g(&self) { self.in_b() } }",
            "fn g() { #[cfg(test)] super::f(); }",
            "struct B; fn g(b: B) { b; }",
            "use super::*; struct B; fn g(b: B) { b; }",
            "struct C; impl C { fn in_b(&self) {} fn g(&self) { self.in_b() } }",
        ] {
            assert!(!closes_a_circle(text), "{text}");
        }
    }

    #[test]
    fn a_circle_is_shown_with_its_names_and_a_subfolder_is_one_node() {
        let files = [
            ("cli/deep/a.rs", "pub struct A(super::b::B);"),
            ("cli/deep/b.rs", "pub struct B(super::sub::x::X);"),
            ("cli/deep/sub/x.rs", "pub struct X;"),
            ("cli/deep/sub/y.rs", "use crate::cli::deep::a::A;"),
        ];
        let shown = "in src/cli/deep/
  a.rs -> b.rs by super::b::B
  b.rs -> sub/ by super::sub::x::X
  sub/ -> a.rs by crate::cli::deep::a::A";
        assert_eq!(circles(&tree(&files)), [shown]);
    }

    #[test]
    fn a_mod_rs_may_serve_its_children_or_use_them_but_not_both() {
        let count =
            |front, child| circles(&tree(&[("cli/mod.rs", front), ("cli/child.rs", child)])).len();
        let (serves, uses) = ("pub use child::f; struct S;", "pub use child::f; fn g() { f() }");
        assert_eq!(count(serves, "use super::S; pub fn f() {}"), 0);
        assert_eq!(count(uses, "pub fn f() {}"), 0);
        assert_eq!(count(uses, "pub fn f() { super::g() }"), 1);
        assert_eq!(count("struct S(child::T);", "pub struct T(super::S);"), 1);
    }

    #[test]
    fn the_files_at_the_top_are_a_folder_too() {
        let files =
            [("a.rs", "pub struct A(crate::b::B);"), ("b.rs", "pub struct B(crate::a::A);")];
        assert_eq!(circles(&tree(&files)).len(), 1);
    }

    #[test]
    fn only_the_rows_above_may_be_imported() {
        for (from, to, is_allowed) in [
            ("compile/a.rs", "syntax", true),
            ("syntax/a.rs", "compile", false),
            ("syntax/deep/a.rs", "cli", false),
            ("search/a.rs", "logic", true),
            ("search/a.rs", "value", false),
            ("logic/a.rs", "syntax", false),
            ("network/a.rs", "syntax", true),
            ("time.rs", "syntax", false),
        ] {
            let (export, home) = (format!("pub use {to}::T;"), format!("{to}/mod.rs"));
            for text in [&format!("use crate::{to}::T;"), "fn f(_: crate::T) {}"] {
                let files = [("lib.rs", &*export), (&home, "pub struct T;"), (from, text)];
                let found = forbidden_imports(&tree(&files));
                assert_eq!(found.is_empty(), is_allowed, "{from}: {text} {found:?}");
            }
        }
    }

    #[test]
    fn a_re_export_from_a_lower_row_is_an_import() {
        let files = [("syntax/mod.rs", "pub use crate::cli::T;"), ("cli/mod.rs", "pub struct T;")];
        let shown = "syntax/mod.rs imports crate::cli::T from cli/mod.rs";
        assert_eq!(forbidden_imports(&tree(&files)), [shown]);
    }

    #[test]
    fn a_new_folder_needs_a_row() {
        assert_eq!(forbidden_imports(&tree(&[("misc/mod.rs", "")])), ["misc/ has no row"]);
    }
}
