//! No packing: doubles, or single-precision numbers two to a word.

use multiversion::multiversion;

use super::Real;
use crate::cursor::halves;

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
    let marked = |&value: &f64| if value.is_nan() { MISSING } else { value };
    out.extend(values.iter().map(marked).flat_map(f64::to_be_bytes));
}
