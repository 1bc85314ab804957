//! Stored coefficients: the long waves exact, the others packed after scaling by their Laplacian.

use rayon::prelude::*;

use super::truncation::ellipse_edge;
use super::{Order, Shape, Truncation};
use crate::packing::Values;

/// The waves that are stored exactly. They always form the start of a line.
#[derive(Clone, Copy)]
pub enum Subset {
    Nothing,
    /// On the sphere, the waves up to this n. On the plane, those up to this m + n, and the axes.
    Usual(usize),
    /// GRIB2's general form for the plane: `outline` is 77 (rectangle), 88 (ellipse) or 99.
    Plane {
        outline: u8,
        max_m: usize,
        max_n: usize,
        axes: bool,
    },
}

/// How a field's coefficients are shared between the exact and the packed run.
#[derive(Clone, Copy)]
pub struct Split<'t> {
    pub truncation: &'t Truncation,
    pub order: Order,
    pub subset: Subset,
    /// Packed coefficients are multiplied by this power of the Laplacian, to flatten the spectrum.
    pub power: f64,
}

impl Split<'_> {
    /// The count of exact reals in each line.
    fn exact_lengths(&self) -> impl Iterator<Item = usize> + '_ {
        let lengths = self.truncation.line_lengths(self.order).enumerate();
        lengths.map(|(line, length)| self.exact_length(line).min(length))
    }

    fn exact_length(&self, line: usize) -> usize {
        let up_to = |limit: usize| (limit + 1).saturating_sub(line);
        match (self.subset, self.truncation.shape, self.order) {
            (Subset::Nothing, ..) => 0,
            (Subset::Usual(limit), Shape::Triangle, Order::Model) => 2 * up_to(limit),
            (Subset::Usual(limit), Shape::Triangle, Order::File) if line > limit => 0,
            (Subset::Usual(limit), Shape::Ellipse, _) if line > 0 => 4 * up_to(limit).max(1),
            (Subset::Usual(_), ..) => usize::MAX,
            (Subset::Plane { axes: true, .. }, ..) if line == 0 => usize::MAX,
            (Subset::Plane { outline, max_m, max_n, axes }, ..) => {
                let waves = match outline {
                    _ if line > max_m => 0,
                    77 => max_n + 1,
                    88 => ellipse_edge(max_m, max_n, line) + 1,
                    _ => max_n - (line * max_n).checked_div(max_m).unwrap_or(0) + 1,
                };
                4 * waves.max(axes.into())
            }
        }
    }

    pub fn exact_count(&self) -> usize {
        self.exact_lengths().sum()
    }

    pub fn packed_count(&self) -> usize {
        self.truncation.count(self.order) - self.exact_count()
    }

    /// Multiplies the reals of `line` from place `first` on by the Laplacian to `power`.
    fn rescale(&self, line: usize, first: usize, reals: &mut [f64], power: f64) {
        if power == 0.0 {
            return;
        }
        let whole = (power.fract() == 0.0).then_some(power as i32);
        let weight = |laplacian: usize| {
            let base = laplacian.max(1) as f64;
            whole.map_or_else(|| base.powf(power), |power| base.powi(power))
        };
        match (self.truncation.shape, self.order) {
            (Shape::Ellipse, _) => {
                for (k, wave) in (first / 4..).zip(reals.as_chunks_mut::<4>().0) {
                    let weight = weight(line * line + k * k);
                    *wave = wave.map(|real| real * weight);
                }
            }
            (Shape::Triangle, Order::Model) => {
                for (n, wave) in (line + first / 2..).zip(reals.as_chunks_mut::<2>().0) {
                    let weight = weight(n * (n + 1));
                    *wave = wave.map(|real| real * weight);
                }
            }
            (Shape::Triangle, Order::File) => {
                let weight = weight(line * (line + 1));
                reals.iter_mut().for_each(|real| *real *= weight);
            }
        }
    }

    /// The exact and the scaled run of `reals`, which are in this split's order.
    pub fn separate(&self, mut reals: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let (mut exact, mut scaled) = (Vec::new(), Vec::new());
        let lines = self.truncation.lines(self.order, &mut reals).into_iter();
        for (line, (reals, length)) in lines.zip(self.exact_lengths()).enumerate() {
            let (start, rest) = reals.split_at_mut(length);
            self.rescale(line, length, rest, self.power);
            exact.extend_from_slice(start);
            scaled.extend_from_slice(rest);
        }
        (exact, scaled)
    }
}

/// A field's coefficients, not yet decoded. The runs have the lengths that `split` gives.
pub struct Spectrum<'a> {
    pub split: Split<'a>,
    pub exact: Vec<f64>,
    pub packed: Values<'a>,
}

impl Spectrum<'_> {
    /// Decodes into the start of `out`, in the stored order.
    pub fn decode(&self, out: &mut [f64]) {
        let Split { truncation, order, power, .. } = self.split;
        let mut exact_before = 0;
        let lines = truncation.lines(order, out).into_iter().zip(self.split.exact_lengths());
        let tasks: Vec<_> = lines
            .map(|(reals, length)| {
                exact_before += length;
                (reals, exact_before - length..exact_before)
            })
            .collect();
        tasks.into_par_iter().enumerate().for_each(|(line, (reals, exact))| {
            let (start, rest) = reals.split_at_mut(exact.len());
            self.packed.reader().fill(truncation.starts(order)[line] - exact.start, rest);
            self.split.rescale(line, exact.len(), rest, -power);
            start.copy_from_slice(&self.exact[exact]);
            if (truncation.shape, order, line) == (Shape::Triangle, Order::Model, 0) {
                // Packing leaves noise in the imaginary parts of the zonal means.
                reals.iter_mut().skip(1).step_by(2).for_each(|imaginary| *imaginary = 0.0);
            }
        });
    }

    /// Decodes into `out` in model order, by way of `scratch`, which must be as long.
    pub fn decode_in_model_order(&self, scratch: &mut [f64], out: &mut [f64]) {
        let Split { truncation, order, .. } = self.split;
        if order == Order::Model {
            return self.decode(out);
        }
        self.decode(scratch);
        truncation.gather(order, scratch, 0..truncation.max_m + 1, out);
    }
}
