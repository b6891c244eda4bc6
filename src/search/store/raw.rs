//! All of the search's `unsafe`: zeroed arrays that grow in place, and two processor instructions.
//!
//! A large array is mapped from the system. So its unused end costs no memory, growing it needs no
//! second copy, dropping it frees it at once, and it can lie on huge pages.

use std::ops::Deref;
use std::sync::atomic::{AtomicU32, AtomicU64};

use memmap2::MmapMut;

use crate::budget::StopReason;

/// # Safety
/// Every bit pattern is a value of the type, it needs no `Drop`, and its alignment is at most 8.
pub unsafe trait Plain: Sync {}
// SAFETY: atomic integers have the representation of integers, and arrays have no padding.
unsafe impl Plain for AtomicU32 {}
// SAFETY: as above.
unsafe impl Plain for AtomicU64 {}
// SAFETY: as above.
unsafe impl Plain for [AtomicU64; 2] {}

pub const HUGE_PAGE: usize = 2 << 20;

enum Memory {
    Heap(Vec<u64>),
    Mapped(MmapMut),
}

/// `start` points at `len` values inside `memory`, and is taken anew whenever that is touched.
pub struct Pages<T: Plain> {
    start: *const T,
    len: usize,
    memory: Memory,
}

// SAFETY: the array owns its memory, and hands out only shared references to `Sync` values.
unsafe impl<T: Plain> Send for Pages<T> {}
// SAFETY: as above.
unsafe impl<T: Plain> Sync for Pages<T> {}

impl<T: Plain> Default for Pages<T> {
    fn default() -> Pages<T> {
        Pages { start: std::ptr::dangling(), len: 0, memory: Memory::Heap(Vec::new()) }
    }
}

impl<T: Plain> Pages<T> {
    pub fn zeroed(len: usize) -> Result<Pages<T>, StopReason> {
        let mut pages = Pages::default();
        pages.grow(len)?;
        Ok(pages)
    }

    /// Appends zeros until there are `len` values.
    pub fn grow(&mut self, len: usize) -> Result<(), StopReason> {
        let len = len.max(self.len);
        let refused = |why: &dyn std::fmt::Display| {
            StopReason::Other(format!("the system refused more memory: {why}"))
        };
        let bytes = len.checked_mul(size_of::<T>()).ok_or_else(|| refused(&"too large"))?;
        let outcome = match &mut self.memory {
            Memory::Heap(words) if bytes < HUGE_PAGE => {
                words.resize(bytes.div_ceil(size_of::<u64>()), 0);
                Ok(())
            }
            memory => memory.map(bytes.next_multiple_of(HUGE_PAGE)),
        };
        self.start = match &mut self.memory {
            Memory::Heap(words) => words.as_mut_ptr().cast(),
            Memory::Mapped(map) => map.as_mut_ptr().cast(),
        };
        outcome.map_err(|error| refused(&error))?;
        self.len = len;
        Ok(())
    }
}

impl Memory {
    fn map(&mut self, bytes: usize) -> std::io::Result<()> {
        #[cfg(target_os = "linux")]
        if let Memory::Mapped(map) = self {
            // SAFETY: no file backs the map, so all of the new length is valid, and `&mut self`
            // shows that nothing points into it.
            return unsafe { map.remap(bytes, memmap2::RemapOptions::new().may_move(true)) };
        }
        let mut map = MmapMut::map_anon(bytes)?;
        // Only a hint: without huge pages the search is slower, no more.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        match self {
            Memory::Heap(words) => {
                for (to, word) in map.chunks_exact_mut(size_of::<u64>()).zip(words) {
                    to.copy_from_slice(&word.to_ne_bytes());
                }
            }
            Memory::Mapped(old) => map[..old.len()].copy_from_slice(old),
        }
        *self = Memory::Mapped(map);
        Ok(())
    }
}

impl<T: Plain> Deref for Pages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `memory` is initialised, aligned to 8 and large enough, any bits are a `T`, and
        // it moves only in `grow`, which borrows the array exclusively.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

/// Starts to load `value` into the cache.
#[inline]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch has no effect on the program's state.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// Bit `i` is set where the two differ in word `i`. The compiler does not find this form by itself.
#[inline]
pub fn differing_words(a: &[u32; 8], b: &[u32; 8]) -> u8 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and any 32 bytes are two of its vectors.
    unsafe {
        use std::arch::x86_64::{__m128i, _mm_cmpeq_epi32, _mm_movemask_epi8};
        use std::arch::x86_64::{_mm_packs_epi16, _mm_packs_epi32};
        let [a, b] = std::mem::transmute::<[[u32; 8]; 2], [[__m128i; 2]; 2]>([*a, *b]);
        let same = _mm_packs_epi32(_mm_cmpeq_epi32(a[0], b[0]), _mm_cmpeq_epi32(a[1], b[1]));
        !_mm_movemask_epi8(_mm_packs_epi16(same, same)) as u8
    }
    #[cfg(not(target_arch = "x86_64"))]
    (0..8).fold(0, |bits, i| bits | u8::from(a[i] != b[i]) << i)
}
