//! CCSDS 121.0 adaptive Rice coding (GRIB2 template 5.42).
//!
//! Samples come in blocks, each with its own coding option, and blocks in intervals. With
//! preprocessing, an interval starts with a whole sample and goes on with folded differences.

mod decode;
mod encode;

pub use decode::{Intervals, Recent};

use crate::{Error, Result};

const SIGNED: u8 = 1;
const PREPROCESSED: u8 = 8;
const RESTRICTED: u8 = 16;
const PADDED_INTERVALS: u8 = 32;

/// A run of zero blocks never crosses a multiple of this many blocks.
const SEGMENT: usize = 64;
/// The run length that stands for "to the end of the segment".
const REST_OF_SEGMENT: usize = 5;

#[derive(Clone, Copy)]
pub struct Ccsds {
    pub bits: u32,
    pub flags: u8,
    pub block_size: usize,
    pub interval_blocks: usize,
}

impl Ccsds {
    /// The options that ecCodes writes.
    pub fn usual(bits: u32) -> Self {
        Self { bits, flags: 14, block_size: 32, interval_blocks: 128 }
    }

    fn option_width(&self) -> u32 {
        match self.bits {
            17.. => 5,
            9.. => 4,
            ..=2 if self.flags & RESTRICTED != 0 => 1,
            ..=4 if self.flags & RESTRICTED != 0 => 2,
            _ => 3,
        }
    }

    /// The option that stores a block as it is. Option 0 is for low entropy, and the others split
    /// off `option - 1` low bits.
    fn uncoded(&self) -> u64 {
        (1 << self.option_width()) - 1
    }

    fn largest(&self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    fn interval(&self) -> usize {
        self.block_size * self.interval_blocks
    }

    pub fn supported(&self) -> Result<()> {
        if self.flags & SIGNED != 0 || self.bits > 32 {
            return Err(Error::Unsupported("CCSDS packing of signed or very wide samples".into()));
        }
        Ok(())
    }
}
