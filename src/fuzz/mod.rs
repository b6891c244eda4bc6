//! What the targets in `fuzz/` run. Each takes any bytes as a command would, and must not panic.

use std::sync::LazyLock;
use std::time::Duration;

use serde_json::json;

use crate::check::{CheckResult, Error, Model, Options};
use crate::report::text::{self, TraceView};
use crate::report::{Report, github, html, json, junit};
use crate::runtime::conform::{Tolerance, conform, of_one_run};
use crate::runtime::{Logs, System, parsers};
use crate::syntax::decode;

/// The model that formulas and saved results are held against.
static SUBJECT: LazyLock<Model> = LazyLock::new(|| {
    Model::parse("subject.orc", include_str!("subject.orc")).expect("the subject is valid")
});

/// Orc source: it is compiled, checked, tested and simulated.
pub fn source(bytes: &[u8]) {
    // An include would read whatever file the fuzzer thought of.
    if decode(bytes).is_ok_and(|source| source.text.contains("include")) {
        return;
    }
    let Ok(model) = Model::from_bytes("fuzz.orc", bytes, None) else { return };
    model.warnings();
    let options = brief();
    for name in model.checks().iter().take(2) {
        show(&model, model.check(name, &options));
    }
    show(&model, model.test(None, 0, &options));
    _ = model.outcomes(&options);
    _ = model.simulate(0, &options, &mut |_, _, _| {});
}

/// A query, and on each further line a `NAME=VALUE` setting.
pub fn formula(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if text.contains("include") {
        return;
    }
    let (query, settings) = text.split_once('\n').unwrap_or((&text, ""));
    let settings = settings.lines().filter_map(|line| line.split_once('='));
    let set = settings.map(|(name, value)| (name.into(), value.into())).collect();
    show(&SUBJECT, SUBJECT.query(query, &Options { set, ..brief() }));
}

/// A result saved with `--format json`: it is read and replayed.
pub fn saved_result(bytes: &[u8]) {
    let results = decode(bytes).and_then(|saved| json::read(&saved.text)).unwrap_or_default();
    for saved in results.iter().filter(|saved| !saved.query.contains("include")).take(2) {
        use crate::check::Replay::*;
        match SUBJECT.replay(saved, &brief()) {
            Ok(Confirmed) => text::confirmed(saved),
            Ok(Misfit { step, reason }) => text::misfit(saved, step, &reason),
            Ok(Stopped(reason)) => text::unconfirmed(saved, &reason.to_string()),
            Err(error) => error.to_string(),
        };
    }
}

/// One line of the wire protocol.
pub fn wire(bytes: &[u8]) {
    _ = parsers::message(bytes);
}

/// A deployment file.
pub fn deployment(bytes: &[u8]) {
    _ = parsers::deployment(bytes);
}

/// The rows of a state file.
pub fn state(bytes: &[u8]) {
    _ = parsers::state(bytes);
}

/// The log of one place: it is read, and held against the auction and against Paxos.
pub fn log(bytes: &[u8]) {
    static MODELS: LazyLock<[Model; 2]> = LazyLock::new(|| {
        let texts =
            [include_str!("../../models/auction.orc"), include_str!("../../models/paxos.orc")];
        texts.map(|text| Model::parse("model.orc", text).expect("it is valid"))
    });
    let mut logs = Logs::default();
    if logs.parse("log", bytes).is_err() || of_one_run(&logs).is_err() {
        return;
    }
    for system in MODELS.iter().flat_map(|model| System::new(model, logs.set())) {
        _ = conform(&system, &logs, Tolerance::Wall(Duration::from_millis(50)), &brief());
    }
}

/// A text that an editor opens and asks about, and after a NUL whatever else it sends.
pub fn editor(bytes: &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let text = String::from_utf8_lossy(parts.next().unwrap_or_default());
    // As in `source`; in JSON the word may be spelt with escapes.
    let all = String::from_utf8_lossy(bytes);
    if all.contains("include") || all[text.len()..].contains("\\u") {
        return;
    }
    let document = json!({ "uri": "untitled:1", "languageId": "orc", "version": 1, "text": text });
    let mut messages = vec![
        json!({ "id": 0, "method": "initialize", "params": {} }),
        json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
    ];
    let lines = text.lines().count().max(1);
    for (line, character) in
        [(lines - 1, usize::from(u16::MAX)), (text.len() % lines, text.len() % 23)]
    {
        let position = json!({ "line": line, "character": character });
        let params = json!({ "textDocument": { "uri": "untitled:1" }, "position": position });
        for method in ["hover", "definition", "completion", "documentSymbol", "codeLens"] {
            messages.push(
                json!({ "id": 1, "method": format!("textDocument/{method}"), "params": params }),
            );
        }
    }
    let mut input = Vec::new();
    for message in messages {
        let message = serde_json::from_value::<lsp_server::Message>(message);
        message.expect("it is a message").write(&mut input).expect("a vector takes it");
    }
    input.extend(parts.next().unwrap_or_default());
    _ = crate::editor::serve(std::io::Cursor::new(input), &mut std::io::sink(), brief());
}

/// A command line, with an argument on each line. The same text is also read as a hosts file.
pub fn arguments(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    crate::cli::read_arguments(text.lines());
    // Without `allow_remote`, no name is looked up.
    #[cfg(feature = "cluster")]
    drop(crate::search::cluster::Hosts::parse("hosts", &text, 0, false));
}

fn brief() -> Options {
    Options {
        threads: Some(1),
        max_states: Some(200),
        max_memory: Some(1 << 30),
        timeout: Some(Duration::from_millis(100)),
        ..Options::default()
    }
}

/// Renders a result in every form.
fn show(model: &Model, result: Result<CheckResult, Error>) {
    let Ok(result) = result else { return };
    let message = result.message.as_deref().unwrap_or_default();
    assert!(!message.starts_with("internal error"), "{message}");
    text::verdict(&result, &[]);
    for chart in [None, Some(60)] {
        text::evidence(&result, TraceView { chart, all_steps: chart.is_none() });
    }
    let sources = [(result.file.clone(), model.text().into())].into();
    let report = Report { results: vec![result], sources, ..Report::default() };
    json::read(&json::render(&report)).expect("a saved result can be read");
    _ = (junit::render(&report), github::render(&report), html::report(&report));
}
