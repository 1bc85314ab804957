//! The common case of the depth method, which needs no profiles: depth levels that all four
//! columns reach.

use super::profile::{Columns, Vertical};
use crate::Real;

/// Enough that few hold more than one level.
const BANDS: usize = 2048;

pub struct OpenWater<'a, T> {
    values: &'a [T],
    depths: &'a [f64],
    /// For each of some equal bands of depth, the first level that is not in a band above.
    first_levels: Vec<u32>,
    bands_per_metre: f64,
}

impl<'a, T: Real> OpenWater<'a, T> {
    pub fn of(columns: &Columns<'a, T>) -> Option<Self> {
        let Vertical::Levels { depths } = columns.vertical else { return None };
        let bands_per_metre = BANDS as f64 / depths.last()?.max(1.0);
        let first_levels = (0..=BANDS)
            .map(|band| depths.partition_point(|d| ((d * bands_per_metre) as usize) < band) as u32)
            .collect();
        Some(Self { values: columns.values, depths, first_levels, bands_per_metre })
    }

    /// Fills `out` with the values at `z`, deepest first, unless one of them is not to be had.
    pub fn at(
        &self,
        corners: &[u32; 4],
        shares: &[f64; 4],
        z: &[f64],
        out: &mut [T],
        mixed: &mut Vec<f64>,
    ) -> Option<()> {
        let depths = self.depths;
        let needed = self.level_below(z[0])? + 1;
        let [a, b, c, d] = corners.map(|at| &self.values[at as usize * depths.len()..][..needed]);
        let [sa, sb, sc, sd] = *shares;
        mixed.resize(needed, 0.0);
        for (k, mixed) in mixed[..needed].iter_mut().enumerate() {
            *mixed = sa * a[k].into() + sb * b[k].into() + sc * c[k].into() + sd * d[k].into();
        }
        for (out, &depth) in out.iter_mut().zip(z) {
            let below = self.level_below(depth)?;
            let (above, deeper) = (below.saturating_sub(1), *mixed.get(below)?);
            let fraction = match below {
                0 => 0.0,
                _ => (depths[below] - depth) / (depths[below] - depths[above]),
            };
            let value = deeper + fraction * (mixed[above] - deeper);
            *out = T::from_f64(value.is_finite().then_some(value)?);
        }
        Some(())
    }

    /// The first level at `depth` or below it.
    fn level_below(&self, depth: f64) -> Option<usize> {
        let band = (depth * self.bands_per_metre) as u32;
        let mut level = *self.first_levels.get(band as usize)? as usize;
        while *self.depths.get(level)? < depth {
            level += 1;
        }
        (!depth.is_nan()).then_some(level)
    }
}
