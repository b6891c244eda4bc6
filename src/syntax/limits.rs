//! The stated limits on source text. Below them, time and memory grow in step with the input.

/// Bytes in one file, and in a model together with everything it includes.
pub const SOURCE_BYTES: usize = 16 << 20;

/// Tokens in a model with its includes. A token can cost 400 bytes of tree and stack, so without
/// this the densest text under the size limit would need more than 4 GiB.
pub const TOKENS: usize = 4_000_000;

/// Brackets open at once.
pub const NESTING: usize = 1_000;

/// Characters in a number, and the size of its exponent.
pub const DIGITS: usize = 10_000;

/// Includes inside one another.
pub const INCLUDE_DEPTH: usize = 64;

/// Includes in one model, counting each time that a file is included.
pub const INCLUDES: usize = 1_000;

/// Warnings of one kind about one file. More would only bury the result.
pub const WARNINGS: usize = 20;
