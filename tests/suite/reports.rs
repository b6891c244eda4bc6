//! The views of a result: the chart, the page, DOT, replay and the explorer.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Child;

use crate::support::{Ran, command, finish, orcheck, orcheck_on, write};

const AUCTION: &str = "models/auction.orc";
const SLOW_NETWORK: &[&str] = &["verify", AUCTION, "--check", "slowNetwork"];
const AWKWARD: &str = "tests/data/awkward-strings.orc";

fn with_env(name: &str, value: &str, args: &[&str]) -> Ran {
    finish(command(args).env(name, value), "")
}

#[test]
fn the_chart_shows_the_timer_winning_once_and_folds_the_other_rounds() {
    let ran = orcheck(SLOW_NETWORK).exits(0).prints("✗╌╌").prints("too late");
    assert_eq!(ran.stdout.matches("the timer wins against MaxBid's reply").count(), 1);
    ran.prints("4 more times").prints("deadlock").prints("Poster has waited");
    let unfolded = orcheck(&[SLOW_NETWORK, &["--all-steps"]].concat());
    assert_eq!(unfolded.stdout.matches("TIMEOUT").count(), 5);
}

#[test]
fn the_chart_fits_the_width_or_gives_way_to_the_list() {
    for columns in [70, 80, 100, 140] {
        let ran = with_env("COLUMNS", &columns.to_string(), SLOW_NETWORK).prints("─►");
        let widest = ran.stdout.lines().map(|line| line.chars().count()).max().unwrap();
        assert!(widest <= columns, "{}", ran.stdout);
    }
    let list = with_env("COLUMNS", "50", SLOW_NETWORK).prints("calls Seller.postNext()");
    assert!(!list.stdout.contains('►'));
}

