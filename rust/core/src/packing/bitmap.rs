//! Which points have a value.

use std::borrow::Cow;

use super::Reader;
use super::bits::BitWriter;
use super::octets::Octets;
use super::scale::holds;
use crate::{Real, Result};

pub struct Bitmap {
    words: Vec<u64>,
    /// The count of set bits before each word, so that rows can be decoded in any order.
    before: Vec<usize>,
}

impl Bitmap {
    pub fn parse(data: Octets<'_>, points: usize) -> Result<Self> {
        let mut bytes = data.part("the bitmap", 0, points.div_ceil(8))?.all().into_owned();
        bytes.resize((points / 64 + 1) * 8, 0);
        let words: Vec<u64> = bytes.as_chunks().0.iter().map(|&w| u64::from_be_bytes(w)).collect();
        let running = |sum: &mut usize, word: &u64| {
            Some(std::mem::replace(sum, *sum + word.count_ones() as usize))
        };
        Ok(Self { before: words.iter().scan(0, running).collect(), words })
    }

    /// How many of the points before `point` have a value.
    pub fn rank(&self, point: usize) -> usize {
        let earlier = self.words[point / 64] & !(u64::MAX >> (point % 64));
        self.before[point / 64] + earlier.count_ones() as usize
    }

    /// Decodes the points from `first` on into `out`, with NaN where there is no value.
    pub fn fill<T: Real>(&self, values: &mut Reader<'_>, first: usize, out: &mut [T]) {
        let mut left = self.rank(first + out.len()) - self.rank(first);
        values.fill(self.rank(first), &mut out[..left]);
        // Spreading from the end never overwrites a value that is still to be moved.
        for place in (0..out.len()).rev() {
            if left == place + 1 {
                break;
            }
            let point = first + place;
            let present = self.words[point / 64] << (point % 64) >> 63 == 1;
            left -= usize::from(present);
            out[place] = if present { out[left] } else { T::from_f64(f64::NAN) };
        }
    }
}

/// The values that are not NaN, and the bitmap if there are others.
pub fn encode(values: &[f64]) -> (Cow<'_, [f64]>, Option<Vec<u8>>) {
    if !holds(values, f64::is_nan) {
        return (values.into(), None);
    }
    let mut writer = BitWriter::default();
    writer.write_list(values.iter().map(|value| (!value.is_nan()).into()), 1);
    (values.iter().copied().filter(|value| !value.is_nan()).collect(), Some(writer.finish()))
}
