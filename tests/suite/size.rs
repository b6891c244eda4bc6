//! What a search that a limit has stopped says of its model.

use crate::support::{Ran, orcheck, orcheck_on, write};

const COUNTER: &str = "def count(n) = Rwait(1) >> count(n + 1)
    node Quiet { Rwait(1) }
    node Counter { count(0) }";

fn stopped(args: &[&str]) -> Ran {
    orcheck(&[&["verify", "--max-states=3000"], args].concat()).exits(3)
}

#[track_caller]
fn says(ran: &Ran, wanted: &[&str], unwanted: &[&str]) {
    let has = |phrase: &&str| ran.stdout.contains(phrase);
    assert!(wanted.iter().all(has) && !unwanted.iter().any(has), "{}", ran.stdout);
}

#[test]
fn it_names_the_place_that_grows() {
    let ran = orcheck_on(COUNTER, &["verify", "-", "--max-states=500"]).exits(3);
    let unwanted = ["Quiet", "messages", "Ids", "crash", "faults", "delays", "smaller"];
    says(&ran, &["Counter has", "--within", "--sample"], &unwanted);
}

#[test]
fn advice_is_given_only_where_it_applies() {
    let paxos = stopped(&["models/paxos.orc", "--check=agrees", "--set=rounds=2"]);
    let wanted = ["`acceptors` (now 3)", "Ids(3)", "from Proposer to Acceptor"];
    says(&paxos, &wanted, &["rounds", "--within", "delays", "faults", "leave out"]);
    let crashing = stopped(&["models/paxos.orc", "--check=agrees", "--no-reduce"]);
    says(&crashing, &["after a crash", "fewer `crashes` (now 1)"], &[]);
    let fischer = ["models/fischer.orc", "--check=exclusion", "--set=n=4", "--no-reduce"];
    let wanted = ["`n` (now 4)", "leave out `--no-reduce`", "fewer `delays`"];
    says(&stopped(&fischer), &wanted, &["pause", "crash", "time is part"]);
    let bounded = stopped(&[&fischer[..], &["--within=50", "--delays=1,inf"]].concat());
    says(&bounded, &["time is part", "--within", "--set faults=1"], &["fewer `delays`"]);
    let ranged = stopped(&["models/fischer.orc", "--check=anyDelay", "--set=n=4"]);
    says(&ranged, &["the times left on timers"], &["fewer `delays`"]);
}

#[test]
fn a_step_that_does_not_end_is_not_blamed_on_the_states() {
    let ran = orcheck_on(
        "def f(n) = f(n + 1)\nprop p = f(0)\ncheck c: [] p\n1",
        &["verify", "-", "--timeout=0.2"],
    );
    says(&ran.exits(3), &["time limit"], &["large", "--sample"]);
}

#[test]
fn every_format_has_it() {
    let folder = tempfile::tempdir().unwrap();
    let page = write(&folder, "page.html", "");
    let ask = |format| {
        orcheck_on(COUNTER, &["verify", "-", "--max-states=500", format, "--report", &page])
    };
    says(&ask("--format=junit"), &["Counter has", "--sample"], &[]);
    let size = ask("--format=json").checks()[0]["size"].take();
    assert!(size["causes"][0].as_str().unwrap().starts_with("Counter has"));
    assert!(size["advice"][0].as_str().unwrap().contains("--within"));
    assert!(std::fs::read_to_string(&page).unwrap().contains("Counter has"));
}
