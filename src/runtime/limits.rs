//! The stated limits on what a place sends and accepts. `docs/protocol.md` lists them.

use std::time::Duration;

/// Bytes in one line on the wire.
pub const MESSAGE_BYTES: usize = 1 << 20;

/// Bytes in the arguments of a call, or in a reply. The rest of a line is left for its other fields.
pub const VALUE_BYTES: usize = MESSAGE_BYTES - 1024;

/// Values inside one another.
pub const NESTING: usize = 200;

/// Characters in a number, and the size of a decimal's exponent. Reading a number is quadratic.
pub const DIGITS: usize = 100_000;

/// Bytes in the contents of one durable `Ref` or `Cell`.
pub const DURABLE_BYTES: usize = 64 << 20;

/// Calls that one site has taken and not yet answered: of the model's places, and as many of others.
pub const OPEN_CALLS: usize = 100_000;

/// The memory that the unanswered calls of one method may hold, given up or not. Past the first,
/// the method takes calls only from the model's places, and past the second from nobody.
pub const HELD_BYTES: [u64; 2] = [128 << 20, 512 << 20];

/// Bytes waiting for one peer, past which whoever causes them is slowed down.
pub const BACKLOG_BYTES: usize = 64 << 20;

/// A site cannot wait for one peer, so past this many it closes the connection.
pub const MOST_BACKLOG_BYTES: usize = 512 << 20;

/// Bytes in a log that `conform` reads.
pub const LOG_BYTES: u64 = 512 << 20;

/// The limits that a deployment may change.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Connections that one site serves at once, besides one from each place of the model.
    pub connections: usize,
    /// For connecting, TLS and the greeting together.
    pub handshake: Duration,
    /// How long a peer with a full backlog may read nothing.
    pub unread: Duration,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            connections: 512,
            handshake: Duration::from_secs(5),
            unread: Duration::from_secs(30),
        }
    }
}
