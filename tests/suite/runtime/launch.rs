//! What models do under `orcheck run`.

use std::process::Command;

use tempfile::{TempDir, tempdir};

use super::{
    AUCTION, Background, await_log, conform, free_port, path, read_log, run_and_conform, signal,
};
use crate::support::{orcheck, orcheck_on, write};

#[track_caller]
fn assert_bidder_3_wins(logs: &TempDir) {
    for item in [1910, 1720] {
        let log = read_log(logs, "Auction");
        assert!(log.contains(&format!(r#""won","args":[3,{item},"#)), "{log}");
    }
}

#[test]
fn the_auction_runs_as_six_processes_and_conforms() {
    let logs = tempdir().unwrap();
    let ran =
        orcheck(&["run", AUCTION, "--tick=200ms", "--within=25", "--calls", "--log", path(&logs)]);
    let ran = ran
        .exits(0)
        .prints("Auctioneer calls Auction.won(3, 1910, ")
        .complains("waits for Auction");
    assert_eq!(ran.stderr.matches(": process ").count(), 6);
    assert_bidder_3_wins(&logs);
    conform(AUCTION, path(&logs)).exits(0).prints("of 6 places");
}

#[test]
fn the_auction_goes_on_when_bidders_is_killed() {
    let logs = tempdir().unwrap();
    let mut run = Background::start(&["run", AUCTION, "--tick=200ms", "--log", path(&logs)]);
    await_log(&logs, "MaxBid", r#""reply""#);
    signal("KILL", &run.process_of("Bidders"));
    await_log(&logs, "Auctioneer", r#""refused""#);
    run.signal("INT");
    run.finish().exits(3).complains("Bidders: has died");
    assert!(read_log(&logs, "Seller").contains(r#""reason":"stopped""#));
    conform(AUCTION, path(&logs)).exits(0).prints("no end in the log: Bidders");
}

#[test]
fn a_peer_that_dies_in_mid_call_is_silence() {
    let folder = tempdir().unwrap();
    let source = r#"site S { def wait() = Cell().read() }
        node N { (S.wait() ; "halted") | Rwait(1000000) }"#;
    let model = write(&folder, "model.orc", source);
    let mut run = Background::start(&["run", &model, "--log", path(&folder)]);
    await_log(&folder, "S", r#""request""#);
    signal("KILL", &run.process_of("S"));
    run.says("lost S, with 1 call unanswered");
    run.signal("INT");
    assert_eq!(run.finish().exits(3).stdout, "");
    conform(&model, path(&folder)).exits(0);
}

#[test]
fn no_place_outlives_a_killed_launcher() {
    let logs = tempdir().unwrap();
    let mut run = Background::start(&["run", AUCTION, "--tick=1s", "--log", path(&logs)]);
    await_log(&logs, "Auctioneer", r#""call""#);
    run.child.kill().unwrap();
    assert_eq!(run.finish().code, None);
}

#[test]
fn python_stands_in_for_max_bid_and_places_start_in_any_order() {
    let logs = tempdir().unwrap();
    let [seller, auction, bidders, max_bid] = [(); 4].map(|()| free_port());
    let deployment = format!(
        r#"version = 1
        tick = "200ms"
        [sites]
        Seller.address = "127.0.0.1:{seller}"
        Auction.address = "localhost:{auction}"
        Bidders.address = "127.0.0.1:{bidders}"
        MaxBid = {{ address = "127.0.0.1:{max_bid}", external = true }}"#
    );
    let deployment = write(&logs, "auction.toml", deployment);
    let args = ["run", AUCTION, "--deploy", &deployment, "--within=25", "--log", path(&logs)];
    let start = |place| Background::start(&[&args[..], &["--place", place]].concat());
    start("MaxBid").finish().exits(2).complains("marked external");
    let mut places = ["Auctioneer", "Seller", "Poster", "Bidders", "Auction"].map(start);
    places[0].says("waiting for");
    let mut python = Command::new("python3");
    python.args([
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runtime/max_bid.py"),
        &max_bid.to_string(),
    ]);
    let _python = Background::of(python.stderr(std::process::Stdio::piped()));
    places.into_iter().for_each(|place| _ = place.finish().exits(0));
    assert_bidder_3_wins(&logs);
    conform(AUCTION, path(&logs)).exits(0).prints("for want of a log: MaxBid");
}

#[test]
fn a_refused_connection_halts_the_call() {
    let folder = tempdir().unwrap();
    let model =
        write(&folder, "model.orc", "site S { def m() = 1 }\nnode N { S.m() ; \"halted\" }");
    let deployment = format!("version = 1\nsites.S.address = \"127.0.0.1:{}\"", free_port());
    let deployment = write(&folder, "deploy.toml", deployment);
    let args =
        ["run", &model, "--deploy", &deployment, "--place=N", "--wait=0s", "--log", path(&folder)];
    orcheck(&args).exits(0).prints("N: \"halted\"").complains("starts without S");
    conform(&model, path(&folder)).exits(0).prints("S: 1 call refused, but refusals = false");
}

#[test]
fn timers_and_the_clock_are_exact() {
    let source =
        "param third = 1/3\nRwait(third) >> Rwait(third) >> Println(clock()) >> Rwait(5) >> 1/0";
    let ran = run_and_conform(source, &["--set", "third=1/7"]).complains("finished");
    assert!(ran.stdout.starts_with("[2/7] main: 2/7\n[37/7] main: Error: "), "{}", ran.stdout);
}

#[test]
fn a_wait_for_a_range_takes_a_time_in_it() {
    let ran = run_and_conform("upto(12) >> Rwait(2, 5) >> Println(clock()) >> stop", &[]);
    let times = ran.stdout.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap());
    let times: Vec<orcheck::Time> = times.collect();
    let [least, most] = ["2", "5"].map(|time| time.parse().unwrap());
    assert!(times.len() == 12 && times[0] < times[11], "{times:?}");
    assert!(times.iter().all(|time| (least..=most).contains(time)), "{times:?}");
}

#[test]
fn a_send_is_served_and_marks_do_nothing() {
    let source = "spec Sum { def get() = 0 }
        site Log { durable val got = Cell() def add(x) = got := x def get() = got? }
        Sum.get() >op> Send(Log.add, Choose(Set([7]))) >> Log.get() >x> op.returns(x)";
    run_and_conform(source, &["--set=crashes=1"]).prints("main: 7");
}

#[test]
fn a_run_ends_at_its_bound_or_when_stuck() {
    let ran = run_and_conform("metronome(1) >> clock()", &["--within=3", "--tick=10ms"]);
    assert_eq!(ran.stdout, "[0] main: 0\n[1] main: 1\n[2] main: 2\n[3] main: 3\n");
    run_and_conform("Cell().read()", &[]).complains("stuck");
}

#[test]
fn an_endless_computation_is_warned_of_and_still_ends_at_the_bound() {
    orcheck_on("def loop(n) = loop(n + 1)\nloop(0)", &["run", "-", "--within=5"])
        .exits(0)
        .complains("within a tick of 1ms")
        .complains("time bound");
}

#[test]
fn a_loop_of_due_timers_holds_no_reply_back() {
    let source = "site S { def m() = 7 }\ndef spin() = Rwait(0) >> spin()\nLet(spin() | S.m())";
    orcheck_on(source, &["run", "-"]).exits(0).prints("main: 7");
}

#[test]
fn calls_are_independent_and_a_pruned_one_is_still_served() {
    let source = r#"site S {
          val gate = Cell()
          def wait() = gate.read()
          def open(x) = Rwait(20) >> gate.write(x)
          def never() = stop
        }
        site T { def relay(s) = s.wait() | s.wait() }
        node N {
          T.relay(S) | (S.never() ; "halted") | Random(1000) >> Random() >> stop
          | Let(S.open(5) >> stop | Rwait(1)) >> stop
        }"#;
    run_and_conform(source, &[]).prints("N: 5").prints("N: \"halted\"");
}

#[test]
fn none_of_many_cancelled_calls_is_answered() {
    let folder = tempdir().unwrap();
    let source = "site S { val gate = Cell()  def wait() = gate.read()  def open() = gate.write(1) }
        val enough = Cell() #
        (upto(900) >> Let(S.wait() | enough.read()) >> stop | Rwait(1) >> enough := 1 >> stop) ; S.open()";
    let model = write(&folder, "model.orc", source);
    orcheck(&["run", &model, "--log", path(&folder)]).exits(0);
    let count = |event| read_log(&folder, "S").matches(event).count();
    assert_eq!([count(r#""forget""#), count(r#""reply""#)], [900, 1]);
}

#[test]
fn a_site_finishes_one_input_before_the_next() {
    let source = "site S {
          val n = Ref(0)
          def add() = Rwait(0) >> n? >old> n := old + 1
          def burst() = (add(), add(), add()) >> n?
        }
        upto(3) >> S.burst() >> stop ; S.burst()";
    run_and_conform(source, &[]).prints("main: 12");
}

#[test]
fn every_kind_of_value_crosses_the_network_exactly() {
    let source = r#"type Shape = Dot() | Pair(_, _)
        val first = Dot()
        type Other = Dot()
        param third = 1/3
        site Echo(i in ["a/b"]) { def apply(x) = x }
        val all = [signal, null, true, -7, 2 ** 53 + 1, 2 ** 200, 1.50, 1e30, 2 ** 0.5, third, "é\n\"",
          (1, [[]]), {. a = 1, tuple = {. .} .}, Some(None()), Pair(first, Dot()), Pair, (+),
          Set([2, Set(), "a"]), Map([((1, 2), Map())]), Echo, Echo("a/b"), Echo("a/b").apply, "text".length]
        Echo("a/b")(all) >back> (back = all, "" + back = "" + all, first = Dot())"#;
    run_and_conform(source, &[]).prints("main: (true, true, false)");
}

#[test]
fn a_value_past_the_limits_halts_only_its_own_call() {
    let source = r#"def doubled(0) = 0
        def doubled(n) = doubled(n - 1) >x> (x, x)
        def nested(0) = 0
        def nested(n) = [nested(n - 1)]
        site S { def take(x) = "taken"
                 def give() = nested(200) }
        (Send(S.take, doubled(19)) >> S.take(doubled(19)) ; S.give() ; S.take(nested(199)))"#;
    run_and_conform(source, &[])
        .prints("main: \"taken\"")
        .complains("what it has sent to S is lost")
        .complains("limit of 1047552 bytes")
        .complains("in the reply, values are nested");
}

#[test]
fn a_long_run_conforms_across_garbage_collections() {
    let folder = tempdir().unwrap();
    let source = "site S { def apply(x) = Ref(x)? + 1 }
        def count(n) = if n = 3000 then n else Let(S(n) | Rwait(600000)) >m> count(m)
        count(0) | count(0) | count(0)";
    let model = write(&folder, "model.orc", source);
    let ran = orcheck(&["run", &model, "--log", path(&folder)]).exits(0);
    assert_eq!(ran.stdout.matches("main: 3000").count(), 3);
    conform(&model, path(&folder)).exits(0);
}

#[test]
fn a_site_shows_what_it_serves() {
    let source = "site S { def m(x) = x + 1  def note() = stop }\nS.m(1) >> Send(S.note)";
    let ran = orcheck_on(source, &["run", "-", "--calls"]).exits(0).prints("main sends S.note()");
    ran.prints("S serves S.m(1) from main").prints("S answers S.m(1) from main with 2");
}

/// Requests and replies between two sites that call each other would take two connections.
#[test]
fn ordered_messages_keep_their_order_among_requests_and_replies() {
    let source = r#"network { ordered = true, delays = 0.. }
        site A {
          val notes = Ref(0)
          def note(n) = Assert(n = notes? + 1, "a note is out of order") >> notes := n
          def ask(300) = Println("done")
          def ask(n) = B.next(n + 1) >m> Assert(m = notes?, "a reply is out of order") >> ask(m)
          ask(0)
        }
        site B {
          def double(text, n) = if n = 0 then text else double(text + text, n - 1)
          val ballast = double("x", 15)
          def next(n) = Send(A.ignore, ballast) >> Send(A.note, n) >> n
        }"#;
    let source = source.replace("def ask(300)", "def ignore(_) = signal\n def ask(300)");
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", source);
    let ran = orcheck(&["run", &model, "--log", path(&folder)]).exits(0).prints("A: done");
    assert!(!ran.stdout.contains("out of order"), "{}", ran.stdout);
    orcheck(&["conform", &model, path(&folder), "--tolerance=60s", "--strict"]).exits(0);
}
