//! Finds the shortest tick at which the auction, run as six processes, still gives the paper's
//! result: bidder 3 wins both items.

use std::process::{Command, ExitCode};

const RUNS: usize = 20;
const TICKS_IN_MICROSECONDS: [u32; 9] = [20_000, 10_000, 5_000, 2_000, 1_000, 500, 200, 100, 50];
const TARGET_IN_MICROSECONDS: u32 = 5_000;

struct Run {
    /// Bidder 3 won both items.
    won: bool,
    /// No round of bidding timed out or was squeezed out, so the prices are those of a slow run.
    every_round: bool,
    /// No place fell a tick behind.
    in_time: bool,
}

fn run(tick: u32) -> Run {
    let logs = tempfile::tempdir().expect("a folder for the logs");
    let output = Command::new(env!("CARGO_BIN_EXE_orcheck"))
        .args(["run", concat!(env!("CARGO_MANIFEST_DIR"), "/models/auction.orc"), "--within=25"])
        .args([format!("--tick={tick}us"), format!("--log={}", logs.path().display())])
        .output()
        .expect("orcheck starts");
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    let log = std::fs::read_to_string(logs.path().join("Auction.jsonl")).expect("the site's log");
    let sold =
        |sales: [&str; 2]| sales.iter().all(|it| log.contains(&format!(r#""won","args":[{it}"#)));
    Run {
        won: sold(["3,1910,", "3,1720,"]),
        every_round: sold(["3,1910,650]", "3,1720,910]"]),
        in_time: !stderr.contains("within a tick"),
    }
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    println!("of {RUNS} runs:\n    tick  bidder 3 wins both  at the full prices  no place late");
    let mut shortest = None;
    for tick in TICKS_IN_MICROSECONDS {
        let runs: Vec<Run> = (0..RUNS).map(|_| run(tick)).collect();
        let count = |test: fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count();
        let (won, full, in_time) =
            (count(|r| r.won), count(|r| r.every_round), count(|r| r.in_time));
        println!("{:>5} ms  {won:>18}  {full:>18}  {in_time:>13}", f64::from(tick) / 1e3);
        if won < RUNS {
            break;
        }
        shortest = Some(tick);
    }
    match shortest {
        Some(tick) => {
            println!("shortest tick with that result in every run: {} ms", f64::from(tick) / 1e3)
        }
        None => println!("no tick gave that result in every run"),
    }
    ExitCode::from(u8::from(shortest.is_none_or(|tick| tick > TARGET_IN_MICROSECONDS)))
}
