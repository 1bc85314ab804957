//! The octets of a GRIB message, which FA may store with each 8-byte word reversed.

use std::borrow::Cow;

use crate::cursor::swap_words;
use crate::{Error, Result};

/// Swaps only what is asked for, so that a row can be decoded without a copy of the message.
#[derive(Clone, Copy)]
pub struct Octets<'a> {
    stored: &'a [u8],
    swapped: bool,
    start: usize,
    length: usize,
}

impl<'a> Octets<'a> {
    pub fn new(stored: &'a [u8], swapped: bool) -> Self {
        let length = if swapped { stored.len() / 8 * 8 } else { stored.len() };
        Self { stored, swapped, start: 0, length }
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// Where these octets start in what was given to `new`.
    pub fn offset(&self) -> u64 {
        self.start as u64
    }

    pub fn malformed(&self, cause: impl Into<String>) -> Error {
        Error::malformed(self.offset(), cause)
    }

    /// `length` octets from `start`, which must be there; `what` names them in the message.
    pub fn part(&self, what: &'static str, start: usize, length: usize) -> Result<Self> {
        let rest = self.from(start);
        if start > self.length || length > rest.length {
            let (needed, available) = (length as u64, rest.length as u64);
            return Err(Error::Truncated { what, offset: rest.offset(), needed, available });
        }
        Ok(Self { length, ..rest })
    }

    /// Whatever follows `start`.
    pub fn from(&self, start: usize) -> Self {
        let skipped = start.min(self.length);
        Self { start: self.start + skipped, length: self.length - skipped, ..*self }
    }

    /// The first `most` octets, or all, in their true order.
    pub fn head(&self, most: usize) -> Cow<'a, [u8]> {
        let (start, end) = (self.start, self.start + most.min(self.length));
        if !self.swapped {
            return Cow::Borrowed(&self.stored[start..end]);
        }
        let mut words = self.stored[start / 8 * 8..end.next_multiple_of(8)].to_vec();
        swap_words(&mut words);
        words.truncate(start % 8 + (end - start));
        words.drain(..start % 8);
        Cow::Owned(words)
    }

    pub fn all(&self) -> Cow<'a, [u8]> {
        self.head(self.length)
    }
}
