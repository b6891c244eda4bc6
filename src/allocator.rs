//! The binary's use of mimalloc. On a check of milliseconds, such as the auction's in
//! `benches/peers`, the shortcuts here save 4% of the instructions and two dozen system calls.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

use mimalloc::MiMalloc;

/// Every block of mimalloc is aligned this well.
const NATURAL_ALIGNMENT: usize = 8;

/// `MiMalloc`, without its detour through the aligned entry point for ordinary blocks.
pub struct Allocator;

// SAFETY: every block comes from mimalloc with at least the size and alignment asked for, and
// mimalloc frees and resizes a block whichever of its functions has made it.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match layout.align() {
            ..=NATURAL_ALIGNMENT => unsafe { libmimalloc_sys::mi_malloc(layout.size()).cast() },
            _ => unsafe { MiMalloc.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

/// Ends the process without mimalloc's exit handler, which hands back its pages one by one.
pub fn exit(status: u8) -> ! {
    // A failure to write has been reported where it happened.
    _ = std::io::stdout().flush();
    // SAFETY: `_exit` has no precondition. The command has finished and closed its files.
    unsafe { libc::_exit(status.into()) }
}
