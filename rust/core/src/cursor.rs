//! Bounded big-endian reads, and the byte swaps that the formats need.

use crate::{Error, Result};

/// Reads forward through `bytes`, and fails rather than run past their end.
#[derive(Clone)]
pub struct Cursor<'a> {
    what: &'static str,
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Cursor<'a> {
    /// `what` names the data in messages.
    pub fn new(what: &'static str, bytes: &'a [u8]) -> Self {
        Self { what, bytes, position: 0 }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub fn malformed(&self, cause: impl Into<String>) -> Error {
        Error::malformed(self.position as u64, cause)
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.rest().get(..count).ok_or(Error::Truncated {
            what: self.what,
            offset: self.position as u64,
            needed: count as u64,
            available: self.rest().len() as u64,
        })?;
        self.position += count;
        Ok(taken)
    }

    pub fn skip(&mut self, count: usize) -> Result<()> {
        self.take(count).map(drop)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn i32(&mut self) -> Result<i32> {
        self.array().map(i32::from_be_bytes)
    }

    pub fn i64(&mut self) -> Result<i64> {
        self.array().map(i64::from_be_bytes)
    }

    pub fn f32(&mut self) -> Result<f32> {
        self.array().map(f32::from_be_bytes)
    }

    pub fn f64(&mut self) -> Result<f64> {
        self.array().map(f64::from_be_bytes)
    }

    /// An unsigned integer of up to 8 octets.
    pub fn unsigned(&mut self, octets: usize) -> Result<u64> {
        Ok(self.take(octets)?.iter().fold(0, |sum, &octet| sum << 8 | u64::from(octet)))
    }

    /// A count or length of up to 4 octets.
    pub fn count(&mut self, octets: usize) -> Result<usize> {
        self.unsigned(octets).map(|count| count as usize)
    }

    /// GRIB's signed integer: a sign bit, then the magnitude.
    pub fn signed(&mut self, octets: usize) -> Result<i64> {
        Ok(sign_and_magnitude(self.unsigned(octets)?, 8 * octets as u32))
    }
}

/// Decodes the low `width` bits of `raw`, whose top one is the sign.
pub fn sign_and_magnitude(raw: u64, width: u32) -> i64 {
    let sign = 1 << width.saturating_sub(1);
    let magnitude = (raw & (sign - 1)) as i64;
    if raw & sign == 0 { magnitude } else { -magnitude }
}

/// Reverses each group of 8 bytes. A shorter group at the end is left alone.
#[multiversion::multiversion(targets("x86_64+avx2", "x86_64+ssse3"))]
pub fn swap_words(bytes: &mut [u8]) {
    for word in bytes.as_chunks_mut::<8>().0 {
        *word = u64::from_be_bytes(*word).to_le_bytes();
    }
}

/// The 32-bit halves of each word. A little-endian model that writes them through a 64-bit call
/// leaves each pair `swapped`.
pub fn halves(bytes: &[u8], swapped: bool) -> impl Iterator<Item = [u8; 4]> + '_ {
    bytes.as_chunks::<8>().0.iter().flat_map(move |&[a, b, c, d, e, f, g, h]| {
        if swapped { [[e, f, g, h], [a, b, c, d]] } else { [[a, b, c, d], [e, f, g, h]] }
    })
}
