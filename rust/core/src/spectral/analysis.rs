//! From the points of a Gauss grid to spherical harmonics, by Gauss's quadrature.

use estran_fft::{Complex64, RealPlanner};
use rayon::prelude::*;

use super::legendre::{LANES, Series};
use super::{GaussRow, Order, Truncation};
use crate::{Error, Result};

/// The coefficients of `values` in model order. `northern` is as for `Synthesis::sphere`.
pub fn sphere(
    truncation: &Truncation,
    northern: &[GaussRow],
    rows: usize,
    values: &[f64],
) -> Result<Vec<f64>> {
    let whole: Vec<_> = northern.iter().chain(northern.iter().rev().skip(rows % 2)).collect();
    if whole.len() != rows || whole.iter().map(|row| row.points).sum::<usize>() != values.len() {
        return Err(Error::Invalid("the values do not fill the Gauss grid".into()));
    }
    let mut rest = values;
    let points: Vec<_> = whole.iter().filter_map(|row| rest.split_off(..row.points)).collect();
    let waves: Vec<_> =
        points.par_iter().zip(whole).map(|(points, row)| waves_of(points, row.max_m)).collect();
    let weights = weights(northern, rows);

    let mut reals = vec![0.0; truncation.count(Order::Model)];
    truncation.lines(Order::Model, &mut reals).into_par_iter().enumerate().for_each(|(m, line)| {
        let series = Series::new(m, line);
        let wave = |row: usize| waves[row].get(m).copied().unwrap_or_default();
        // The parts that are even and odd about the equator, which is its own mirror image.
        let parts = |row: usize| {
            let (north, south) = (wave(row), wave(rows - 1 - row));
            let weight = if 2 * row + 1 == rows { weights[row] / 2.0 } else { weights[row] };
            [(north + south) * weight, (north - south) * weight]
        };
        for (first, rows) in (0..).step_by(LANES).zip(northern.chunks(LANES)) {
            let parts: Vec<_> = (first..first + rows.len()).map(parts).collect();
            let mut coefficients = line.as_chunks_mut::<2>().0.iter_mut().enumerate();
            series.for_each_function(&sines_of(rows), |functions| {
                if let Some((k, [real, imaginary])) = coefficients.next() {
                    let sum: Complex64 =
                        parts.iter().zip(functions).map(|(part, p)| part[k % 2] * p).sum();
                    (*real, *imaginary) = (*real + sum.re, *imaginary + sum.im);
                }
            });
        }
    });
    Ok(reals)
}

/// The amplitudes of the waves up to `max_m` that a row can tell apart.
fn waves_of(points: &[f64], max_m: usize) -> Vec<Complex64> {
    let plan = RealPlanner::default().forward(points.len());
    let mut waves = plan.make_output_vec();
    // The lengths are the plan's own.
    let _ = plan.process(&mut points.to_vec(), &mut waves);
    waves.truncate(points.len().div_ceil(2).min(max_m.saturating_add(1)));
    waves.iter().map(|wave| wave / points.len() as f64).collect()
}

/// Each row's share of the sphere: one over the sum of the squares of the first polynomials.
fn weights(northern: &[GaussRow], rows: usize) -> Vec<f64> {
    let polynomials = Series::new(0, &vec![0.0; 2 * rows]);
    let weights = northern.chunks(LANES).flat_map(|chunk| {
        let (mut squares, mut degrees) = ([0.0; LANES], 0..rows);
        polynomials.for_each_function(&sines_of(chunk), |functions| {
            if degrees.next().is_some() {
                squares.iter_mut().zip(functions).for_each(|(sum, p)| *sum += p * p);
            }
        });
        squares.map(f64::recip)
    });
    weights.collect()
}

fn sines_of(rows: &[GaussRow]) -> [f64; LANES] {
    std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row.sine))
}
