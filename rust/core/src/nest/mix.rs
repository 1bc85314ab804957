//! One field at other places, each a mix of a few of its points.

use rayon::prelude::*;

use super::LEAST_VOID;
use crate::{Error, Real, Result};

const PLACES_PER_TASK: usize = 1 << 13;

/// `points` and `shares` have a row for each place of `out`. A place has a value if the point with
/// most share has; other missing ones lose their share. NaN shares give NaN.
pub fn mix<T: Real>(field: &[T], points: &[u32], shares: &[f64], out: &mut [T]) -> Result<()> {
    let width = points.len().checked_div(out.len()).unwrap_or(1);
    if width == 0 || [points.len(), shares.len()] != [width * out.len(); 2] {
        return Err(Error::Invalid("the weights do not fit the places".into()));
    }
    let value = |&point: &u32| field.get(point as usize).map_or(f64::NAN, |&value| value.into());
    let step = PLACES_PER_TASK * width;
    let tasks = points.par_chunks(step).zip(shares.par_chunks(step));
    out.par_chunks_mut(PLACES_PER_TASK).zip(tasks).for_each(|(out, (points, shares))| {
        let rows = points.chunks_exact(width).zip(shares.chunks_exact(width));
        for (out, (points, shares)) in out.iter_mut().zip(rows) {
            *out = T::from_f64(mixed(points.iter().map(value).zip(shares.iter().copied())));
        }
    });
    Ok(())
}

#[inline(always)]
fn mixed(parts: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let is_known = |&(value, _): &(f64, f64)| value.abs() < LEAST_VOID;
    let (sum, is_whole) = parts.clone().fold((0.0, true), |(sum, is_whole), part| {
        (sum + part.0 * part.1, is_whole & is_known(&part))
    });
    if is_whole {
        return sum;
    }
    let leader = parts.clone().reduce(|best, part| if part.1 > best.1 { part } else { best });
    let known = parts.filter(is_known);
    let (sum, total) = known.fold((0.0, 0.0), |(sum, total), (v, s)| (sum + v * s, total + s));
    if leader.is_some_and(|part| is_known(&part)) { sum / total } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_point_loses_its_share_unless_it_has_the_most() {
        let (field, mut out) = ([4.0, 8.0, f64::NAN], [0.0; 4]);
        let shares = [0.75, 0.25, 0.75, 0.25, 0.25, 0.75, 0.75, 0.25];
        mix(&field, &[0, 1, 1, 2, 1, 2, 9, 0], &shares, &mut out).unwrap();
        assert_eq!(out[..2], [5.0, 8.0]);
        assert!(out[2].is_nan() && out[3].is_nan());
        assert!(mix(&field, &[0, 1, 2], &[0.5; 3], &mut out).is_err());
    }
}
