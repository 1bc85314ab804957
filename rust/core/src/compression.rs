//! What makes values compress better: fewer bits in each, and like bytes side by side.

use multiversion::multiversion;
use rayon::prelude::*;

use crate::Real;

const VALUES_PER_TASK: usize = 1 << 16;

/// Moves each value by at most a quarter of its packing's `step`, to end its mantissa in zeros.
pub fn round<T: Real>(values: &mut [T], step: f64) {
    let most = step / 4.0;
    // Multiples of this power of two are always near enough, and those of its double mostly are.
    let fine = f64::from_bits((2.0 * most).to_bits() >> 52 << 52);
    if most > 0.0 && (2.0 * fine).is_normal() && (0.5 / fine).is_normal() {
        values.par_chunks_mut(VALUES_PER_TASK).for_each(|some| round_some(some, fine, most));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn round_some<T: Real>(values: &mut [T], fine: f64, most: f64) {
    let inverse = 1.0 / fine;
    for out in values {
        let value: f64 = (*out).into();
        let near = (value * inverse).round_ties_even() * fine;
        let far = (value * (0.5 * inverse)).round_ties_even() * (2.0 * fine);
        let is_close = |rounded: f64| (rounded - value).abs() <= most;
        // The last case is for a product that overflows, and for NaN.
        *out = T::from_f64(if is_close(far) {
            far
        } else if is_close(near) {
            near
        } else {
            value
        });
    }
}

/// HDF5's shuffle: the first byte of every item, then the second of every item, and so on.
pub fn shuffle(items: &[u8], size: usize, out: &mut [u8]) {
    match size {
        8 => shuffle_words(items.as_chunks().0, u64::from_le_bytes, out),
        4 => shuffle_words(items.as_chunks().0, |item| u32::from_le_bytes(item).into(), out),
        2 => shuffle_words(items.as_chunks().0, |item| u16::from_le_bytes(item).into(), out),
        _ => out.copy_from_slice(items),
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn shuffle_words<const SIZE: usize>(
    items: &[[u8; SIZE]],
    word: impl Fn([u8; SIZE]) -> u64,
    out: &mut [u8],
) {
    // Few enough to stay in the fastest cache while each of their bytes is taken.
    const TILE: usize = 1024;
    for (tile, some) in items.chunks(TILE).enumerate() {
        for byte in 0..SIZE {
            for (out, &item) in out[byte * items.len() + tile * TILE..].iter_mut().zip(some) {
                *out = (word(item) >> (8 * byte)) as u8;
            }
        }
    }
}
