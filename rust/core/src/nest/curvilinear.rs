//! Finds a point's cell on a curvilinear grid, by walking there from a grid point near it.
//!
//! Each cell is seen in the plane that touches the globe at the point, where neither the date line
//! nor a pole is special.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::NODES_PER_TASK;
use crate::{Error, Real, Result};

const MOST_STEPS: usize = 64;
const LONGEST_STEP: f64 = 32.0;
const NEWTON_ROUNDS: usize = 6;
const IN_CELL: RangeInclusive<f64> = -1e-9..=1.0 + 1e-9;

/// Longitudes and latitudes in degrees, row after row.
pub struct Grid<'a, T> {
    pub lon: &'a [T],
    pub lat: &'a [T],
    pub columns: usize,
    pub periodic: bool,
}

/// Moves each of `positions` from its first guess `[x, y]` to the position of that one of `points`,
/// `[lon, lat]`, and notes in `misses` by how many cells it lies off the grid: infinity if the walk
/// got lost.
pub fn locate<T: Real>(
    grid: &Grid<T>,
    points: &[[f64; 2]],
    positions: &mut [[f64; 2]],
    misses: &mut [f64],
) -> Result<()> {
    let rows = grid.lon.len().checked_div(grid.columns).unwrap_or(0);
    if rows < 2 || grid.columns < 2 || grid.lat.len() != grid.lon.len() {
        return Err(Error::Invalid("a grid needs at least two rows and two columns".into()));
    }
    let last_cell = [(grid.columns - if grid.periodic { 1 } else { 2 }) as f64, (rows - 2) as f64];
    (points, positions, misses).into_par_iter().with_min_len(NODES_PER_TASK).for_each(
        |(&[lon, lat], position, miss)| {
            let plane = Plane::touching(lon, lat);
            *miss = grid.walk(&plane, last_cell, position).unwrap_or(f64::INFINITY);
        },
    );
    Ok(())
}

impl<T: Real> Grid<'_, T> {
    /// Gives how far the point lies past the cell where the walk ended, or `None` if it got lost.
    fn walk(&self, plane: &Plane, last_cell: [f64; 2], position: &mut [f64; 2]) -> Option<f64> {
        let cell_at = |[x, y]: [f64; 2]| {
            let x = if self.periodic { x.rem_euclid(self.columns as f64) } else { x };
            [x.floor().clamp(0.0, last_cell[0]), y.floor().clamp(0.0, last_cell[1])]
        };
        let mut cell = cell_at(*position);
        for _ in 0..MOST_STEPS {
            let [p, q] = unmap(self.corners(cell, plane)?)?;
            let [held_p, held_q] = [p, q].map(|part| part.clamp(0.0, 1.0));
            *position = [cell[0] + held_p, cell[1] + held_q];
            let [step_p, step_q] = [p, q].map(|part| part.clamp(-LONGEST_STEP, LONGEST_STEP));
            let next = cell_at([cell[0] + step_p, cell[1] + step_q]);
            if next == cell || (IN_CELL.contains(&p) && IN_CELL.contains(&q)) {
                return Some((p - held_p).abs().max((q - held_q).abs()));
            }
            cell = next;
        }
        None
    }

    fn corners(&self, [i, j]: [f64; 2], plane: &Plane) -> Option<[[f64; 2]; 4]> {
        let corner = |right: usize, up: usize| {
            let index = (j as usize + up) * self.columns + (i as usize + right) % self.columns;
            plane.project(self.lon[index].into(), self.lat[index].into())
        };
        Some([corner(0, 0)?, corner(1, 0)?, corner(0, 1)?, corner(1, 1)?])
    }
}

struct Plane {
    lon: f64,
    sin_lat: f64,
    cos_lat: f64,
}

impl Plane {
    fn touching(lon: f64, lat: f64) -> Self {
        let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
        Self { lon, sin_lat, cos_lat }
    }

    /// East and north of the point of contact; `None` on the far side of the globe.
    fn project(&self, lon: f64, lat: f64) -> Option<[f64; 2]> {
        let (sin_lon, cos_lon) = (lon - self.lon).to_radians().sin_cos();
        let (sin_lat, cos_lat) = lat.to_radians().sin_cos();
        let height = self.sin_lat * sin_lat + self.cos_lat * cos_lat * cos_lon;
        let north = self.cos_lat * sin_lat - self.sin_lat * cos_lat * cos_lon;
        (height > 0.0).then_some([cos_lat * sin_lon, north])
    }
}

/// The `[p, q]` that a cell's bilinear map sends to the origin, by Newton's method. Far outside
/// the cell the map means little, so the first, linear estimate is kept.
fn unmap([c00, c10, c01, c11]: [[f64; 2]; 4]) -> Option<[f64; 2]> {
    let (mut p, mut q) = (0.5, 0.5);
    for _ in 0..NEWTON_ROUNDS {
        let along_p = [0, 1].map(|k| (1.0 - q) * (c10[k] - c00[k]) + q * (c11[k] - c01[k]));
        let along_q = [0, 1].map(|k| (1.0 - p) * (c01[k] - c00[k]) + p * (c11[k] - c10[k]));
        let here = [0, 1].map(|k| c00[k] + q * (c01[k] - c00[k]) + p * along_p[k]);
        let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
        let area = cross(along_p, along_q);
        let (step_p, step_q) = (cross(here, along_q) / area, cross(along_p, here) / area);
        (p, q) = (p - step_p, q - step_q);
        let is_far = (p - 0.5).abs().max((q - 0.5).abs()) > 2.0;
        if is_far || step_p.abs() + step_q.abs() < 1e-7 {
            break;
        }
    }
    (p.is_finite() && q.is_finite()).then_some([p, q])
}
