//! The bundled Paxos and quorum register as separate processes, under `kill -9` at random moments.
//!
//! Each round is a run of its own. `ORCHECK_ROUNDS` is their number, and `ORCHECK_SEED` the first
//! seed. What was chosen and acknowledged is read from the logs of those who were told, and
//! `conform` has no part in that.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;

use super::{Background, Deployed, eventually, read_log, signal};
use crate::generated::{Agreement, setting};

const PAXOS: &str = include_str!("../../../models/paxos.orc");
const REGISTER: &str = include_str!("../../../models/quorum-register.orc");
const ACCEPTORS: [&str; 3] = ["Acceptor(0)", "Acceptor(1)", "Acceptor(2)"];
const PROPOSERS: [&str; 2] = ["Proposer(1)", "Proposer(2)"];
const REPLICAS: [&str; 3] = ["Replica(0)", "Replica(1)", "Replica(2)"];

struct Round {
    deployed: Deployed,
    flags: Vec<&'static str>,
    processes: BTreeMap<&'static str, Background>,
    kills: u32,
}

impl Round {
    fn start(source: &str, sites: &[&'static str], flags: &[&'static str]) -> Round {
        let deployed = Deployed::new(source, sites, "");
        let flags = [flags, &["--state=state", "--log=."]].concat();
        let processes = sites.iter().map(|&site| (site, deployed.start(site, &flags))).collect();
        assert!(eventually(|| sites
            .iter()
            .all(|site| read_log(&deployed.folder, site).contains('\n'))));
        Round { deployed, flags, processes, kills: 0 }
    }

