//! No packing: doubles or singles, as the words of an article or listed in a GRIB2 message.

use multiversion::multiversion;

use super::octets::Octets;
use crate::cursor::halves;
use crate::{Error, Real, Result};

/// What the models write for a missing value.
pub const MISSING: f64 = 1e20;

#[derive(Clone, Copy)]
pub struct Floats<'a> {
    words: &'a [u8],
    single: bool,
}

impl<'a> Floats<'a> {
    /// `count` numbers that fill `words`. Only the length tells their precision.
    pub fn filling(words: &'a [u8], count: usize) -> Option<Self> {
        is_single(words.len(), count).map(|single| Self { words, single })
    }

    pub fn fill<T: Real>(&self, first: usize, out: &mut [T]) {
        if !self.single {
            return fill_doubles(&self.words[8 * first..], out);
        }
        let singles = halves(&self.words[first / 2 * 8..], true).skip(first % 2);
        for (value, single) in out.iter_mut().zip(singles) {
            *value = unmarked(f32::from_be_bytes(single).into());
        }
    }
}

/// The `count` numbers that end a spectral article up to NGRIB 3.
pub fn exact_coefficients(tail: &[u8], count: usize) -> Result<Vec<f64>> {
    let missing = || Error::malformed(0, format!("expected {count} exact coefficients"));
    let floats = Floats::filling(tail, count).ok_or_else(missing)?;
    let mut exact = vec![0.0; count];
    floats.fill(0, &mut exact);
    Ok(exact)
}

/// GRIB2's code table 5.7.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Single = 1,
    Double = 2,
}

impl Precision {
    pub fn parse(code: u8) -> Result<Self> {
        match code {
            1 => Ok(Self::Single),
            2 => Ok(Self::Double),
            _ => Err(Error::Unsupported("IEEE numbers of neither 32 nor 64 bits".into())),
        }
    }

    pub fn octets(self) -> usize {
        4 * self as usize
    }

    /// Big-endian numbers, end to end.
    pub fn list(self, values: &[f64]) -> Vec<u8> {
        match self {
            Self::Single => values.iter().flat_map(|&value| (value as f32).to_be_bytes()).collect(),
            Self::Double => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
        }
    }
}

/// Numbers in a GRIB2 message, which are read as multiples of `unit`.
pub struct Listed<'a> {
    data: Octets<'a>,
    precision: Precision,
    unit: f64,
}

impl<'a> Listed<'a> {
    pub fn new(data: Octets<'a>, precision: Precision, count: usize, unit: f64) -> Result<Self> {
        let data = data.part("the list of numbers", 0, count * precision.octets())?;
        Ok(Self { data, precision, unit })
    }

    pub fn fill<T: Real>(&self, first: usize, out: &mut [T]) {
        let width = self.precision.octets();
        let bytes = self.data.from(first * width).head(out.len() * width);
        let put = |(value, number): (&mut T, f64)| *value = unmarked(number / self.unit);
        match self.precision {
            Precision::Single => {
                let numbers = bytes.as_chunks().0.iter().map(|&n| f32::from_be_bytes(n).into());
                out.iter_mut().zip(numbers).for_each(put);
            }
            Precision::Double => {
                let numbers = bytes.as_chunks().0.iter().map(|&n| f64::from_be_bytes(n));
                out.iter_mut().zip(numbers).for_each(put);
            }
        }
    }
}

/// Whether `count` numbers in `length` bytes are in single precision; `None` if they do not fit.
pub fn is_single(length: usize, count: usize) -> Option<bool> {
    [false, true].into_iter().find(|&single| length == 8 * count.div_ceil(1 + usize::from(single)))
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_doubles<T: Real>(words: &[u8], out: &mut [T]) {
    for (value, &word) in out.iter_mut().zip(words.as_chunks().0) {
        *value = unmarked(f64::from_be_bytes(word));
    }
}

/// A single-precision run rounds the marker, even where it then writes doubles.
#[inline(always)]
fn unmarked<T: Real>(value: f64) -> T {
    let is_missing = (value == MISSING) | (value == f64::from(MISSING as f32));
    T::from_f64(if is_missing { f64::NAN } else { value })
}

/// Doubles, with the marker for NaN.
pub fn encode(values: &[f64], out: &mut Vec<u8>) {
    out.extend(values.iter().map(marked).flat_map(f64::to_be_bytes));
}

/// Singles, the earlier of two in the low half of their word.
pub fn encode_singles(values: &[f64], out: &mut Vec<u8>) {
    let single = |value: Option<&f64>| (value.map_or(0.0, marked) as f32).to_be_bytes();
    out.extend(
        values.chunks(2).flat_map(|pair| [single(pair.get(1)), single(pair.first())]).flatten(),
    );
}

fn marked(&value: &f64) -> f64 {
    if value.is_nan() { MISSING } else { value }
}
