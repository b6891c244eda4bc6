//! The models in `tests/cases/`, whose headers give their answers, and the first release's traces.

use crate::support::{orcheck, orcheck_on, verify_small_models, warning_kinds, write};

fn models(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let paths =
        Vec::from_iter(names.filter(|it| it.ends_with(".orc")).map(|it| format!("{folder}/{it}")));
    assert!(paths.len() > 5);
    paths
}

#[test]
fn each_model_at_an_edge_gets_its_answer_and_its_traces_replay() {
    for path in models("tests/cases/wrong") {
        // Its block is incomplete on purpose.
        let status = i32::from(path.ends_with("snoop-race.orc"));
        for flags in [
            &["--threads=1"][..],
            &["--threads=2"],
            &["--threads=1", "--no-reduce"],
            &["--threads=2", "--no-reduce"],
        ] {
            let saved = orcheck(&[&["test", &path, "--format=json"], flags].concat()).exits(status);
            assert!(status == 0 || saved.checks()[0]["verdict"] == "violated");
            if saved.checks().iter().any(|check| !check["trace"].is_null()) {
                orcheck_on(&saved.stdout, &["replay", &path, "-"]).exits(0);
            }
        }
    }
}

#[test]
fn each_misleading_model_gets_the_warning_in_its_header() {
    for path in models("tests/cases/misleading") {
        let text =
            std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let kind = text.lines().next().unwrap().strip_prefix("-- warns: ").unwrap();
        let expected = Vec::from_iter(Some(kind).filter(|&kind| kind != "nothing"));
        for command in ["test", "verify"] {
            let checks = orcheck(&[command, &path, "--format=json"]).exits(0).checks();
            assert_eq!(Vec::from_iter(checks.iter().flat_map(warning_kinds)), expected, "{path}");
            for (at, detail) in checks[0]["warning_details"].as_array().unwrap().iter().enumerate()
            {
                assert_eq!(detail["message"], checks[0]["warnings"][at]);
                assert!(
                    detail["message"]
                        .as_str()
                        .unwrap()
                        .contains(&format!("line {}", detail["line"]))
                );
            }
            let denied = orcheck(&[command, &path, "--format=json", "--deny-warnings"]);
            let denied = denied.exits(expected.len() as i32).checks();
            assert_eq!(denied[0]["verdict"], checks[0]["verdict"]);
        }
    }
}

#[test]
fn a_bundled_model_gets_a_warning_only_where_its_comments_say_why() {
    for check in orcheck(&verify_small_models()).exits(0).checks() {
        let path = format!("{}/{}", env!("CARGO_MANIFEST_DIR"), check["file"].as_str().unwrap());
        let text = std::fs::read_to_string(path).unwrap();
        for kind in warning_kinds(&check) {
            assert!(
                text.contains(&format!("`{kind}`")),
                "{}: {}",
                check["name"],
                check["warnings"]
            );
        }
    }
}

#[test]
fn the_traces_of_the_first_release_replay() {
    for path in models("tests/data/traces-v1") {
        orcheck(&["replay", &path, &path.replace(".orc", ".json")]).exits(0).prints("confirms");
    }
}

#[test]
fn a_site_replays_in_another_order_after_silent_steps_that_the_model_lacks() {
    let folder = tempfile::tempdir().unwrap();
    let text = "def count(n) = if n = 0 then 1 else count(n - 1)
                site S { def a() = (0 | v) <v< Println(0) >> 2 }
                node N { val late = count(5) # S.a() >> count(5) }";
    let model = write(&folder, "case.orc", text);
    let flags = ["--within=4", "--tiny-thresholds", "--format=json"];
    let saved = orcheck(&[&["earliest", &model, "published(1)"][..], &flags].concat()).exits(0);
    orcheck_on(&saved.stdout, &["replay", &model, "-"]).exits(0);
}
