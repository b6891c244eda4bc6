//! A million calls on loopback, 100 at a time: from an Orc node to an Orc site, from a plain client
//! to that site, and from the same client to a bare tokio echo server.
//! Then durable writes, beside a bare write and sync on the same disk.
//!
//! `ORCHECK` names another binary to measure.
//! It fails if a call is lost or answered twice, or if memory grows. Memory is read from `/proc`.

use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const CALLS: usize = 1_000_000;
const AT_ONCE: usize = 100;
/// The peak of the last third of a run may exceed that of the middle third by this many KiB.
const LEVEL_KIB: u64 = 4096;

/// Each worker checks every answer, and the site counts the calls that it has served.
const MODEL: &str = r#"
param workers = 0
param each = 0
site Echo {
  val served = Ref(0)
  def apply(x) = served := served? + 1 >> x
  def count() = served?
}
def work(from, to) = if from = to then "done" else Echo(from) >x> Ift(x = from) >> work(from + 1, to)
node Caller {
  if workers = 0 then Rwait(3600000)
  else (upto(workers) >w> work(w * each, (w + 1) * each) >r> Println(r) >> stop) ; Echo.count()
}"#;

/// Each call writes once. The node tells how long they all took, and what the last one has left.
const DURABLE: &str = r#"
param workers = 0
param each = 0
site Disk {
  durable val count = Ref(0)
  def add() = count := count? + 1
  def get() = count?
}
def work(n) = if n = 0 then stop else Disk.add() >> work(n - 1)
node Caller { Disk.get() >> clock() >began> (upto(workers) >> work(each) ; (Disk.get(), Floor(clock() - began))) }"#;
const WRITES: usize = 5_000;

fn orcheck() -> Command {
    Command::new(std::env::var_os("ORCHECK").unwrap_or(env!("CARGO_BIN_EXE_orcheck").into()))
}

struct Launched {
    launcher: Child,
    site: SocketAddr,
    /// The site's, and the node's.
    processes: [u32; 2],
}

fn launch(workers: usize) -> Launched {
    let mut launcher = orcheck()
        .args(["run", "-", "--tick=1s", "--within=600", &format!("--set=workers={workers}")])
        .arg(format!("--set=each={}", CALLS / AT_ONCE))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("orcheck starts");
    launcher.stdin.take().unwrap().write_all(MODEL.as_bytes()).unwrap();
    let mut lines = BufReader::new(launcher.stderr.as_mut().unwrap()).lines();
    let [site, node] = [(); 2].map(|()| lines.next().unwrap().unwrap());
    let process = |line: &str| line.split([' ', ',']).nth(2).unwrap().parse().expect(line);
    let address = site.rsplit(' ').next().unwrap().parse().expect(&site);
    Launched { launcher, site: address, processes: [process(&site), process(&node)] }
}

fn resident_kib(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()
}

fn node_to_site() {
    let Launched { mut launcher, processes, .. } = launch(AT_ONCE);
    let (began, mut samples) = (Instant::now(), [Vec::new(), Vec::new()]);
    while launcher.try_wait().unwrap().is_none() {
        samples.iter_mut().zip(processes).for_each(|(all, it)| all.extend(resident_kib(it)));
        std::thread::sleep(Duration::from_millis(10));
    }
    report("Orc node to Orc site", began.elapsed());
    let output = String::from_utf8(launcher.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output.matches("done").count(), AT_ONCE, "a call was lost or wrongly answered");
    assert!(output.ends_with(&format!(": {CALLS}\n")), "the site served another number of calls");
    for (name, samples) in ["site", "node"].into_iter().zip(samples) {
        let thirds = samples.chunks(samples.len().div_ceil(3).max(1));
        let peaks: Vec<u64> = thirds.filter_map(|third| third.iter().copied().max()).collect();
        println!("  the {name}'s peak memory in each third of the run: {peaks:?} KiB");
        assert!(peaks.len() == 3 && peaks[2] <= peaks[1] + LEVEL_KIB, "memory is not level");
    }
}

