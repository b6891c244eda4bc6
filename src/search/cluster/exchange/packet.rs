//! Transitions on the wire.
//!
//! A packet is a list of rows, each written as its difference from the one before: its source, its
//! choice, its delay if it has one, a bit for each word, and the words that changed. Numbers take
//! seven bits a byte.

use crate::time::Time;

/// The edge that leads to a row.
#[derive(Clone, Copy)]
pub struct Head {
    /// The sender's id of the edge's source, or 0 for an initial state.
    pub source: u32,
    /// The index of the edge among its source's, or of the initial state.
    pub choice: u32,
    pub delay: Time,
}

/// A packet ends at this size, so that the receiver's threads can share the work.
const PACKET_BYTES: usize = 7 << 10;

/// The packets for one rank.
#[derive(Default)]
pub struct Writer {
    full: Vec<Vec<u8>>,
    bytes: Vec<u8>,
    source: u32,
    previous: Vec<u32>,
}

impl Writer {
    /// Tells `written` of each word that it writes out, and its value.
    #[inline]
    pub fn write(&mut self, head: Head, row: &[u32], mut written: impl FnMut(usize, u32)) {
        if self.bytes.is_empty() {
            self.source = 0;
            self.previous.clear();
            self.previous.extend(row.iter().map(|word| !word));
        }
        let bytes = &mut self.bytes;
        put(bytes, head.source.wrapping_sub(self.source).into());
        self.source = head.source;
        put(bytes, u64::from(head.choice) << 1 | u64::from(!head.delay.is_zero()));
        if !head.delay.is_zero() {
            put(bytes, head.delay.numerator() as u64);
            put(bytes, head.delay.denominator() as u64);
        }
        for (strip, (now, before)) in row.chunks(8).zip(self.previous.chunks(8)).enumerate() {
            let mut changed = differences(now, before);
            bytes.push(changed);
            while changed != 0 {
                let at = changed.trailing_zeros() as usize;
                changed &= changed - 1;
                put(bytes, now[at].into());
                written(strip * 8 + at, now[at]);
            }
        }
        self.previous.copy_from_slice(row);
        if bytes.len() >= PACKET_BYTES {
            self.full.push(std::mem::take(bytes));
        }
    }

    pub fn take(&mut self) -> impl Iterator<Item = Vec<u8>> {
        let last = Some(std::mem::take(&mut self.bytes)).filter(|bytes| !bytes.is_empty());
        self.full.drain(..).chain(last)
    }
}

/// A bit for each of up to eight words that differs.
#[inline]
pub fn differences(now: &[u32], before: &[u32]) -> u8 {
    now.iter().zip(before).rev().fold(0, |bits, (now, before)| bits << 1 | u8::from(now != before))
}

#[inline]
fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

pub struct Reader<'a> {
    bytes: &'a [u8],
    source: u32,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Reader<'a> {
        Reader { bytes, source: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Turns `row`, which holds the one before, into the next. `None` if the packet is garbled.
    #[inline]
    pub fn read(
        &mut self,
        row: &mut [u32],
        translate: impl Fn(usize, u32) -> Option<u32>,
    ) -> Option<Head> {
        self.source = self.source.wrapping_add(self.number()? as u32);
        let choice = self.number()?;
        let delay = match choice & 1 {
            0 => Time::ZERO,
            _ => Time::new(self.number()? as i64, self.number()? as i64)?,
        };
        for first in (0..row.len()).step_by(8) {
            let mut changed = *self.bytes.split_off_first()?;
            while changed != 0 {
                let word = first + changed.trailing_zeros() as usize;
                changed &= changed - 1;
                *row.get_mut(word)? = translate(word, self.number()? as u32)?;
            }
        }
        Some(Head { source: self.source, choice: (choice >> 1) as u32, delay })
    }

    #[inline]
    fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = *self.bytes.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }
}
