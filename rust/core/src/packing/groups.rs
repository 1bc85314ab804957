//! What complex and second-order packing share: differences of codes, stored in groups.
//!
//! All arithmetic is modulo 2^32. Differences may be wider than that, but the codes that they sum
//! to are not, so nothing is lost.

use multiversion::multiversion;
use rayon::prelude::*;

use super::bits::{BitReader, top, window};
use super::room_for;
use crate::{Error, Result};

/// Groups expanded by one task.
const GROUPS_PER_TASK: usize = 4096;
/// Codes cleared by one task.
const CODES_PER_TASK: usize = 1 << 16;

pub struct Group {
    pub reference: u64,
    pub width: u64,
    pub length: u64,
}

/// A group that is known to lie inside the data and the result.
struct Checked {
    base: u32,
    width: u32,
    length: u32,
}

/// The widths of the three lists that describe the groups must fit the reader.
pub fn check_lists(groups: usize, count: usize, widths: [u32; 3]) -> Result<()> {
    if groups > count + 1 || widths.iter().any(|&width| width > 56) {
        return Err(Error::malformed(0, "the description of the groups is impossible"));
    }
    Ok(())
}

/// `count` codes: `skipped` zeros, then the groups' elements plus `bias`.
pub fn expand(
    groups: impl ExactSizeIterator<Item = Group>,
    mut reader: BitReader<'_>,
    bias: i64,
    skipped: usize,
    count: usize,
) -> Result<Vec<u32>> {
    let mismatch = || Error::malformed(0, format!("the groups do not hold {count} values"));
    let (mut checked, mut starts) = (room_for(groups.len())?, Vec::new());
    let mut filled = skipped.min(count);
    for Group { reference, width, length } in groups {
        if length > (count - filled).min(u32::MAX as usize) as u64 {
            return Err(mismatch());
        }
        if width > 56 {
            return Err(Error::malformed(0, format!("a group is said to be {width} bits wide")));
        }
        if checked.len() % GROUPS_PER_TASK == 0 {
            starts.push((filled, reader.position));
        }
        let base = (reference as u32).wrapping_add(bias as u32);
        checked.push(Checked { base, width: width as u32, length: length as u32 });
        filled += length as usize;
        reader.position += (length * width) as usize;
    }
    reader.check()?;
    if filled != count {
        return Err(mismatch());
    }
    let mut codes = room_for(count)?;
    codes.par_extend(rayon::iter::repeat_n(0, count).with_min_len(CODES_PER_TASK));
    let mut rest = codes.as_mut_slice();
    let tasks = starts.into_iter().zip(checked.chunks(GROUPS_PER_TASK)).rev();
    let tasks: Vec<_> =
        tasks.map(|((first, bit), groups)| (groups, bit, rest.split_off_mut(first..))).collect();
    tasks.into_par_iter().for_each(|(groups, bit, out)| {
        unpack(groups, reader.bytes, bit, out.unwrap_or_default());
    });
    Ok(codes)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+movbe"))]
fn unpack(groups: &[Checked], bytes: &[u8], mut bit: usize, mut out: &mut [u32]) {
    for &Checked { base, width, length } in groups {
        let (length, step) = (length as usize, width as usize);
        // Eight at a time, and past the group's end: the next group overwrites the excess, which
        // costs less than a mispredicted end of loop.
        match out.get_mut(..length.next_multiple_of(8)).filter(|_| width <= 14) {
            Some(padded) => {
                for (k, eight) in padded.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                    let words = [0, 4].map(|half| window(bytes, bit + (8 * k + half) * step));
                    let element = |n: usize| top(words[n / 4] << (n % 4 * step), width) as u32;
                    *eight = std::array::from_fn(|n| base.wrapping_add(element(n)));
                }
            }
            None => {
                for (k, code) in out[..length].iter_mut().enumerate() {
                    *code = base.wrapping_add(top(window(bytes, bit + k * step), width) as u32);
                }
            }
        }
        bit += length * step;
        out = &mut out[length..];
    }
}

/// Puts the `initial` codes at the start, and undoes differencing of that order, 3 at most.
pub fn sum_differences(codes: &mut [u32], initial: &[u64]) {
    codes.iter_mut().zip(initial).for_each(|(code, &value)| *code = value as u32);
    // Turn the initial codes into what differencing from zeros would have given.
    for _ in initial {
        for k in (1..initial.len().min(codes.len())).rev() {
            codes[k] = codes[k].wrapping_sub(codes[k - 1]);
        }
    }
    match initial.len() {
        0 => {}
        1 => running_sums::<1>(codes),
        2 => running_sums::<2>(codes),
        _ => running_sums::<3>(codes),
    }
}

fn running_sums<const ORDER: usize>(codes: &mut [u32]) {
    let mut sums = [0u32; ORDER];
    for code in codes {
        for sum in &mut sums {
            *sum = sum.wrapping_add(*code);
            *code = *sum;
        }
    }
}
