//! Meso-NH's compression: 16-bit codes in groups, with a scale for each level.

use super::bits::BitReader;
use crate::{Error, Result};

const MARK: &[u8] = b"COMPRESS";
const CONSTANT: u64 = 1;
const BY_LEVEL: u64 = 3;
const TOP_CODE: u64 = 65535;

pub struct Compressed<'a> {
    reader: BitReader<'a>,
    method: u64,
    pub count: usize,
}

impl<'a> Compressed<'a> {
    /// `None` if `data` is not compressed.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        (data.starts_with(MARK) && data.len() >= 16).then(|| {
            let mut reader = BitReader { bytes: data, position: 8 * MARK.len() };
            Self { method: reader.read(32), count: reader.read(32) as usize, reader }
        })
    }

    pub fn decode(mut self, out: &mut [f64]) -> Result<()> {
        match self.method {
            CONSTANT => out.fill(self.real()),
            BY_LEVEL => {
                let (columns, rows) = (self.reader.read(32), self.reader.read(32));
                let points = (columns * rows) as usize;
                if points == 0 || !out.len().is_multiple_of(points) {
                    return Err(self.malformed("the levels do not add up to the count of values"));
                }
                for level in out.chunks_mut(points) {
                    self.level(level)?;
                    level.chunks_mut(columns as usize).skip(1).step_by(2).for_each(<[_]>::reverse);
                    self.reader.check()?;
                }
            }
            other => return Err(Error::Unsupported(format!("Meso-NH compression method {other}"))),
        }
        self.reader.check()
    }

    fn malformed(&self, cause: &str) -> Error {
        Error::malformed(self.reader.position as u64 / 8, cause)
    }

    fn real(&mut self) -> f64 {
        f32::from_bits(self.reader.read(32) as u32).into()
    }

    fn reals<const N: usize>(&mut self) -> [f64; N] {
        [(); N].map(|()| self.real())
    }

    /// The lowest and highest values may stand apart from the scale, as a missing value does.
    fn level(&mut self, out: &mut [f64]) -> Result<()> {
        match self.reader.read(3) {
            0 => {
                out.fill(self.real());
                Ok(())
            }
            kind @ 1..=4 => {
                let low = matches!(kind, 2 | 4).then(|| self.real());
                let high = matches!(kind, 3 | 4).then(|| self.real());
                let [reference, step] = self.reals();
                self.codes(out, |code| match (code, low, high) {
                    (0, Some(value), _) | (TOP_CODE, _, Some(value)) => value,
                    _ => reference + (code - u64::from(low.is_some())) as f64 * step,
                })
            }
            kind @ (5 | 6) => {
                let table: Vec<f64> = (0..kind - 3).map(|_| self.real()).collect();
                self.codes(out, |code| table[(code as usize).min(table.len() - 1)])
            }
            _ if self.reader.read(3) == 0 => {
                let [reference, step] = self.reals();
                let logarithm = |code: u64| reference + (code - 1) as f64 * step;
                self.codes(out, |code| if code == 0 { 0.0 } else { logarithm(code).exp() })
            }
            _ => Err(Error::Unsupported("an extended kind of Meso-NH compression".into())),
        }
    }

    fn codes(&mut self, mut out: &mut [f64], value: impl Fn(u64) -> f64) -> Result<()> {
        let (groups, count_width) = (self.reader.read(32), self.reader.read(5) as u32);
        for _ in 0..groups {
            let (is_single, base) = (self.reader.read(1) == 1, self.reader.read(16));
            let width = if is_single { 0 } else { self.reader.read(4) as u32 };
            let count = if is_single { 1 } else { self.reader.read(count_width) as usize };
            self.reader.check()?;
            let Some((group, rest)) = out.split_at_mut_checked(count) else {
                return Err(self.malformed("the groups hold more values than the level"));
            };
            group.fill_with(|| value(base + self.reader.read(width)));
            out = rest;
        }
        if out.is_empty() {
            Ok(())
        } else {
            Err(self.malformed("the groups do not fill the level"))
        }
    }
}
