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

/// Calls that one site has taken and not yet answered.
pub const OPEN_CALLS: usize = 100_000;

/// Bytes waiting for a peer that does not read.
pub const BACKLOG_BYTES: usize = 64 << 20;

/// Bytes in a log that `conform` reads.
pub const LOG_BYTES: u64 = 512 << 20;

/// The limits that a deployment may change.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Connections that one site serves at once.
    pub connections: usize,
    /// For connecting, TLS and the greeting together.
    pub handshake: Duration,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { connections: 512, handshake: Duration::from_secs(5) }
    }
}
