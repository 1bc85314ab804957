//! What complex and second-order packing share: differences of codes, stored in groups.

use multiversion::multiversion;

use super::bits::{BitReader, top, window};
use crate::{Error, Result};

pub struct Group {
    pub reference: u64,
    pub width: u64,
    pub length: u64,
}

/// The widths of the three lists that describe the groups must fit the reader.
pub fn check_lists(groups: usize, count: usize, widths: [u32; 3]) -> Result<()> {
    if groups > count + 1 || widths.iter().any(|&width| width > 56) {
        return Err(Error::malformed(0, "the description of the groups is impossible"));
    }
    Ok(())
}

/// Appends the groups' elements to `codes`, which must then be `count` long.
///
/// All arithmetic is modulo 2^32. Differences may be wider than that, but the codes that they sum
/// to are not, so nothing is lost.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+movbe"))]
pub fn expand<G: Iterator<Item = Group>>(
    groups: G,
    mut reader: BitReader<'_>,
    bias: i64,
    count: usize,
    codes: &mut Vec<u32>,
) -> Result<()> {
    let mismatch = || Error::malformed(0, format!("the groups do not hold {count} values"));
    for Group { reference, width, length } in groups {
        if length > (count - codes.len()) as u64 {
            return Err(mismatch());
        }
        if width > 56 {
            return Err(Error::malformed(0, format!("a group is said to be {width} bits wide")));
        }
        let (bytes, start) = (reader.bytes, reader.position);
        reader.position += (length * width) as usize;
        reader.check()?;
        let base = (reference as u32).wrapping_add(bias as u32);
        codes.extend((0..length as usize).map(|k| {
            let element = top(window(bytes, start + k * width as usize), width as u32);
            base.wrapping_add(element as u32)
        }));
    }
    if codes.len() == count { Ok(()) } else { Err(mismatch()) }
}

/// Undoes differencing of `order` 0 to 3. The first `order` codes are already whole.
pub fn sum_differences(codes: &mut [u32], order: usize) {
    // Turn the initial codes into what differencing from zeros would have given.
    for _ in 0..order {
        for k in (1..order.min(codes.len())).rev() {
            codes[k] = codes[k].wrapping_sub(codes[k - 1]);
        }
    }
    match order {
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
