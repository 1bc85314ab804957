//! Bit streams, most significant bit first.

use crate::{Error, Result};

/// At least 57 bits from `bit` on, at the top of a word. Past the end they are zeros.
#[inline(always)]
pub fn window(bytes: &[u8], bit: usize) -> u64 {
    let word = match bytes.get(bit / 8..bit / 8 + 8) {
        Some(word) => u64::from_be_bytes(word.try_into().unwrap_or_default()),
        None => last_word(bytes.get(bit / 8..).unwrap_or_default()),
    };
    word << (bit % 8)
}

#[cold]
fn last_word(tail: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..tail.len()].copy_from_slice(tail);
    u64::from_be_bytes(word)
}

/// The top `width` bits of `word`, for a width of 0 to 63.
#[inline(always)]
pub fn top(word: u64, width: u32) -> u64 {
    word >> 1 >> (63 - width)
}

/// The bits that `value` needs.
pub fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Reads zeros past the end rather than test every read: call `check` before trusting the result.
#[derive(Clone)]
pub struct BitReader<'a> {
    pub bytes: &'a [u8],
    pub position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// An unsigned integer of up to 64 bits.
    #[inline(always)]
    pub fn read(&mut self, width: u32) -> u64 {
        if width > 56 {
            return self.read_short(width - 32) << 32 | self.read_short(32);
        }
        self.read_short(width)
    }

    #[inline(always)]
    fn read_short(&mut self, width: u32) -> u64 {
        let value = top(window(self.bytes, self.position), width);
        self.position += width as usize;
        value
    }

    pub fn align(&mut self) {
        self.position = self.position.next_multiple_of(8);
    }

    /// A reader on a list of `count` integers padded to an octet, which this reader skips.
    pub fn split_list(&mut self, count: usize, width: u32) -> Result<Self> {
        let list = self.clone();
        self.position += count * width as usize;
        self.align();
        self.check().map(|()| list)
    }

    /// Fails if the reads so far have run past the end.
    #[inline]
    pub fn check(&self) -> Result<()> {
        let (needed, available) = (self.position.div_ceil(8) as u64, self.bytes.len() as u64);
        if needed > available {
            return Err(Error::Truncated { what: "the packed data", offset: 0, needed, available });
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// Its low bits, fewer than eight, are still to be written.
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// The most bits that one write takes.
    pub const WIDEST: u32 = 56;

    pub fn with_room(bits: usize) -> Self {
        Self { bytes: Vec::with_capacity(bits / 8 + 16), ..Self::default() }
    }

    /// Writes `value`, which must fit in `width` bits.
    #[inline(always)]
    pub fn write(&mut self, value: u64, width: u32) {
        let (pending, bits) = (self.pending << width | value, self.pending_bits + width);
        // A whole word that is then cut back costs less than a loop over octets.
        let length = self.bytes.len() + bits as usize / 8;
        self.bytes.extend_from_slice(&(pending << 1 << (63 - bits)).to_be_bytes());
        self.bytes.truncate(length);
        (self.pending, self.pending_bits) = (pending, bits % 8);
    }

    /// Writes the low `width` bits of each, as many at a time as fit.
    #[inline(always)]
    pub fn write_low_bits(&mut self, values: &[u32], width: u32) {
        let rest = match width {
            ..=14 => self.write_in_groups::<4>(values, width),
            15..=28 => self.write_in_groups::<2>(values, width),
            _ => values,
        };
        self.write_in_groups::<1>(rest, width);
    }

    /// Gives back the values that fill no group.
    #[inline(always)]
    fn write_in_groups<'v, const N: usize>(&mut self, values: &'v [u32], width: u32) -> &'v [u32] {
        let ((groups, rest), mask) = (values.as_chunks::<N>(), (1 << width) - 1);
        for group in groups {
            let word = group.iter().fold(0, |word, &value| word << width | u64::from(value) & mask);
            self.write(word, N as u32 * width);
        }
        rest
    }

    pub fn align(&mut self) {
        self.write(0, (8 - self.pending_bits) % 8);
    }

    /// Writes a list of integers, padded to an octet.
    pub fn write_list(&mut self, values: impl IntoIterator<Item = u64>, width: u32) {
        values.into_iter().for_each(|value| self.write(value, width));
        self.align();
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.align();
        self.bytes
    }

    /// What `parts` have written, end to end with no padding between them.
    pub fn join(parts: Vec<Self>) -> Vec<u8> {
        let mut whole = Self::with_room(parts.iter().map(|part| 8 * part.bytes.len() + 8).sum());
        for Self { bytes, pending, pending_bits } in parts {
            for bit in (0..8 * bytes.len()).step_by(Self::WIDEST as usize) {
                let width = (8 * bytes.len() - bit).min(Self::WIDEST as usize) as u32;
                whole.write(top(window(&bytes, bit), width), width);
            }
            whole.write(pending & ((1 << pending_bits) - 1), pending_bits);
        }
        whole.finish()
    }
}
