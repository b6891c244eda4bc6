//! The messages between places: one JSON object on each line. `docs/protocol.md` is the contract.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::codec::{Json, too_deep};
use super::identity::{Identity, Token};
use super::limits::NESTING;

pub const PROTOCOL: u64 = 1;

/// A caller's number for one of its calls. Unlike a `CallId`, it is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WireId(pub u64);

/// What a caller says to a site.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum ToSite {
    Hello {
        protocol: u64,
        from: String,
        to: String,
        /// The caller's clock has not started, and it can wait for the other places.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        starting: bool,
        /// The caller is a site that takes its answers as [`ToSite::Answer`].
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        ordered: bool,
        #[serde(flatten)]
        identity: Option<Identity>,
    },
    Call {
        id: WireId,
        method: String,
        args: Vec<Json>,
    },
    Cancel {
        id: WireId,
    },
    /// It answers a call in the other direction, and so keeps its order among the calls in this one.
    Answer {
        /// The one that made the call.
        process: Token,
        answer: ToCaller,
    },
}

/// What a site says to a caller.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum ToCaller {
    Welcome {
        protocol: u64,
        /// Given only to a caller that has given its own.
        #[serde(flatten)]
        identity: Option<Identity>,
    },
    Reply {
        id: WireId,
        value: Json,
    },
    Halt {
        id: WireId,
    },
    /// This call is turned down, and the connection goes on.
    Refuse {
        id: WireId,
        reason: String,
    },
    /// The connection is about to be closed.
    Error {
        reason: String,
        /// Another process is the node that the caller says it is.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        twice: bool,
    },
}

impl ToCaller {
    /// The call that it answers.
    pub fn id(&self) -> Option<WireId> {
        match *self {
            ToCaller::Reply { id, .. } | ToCaller::Halt { id } | ToCaller::Refuse { id, .. } => {
                Some(id)
            }
            ToCaller::Welcome { .. } | ToCaller::Error { .. } => None,
        }
    }
}

/// Reads one line of JSON, from the wire or from a log.
pub fn parse<T: DeserializeOwned>(line: &[u8]) -> Result<T, String> {
    parse_with(line, 2)
}

/// `around` is how many levels of JSON a value may lie in. It takes up to two for each of its own.
pub fn parse_with<T: DeserializeOwned>(line: &[u8], around: usize) -> Result<T, String> {
    if depth(line) > 2 * NESTING + around {
        return Err(too_deep());
    }
    let mut reader = serde_json::Deserializer::from_slice(line);
    reader.disable_recursion_limit();
    let parsed = T::deserialize(&mut reader).and_then(|parsed| reader.end().map(|()| parsed));
    parsed.map_err(|why| brief(&why.to_string().replace(" at line 1 column ", " at column ")))
}

/// A peer's text, cut to a length that a message can quote.
pub fn brief(text: &str) -> String {
    const MOST_CHARS: usize = 300;
    text.char_indices().nth(MOST_CHARS).map_or(text.into(), |(at, _)| format!("{}…", &text[..at]))
}

fn depth(line: &[u8]) -> usize {
    let (mut open, mut most, mut quoted, mut escaped) = (0_usize, 0, false, false);
    for &byte in line {
        match byte {
            _ if escaped => escaped = false,
            b'"' => quoted = !quoted,
            _ if quoted => escaped = byte == b'\\',
            b'[' | b'{' => (open, most) = (open + 1, most.max(open + 1)),
            b']' | b'}' => open = open.saturating_sub(1),
            _ => {}
        }
    }
    most
}

pub fn line(message: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(message).expect("every key of a message is a string");
    line.push(b'\n');
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_brackets_outside_strings_only() {
        assert_eq!(depth(br#"{"a\"[[[": [[], "\\", []]}"#), 3);
        assert!(parse::<ToSite>(&[b'['; 1 << 20]).unwrap_err().contains("nested"));
    }

    #[test]
    fn a_reply_needs_its_value_even_if_null() {
        assert!(parse::<ToCaller>(br#"{"type":"reply","id":1,"value":null,"new":0}"#).is_ok());
        assert!(parse::<ToCaller>(br#"{"type":"reply","id":1}"#).is_err());
        assert!(parse::<ToCaller>(br#"{"type":"halt","id":1} x"#).is_err());
    }
}
