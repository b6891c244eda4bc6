//! The cluster search on loopback, beside the local search on as many cores.
//!
//! `cargo bench --features cluster --bench cluster [-- PHILOSOPHERS]` prints a Markdown table. Each
//! rank has one thread, and each row is the fastest of three runs.

use std::error::Error;
use std::net::TcpListener;
use std::process::{Command, Stdio};

use serde_json::Value;

type Fallible<T> = Result<T, Box<dyn Error>>;

const RUNS: usize = 3;

fn main() -> Fallible<()> {
    let size = std::env::args().find_map(|arg| arg.parse::<u32>().ok()).unwrap_or(7);
    let cores = std::thread::available_parallelism()?.get();
    let (safety, liveness) = ("[] ~deadlock", "[] <> (exists i in range(0, n): eating(i))");
    println!(
        "| Check | Search | States | Seconds | States a second | Bytes a state \
         | Bytes sent a transition | Largest rank over the mean |\n|---|---|--:|--:|--:|--:|--:|--:|"
    );
    for (kind, size, formula) in [("safety", size, safety), ("LTL", size - 1, liveness)] {
        let setting = format!("n={size}");
        let args = ["--set", &setting, "--formula", formula];
        let name = format!("{kind}, {size} philosophers");
        for threads in [1, 2, 4, 8].into_iter().filter(|&threads| threads <= cores) {
            let check = fastest(|| result(orcheck(&args, threads)))?;
            println!("| {name} | local, threads: {threads} | {} |", figures(&check));
        }
        for ranks in [1, 2, 3, 4, 8].into_iter().filter(|&ranks| ranks <= cores.max(3)) {
            let check = fastest(|| across(&args, ranks))?;
            println!("| {name} | cluster, ranks: {ranks} | {} |", figures(&check));
        }
    }
    Ok(())
}

fn orcheck(args: &[&str], threads: usize) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orcheck"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.args(["verify", "models/philosophers.orc", "--no-reduce", "--stats"]).args(args);
    command.args(["--format", "json", "--threads", &threads.to_string()]);
    command
}

fn result(mut command: Command) -> Fallible<Value> {
    let output = command.stderr(Stdio::inherit()).output()?;
    let check = serde_json::from_slice::<Value>(&output.stdout)?["checks"][0].take();
    match check["verdict"].as_str() {
        Some("holds") => Ok(check),
        _ => Err(format!("the check is {}: {}", check["verdict"], check["message"]).into()),
    }
}

fn across(args: &[&str], ranks: usize) -> Fallible<Value> {
    let free = (20_000..30_000).filter_map(|port| TcpListener::bind(("127.0.0.1", port)).ok());
    let lines = free.take(ranks).map(|listener| Ok(format!("{}\n", listener.local_addr()?)));
    let hosts = tempfile::NamedTempFile::new()?;
    std::fs::write(&hosts, lines.collect::<Fallible<String>>()?)?;
    let command = |rank: usize| {
        let mut command = orcheck(args, 1);
        command.arg("--hosts").arg(hosts.path()).args(["--rank", &rank.to_string()]);
        command
    };
    let others = (1..ranks).map(|rank| command(rank).spawn()).collect::<Result<Vec<_>, _>>()?;
    let check = result(command(0));
    for mut other in others {
        other.wait()?;
    }
    check
}

fn fastest(run: impl Fn() -> Fallible<Value>) -> Fallible<Value> {
    let checks = (0..RUNS).map(|_| run()).collect::<Fallible<Vec<_>>>()?;
    let by_time = |a: &Value, b: &Value| number(&a["seconds"]).total_cmp(&number(&b["seconds"]));
    Ok(checks.into_iter().min_by(by_time).unwrap_or_default())
}

fn figures(check: &Value) -> String {
    let (states, seconds) = (number(&check["states"]), number(&check["seconds"]));
    let spread = check["stats"]["ranks"].as_array().map_or("– | –".into(), |ranks| {
        let sent: f64 = ranks.iter().map(|rank| number(&rank["bytes_sent"])).sum();
        let largest = ranks.iter().map(|rank| number(&rank["states"])).fold(0.0, f64::max);
        let balance = largest * ranks.len() as f64 / states;
        format!("{:.1} | {balance:.3}", sent / number(&check["transitions"]))
    });
    let bytes = number(&check["stats"]["bytes_per_state"]);
    format!("{states} | {seconds:.2} | {:.2} M | {bytes:.1} | {spread}", states / seconds / 1e6)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}
