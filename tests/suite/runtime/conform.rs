//! `orcheck conform`, on recorded logs with one thing planted in each.

use tempfile::tempdir;

use super::{AUCTION, path};
use crate::support::{Ran, orcheck, write};

const RECORDED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runtime/logs-v1");

/// Checks the recorded auction after `edit`, which gets each place's name and log.
pub fn auction(edit: impl Fn(&str, String) -> String, flags: &[&str]) -> Ran {
    let folder = tempdir().unwrap();
    for place in ["Seller", "Auction", "Bidders", "MaxBid", "Poster", "Auctioneer"] {
        let name = format!("{place}.jsonl");
        let text = std::fs::read_to_string(format!("{RECORDED}/{name}")).unwrap();
        write(&folder, &name, edit(place, text));
    }
    orcheck(&[&["conform", AUCTION, path(&folder)], flags].concat())
}

fn edited(place: &str, edit: impl Fn(String) -> String) -> Ran {
    auction(|name, text| if name == place { edit(text) } else { text }, &[])
}

fn written(source: &str, logs: &[(&str, &str)]) -> Ran {
    written_with(source, logs, &[])
}

/// Checks logs written as lines of `TIME EVENT FIELDS`, with a tolerance of 0.1. A line `TIME life
/// FIELDS` starts a life; a log that does not open with one has version 1.
pub fn written_with(source: &str, logs: &[(&str, &str)], flags: &[&str]) -> Ran {
    let folder = tempdir().unwrap();
    for (place, events) in logs {
        let header = format!(r#""place":"{place}","tick":"1s","epoch":0,"seed":0,"set":[]"#);
        let (mut lines, mut life) = (Vec::new(), 0);
        lines.extend(
            (!events.starts_with("0 life")).then(|| format!(r#"{{"orcheck_log":1,{header}}}"#)),
        );
        for line in events.lines() {
            let [time, event, fields] = line.trim().splitn(3, ' ').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            life += u32::from(event == "life");
            let identity = format!(
                r#""digest":{{"model":"0","settings":"0"}},"run":"0","life":{life},"process":"{life}""#
            );
            lines.push(match event {
                "life" => {
                    format!(r#"{{"orcheck_log":2,{header},{identity},"start":"{time}",{fields}}}"#)
                }
                _ => format!(r#"{{"time":"{time}","event":"{event}",{fields}}}"#),
            });
        }
        let text = lines.join("\n");
        write(&folder, &format!("{place}.jsonl"), text);
    }
    let model = write(&folder, "model.orc", source);
    orcheck(&[&["conform", &model, path(&folder), "--tolerance=0.1"], flags].concat())
}

#[test]
fn version_1_logs_conform_and_their_delays_are_reported() {
    orcheck(&["conform", AUCTION, RECORDED]).exits(0).prints("outside delays = [0.1]");
    let ran = auction(|_, text| text.replace('\n', "\r\n"), &["--delays=0", "--format=json"]);
    let json = ran.exits(0).json();
    assert_eq!(
        (&json["verdict"], &json["uncovered"]),
        (&"conforms".into(), &serde_json::json!([]))
    );
}

#[test]
fn a_delay_inside_a_range_is_covered() {
    let uncovered = |delays: &str| {
        let ran = auction(|_, text| text, &[delays, "--format=json"]);
        ran.exits(0).json()["uncovered"].to_string()
    };
    for wide in ["--delays=0..5", "--delays=0.."] {
        assert_eq!(uncovered(wide), "[]", "{wide}");
    }
    assert!(uncovered("--delays=1..5").contains("outside delays = [1..5]"));
    auction(|_, text| text, &["--async"]).exits(2).complains("`clock()`");
}

#[test]
fn a_changed_winner_is_named() {
    let change = |text: String| text.replace(r#""won","args":[3,1720"#, r#""won","args":[2,1720"#);
    let ran = auction(|_, text| change(text), &["--format=json"]).exits(1);
    let first = &ran.json()["unexplained"][0];
    assert_eq!(first["place"], "Auctioneer");
    assert_eq!(first["event"], "calls Auction.won(2, 1720, 910) as call 28");
    assert!(first["why"].as_str().unwrap().contains("calls Auction.won(3, 1720, 910)"));
    // The site's own run explains any winner. Only the caller's log contradicts it.
    edited("Auction", change).exits(1).prints("Auction takes Auction.won(2, 1720, 910)");
}

#[test]
fn a_missing_or_forged_message_is_found() {
    let without = |word: &'static str| {
        move |text: String| text.split_inclusive('\n').filter(|line| !line.contains(word)).collect()
    };
    edited("Seller", without(r#""halt""#)).exits(1).prints("the model halts request 3");
    edited("Seller", without(r#""ticket":3"#)).exits(1).prints("Seller never sent this");
    edited("MaxBid", |text| text.replace(r#""id":5,"#, r#""id":3,"#)).exits(1).prints("before");
    edited("MaxBid", |text| text.replace(r#""epoch":17"#, r#""epoch":16"#))
        .exits(1)
        .prints("later");
}

#[test]
fn a_log_that_is_cut_off_is_read_up_to_there() {
    edited("Bidders", |text| text[..text.match_indices("nextBidList").nth(3).unwrap().0].into())
        .exits(0)
        .complains("Bidders.jsonl:8: the log is cut off in mid-line")
        .prints("taken on trust");
}

#[test]
fn a_tail_of_nul_bytes_is_a_cut_log() {
    let zeroed = |text: String, kept: usize| format!("{}{}", &text[..kept], "\0".repeat(4096));
    for kept in [300, usize::MAX] {
        let ran = edited("Bidders", |text| zeroed(text.clone(), kept.min(text.len())));
        ran.exits(0).complains("the log is cut off by NUL bytes");
    }
    edited("Bidders", |text| zeroed(text, 0)).exits(0).prints("for want of a log: Bidders");
    auction(|_, text| zeroed(text, 20), &[]).exits(3).prints("nothing was checked");
}

#[test]
fn logs_that_leave_nothing_checked_are_inconclusive() {
    let header = |text: String| text.split_inclusive('\n').next().unwrap().to_string();
    auction(|_, text| header(text), &[]).exits(3).prints("although Poster must act");
    edited("Poster", header).exits(3).prints("Poster.jsonl holds no event");
    let source = "site S { def m() = 1 }\nS.m()";
    for end in ["", r#"0 end "reason":"stopped""#, r#"5 end "reason":"failed""#] {
        written(source, &[("main", end), ("S", end)]).exits(3).prints("although main must act");
        written(source, &[("S", end)]).exits(3).prints("nothing was checked");
    }
    written("stop", &[("main", r#"0 end "reason":"finished""#)]).exits(0);
}

#[test]
fn logs_of_different_runs_models_or_settings_are_told_apart_in_any_order() {
    let folder = tempdir().unwrap();
    let source = "param n = 1\nsite S { def m() = n }\nS.m()";
    let model = write(&folder, "model.orc", source);
    let other = write(&folder, "other.orc", format!("{source} >> 2"));
    let run = |name: &str, model: &str, flags: &[&str]| {
        let logs = format!("{}/{name}", path(&folder));
        orcheck(&[&["run", model, "--log", &logs], flags].concat()).exits(0);
        logs
    };
    let own = format!("{}/main.jsonl", run("own", &model, &[]));
    for (logs, why) in [
        (run("again", &model, &[]), "of different runs"),
        (run("set", &model, &["--set=n=2"]), "--set n=2"),
        (run("other", &other, &[]), "of different models"),
    ] {
        let site = format!("{logs}/S.jsonl");
        let [one, two] =
            [[&own, &site], [&site, &own]].map(|[a, b]| orcheck(&["conform", &model, a, b]));
        assert_eq!(one.exits(2).complains(why).stderr, two.exits(2).stderr);
    }
    orcheck(&["conform", &other, &own]).exits(1).complains("of a different model than");
}

#[test]
fn a_damaged_log_is_bad_input() {
    for (from, to, cause) in [
        (r#""orcheck_log":1"#, r#""orcheck_log":3"#, "has version 3"),
        (r#""orcheck_log":1"#, r#""orcheck_log":2"#, "the header is damaged"),
        (r#""set":[]"#, r#""set":[["refusals","false"]]"#, "--set refusals=false"),
        (r#""orcheck_log":1"#, "", "Seller.jsonl:1: this is not the header"),
        (r#""Seller""#, r#""Buyer""#, "no place `Buyer`"),
        (r#""Seller""#, r#""Poster""#, "both logs of Poster"),
        ("100ms", "5ms", "not of one run"),
        (r#""reply""#, r#""dance""#, "Seller.jsonl:3: this is no event"),
        (r#""time":""#, r#""time":"-"#, "negative"),
    ] {
        edited("Seller", |text| text.replace(from, to)).exits(2).complains(cause);
    }
    edited("Seller", |_| String::new()).exits(2).complains("is empty");
    edited("Seller", |text| text.repeat(2)).exits(2).complains("goes on after its end");
    orcheck(&["conform", AUCTION, "models"]).exits(2).complains("holds no log");
}

#[test]
fn timers_and_clock_readings_are_checked() {
    let main = |events| written("Rwait(2) >> clock()", &[("main", events)]);
    main(r#"2.1 publish "text":"2""#).exits(0);
    main(r#"2.11 publish "text":"2""#).exits(1).prints("does this at time 2,");
    main(r#"1.8 publish "text":"2""#).exits(1).prints("waits for a timer until time 2");
    main(r#"2.05 publish "text":"2.05""#).exits(1).prints("the model publishes 2");
    main(r#"1.5 end "reason":"bound""#).exits(0);
    main(r#"2.05 end "reason":"bound""#).exits(3).prints("although main must act");
    main(r#"3 end "reason":"bound""#).exits(1).prints("the model publishes 2");
    main(r#"0 end "reason":"finished""#).exits(1);
}

#[test]
fn draws_are_checked() {
    let main = |outcome: u32, of: u32, shown: u32| {
        let events =
            format!("0 draw \"outcome\":{outcome},\"of\":{of}\n0 publish \"text\":\"{shown}\"");
        written("Random(6)", &[("main", &events)])
    };
    main(4, 6, 4).exits(0);
    main(4, 6, 5).exits(1);
    main(6, 6, 6).exits(1).prints("one of 6 outcomes");
    main(6, 7, 6).exits(1);
}

#[test]
fn every_order_of_unlogged_steps_is_tried() {
    let source = "val r = Ref(0)\ndef add() = r? >n> r := n + 1 #\n(add(), add(), add()) >> r?";
    for (total, code) in [(0, 1), (1, 0), (2, 0), (3, 0), (4, 1)] {
        written(source, &[("main", &format!(r#"0 publish "text":"{total}""#))]).exits(code);
    }
}

#[test]
fn a_reply_waits_for_internal_actions_and_overdue_timers() {
    let source = "site S { def m() = 1 }\nLet(S.m() | Rwait(1) >> 0) | Println(\"x\") >> stop";
    let (call, print) =
        (r#"0 call "id":1,"site":"S","method":"m","args":[]"#, r#"0 print "text":"x\n""#);
    let main = |lines: [&str; 3]| written(source, &[("main", &lines.join("\n"))]);
    main([call, print, r#"1 receive "id":1,"value":1"#]).exits(0);
    main([print, call, r#"1 cancel "id":1"#]).exits(0);
    main([call, r#"0 receive "id":1,"value":1"#, print]).exits(1).prints("main.jsonl:3");
    main([call, print, r#"1.5 receive "id":1,"value":1"#]).exits(1).prints("gives up call 1");
    main([call, print, r#"0.5 receive "id":2,"value":1"#]).exits(1).prints("no such call");
}

#[test]
fn a_site_does_not_mix_its_timers() {
    let source =
        "site S { Rwait(1) >> Print(1) >> Print(2) | Rwait(1) >> Print(3) }\nnode N { stop }";
    for (order, code) in [([1, 2, 3], 0), ([3, 1, 2], 0), ([1, 3, 2], 1)] {
        let events = order.map(|n| format!(r#"1 print "text":"{n}""#)).join("\n");
        written(source, &[("S", &events)]).exits(code);
    }
}

#[test]
fn a_lost_message_conforms_but_is_reported() {
    let main = r#"0 call "id":1,"site":"S","method":"m","args":[]
        9 end "reason":"bound""#;
    let logs = [("main", main), ("S", r#"9 end "reason":"bound""#)];
    written("site S { def m() = 1 }\nS.m()", &logs).exits(0).prints("S: 1 message lost");
    let lossy = written("network { delays = [0, inf] }\nsite S { def m() = 1 }\nS.m()", &logs);
    assert!(!lossy.exits(0).stdout.contains("lost"));
}

#[test]
fn a_search_that_is_stopped_is_inconclusive() {
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", "def loop(n) = loop(n + 1)\nloop(0)");
    let log = r#"{"orcheck_log":1,"place":"main","tick":"1s","epoch":0,"seed":0,"set":[]}
        {"time":"0","event":"publish","text":"1"}"#;
    let log = write(&folder, "main.jsonl", log);
    orcheck(&["conform", &model, &log, "--timeout=0.1"]).exits(3).prints("inconclusive");
}
