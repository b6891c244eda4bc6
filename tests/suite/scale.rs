//! The models in `tests/cases/scale/` have their answers at real sizes, and few states.

use crate::support::{orcheck, orcheck_on};

/// The states of a check that is ok. If it has a trace, that replays.
fn states(model: &str, check: &str, settings: &[&str]) -> u64 {
    let file = format!("tests/cases/scale/{model}.orc");
    let mut args = vec!["verify", &file, "--check", check, "--format=json", "--deny-warnings"];
    args.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let ran = orcheck(&args).exits(0);
    if !ran.checks()[0]["trace"].is_null() {
        orcheck_on(&ran.stdout, &["replay", &file, "-"]).exits(0);
    }
    ran.checks()[0]["states"].as_u64().unwrap()
}

#[test]
fn the_paxos_service_is_linearizable_for_three_clients() {
    assert!(states("paxos-service", "atomic", &["clients=3"]) < 50_000);
    assert!(states("paxos-service", "canDecide", &["clients=3"]) < 50_000);
}

#[test]
fn paxos_over_ids_agrees_unless_its_quorum_is_too_small() {
    assert!(states("paxos-ids", "agrees", &["proposers=3"]) < 10_000);
    assert!(states("paxos-ids", "despiteACrash", &["acceptors=5"]) < 20_000);
    assert!(states("paxos-ids", "smallQuorum", &["acceptors=5"]) < 20_000);
}

#[test]
fn a_section_under_a_lock_costs_one_state() {
    assert!(states("locked-counter", "backToZero", &["pairs=20"]) < 500);
}
