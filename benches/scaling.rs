//! Parses and compiles models of several shapes at two sizes, and prints how the time grows.

use std::time::{Duration, Instant};

use orcheck::Model;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PARTS: usize = 5_000;
const RUNS: usize = 5;

/// A name, the text of part `i`, and what follows the parts.
type Shape = (&'static str, fn(usize) -> String, &'static str);

const SHAPES: [Shape; 6] = [
    ("sites and checks", service, "node N { stop }"),
    ("defs", |i| format!("def f{i}(x) = if x :> 0 then f{}(x - 1) else {i}\n", i / 2), "f0(1)"),
    ("clauses", |i| format!("def f({i}, x:_) = x\n"), "f(0, [1])"),
    ("chained vals", |i| if i == 0 { "val x = 0\n" } else { "val x = x + 1\n" }.into(), "x"),
    ("parallel branches", |i| format!("Rwait({i}) >> {i} |\n"), "stop"),
    ("list items", |i| format!("{}{i} + 1,\n", if i == 0 { "[" } else { "" }), "0]"),
];

fn service(i: usize) -> String {
    format!(
        "site S{i} {{ val n = Ref(0)  def add(x) = n := n? + x }}\n\
         check c{i}: [] (published({i}) -> <> halted)\n"
    )
}

fn best_time((_, part, end): Shape, parts: usize) -> Duration {
    let text = (0..parts).map(part).collect::<String>() + end;
    let run = |_| {
        let started = Instant::now();
        let _model = Model::parse("scaling", &text).unwrap_or_else(|error| panic!("{error}"));
        started.elapsed()
    };
    (0..RUNS).map(run).min().unwrap_or_default()
}

fn main() {
    println!("{:20}{:>12}{:>12}{:>8}", "shape", PARTS, 10 * PARTS, "ratio");
    for shape in SHAPES {
        let (small, large) = (best_time(shape, PARTS), best_time(shape, 10 * PARTS));
        println!(
            "{:20}{small:>12.1?}{large:>12.1?}{:>8.1}",
            shape.0,
            large.div_duration_f64(small)
        );
    }
}
