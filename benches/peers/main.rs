//! Races the `orcheck` binary against Maude, SPIN and Stateright, and measures how its search scales.
//!
//! `cargo bench --bench peers` runs everything and prints the tables of `docs/performance.md`.
//! After `--`, the names of some of `TABLES` pick those. Maude and SPIN are the Debian packages
//! `maude` and `spin`, and Stateright is built on first use.

use std::error::Error;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

type Outcome<T> = Result<T, Box<dyn Error>>;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

type Table = (&'static str, fn() -> Outcome<()>);

/// Of SPIN only the search is timed, without generating and compiling its verifier.
const TABLES: [Table; 6] = [
    ("maude", || race("maude", "seconds", "true", &MAUDE_ROWS)),
    ("spin", || race("spin", "search_seconds", "holds", &SPIN_ROWS)),
    ("stateright", || race("stateright", "seconds", "holds", &STATERIGHT_ROWS)),
    ("sizes", || alone("scale", &SIZE_ROWS)),
    ("ranges", || alone("ranges", &RANGE_ROWS)),
    ("scaling", scaling),
];

/// Our arguments after `verify`, and the peer's after `run`.
const MAUDE_ROWS: [(&str, &str); 2] = [
    ("auction.orc --check uniqueWinnerAll", "unique 1/10 15 on"),
    (
        "auction.orc --check uniqueWinnerAll --delays 1/10,1/5 --within 9 --set refusals=false",
        "unique 1/10,1/5 9 off",
    ),
];
const SPIN_ROWS: [(&str, &str); 3] = [
    ("philosophers.orc --check noDeadlock --set n=7", "philosophers 7"),
    ("two-phase-commit.orc --check agreement --set n=7", "two-phase-commit 7"),
    ("fischer.orc --check exclusion --set n=5", "fischer 5"),
];
const STATERIGHT_ROWS: [(&str, &str); 1] =
    [("../tests/cases/scale/paxos-service.orc --check atomic --set clients=3", "3")];

/// Models in `tests/cases/scale/`.
const SIZE_ROWS: [&str; 4] = [
    "paxos-ids.orc --check agrees --set acceptors=3 --set proposers=3",
    "paxos-ids.orc --check despiteACrash --set acceptors=5 --set proposers=2",
    "paxos-ids.orc --check smallQuorum --set acceptors=5 --set proposers=3",
    "locked-counter.orc --set pairs=20",
];

/// Models in `tests/cases/ranges/`.
const RANGE_ROWS: [&str; 6] = [
    "fischer.orc --check exclusion --set n=3 --set pause=2.1",
    "fischer.orc --check exclusion --set n=3 --set pause=2.001",
    "fischer.orc --check exclusion --set n=4",
    "fischer.orc --check exclusion --set n=4 --set pause=2.001",
    "fischer.orc --check exclusion --set n=5",
    "lease.orc --check realNetwork --set n=3",
];

/// One whole process of ours.
#[derive(Clone, Copy)]
struct Run {
    seconds: f64,
    states: f64,
    transitions: f64,
    peak_bytes: f64,
}

fn main() -> Outcome<()> {
    let names: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let known = TABLES.map(|(name, _)| name);
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("there is no table {name}; choose from {}", known.join(", ")).into());
    }
    let is_wanted = |table: &&Table| names.is_empty() || names.iter().any(|name| name == table.0);
    TABLES.iter().filter(is_wanted).try_for_each(|(_, print)| print())
}

