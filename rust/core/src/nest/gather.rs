//! From planes, one a level, to the columns of chosen points.

use rayon::prelude::*;

use super::{LEAST_VOID, NODES_PER_TASK};
use crate::Real;

/// Few enough columns to stay in the cache while every level is written into them.
const POINTS_PER_TILE: usize = 128;

/// Fills `levels` of each of the columns in `out`, which are `height` long, from
/// `value(level - levels.start, place)`. A void becomes NaN.
pub fn columns<T: Real, P: Copy + Sync>(
    value: impl Fn(usize, P) -> T + Sync,
    places: &[P],
    levels: std::ops::Range<usize>,
    height: usize,
    out: &mut [T],
) {
    (out.par_chunks_mut(POINTS_PER_TILE * height.max(1)), places.par_chunks(POINTS_PER_TILE))
        .into_par_iter()
        .with_min_len(NODES_PER_TASK / POINTS_PER_TILE)
        .for_each(|(tile, places)| {
            for (plane, level) in levels.clone().enumerate() {
                for (out, &place) in tile[level..].iter_mut().step_by(height).zip(places) {
                    let found = value(plane, place);
                    *out =
                        if found.into().abs() < LEAST_VOID { found } else { T::from_f64(f64::NAN) };
                }
            }
        });
}
