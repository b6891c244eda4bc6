//! Deep recursion without stack overflow: input may nest, and Orc programs may recurse, a million deep.

/// Runs `work`, on a new stack segment if the present one is nearly used up.
/// Every function that recurses over user data calls this on each level.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(64 << 10, 4 << 20, work)
}
