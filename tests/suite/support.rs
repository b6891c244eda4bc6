//! Running the `orcheck` binary as a user does.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use clap::ValueEnum;
use orcheck::Reduction;
use serde_json::Value;

/// What a finished process left behind.
#[derive(Debug)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// The binary, started in the crate's root, with no setting inherited that changes its output.
pub fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orcheck"));
    command.args(args).current_dir(env!("CARGO_MANIFEST_DIR"));
    for name in ["GITHUB_ACTIONS", "COLUMNS", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
        command.env_remove(name);
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs `command` to its end with `input` on standard input.
pub fn finish(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let mut child = command.spawn().expect("the binary starts");
    let mut stdin = child.stdin.take().expect("standard input is a pipe");
    let input = input.as_ref();
    let output = std::thread::scope(|scope| {
        // The process may end without reading all of it.
        scope.spawn(move || _ = stdin.write_all(input));
        child.wait_with_output().expect("the binary ends")
    });
    let text = |bytes| String::from_utf8(bytes).expect("the output is UTF-8");
    Ran { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs `orcheck ARGS`.
pub fn orcheck(args: &[&str]) -> Ran {
    orcheck_on("", args)
}

/// Runs `orcheck ARGS` with `source` on standard input, which `-` names.
pub fn orcheck_on(source: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    finish(&mut command(args), source)
}

/// The flags that turn one reduction off, and if `tiny` make small models meet every threshold.
pub fn flags_without(reduction: Reduction, tiny: bool) -> Vec<String> {
    let name = reduction.to_possible_value().expect("each reduction has a name");
    let mut flags = vec!["--without".into(), name.get_name().into()];
    flags.extend(tiny.then(|| "--tiny-thresholds".into()));
    flags
}

/// The bundled models with crashes, which are too large to be checked in every way.
pub const QUORUM_MODELS: [&str; 3] =
    ["models/paxos.orc", "models/quorum-register.orc", "models/raft.orc"];

/// `verify` on every other bundled model.
pub fn verify_small_models() -> Vec<&'static str> {
    static PATHS: LazyLock<Vec<String>> = LazyLock::new(|| {
        let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap();
        let paths = entries.map(|entry| format!("models/{}", entry.unwrap().file_name().display()));
        let mut paths =
            Vec::from_iter(paths.filter(|path| !QUORUM_MODELS.contains(&path.as_str())));
        paths.sort();
        paths
    });
    ["verify", "--format=json"].into_iter().chain(PATHS.iter().map(String::as_str)).collect()
}

/// Writes a file under `folder`, and returns its path as an argument.
pub fn write(folder: impl AsRef<Path>, name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = folder.as_ref().join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, contents).unwrap();
    path.to_str().unwrap().to_string()
}

/// The kind of each warning of a result, sorted.
pub fn warning_kinds(result: &impl serde::Serialize) -> Vec<String> {
    let result = serde_json::to_value(result).unwrap();
    let details = result["warning_details"].as_array().expect("`warning_details` is an array");
    let mut kinds =
        Vec::from_iter(details.iter().map(|it| it["kind"].as_str().unwrap().to_string()));
    kinds.sort();
    kinds
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Ran {
        assert!(self.stdout.contains(text), "no `{text}` in stdout:\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Ran {
        assert!(self.stderr.contains(text), "no `{text}` in stderr:\n{}", self.stderr);
        self
    }

    /// Standard output, from a run with `--format json`.
    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.stdout) {
            Ok(json) => json,
            Err(error) => panic!("{error} in stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr),
        }
    }

    /// The entries of `checks` in the JSON.
    #[track_caller]
    pub fn checks(&self) -> Vec<Value> {
        self.json()["checks"].as_array().expect("`checks` is an array").clone()
    }
}
