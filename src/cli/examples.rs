//! `example`: the models of `models/`, built into the binary.

use super::status::Status;
use super::{checks, console};
use crate::check::Error;

struct Example {
    name: &'static str,
    summary: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal: $summary:literal,)*) => {
        &[$(Example {
            name: $name,
            summary: $summary,
            text: include_str!(concat!("../../models/", $name, ".orc")),
        }),*]
    };
}

const EXAMPLES: &[Example] = examples! {
    "alternating-bit": "the alternating-bit protocol over a network that loses messages",
    "auction": "the online auction of the Dist-Orc paper, on six machines",
    "fischer": "Fischer's mutual exclusion, which is safe only if its timing is",
    "leader-election": "leader election on a ring, and what a cloned id does to it",
    "lease": "a lock that expires, which a client must count from its request",
    "paxos": "single-decree Paxos, and what a promise that is not on disk does to it",
    "philosophers": "dining philosophers, with and without the deadlock",
    "quorum-register": "a register on a majority of replicas, which is linearizable",
    "raft": "Raft's elections and log, with a server that crashes",
    "saga": "a saga that undoes its steps, over connections that may be refused",
    "two-phase-commit": "two-phase commit with a deadline on each vote",
};

pub fn example(name: Option<&str>) -> Result<Status, Error> {
    let names = EXAMPLES.iter().map(|example| example.name);
    let Some(name) = name else {
        let width = names.map(str::len).max().unwrap_or(0);
        let line = |example: &Example| format!("{:width$}  {}\n", example.name, example.summary);
        console::print_raw(&EXAMPLES.iter().map(line).collect::<String>());
        return Ok(Status::Ok);
    };
    let name = name.strip_suffix(".orc").unwrap_or(name);
    let example = EXAMPLES.iter().find(|example| example.name == name);
    console::print_raw(example.ok_or_else(|| checks::unknown("example", name, names))?.text);
    Ok(Status::Ok)
}
