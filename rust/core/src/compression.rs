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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_go_to_the_coarser_power_of_two_that_is_near_enough() {
        // A quarter of the step is 0.3, so the powers are 0.5 and 1.
        let mut values = [7.2, 7.4, 7.74, -0.6, f64::MAX, f64::INFINITY];
        round(&mut values, 1.2);
        assert_eq!(values, [7.0, 7.5, 8.0, -0.5, f64::MAX, f64::INFINITY]);
    }

    #[test]
    fn a_step_that_is_none_rounds_nothing() {
        for step in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-320] {
            let mut values = [0.1_f32, 1e-30];
            round(&mut values, step);
            assert_eq!(values, [0.1, 1e-30]);
        }
    }

    #[test]
    fn shuffling_transposes_the_bytes() {
        for size in [1, 2, 4, 8] {
            let items: Vec<u8> = (0..2500 * size).map(|n| (n % 251) as u8).collect();
            let mut out = vec![0; items.len()];
            shuffle(&items, size, &mut out);
            assert!((0..items.len()).all(|n| out[n % size * 2500 + n / size] == items[n]));
        }
    }
}
