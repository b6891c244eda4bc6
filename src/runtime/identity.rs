//! Which model, which run and which process: what a greeting and a log's header say of their place.

use std::fmt;

use serde::{Deserialize, Serialize};

/// 64 bits, written as hex digits, since a reader that has only doubles would round a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Token(u64);

/// It finds mistakes, and is no defence against a peer that lies.
pub type Hash = Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    pub model: Hash,
    /// The params, the network and the tick.
    pub settings: Hash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub digest: Digest,
    /// Until a place's clock starts, this is only the one that it proposes.
    pub run: Token,
    /// The run began without some place, which may then have begun one of its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    /// Counts the place's starts in this run, from 1.
    pub life: u32,
    pub process: Token,
}

impl Identity {
    /// The first life of a new run.
    pub fn new(digest: Digest) -> Identity {
        Identity { digest, run: Token::random(), partial: false, life: 1, process: Token::random() }
    }
}

impl Digest {
    /// What `other` has that this has not, if they differ.
    pub fn difference(self, other: Digest) -> Option<&'static str> {
        let model = (self.model != other.model).then_some("another model");
        model.or((self != other).then_some("other settings (--set, `network` or the tick)"))
    }
}

impl Token {
    /// From the system: processes that start together may draw the same from a seeded generator.
    pub fn random() -> Token {
        let bytes = ring::rand::generate::<[u8; 8]>(&ring::rand::SystemRandom::new());
        Token(bytes.map_or_else(|_| fastrand::u64(..), |it| u64::from_be_bytes(it.expose())))
    }

    pub fn of(words: impl IntoIterator<Item = impl AsRef<str>>) -> Hash {
        let mut sha = ring::digest::Context::new(&ring::digest::SHA256);
        for word in words {
            sha.update(&(word.as_ref().len() as u64).to_be_bytes());
            sha.update(word.as_ref().as_bytes());
        }
        Token(sha.finish().as_ref()[..8].iter().fold(0, |all, &byte| all << 8 | u64::from(byte)))
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl From<Token> for String {
    fn from(token: Token) -> String {
        token.to_string()
    }
}

impl TryFrom<String> for Token {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Token, Self::Error> {
        u64::from_str_radix(&text, 16).map(Token).map_err(|_| "expected 16 hex digits")
    }
}