#[test]
fn pipes_get_no_colour_unless_it_is_forced() {
    assert!(!orcheck(SLOW_NETWORK).stdout.contains('\x1b'));
    with_env("CLICOLOR_FORCE", "1", SLOW_NETWORK).prints("\x1b[");
    let both = finish(command(SLOW_NETWORK).env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1"), "");
    assert!(!both.stdout.contains('\x1b'));
}

#[test]
fn faults_and_loops_stand_out_in_both_forms() {
    for form in ["chart", "list"] {
        let show = |model, check| orcheck(&["verify", model, "--check", check, "--trace", form]);
        show("models/rules/faults.orc", "notThree").prints("REFUSED");
        show("models/rules/faults.orc", "lossHangs").prints("LOST");
        let starved = ["verify", "models/philosophers.orc", "--formula", "[] <> eating(0)"];
        let starved = orcheck(&[&starved[..], &["--trace", form]].concat());
        starved.prints("the loop starts here").prints("back to the start of the loop");
    }
}

#[test]
fn a_long_trace_folds_around_the_step_that_matters() {
    let model = "val flag = Ref(false)
def count(n) = if n = 1000 then 0 else (if n = 500 then flag := true else 0) >> Println(n) >> count(n + 1)
count(0)
prop raised = flag?";
    let ran = orcheck_on(model, &["earliest", "-", "raised /\\ halted"]).exits(0);
    assert!(ran.stdout.lines().count() < 100, "{}", ran.stdout);
    ran.prints("raised becomes true").prints("499").prints("999").prints("more steps");
}

#[test]
fn a_models_strings_stay_text_in_every_view() {
    let folder = tempfile::tempdir().unwrap();
    let page = write(&folder, "report.html", "");
    let mut forced = command(&["verify", AWKWARD, "--report", &page, "--all-steps"]);
    forced.env_remove("GITHUB_STEP_SUMMARY");
    let text = finish(forced.env("GITHUB_ACTIONS", "true").env("CLICOLOR_FORCE", "1"), "");
    let text = text.exits(1).prints("</script>").prints("100%250A").stdout;
    assert_eq!(text.lines().filter(|line| line.trim_start().starts_with("::")).count(), 1);

    let page = std::fs::read_to_string(page).unwrap();
    assert_eq!(page.matches("</script>").count(), 2);
    let xml =
        orcheck(&["verify", AWKWARD, "--format", "junit"]).prints("]]&gt;").prints("&amp;lt;");
    assert!(!xml.stdout.contains("</script>"));
    let dot = orcheck(&["graph", AWKWARD]).exits(0).prints(r#"\\\"quoted\\\""#).prints("&amp;lt;");
    let json = orcheck(&["verify", AWKWARD, "--format", "json"]);
    for view in [text, page, xml.stdout, dot.stdout, json.stdout] {
        assert!(!view.contains("\x1b[31m red"), "{view}");
    }
    let printed = orcheck_on("Println(\"\x1b[2J\") >> stop", &["simulate", "-"]);
    assert_eq!(printed.stdout, "\\u{1b}[2J\n");
}

#[test]
fn a_report_that_cannot_be_written_is_an_error_after_the_verdicts() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(&folder, "model.orc", "1");
    let root = folder.path().to_str().unwrap();
    for path in [&format!("{root}/no/such/report.html"), root, &model] {
        let ran = orcheck(&["verify", AUCTION, "--report", path]).exits(2);
        ran.prints("4 ok").complains("cannot write the report");
    }
    assert_eq!(std::fs::read_to_string(model).unwrap(), "1");
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_leaves_the_earlier_report() {
    let folder = tempfile::tempdir().unwrap();
    let report = write(&folder, "report.html", "earlier");
    let small_files = r#"trap '' XFSZ; ulimit -f 8; exec "$0" verify - --report "$1" </dev/null"#;
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", small_files, env!("CARGO_BIN_EXE_orcheck"), &report]).output();
    assert!(String::from_utf8_lossy(&output.unwrap().stderr).contains("cannot write the report"));
    assert_eq!(std::fs::read_to_string(report).unwrap(), "earlier");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_saved_result_replays_until_the_model_changes() {
    let saved = orcheck(&["verify", AUCTION, "--format", "json"]).stdout;
    orcheck_on(&saved, &["replay", AUCTION, "-"])
        .exits(0)
        .prints("slowNetwork")
        .prints("firstSale");

    let folder = tempfile::tempdir().unwrap();
    let shorter = include_str!("../../models/auction.orc").replace("(1910, 5,", "(1910, 4,");
    let changed = write(&folder, "auction.orc", shorter);
    let ran = orcheck_on(&saved, &["replay", &changed, "-", "--check", "slowNetwork"]).exits(1);
    ran.prints("no longer fits").prints("(1910, 5, 500)");
}

/// The file is never regenerated: users keep theirs.
#[test]
fn a_result_saved_in_schema_1_still_replays() {
    let saved = include_str!("../data/slow-network.json");
    let utf16 =
        Vec::from_iter(format!("\u{feff}{saved}").encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [saved.as_bytes(), &utf16] {
        orcheck_on(bytes, &["replay", AUCTION, "-"]).exits(0).prints("confirms: violated");
    }
}

#[test]
fn replay_refuses_what_is_no_saved_trace() {
    let holds = orcheck(&["verify", AUCTION, "--check", "uniqueWinnerAll", "--format", "json"]);
    for (saved, cause) in [
        ("{\"schema\": 1, \"checks\": [", "not a result"),
        ("{\"schema\": 2}", "schema 2"),
        (&holds.stdout, "no trace"),
    ] {
        orcheck_on(saved, &["replay", AUCTION, "-"]).exits(2).complains(cause);
    }
}

#[test]
fn a_graph_is_drawn_only_while_it_is_small() {
    let ran = orcheck(&["graph", "models/rules/tie.orc"]).exits(0).prints("digraph");
    ran.prints("initial").prints("halted").prints("s0 -> ");
    let ran = orcheck(&["graph", "models/philosophers.orc", "--set", "n=6"]).exits(2);
    assert_eq!(ran.complains("500").stdout, "");
}

/// A running explorer, which ends with the test.
struct Explorer {
    child: Child,
    host: String,
}

impl Explorer {
    fn start() -> Explorer {
        let mut child = command(&["explore", AUCTION]).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        Explorer { child, host: url.trim_start_matches("http://").trim_end_matches("/\n").into() }
    }

    /// The status of the answer.
    fn ask(&self, request: &str, headers: &str, body: &str) -> String {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let text = format!("{request} HTTP/1.1\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        stream.write_all(text.as_bytes()).unwrap();
        let line = BufReader::new(stream).lines().next().unwrap().unwrap();
        line.split(' ').nth(1).unwrap().to_string()
    }
}

impl Drop for Explorer {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn the_explorer_answers_only_its_own_page() {
    let explorer = Explorer::start();
    let host = &explorer.host;
    assert!(host.starts_with("127.0.0.1:"));
    let own = format!("Host: {host}\r\n");
    for (request, headers, body, status) in [
        ("GET /", own.clone(), "", "200"),
        ("POST /walk", format!("{own}Origin: http://{host}\r\n"), "{}", "200"),
        ("POST /walk", own.clone(), "{", "400"),
        ("GET /", "Host: example.test\r\n".to_string(), "", "403"),
        ("GET /", "Host: localhost.example.test\r\n".to_string(), "", "403"),
        ("GET /", String::new(), "", "403"),
        ("POST /walk", format!("{own}Origin: http://example.test\r\n"), "{}", "403"),
        ("POST /walk", format!("{own}Origin: null\r\n"), "{}", "403"),
        ("GET /Cargo.toml", own.clone(), "", "404"),
        ("GET /../Cargo.toml", own.clone(), "", "404"),
    ] {
        assert_eq!(explorer.ask(request, &headers, body), status, "{request} {headers}");
    }
    let port = host.split_once(':').unwrap().1;
    orcheck(&["explore", AUCTION, "--port", port]).exits(2).complains("cannot listen");
}
