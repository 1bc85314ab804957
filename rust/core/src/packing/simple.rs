//! Simple packing: codes of one width, end to end.

use multiversion::multiversion;

use super::bits::{BitReader, BitWriter, top, window};
use super::octets::Octets;
use super::scale::{self, Scale};
use crate::{Real, Result};

/// Codes are unpacked to a buffer of this many, which stays in the fastest cache.
const BLOCK: usize = 512;

pub struct Codes<'a> {
    data: Octets<'a>,
    width: u32,
}

impl<'a> Codes<'a> {
    pub fn new(data: Octets<'a>, width: u32, count: usize) -> Result<Self> {
        if width > 64 {
            return Err(data.malformed(format!("the values are said to be {width} bits wide")));
        }
        let length = (count * width as usize).div_ceil(8);
        Ok(Self { data: data.part("the packed data", 0, length)?, width })
    }

    pub fn fill<T: Real>(&self, first: usize, scale: Scale, out: &mut [T]) {
        let width = self.width as usize;
        let (octet, bit) = (first * width / 8, first * width % 8);
        // Eight octets more than needed keep the last reads on the fast path.
        let bytes = self.data.from(octet).head((bit + out.len() * width).div_ceil(8) + 8);
        match width {
            0 => out.fill(T::from_f64(scale.offset)),
            16 => fill_16(&bytes, scale, out),
            1..=32 => {
                let mut codes = [0; BLOCK];
                for (block, out) in out.chunks_mut(BLOCK).enumerate() {
                    let codes = &mut codes[..out.len()];
                    unpack(&bytes, bit + block * BLOCK * width, self.width, codes);
                    scale::apply(scale, codes, out);
                }
            }
            _ => {
                let mut reader = BitReader { bytes: &bytes, position: bit };
                out.fill_with(|| T::from_f64(scale.value(reader.read(self.width) as f64)));
            }
        }
    }
}

/// The usual width, which vectorises whole.
#[multiversion(targets("x86_64+avx2"))]
fn fill_16<T: Real>(bytes: &[u8], scale: Scale, out: &mut [T]) {
    for (value, &code) in out.iter_mut().zip(bytes.as_chunks().0) {
        *value = T::from_f64(scale.value(u16::from_be_bytes(code).into()));
    }
}

/// Takes two codes from each load where they fit in one.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+movbe"))]
fn unpack(bytes: &[u8], mut bit: usize, width: u32, codes: &mut [u32]) {
    let paired = if width <= 28 { codes.len() / 2 * 2 } else { 0 };
    let (pairs, singles) = codes.split_at_mut(paired);
    for pair in pairs.as_chunks_mut::<2>().0 {
        let word = window(bytes, bit);
        *pair = [top(word, width) as u32, top(word << width, width) as u32];
        bit += 2 * width as usize;
    }
    for code in singles {
        *code = top(window(bytes, bit), width) as u32;
        bit += width as usize;
    }
}

pub fn encode(codes: &[u32], width: u32) -> Vec<u8> {
    let mut writer = BitWriter::with_room(codes.len() * width as usize);
    writer.write_low_bits(codes, width);
    writer.finish()
}
