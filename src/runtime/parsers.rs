//! The runtime's parsers as plain functions of bytes, for fuzzing. None may panic or hang.

use std::sync::LazyLock;

use super::disk::Disk;
use super::durable::Durables;
use super::wire::{self, ToCaller, ToSite};
use super::{Deployment, System, store};
use crate::check::Model;

/// Values and deployments are read against a model. This one has each thing that they can name.
static SYSTEM: LazyLock<System> = LazyLock::new(|| {
    let text = "type Tree = Leaf() | Fork(_, _)
        site S { durable val a = Ref() durable val b = Array(2) def apply(x) = Fork(x, Leaf()) }
        site F(i in [0, 1]) { def m() = i }
        node N { S(F(0).m()) }";
    let system = Model::parse("parsers", text).and_then(|model| System::new(&model, &[]));
    system.expect("the model above is valid")
});

/// Reads one line of the wire protocol, in either direction, with the values in it.
///
/// # Panics
/// If a value that was read does not come back the same when it is written and read again.
pub fn message(line: &[u8]) -> Result<(), String> {
    let values = match (wire::parse(line), wire::parse(line)) {
        (Ok(ToSite::Call { args, .. }), _) => args,
        (_, Ok(ToCaller::Reply { value, .. })) => vec![value],
        (Err(why), Err(_)) => return Err(why),
        _ => Vec::new(),
    };
    let codec = SYSTEM.codec();
    let written = codec.encode(&codec.decode(&values)?);
    if written.first().and_then(super::codec::unsendable).is_none() {
        assert_eq!(codec.decode(&written).map(|values| codec.encode(&values)), Ok(written));
    }
    Ok(())
}

/// Reads a deployment file, for a model with the sites `S`, `F(0)` and `F(1)`.
pub fn deployment(bytes: &[u8]) -> Result<(), String> {
    Deployment::parse("deployment", bytes, &SYSTEM).map(drop).map_err(|why| why.to_string())
}

/// Reads the rows of a state file, for the site `S`: its head, and then keys and values in turn.
pub fn state(bytes: &[u8]) -> Result<(), String> {
    let mut rows = bytes.split(|&byte| byte == b'\n');
    store::parse_head(rows.next().unwrap_or_default())?;
    let mut disk = Disk::default();
    while let Some((key, value)) = rows.next().zip(rows.next()) {
        disk.extend([store::parse_row(key, value)?]);
    }
    Durables::restore((&SYSTEM, SYSTEM.find("S")?), &SYSTEM.codec(), &disk).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply(value: &str) -> Result<(), String> {
        message(format!(r#"{{"type":"reply","id":1,"value":{value}}}"#).as_bytes())
    }

    #[test]
    fn refuses_values_that_the_model_could_not_build() {
        assert_eq!(reply(r#"{"member":"m","of":{"place":"F","index":[{"int":"7"}]}}"#), Ok(()));
        for value in [
            "1.5",
            "18446744073709551616",
            r#"{}"#,
            r#"{"int":"x"}"#,
            r#"{"fraction":"1/0"}"#,
            r#"{"decimal":"1e999999999"}"#,
            r#"{"tuple":[1,2],"more":3}"#,
            r#"{"tag":"Fork","items":[1]}"#,
            r#"{"tag":"Leaf","nth":1,"items":[]}"#,
            r#"{"constructor":"Unknown"}"#,
            r#"{"builtin":"Ref"}"#,
            r#"{"place":"Nowhere"}"#,
            r#"{"place":"S","index":1}"#,
            r#"{"member":"absent","of":"text"}"#,
            r#"{"member":"absent","of":{"place":"S"}}"#,
        ] {
            assert!(reply(value).is_err(), "{value}");
        }
    }

    const STATE: &str = r#"{"orcheck_state":1,"place":"S","model":"0","params":"0","commits":1}
        {"val":"a"}
{"same":{"val":"b","index":1}}
        {"val":"b"}
{"array":2}
        {"val":"b","index":0}
{"ref":[]}
        {"val":"b","index":1}
{"ref":[7]}"#;

    #[test]
    fn refuses_a_state_that_no_place_could_have_left() {
        assert_eq!(state(STATE.as_bytes()), Ok(()));
        for (from, to, why) in [
            (r#"state":1"#, r#"state":2"#, "has version 2"),
            (r#"{"array":2}"#, r#"{"array":4000000000}"#, "b(2) is missing"),
            (r#"{"ref":[]}"#, r#"{"same":{"val":"b"}}"#, "b(0) is no Ref"),
            (r#"{"val":"b","index":1}}"#, r#"{"val":"a"}}"#, "a is damaged"),
            ("[7]", "[7,8]", "b(1) is damaged"),
        ] {
            let found = state(STATE.replace(from, to).as_bytes()).unwrap_err();
            assert!(found.contains(why), "{found}");
        }
    }

    #[test]
    fn nesting_is_limited_exactly() {
        let nested = |depth| format!("{}1{}", r#"{"tuple":[0,"#.repeat(depth), "]}".repeat(depth));
        assert_eq!(reply(&nested(199)), Ok(()));
        assert!(reply(&nested(200)).unwrap_err().contains("200 deep"));
    }

    #[test]
    fn damaged_input_never_panics() {
        type Parser = fn(&[u8]) -> Result<(), String>;
        let call = br#"{"type":"call","id":1,"method":"m","args":[{"decimal":"1.50"},
            {"double":"1.0E9"},{"fraction":"1/3"},{"record":{"a":{"tag":"Some","items":[1]}}}]}"#;
        let samples: [(Parser, &[u8]); 4] = [
            (state, STATE.as_bytes()),
            (message, call),
            (
                |bytes| super::super::Logs::default().parse("log", bytes),
                include_bytes!("../../tests/runtime/logs-v1/MaxBid.jsonl"),
            ),
            (deployment, include_bytes!("../../tests/runtime/auction-v1.toml")),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for (parse, sample) in samples {
            for _ in 0..500 {
                let mut bytes = sample.to_vec();
                bytes[random.usize(..sample.len())] = random.u8(..);
                bytes.truncate(random.usize(..2 * sample.len()));
                _ = parse(&bytes);
            }
        }
    }
}