fn race(peer: &str, time_field: &str, holds: &str, rows: &[(&str, &str)]) -> Outcome<()> {
    println!("| Our check | Our states | Our time | {peer} | Its states | Its time | Ratio |");
    println!("|---|--:|--:|---|--:|--:|--:|");
    let mut product = 1.0;
    for (our_args, their_args) in rows {
        let script = format!("{ROOT}/benches/peers/{peer}/run");
        let output = Command::new("bash")
            .arg(script)
            .args(their_args.split(' '))
            .stderr(Stdio::inherit())
            .output()?;
        let text = String::from_utf8(output.stdout)?;
        let field = |name: &str| {
            let found =
                text.split_whitespace().find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
            found.ok_or_else(|| format!("{peer} gave no {name}; is it installed?"))
        };
        if field("verdict")? != holds {
            return Err(format!("{peer} {their_args}: {text}").into());
        }
        let (theirs, ours) = (field(time_field)?.parse::<f64>()?, median(our_args)?);
        product *= theirs / ours.seconds;
        println!(
            "| `{our_args}` | {} | {} | `{their_args}` | {} | {theirs:.1} s | {:.0} |",
            ours.states,
            duration(ours.seconds),
            field("states")?,
            theirs / ours.seconds
        );
    }
    println!(
        "\nGeometric mean against {peer}: {:.0} times.\n",
        f64::powf(product, 1.0 / rows.len() as f64)
    );
    Ok(())
}

/// Rows without a peer, from a folder of `tests/cases/`.
fn alone(folder: &str, rows: &[&str]) -> Outcome<()> {
    println!("| Check | States | Time | Peak memory |\n|---|--:|--:|--:|");
    for args in rows {
        let Run { states, seconds, peak_bytes, .. } =
            median(&format!("../tests/cases/{folder}/{args}"))?;
        let mebibytes = peak_bytes / f64::from(1 << 20);
        println!("| `{args}` | {states} | {} | {mebibytes:.0} MiB |", duration(seconds));
    }
    println!();
    Ok(())
}

fn scaling() -> Outcome<()> {
    let fischer = |n: u32, threads: u32, query: &str| {
        median(&format!("fischer.orc --set n={n} --no-reduce --threads {threads} {query}"))
    };
    let safety = "--check exclusion";
    let (one, two, small) =
        (fischer(5, 1, safety)?, fischer(5, 2, safety)?, fischer(4, 2, safety)?);
    let liveness = fischer(5, 2, "--formula [](inside(1)-><>~inside(1))")?;
    println!("| Fischer, `--no-reduce` | States | Time | Per transition | Peak memory per state |");
    println!("|---|--:|--:|--:|--:|");
    for (name, run) in [
        ("n=4, two threads", small),
        ("n=5, one thread", one),
        ("n=5, two threads", two),
        ("n=5, two threads, liveness", liveness),
    ] {
        let (each, bytes) = (run.seconds * 1e9 / run.transitions, run.peak_bytes / run.states);
        println!(
            "| {name} | {} | {} | {each:.0} ns | {bytes:.0} B |",
            run.states,
            duration(run.seconds)
        );
    }
    println!("\nTwo threads are {:.2} times as fast as one.", one.seconds / two.seconds);
    println!("Liveness costs {:.2} times reachability.", liveness.seconds / two.seconds);
    Ok(())
}

/// The median of five runs, or of 21 if they are short. One of ten seconds stands by itself.
fn median(args: &str) -> Outcome<Run> {
    let count = match run(args)? {
        Run { seconds: ..0.2, .. } => 21,
        Run { seconds: ..10.0, .. } => 5,
        long => return Ok(long),
    };
    let mut runs = (0..count).map(|_| run(args)).collect::<Outcome<Vec<Run>>>()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(runs[count / 2])
}

fn run(args: &str) -> Outcome<Run> {
    let (started, mut text) = (Instant::now(), String::new());
    let mut child = Command::new(env!("CARGO_BIN_EXE_orcheck"))
        .current_dir(format!("{ROOT}/models"))
        .args(["verify", "--format", "json"])
        .args(args.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    child.stdout.take().ok_or("no output")?.read_to_string(&mut text)?;
    let usage = child.wait4()?.rusage;
    let seconds = started.elapsed().as_secs_f64();
    let json: serde_json::Value = serde_json::from_str(&text).unwrap_or_default();
    let checks = json["checks"].as_array().filter(|all| all.iter().all(|it| it["ok"] == true));
    let checks = checks.ok_or_else(|| format!("orcheck {args} is not ok: {text}"))?;
    let count = |name: &str| {
        checks.iter().map(|it| it[name].as_f64()).sum::<Option<f64>>().ok_or("a count is missing")
    };
    Ok(Run {
        seconds,
        states: count("states")?,
        transitions: count("transitions")?,
        peak_bytes: usage.maxrss as f64,
    })
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}