    /// The first kill comes within milliseconds, when the protocol is at its busiest.
    fn kill_some(&mut self, victims: &[&'static str], random: &mut Rng) {
        let pause =
            |random: &mut Rng, most| std::thread::sleep(Duration::from_micros(random.u64(..most)));
        for nth in 0..random.u32(2..=5) {
            let most = if nth == 0 || random.bool() { 5_000 } else { 60_000 };
            pause(random, most);
            let victim = victims[random.usize(..victims.len())];
            self.kill(victim);
            pause(random, 10_000);
            self.restart(victim);
        }
        self.processes.values_mut().for_each(|process| _ = process.says("listening"));
    }

    fn kill(&mut self, place: &str) {
        self.kills += 1;
        self.processes.remove(place);
    }

    fn restart(&mut self, place: &'static str) {
        self.processes.insert(place, self.deployed.start(place, &self.flags));
    }

    /// The events of this kind in a place's last life.
    fn events(&self, place: &str, kind: &str) -> Vec<Value> {
        let log = read_log(&self.deployed.folder, place);
        let lines = log.lines().rev().take_while(|line| !line.contains("orcheck_log"));
        let mut events =
            Vec::from_iter(lines.filter_map(|line| serde_json::from_str::<Value>(line).ok()));
        events.retain(|event| event["event"] == kind);
        events.reverse();
        events
    }

    /// The arguments of the requests that a site has taken for one method.
    fn told(&self, site: &str, method: &str) -> Vec<Value> {
        let requests = self.events(site, "request").into_iter().filter(|it| it["method"] == method);
        requests.map(|request| request["args"].clone()).collect()
    }

    /// For each call of a method that has been answered, its site and the answer.
    fn answers(&self, place: &str, method: &str) -> Vec<(Value, Value)> {
        let calls = self.events(place, "call");
        let answer = |reply: Value| {
            let call = calls.iter().find(|it| it["id"] == reply["id"] && it["method"] == method)?;
            Some((call["site"].clone(), reply["value"].clone()))
        };
        self.events(place, "receive").into_iter().filter_map(answer).collect()
    }

    fn stop(&mut self) {
        let ids = Vec::from_iter(self.processes.values().map(|it| it.child.id().to_string()));
        signal("TERM", &ids.join(" "));
        std::mem::take(&mut self.processes).into_values().for_each(|it| _ = it.finish().exits(0));
    }

    fn conforms(&self, fallible: &str) -> Agreement {
        let (crashes, fallible) =
            (format!("--set=crashes={}", self.kills), format!("--set=fallible={fallible}"));
        let ranges = ["--set=async=false", "--delays=0..60000", "--set=downtime=0..60000"];
        let ran =
            self.deployed.conform(&[&["--strict", &crashes, &fallible], &ranges[..]].concat());
        if ran.code == Some(0) { Ok(()) } else { Err(ran.stdout + &ran.stderr) }
    }
}

fn ballot(json: &Value) -> [Option<u64>; 2] {
    [0, 1].map(|at| json["tuple"][at].as_u64())
}

/// The values that a majority has acknowledged to a proposer, under one ballot.
fn chosen(round: &Round, proposer: &str) -> BTreeSet<String> {
    let mut acceptors: BTreeMap<_, BTreeSet<String>> = BTreeMap::new();
    for args in round.told(proposer, "acknowledge") {
        acceptors
            .entry((ballot(&args[1]), args[2].to_string()))
            .or_default()
            .insert(args[0].to_string());
    }
    acceptors.into_iter().filter(|(_, all)| all.len() >= 2).map(|((_, value), _)| value).collect()
}

fn paxos(source: &str, random: &mut Rng) -> Agreement {
    let mut round =
        Round::start(source, &[&ACCEPTORS[..], &PROPOSERS].concat(), &["--set=rounds=1000"]);
    round.kill_some(&ACCEPTORS, random);
    assert!(eventually(|| PROPOSERS.iter().all(|it| !chosen(&round, it).is_empty())));
    round.stop();
    let values = BTreeSet::from_iter(PROPOSERS.iter().flat_map(|it| chosen(&round, it)));
    if values.len() > 1 {
        return Err(format!("two values are chosen: {values:?}"));
    }
    let all = |method| Vec::from_iter(PROPOSERS.iter().flat_map(|it| round.told(it, method)));
    for (accepted, promise) in
        all("acknowledge").iter().flat_map(|a| all("promise").into_iter().map(move |p| (a, p)))
    {
        let (earlier, reported) = (ballot(&accepted[1]), ballot(&promise[2]["tuple"][0]));
        if accepted[0] == promise[0] && earlier < ballot(&promise[1]) && reported < earlier {
            return Err(format!("an acknowledged write is lost: {accepted}, and then {promise}"));
        }
    }
    round.conforms("[Acceptor]")
}

/// The reader reads at each of its starts, so its last life sees what the kills have left.
fn register(source: &str, random: &mut Rng) -> Agreement {
    let mut round = Round::start(source, &[&REPLICAS[..], &["Writer", "Reader"]].concat(), &[]);
    round.kill_some(&[&REPLICAS[..], &["Reader"]].concat(), random);
    let acknowledged = round.answers("Writer", "put");
    round.kill("Reader");
    let lives =
        |round: &Round| read_log(&round.deployed.folder, "Reader").matches("orcheck_log").count();
    let before = lives(&round);
    round.restart("Reader");
    assert!(eventually(|| lives(&round) > before && round.answers("Reader", "get").len() >= 4));
    round.stop();
    for (replica, read) in round.answers("Reader", "get") {
        if acknowledged.iter().any(|(by, written)| *by == replica && *written != read) {
            return Err(format!("an acknowledged write is lost: {replica} gives {read}"));
        }
    }
    round.conforms("[Replica, Reader]")
}

type Protocol = fn(&str, &mut Rng) -> Agreement;

/// Why the first round fails that does.
fn first_failure(protocol: Protocol, source: &str, rounds: u64) -> Option<String> {
    let first = setting("ORCHECK_SEED", 0);
    let failure = |seed| {
        protocol(source, &mut Rng::with_seed(seed)).err().map(|why| format!("seed {seed}: {why}"))
    };
    (first..first + rounds).find_map(failure)
}

#[test]
fn paxos_chooses_one_value_through_kills() {
    assert_eq!(first_failure(paxos, PAXOS, setting("ORCHECK_ROUNDS", 8)), None);
}

#[test]
fn the_register_keeps_what_it_has_acknowledged_through_kills() {
    assert_eq!(first_failure(register, REGISTER, setting("ORCHECK_ROUNDS", 8)), None);
}

#[test]
fn without_durable_both_fail() {
    for (protocol, source) in [(paxos as Protocol, PAXOS), (register, REGISTER)] {
        let why =
            first_failure(protocol, &source.replace("durable val", "val"), 200).unwrap_or_default();
        println!("{why}");
        assert!(why.contains("two values are chosen") || why.contains("write is lost"), "{why}");
    }
}
