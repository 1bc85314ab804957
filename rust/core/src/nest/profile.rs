//! A source's water columns, and each one as a profile in true depth.

use rayon::prelude::*;

use super::NODES_PER_TASK;
use crate::{Error, Real, Result};

/// Thinner layers hold stale values. Rounded as a single-precision source rounds it.
const LEAST_THICKNESS: f64 = 0.1_f32 as f64;

/// Metres. H0 often equals the source's least depth, and then rounding must not decide.
pub const SLACK: f64 = 1e-3;

/// Where a source's values lie, from the surface down, in metres.
pub enum Vertical<'a, T> {
    /// At depths that all columns share.
    Levels { depths: &'a [f64] },
    /// Layer means, with a thickness for each value.
    Layers { thickness: &'a [T] },
    /// At a depth for each value.
    Terrain { depths: &'a [T] },
}

/// Columns of `height` values each, one after another. A missing value is NaN.
pub struct Columns<'a, T> {
    pub values: &'a [T],
    pub height: usize,
    pub vertical: Vertical<'a, T>,
}

#[derive(Clone, Copy)]
pub struct Knot {
    pub depth: f64,
    pub value: f64,
}

pub fn has_mass(layer: usize, thickness: f64) -> bool {
    layer == 0 || thickness > LEAST_THICKNESS
}

impl<T: Real> Columns<'_, T> {
    /// How many columns there are, if the arrays agree.
    pub fn count(&self) -> Result<usize> {
        let agree = match self.vertical {
            Vertical::Levels { depths } => depths.len() == self.height,
            Vertical::Layers { thickness: each } | Vertical::Terrain { depths: each } => {
                each.len() == self.values.len()
            }
        };
        self.values.len().checked_div(self.height).filter(|_| agree).ok_or_else(mismatch)
    }

    /// Brings columns into the cache together. A mesh's order is not the grid's, and to wait for
    /// each in turn takes longer than the arithmetic.
    pub fn fetch<'c>(&self, columns: impl Iterator<Item = &'c u32>) {
        const CACHE_LINE: usize = 64;
        for &column in columns {
            let values = &self.values[column as usize * self.height..][..self.height];
            for &value in values.iter().step_by(CACHE_LINE / size_of::<T>()) {
                std::hint::black_box(value);
            }
        }
    }

    /// Replaces `knots` with a column's profile, and gives the depth at which its water ends.
    pub fn profile(&self, column: usize, knots: &mut Vec<Knot>) -> f64 {
        let span = column * self.height..(column + 1) * self.height;
        let values = self.values[span.clone()].iter().map(|&value| value.into());
        let known = |(depth, value): (f64, f64)| {
            (depth + value).is_finite().then_some(Knot { depth, value })
        };
        knots.clear();
        match self.vertical {
            Vertical::Levels { depths } => {
                knots.extend(depths.iter().copied().zip(values).filter_map(known));
                bottom(knots)
            }
            Vertical::Layers { thickness } => {
                let mut floor = 0.0;
                let centres = thickness[span].iter().enumerate().map(|(layer, &height)| {
                    let height = height.into().max(0.0);
                    floor += height;
                    if has_mass(layer, height) { floor - height / 2.0 } else { f64::NAN }
                });
                knots.extend(centres.zip(values).filter_map(known));
                floor
            }
            Vertical::Terrain { depths } => {
                let depths = depths[span].iter().map(|&depth| depth.into());
                knots.extend(depths.zip(values).filter_map(known));
                // The last value stands for a cell about as thick as the one above it.
                let above = knots.len().checked_sub(2).map_or(0.0, |k| knots[k].depth);
                bottom(knots) + (bottom(knots) - above) / 2.0
            }
        }
    }
}

pub fn mismatch() -> Error {
    Error::Invalid("the weights, columns and depths differ in size".into())
}

/// The depth of a profile's last value: NaN if it has none.
pub fn bottom(knots: &[Knot]) -> f64 {
    knots.last().map_or(f64::NAN, |knot| knot.depth)
}

/// Linear between knots, and constant beyond the first and the last. `next` is where the search
/// starts and ends, so that depths in order cost one pass.
pub fn value_at(knots: &[Knot], depth: f64, next: &mut usize) -> f64 {
    while *next > 0 && knots[*next - 1].depth >= depth {
        *next -= 1;
    }
    while *next < knots.len() && knots[*next].depth < depth {
        *next += 1;
    }
    match (knots[..*next].last(), knots.get(*next)) {
        (Some(above), Some(below)) => {
            let fraction = (depth - above.depth) / (below.depth - above.depth);
            above.value + fraction * (below.value - above.value)
        }
        (Some(end), None) | (None, Some(end)) if !depth.is_nan() => end.value,
        _ => f64::NAN,
    }
}

/// Writes the depth of each column's last value.
pub fn bottoms<T: Real>(columns: &Columns<T>, out: &mut [f64]) -> Result<()> {
    if columns.count()? != out.len() {
        return Err(mismatch());
    }
    let each = out.par_iter_mut().enumerate().with_min_len(NODES_PER_TASK);
    each.for_each_init(Vec::new, |knots, (column, out)| {
        *out = if let Vertical::Levels { depths } = columns.vertical {
            let values = &columns.values[column * columns.height..][..columns.height];
            let last = values.iter().rposition(|&value| value.into().is_finite());
            last.map_or(f64::NAN, |level| depths[level])
        } else {
            columns.profile(column, knots);
            bottom(knots)
        };
    });
    Ok(())
}

/// Writes, for each of `chosen` columns, its values at its row of `z`: NaN under the sea floor.
/// One row of `z` may serve them all.
pub fn sample<T: Real>(
    columns: &Columns<T>,
    chosen: &[u32],
    z: &[f64],
    out: &mut [T],
) -> Result<()> {
    let (count, levels) = (columns.count()?, out.len().checked_div(chosen.len()).unwrap_or(1));
    let agree = levels > 0 && (z.len() == levels || z.len() == out.len());
    if !(agree && chosen.iter().all(|&column| (column as usize) < count)) {
        return Err(mismatch());
    }
    let rows = (out.par_chunks_mut(levels), chosen).into_par_iter().enumerate();
    rows.with_min_len(NODES_PER_TASK).for_each_init(Vec::new, |knots, (row, (out, &column))| {
        let (floor, mut next) = (columns.profile(column as usize, knots), 0);
        for (out, &depth) in out.iter_mut().zip(&z[row * levels % z.len()..]) {
            let in_water = depth <= floor + SLACK;
            *out = T::from_f64(if in_water { value_at(knots, depth, &mut next) } else { f64::NAN });
        }
    });
    Ok(())
}