/// Keeps `AT_ONCE` calls open, and checks that each id comes back exactly once.
fn client(address: SocketAddr) -> Duration {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_nodelay(true).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let (mut reader, mut writer) = (BufReader::new(&socket), BufWriter::new(&socket));
    let (mut line, mut answered, mut sent) = (String::new(), vec![false; CALLS], 0);
    writeln!(writer, r#"{{"type":"hello","protocol":1,"from":"load","to":"Echo"}}"#).unwrap();
    writer.flush().unwrap();
    reader.read_line(&mut line).unwrap();
    let began = Instant::now();
    for received in 0..CALLS {
        while sent < CALLS.min(received + AT_ONCE) {
            writeln!(writer, r#"{{"type":"call","id":{sent},"method":"apply","args":[{sent}]}}"#)
                .unwrap();
            sent += 1;
        }
        if !reader.buffer().contains(&b'\n') {
            writer.flush().unwrap();
        }
        line.clear();
        reader.read_line(&mut line).expect("a call was lost");
        let mut numbers = line.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse::<usize>);
        let id = numbers.next().expect("a call was lost");
        assert_eq!(numbers.next(), Some(id), "a wrong answer: {line}");
        assert!(!std::mem::replace(&mut answered[id], true), "call {id} was answered twice");
    }
    let took = began.elapsed();
    socket.shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!(reader.read_line(&mut line).unwrap(), 0, "an answer too many: {line}");
    took
}

fn echo_server() -> SocketAddr {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        runtime.block_on(async {
            let (mut socket, _) = listener.accept().await?;
            socket.set_nodelay(true)?;
            let (mut from, mut to) = socket.split();
            tokio::io::copy(&mut from, &mut to).await
        })
    });
    address
}

fn durable_writes(workers: usize, delays: &str) -> Duration {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let model = folder.path().join("durable.orc");
    std::fs::write(&model, DURABLE).unwrap();
    let settings = [
        format!("workers={workers}"),
        format!("each={}", WRITES / workers),
        format!("delays={delays}"),
    ];
    let mut command = orcheck();
    command.arg("run").arg(model).arg("--state").arg(folder.path());
    let output = command.args(settings.map(|it| format!("--set={it}"))).output().unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let (_, millis) = output.split_once(&format!("({WRITES}, ")).expect("a write was lost");
    Duration::from_millis(millis.trim_end_matches([')', '\n']).parse().unwrap())
}

/// It overwrites, as a store does, so that the file's length need not be synced too.
fn bare_writes() -> Duration {
    let mut file = tempfile::tempfile_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let began = Instant::now();
    for count in 0..WRITES {
        file.rewind().and_then(|()| file.write_all(&count.to_le_bytes())).unwrap();
        file.sync_data().unwrap();
    }
    began.elapsed()
}

fn report(what: &str, took: Duration) {
    let seconds = took.as_secs_f64();
    println!("{what:<32} {seconds:>6.2} s {:>10.0} calls/s", CALLS as f64 / seconds);
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return;
    }
    println!("{CALLS} calls, {AT_ONCE} at a time");
    node_to_site();
    let mut idle = launch(0);
    let took = std::panic::catch_unwind(|| client(idle.site));
    idle.launcher.kill().and_then(|()| idle.launcher.wait()).unwrap();
    report("plain client to Orc site", took.expect("the client's checks pass"));
    report("plain client to bare tokio echo", client(echo_server()));
    println!("no call was lost or answered twice\n\n{WRITES} durable writes");
    let bare = bare_writes();
    for (what, took) in [
        ("a bare write and sync", bare),
        ("one call at a time", durable_writes(1, "[0]")),
        ("100 at a time", durable_writes(AT_ONCE, "[0]")),
        ("100 at a time, lossy network", durable_writes(AT_ONCE, "[0, inf]")),
    ] {
        let (rate, ratio) = (WRITES as f64 / took.as_secs_f64(), bare.div_duration_f64(took));
        println!("{what:<32} {rate:>10.0} writes/s {ratio:>7.2} of the bare rate");
    }
}
