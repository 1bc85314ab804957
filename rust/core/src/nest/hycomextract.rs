//! The 2010 report's method: four columns are mixed along their layers, and copied downward.

use rayon::prelude::*;

use super::profile::{Columns, Knot, SLACK, Vertical, bottom, has_mass, value_at};
use super::{NODES_PER_TASK, Targets};
use crate::{Error, Real, Result};

/// Writes a value for each of the targets' depths into `out`, and into `too_deep` whether a target
/// reaches below its profile.
pub fn interpolate<T: Real>(
    columns: &Columns<T>,
    targets: &Targets,
    out: &mut [T],
    too_deep: &mut [bool],
) -> Result<()> {
    let levels = targets.levels(columns.count()?, out.len(), too_deep.len())?;
    if let Vertical::Terrain { .. } = columns.vertical {
        let cause = "the hycomextract method knows layers and depth levels, and no other kind";
        return Err(Error::Invalid(cause.into()));
    }
    let z = targets.z.par_chunks(levels);
    (out.par_chunks_mut(levels), too_deep, targets.corners, targets.shares, z)
        .into_par_iter()
        .with_min_len(NODES_PER_TASK)
        .for_each_init(Vec::new, |knots, (out, too_deep, corners, shares, z)| {
            knots.clear();
            mix(columns, corners, shares, z[0], knots);
            *too_deep = z[0] > bottom(knots) + SLACK;
            let (mut value, mut next) = (value_at(knots, 0.0, &mut 0), 0);
            for (out, &depth) in out.iter_mut().zip(z).rev() {
                // A level below the profile repeats the level above.
                if depth <= bottom(knots) + SLACK {
                    value = value_at(knots, depth, &mut next);
                }
                *out = T::from_f64(value);
            }
        });
    Ok(())
}

/// Appends the knots of the mixed profile, as far as the first one at or below `floor`.
fn mix<T: Real>(
    columns: &Columns<T>,
    corners: &[u32; 4],
    shares: &[f64; 4],
    floor: f64,
    knots: &mut Vec<Knot>,
) {
    let starts = corners.map(|corner| corner as usize * columns.height);
    let at = |all: &[T], k: usize| starts.map(|start| all[start + k].into());
    match columns.vertical {
        Vertical::Levels { depths } => {
            for (k, &depth) in depths.iter().enumerate() {
                if let Some(value) = mean(at(columns.values, k), shares, [true; 4]) {
                    knots.push(Knot { depth, value });
                    if depth >= floor {
                        break;
                    }
                }
            }
        }
        Vertical::Layers { thickness } => {
            let layers = (0..columns.height).filter_map(|k| {
                let heights: [f64; 4] = at(thickness, k).map(|height: f64| height.max(0.0));
                let value = mean(at(columns.values, k), shares, heights.map(|h| has_mass(k, h)))?;
                Some(((0..4).map(|c| shares[c] * heights[c]).sum(), value))
            });
            interfaces(layers, floor, knots);
        }
        Vertical::Terrain { .. } => {}
    }
}

/// The weighted mean over the corners that count and have a value.
#[inline]
fn mean(values: [f64; 4], shares: &[f64; 4], counts: [bool; 4]) -> Option<f64> {
    let (mut sum, mut total) = (0.0, 0.0);
    for corner in 0..4 {
        if counts[corner] && values[corner].is_finite() {
            sum += shares[corner] * values[corner];
            total += shares[corner];
        }
    }
    (total > 0.0).then(|| sum / total)
}

/// From `(thickness, value)` of layers to values at the surface, between layers and at the bottom.
fn interfaces(layers: impl Iterator<Item = (f64, f64)>, floor: f64, knots: &mut Vec<Knot>) {
    let (mut depth, mut above) = (0.0, None);
    for (thickness, value) in layers {
        knots.push(Knot { depth, value: (above.unwrap_or(value) + value) / 2.0 });
        if depth >= floor {
            return;
        }
        (depth, above) = (depth + thickness, Some(value));
    }
    knots.extend(above.map(|value| Knot { depth, value }));
}
