//! `conform --strict`, and lives: logs with one thing outside the model's network in each.

use super::conform::{auction, written_with};
use crate::support::{Ran, orcheck};

const CALL: &str = r#"call "id":1,"site":"S","method":"m","args":[]"#;
const REQUEST: &str = r#"request "ticket":1,"from":"main","id":1,"method":"m","args":[]"#;
const LIFE: &str = r#"life "commit":0"#;
const BOUND: &str = r#"9 end "reason":"bound""#;

fn strictly(network: &str, source: &str, logs: &[(&str, &[&str])]) -> Ran {
    let joined = Vec::from_iter(logs.iter().map(|(place, lines)| (*place, lines.join("\n"))));
    let logs = Vec::from_iter(joined.iter().map(|(place, text)| (*place, text.as_str())));
    written_with(&format!("network {{ {network} }}\n{source}"), &logs, &["--strict"])
}

/// `main` calls `S` at time 2, and publishes 0 at time 8.
fn one_call(network: &str, main: &[&str], site: &[&str]) -> Ran {
    let source = "site S { def m() = 1 }\nRwait(2) >> S.m() >> stop | Rwait(8) >> 0 | Rwait(99)";
    let call = format!("2 {CALL}");
    let main = [&[call.as_str()], main, &[r#"8 publish "text":"0""#, BOUND]].concat();
    strictly(network, source, &[("main", &main), ("S", site)])
}

#[test]
fn the_logs_of_version_1_are_judged_on_what_they_hold() {
    auction(|_, text| text, &["--strict"]).exits(1).prints("not covered").prints("outside delays");
    let flags = ["--strict", "--delays=0..1"];
    auction(|_, text| text, &flags).exits(0);
    let without_end = |place: &str, text: String| match place {
        "Seller" => text.split_inclusive('\n').filter(|it| !it.contains(r#""end""#)).collect(),
        _ => text,
    };
    auction(without_end, &flags).exits(1).prints("1 crash of Seller, but crashes = 0");
    auction(without_end, &[&flags[..], &["--set=crashes=1"]].concat()).exits(0);
    let one = ["conform", "models/auction.orc", "tests/runtime/logs-v1/Seller.jsonl"];
    orcheck(&one).exits(0);
    orcheck(&[&one[..], &flags].concat()).exits(1).prints("for want of a log");
}

#[test]
fn the_logs_of_version_2_stay_readable() {
    let logs = ["conform", "tests/runtime/kept.orc", "tests/runtime/logs-v2", "--strict"];
    assert_eq!(orcheck(&[&logs[..], &["--format=json"]].concat()).exits(0).json()["crashes"], 1);
}

#[test]
fn a_loss_needs_inf_or_a_site_that_was_down_when_it_could_arrive() {
    one_call("delays = [1]", &[], &[BOUND]).exits(1).prints("1 message lost");
    for network in ["delays = [1, inf]", "delays = [1, inf], faults = 1", "delays = 1.."] {
        one_call(network, &[], &[BOUND]).exits(0);
    }
    one_call("delays = [1, inf], faults = 0", &[], &[BOUND]).exits(1).prints("but faults = 0");
    let back_at = |time: u32| {
        let site = [&format!("0 {LIFE}"), &format!("{time} {LIFE}"), BOUND];
        one_call("delays = [2], crashes = 1, downtime = 0..", &[], &site)
    };
    back_at(5).exits(0);
    back_at(3).exits(1).prints("1 message lost");
}

#[test]
fn a_refusal_needs_its_setting_or_a_site_that_is_down() {
    let refused = |time: &str| format!(r#"{time} refused "id":1,"reason":"""#);
    one_call("refusals = false", &[&refused("2")], &[BOUND]).exits(1).prints("refusals = false");
    one_call("refusals = true", &[&refused("2")], &[BOUND]).exits(0);
    one_call("refusals = true", &[&refused("7")], &[BOUND]).exits(1).prints("not at once");
    let back_at = |time: u32| {
        let site = [&format!("0 {LIFE}"), &format!("{time} {LIFE}"), BOUND];
        one_call("crashes = 1, downtime = 0..", &[&refused("2")], &site)
    };
    back_at(3).exits(0);
    back_at(1).exits(1).prints("refusals = false");
    // A site that is stopped early has crashed, if anybody could tell.
    let stopped = [r#"1 end "reason":"stopped""#];
    one_call("crashes = 0", &[&refused("2")], &stopped).exits(1).prints("1 crash of S");
    one_call("crashes = 1", &[&refused("2")], &stopped).exits(0);
}

#[test]
fn a_crash_needs_its_count_its_place_and_its_downtime() {
    let beats = |network: &str| {
        let source = "site S { metronome(2) >> Print(0) >> stop }\nnode N { stop }";
        let [beat_0, beat_2, beat_7] = [0, 2, 7].map(|time| format!(r#"{time} print "text":"0""#));
        let site = [
            &*format!("0 {LIFE}"),
            &beat_0,
            &beat_2,
            &format!("7 {LIFE}"),
            &beat_7,
            r#"8 end "reason":"bound""#,
        ];
        strictly(network, source, &[("S", &site), ("N", &[r#"0 end "reason":"finished""#])])
    };
    // It was killed between time 2 and the beat that is missing at time 4.
    for downtime in ["[3]", "[5]", "4..9", "[1, 4, inf]"] {
        beats(&format!("crashes = 1, downtime = {downtime}")).exits(0);
    }
    for downtime in ["[2.5]", "[5.5]", "0..2", "[inf]"] {
        beats(&format!("crashes = 1, downtime = {downtime}")).exits(1).prints("outside downtime");
    }
    beats("downtime = [3]").exits(1).prints("but crashes = 0");
    beats("crashes = 1, downtime = [3], fallible = [N]").exits(1).prints("not `fallible`");
}

#[test]
fn a_message_that_overtakes_needs_a_network_without_order() {
    let source = "site S { def m(x) = stop }\nSend(S.m, 1) >> Send(S.m, 2) >> stop";
    let sent = |id| {
        format!(
            "0 call \"id\":{id},\"site\":\"S\",\"method\":\"m\",\"args\":[{id}]\n0 cancel \"id\":{id}"
        )
    };
    let main = [&*sent(1), &sent(2), r#"0 end "reason":"finished""#];
    let taken = |network: &str, ids: &[u32]| {
        let take = |(id, n)| {
            format!(
                "1 request \"ticket\":{n},\"from\":\"main\",\"id\":{id},\"method\":\"m\",\"args\":[{id}]\n1 halt \"ticket\":{n}"
            )
        };
        let site = Vec::from_iter(ids.iter().zip(1..).map(take)).join("\n");
        strictly(
            &format!("delays = 0.., {network}"),
            source,
            &[("main", &main), ("S", &[&site, BOUND])],
        )
    };
    taken("ordered = false", &[2, 1]).exits(0);
    taken("ordered = true", &[1, 2]).exits(0);
    taken("ordered = true", &[1]).exits(0);
    taken("ordered = true", &[2, 1]).exits(1).prints("1 message overtaken");
    taken("ordered = true", &[2]).exits(1).prints("1 message lost");
}

#[test]
fn a_life_starts_with_what_the_last_one_had_on_disk() {
    let source =
        "site S { durable val x = Ref(0)  def m() = x := 1 >> 1 }\nS.m() >> stop | Rwait(99)";
    let restart = |is_synced: bool, is_answered: bool, (commit, value): (u32, u32)| {
        let (call, request) = (format!("0 {CALL}"), format!("0 {REQUEST}"));
        let answer = is_answered.then_some(r#"0 receive "id":1,"value":1"#);
        let main = [&[call.as_str()], answer.as_slice(), &[BOUND]].concat();
        let first = [
            &*format!("0 {LIFE}"),
            r#"0 write "val":"x","ref":[0]"#,
            r#"0 sync "commit":1"#,
            &request,
            r#"0 write "val":"x","ref":[1]"#,
            r#"0 reply "ticket":1,"value":1"#,
        ];
        let second = format!(r#"5 life "commit":{commit},"disk":[{{"val":"x","ref":[{value}]}}]"#);
        let site =
            [&first, is_synced.then_some(r#"0 sync "commit":2"#).as_slice(), &[&second, BOUND]]
                .concat();
        strictly("crashes = 1, downtime = 0..", source, &[("main", &main), ("S", &site)])
    };
    restart(true, true, (2, 1)).exits(0);
    restart(false, false, (2, 1)).exits(0);
    restart(false, false, (1, 0)).exits(0);
    restart(true, false, (1, 0))
        .exits(1)
        .prints("x that is Ref(0), and its last life has left Ref(1)");
    restart(true, true, (2, 7)).exits(1).prints("does not conform");
    restart(false, true, (1, 0)).exits(1).prints("follows a write that the next life has lost");
    restart(true, true, (9, 7))
        .exits(1)
        .prints("not covered")
        .prints("durable vals taken on trust");
}

#[test]
fn a_caller_with_no_log_is_outside_the_model() {
    let site = [
        &*format!("1 {}", REQUEST.replace("main", "monitor")),
        r#"1 reply "ticket":1,"value":1"#,
        BOUND,
    ];
    strictly("delays = 0..", "site S { def m() = 1 }", &[("S", &site)])
        .exits(1)
        .prints("no log: monitor");
}
