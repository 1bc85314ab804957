//! The depth method: four profiles in true depth, each lengthened with borrowed values, are mixed
//! at one depth at a time.

use rayon::prelude::*;

use super::open_water::OpenWater;
use super::profile::{Columns, Knot, SLACK, bottom, mismatch, value_at};
use super::{NODES_PER_TASK, Targets};
use crate::{Real, Result};

/// A smaller share is the rounding of a position on a grid line.
const LEAST_SHARE: f64 = 1e-9;

const NODES_PER_FETCH: usize = 16;

/// The values that lengthen each column: those from `starts[column]` to `starts[column + 1]`.
pub struct Loans<'a> {
    pub starts: &'a [u32],
    /// The depth, the value, and how many kilometres away it was found.
    pub loans: &'a [[f64; 3]],
    /// Whether nothing is borrowed below the deepest of a target's own four columns.
    pub stay_near: bool,
}

/// For each target: how many of its values were borrowed in part, from how many kilometres away at
/// most, and whether it reaches below all that is known.
pub struct Tally<'a> {
    pub borrowed: &'a mut [u32],
    pub km: &'a mut [f32],
    pub too_deep: &'a mut [bool],
}

#[derive(Default)]
struct Scratch {
    profiles: [Vec<Knot>; 4],
    sums: Vec<f64>,
}

/// Writes a value for each of the targets' depths into `out`.
pub fn interpolate<T: Real>(
    columns: &Columns<T>,
    loans: &Loans,
    targets: &Targets,
    out: &mut [T],
    tally: Tally,
) -> Result<()> {
    let count = columns.count()?;
    let levels = targets.levels(count, out.len(), tally.too_deep.len())?;
    let last_loan = loans.starts.get(count).map(|&end| end as usize);
    if !(loans.starts.is_sorted() && last_loan == Some(loans.loans.len())) {
        return Err(mismatch());
    }
    let open_water = OpenWater::of(columns);
    let tally = (tally.borrowed, tally.km, tally.too_deep);
    (
        out.par_chunks_mut(levels),
        targets.corners,
        targets.shares,
        targets.z.par_chunks(levels),
        tally,
    )
        .into_par_iter()
        .enumerate()
        .with_min_len(NODES_PER_TASK)
        .for_each_init(
            Scratch::default,
            |scratch, (node, (out, corners, shares, z, tally))| {
                if node % NODES_PER_FETCH == 0 {
                    let next = targets.corners[node..].iter().take(NODES_PER_FETCH);
                    columns.fetch(next.flatten());
                }
                let simply =
                    |water: &OpenWater<T>| water.at(corners, shares, z, out, &mut scratch.sums);
                (*tally.0, *tally.1, *tally.2) = match open_water.as_ref().and_then(simply) {
                    Some(()) => (0, 0.0, false),
                    None => anywhere(columns, loans, corners, shares, z, out, scratch),
                };
            },
        );
    Ok(())
}

/// Gives the target's entries of the `Tally`.
fn anywhere<T: Real>(
    columns: &Columns<T>,
    loans: &Loans,
    corners: &[u32; 4],
    shares: &[f64; 4],
    z: &[f64],
    out: &mut [T],
    Scratch { profiles, sums }: &mut Scratch,
) -> (u32, f32, bool) {
    let counted = || (0..4).filter(|&c| shares[c] > 0.0);
    let (mut floor, mut deepest) = (0.0_f64, 0.0_f64);
    for c in counted() {
        let own_floor = columns.profile(corners[c] as usize, &mut profiles[c]);
        if shares[c] > LEAST_SHARE {
            (floor, deepest) = (floor.max(own_floor), deepest.max(bottom(&profiles[c])));
        }
    }
    let limit = if loans.stay_near { deepest } else { f64::INFINITY };
    let (mut borrowed_below, mut km) = (f64::INFINITY, 0.0_f64);
    sums.clear();
    sums.resize(z.len(), 0.0);
    for c in counted() {
        let (column, knots) = (corners[c] as usize, &mut profiles[c]);
        let own = loans.starts[column] as usize..loans.starts[column + 1] as usize;
        for &[depth, value, distance] in &loans.loans[own] {
            let end = bottom(knots);
            if end + SLACK < z[0] && end < depth && depth <= limit && value.is_finite() {
                knots.push(Knot { depth, value });
                if shares[c] > LEAST_SHARE {
                    (borrowed_below, km) = (borrowed_below.min(end + SLACK), km.max(distance));
                    floor = floor.max(depth);
                }
            }
        }
        let mut next = knots.len();
        for (sum, &depth) in sums.iter_mut().zip(z) {
            *sum += shares[c] * value_at(knots, depth, &mut next);
        }
    }
    let total: f64 = counted().map(|c| shares[c]).sum();
    for (out, sum) in out.iter_mut().zip(sums) {
        *out = T::from_f64(*sum / total);
    }
    let borrowed = z.iter().filter(|&&depth| depth > borrowed_below).count();
    (borrowed as u32, km as f32, z[0] > floor + SLACK)
}
