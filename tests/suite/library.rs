//! `orcheck doc`, and the library's page held against the library. That each site and def has an
//! entry is tested beside the code that reads the page.

use std::collections::BTreeSet;

use regex_lite::Regex;

use crate::support::{orcheck, orcheck_on};

const PAGE: &str = include_str!("../../docs/library.md");

#[test]
fn doc_explains_a_name_in_any_of_its_spellings() {
    for (name, shown) in [
        ("Rwait", "Rwait(t), Rwait(lo, hi), rtimer(t)\n    Publishes `signal` after time t"),
        ("rtimer", "Rwait(t)"),
        ("foldl", "from the left"),
        ("Channel", "Channel.getAll()"),
        ("Ref.write", "Sets the value"),
        ("Ref()", "Ref.read()"),
        (".acquire", "Semaphore.acquire()"),
        ("(+)", "The sum"),
        ("-", "negation"),
        ("||", "a || b"),
        ("deadlock", "a built-in prop"),
    ] {
        orcheck(&["doc", name]).exits(0).prints(shown);
    }
    orcheck(&["doc", "get"]).prints("Channel.get()").prints("Map.get(key)");
    orcheck(&["doc"]).exits(0).prints("Channels\n    Channel BoundedChannel");
    orcheck(&["doc", "Chanel"]).exits(2).complains("did you mean `Channel`?");
    orcheck(&["doc", "\x1b[2J"]).exits(2).complains("\\u{1b}");
}

/// Tries every word that the library's code or its page has as a member of each kind of object.
#[test]
fn each_method_has_an_entry_and_each_entry_a_method() {
    let member = Regex::new(r#""([a-z]\w*)"|(\w+) = |def (\w+)\(|`[A-Z]\w*\.(\w+)"#).unwrap();
    let mut texts = vec![PAGE.to_string()];
    for folder in ["/src/library", "/src/compile/prelude"] {
        let files = walkdir::WalkDir::new(format!("{}{folder}", env!("CARGO_MANIFEST_DIR")));
        texts.extend(
            files.into_iter().flat_map(|file| std::fs::read_to_string(file.unwrap().path())),
        );
    }
    let found = texts.iter().flat_map(|text| member.captures_iter(text));
    let words = BTreeSet::from_iter(found.map(|it| it.extract::<1>().1[0]));
    let keywords = "as def else false if import include lambda null signal stop then true type val";
    let is_name = |word: &&str| {
        word.starts_with(char::is_lowercase) && !keywords.split(' ').any(|it| it == *word)
    };
    let tries =
        words.into_iter().filter(is_name).map(|it| format!("x.{it} >> Println(\"has {it}\")"));
    let tries = Vec::from_iter(tries).join(" | ");

    let listed = Regex::new(r"[|,] `([A-Z]\w*)\.(\w+)").unwrap();
    let listed = BTreeSet::from_iter(listed.captures_iter(PAGE).map(|it| it.extract::<2>().1));
    let listed = BTreeSet::from_iter(listed.iter().map(|[of, name]| format!("{of}.{name}")));
    let mut real = BTreeSet::new();
    let objects = "Ref() Cell() Array(1) Semaphore(1) Counter() Channel() BoundedChannel(1) Set([]) \
                   Map([]) ObservationSubject() Rclock() Interval(0,1) Intervals() Operation()";
    let spec = "spec S { def m() = 1 }\ndef Operation() = S.m()\n";
    for object in objects.split(' ') {
        let ran = orcheck_on(format!("{spec}{object} >x> ({tries}) >> stop"), &["simulate", "-"]);
        let names = ran.stdout.lines().filter_map(|line| line.strip_prefix("has "));
        real.extend(names.map(|name| format!("{}.{name}", object.split('(').next().unwrap())));
    }
    assert_eq!(Vec::from_iter(real.symmetric_difference(&listed)), [""; 0]);
}

#[test]
fn each_def_takes_as_many_arguments_as_its_entry_shows() {
    let form = Regex::new(r"[|,] `([a-zA-Z]\w*)\(([\w, ]*)\)`(?:,| \|)").unwrap();
    let (library, _props) = PAGE.split_once("## Built-in props").unwrap();
    let cells = library
        .lines()
        .filter_map(|row| Some(row.split_once(" | ")?.0.replace("`, `", "` | | `") + " |"));
    let cells = String::from_iter(cells);
    let calls =
        form.captures_iter(&cells).map(|it| it.extract().1).filter(|[name, _]| *name != "Vclock");
    let calls = Vec::from_iter(calls.map(|[name, args]| {
        let count = args.split(',').filter(|arg| !arg.is_empty()).count();
        format!("Let({name}({}))", vec!["[1]"; count].join(", "))
    }));
    assert!(calls.len() > 130, "{}", calls.len());
    let run = |calls: &str| {
        let ran = orcheck_on(
            format!("({calls}) >> stop"),
            &["simulate", "-", "--within=0", "--timeout=600"],
        );
        ran.exits(0).stdout
    };
    let wrong = "ArityMismatch";
    assert!(run("map(1)").contains(wrong));
    assert!(!run(&calls.join(" | ")).contains(wrong));
}
