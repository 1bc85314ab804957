//! The waves (m, n) that a field holds, and the two orders in which they are listed.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Limited area: m along x, n along y, four reals a wave.
    Ellipse,
    /// Global: m zonal, n total, a complex number a wave.
    Triangle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// A line for each n. On the sphere it runs from m = -n to n, imaginary parts first.
    File,
    /// A line for each m.
    Model,
}

#[derive(Clone)]
pub struct Truncation {
    pub shape: Shape,
    pub max_m: usize,
    pub max_n: usize,
    /// For each order, where each line starts, and then the total.
    starts: [Vec<usize>; 2],
}

/// The largest wavenumber across an ellipse with half-axes `along` and `across`, at `at` along it.
pub(super) fn ellipse_edge(along: usize, across: usize, at: usize) -> usize {
    let (a, b, i) = (along as f64, across as f64, at as f64);
    if at == 0 { across } else { (b / a * (a * a - i * i).sqrt() + 1e-10) as usize }
}

impl Truncation {
    pub fn elliptic(max_m: usize, max_n: usize) -> Self {
        let lines =
            |along, across| (0..=along).map(move |i| 4 * (ellipse_edge(along, across, i) + 1));
        let starts = [starts_of(lines(max_n, max_m)), starts_of(lines(max_m, max_n))];
        Self { shape: Shape::Ellipse, max_m, max_n, starts }
    }

    pub fn triangular(max: usize) -> Self {
        let file = starts_of((0..=max).map(|n| 2 * n + 1));
        let model = starts_of((0..=max).map(|m| 2 * (max - m + 1)));
        Self { shape: Shape::Triangle, max_m: max, max_n: max, starts: [file, model] }
    }

    /// Where each line starts, and then the total.
    pub fn starts(&self, order: Order) -> &[usize] {
        &self.starts[order as usize]
    }

    pub fn count(&self, order: Order) -> usize {
        self.starts(order).last().copied().unwrap_or(0)
    }

    pub fn line_lengths(&self, order: Order) -> impl Iterator<Item = usize> + '_ {
        self.starts(order).windows(2).map(|pair| pair[1] - pair[0])
    }

    /// Cuts `reals` into its lines.
    pub fn lines<'a>(&self, order: Order, mut reals: &'a mut [f64]) -> Vec<&'a mut [f64]> {
        self.line_lengths(order).filter_map(|length| reals.split_off_mut(..length)).collect()
    }

    /// Calls `visit` with the model-order place, the file-order place and the length of each run
    /// of reals with m in `zonal`. On the sphere, file order has no imaginary parts for m = 0.
    #[inline]
    fn pair_places(&self, zonal: Range<usize>, mut visit: impl FnMut(usize, usize, usize)) {
        let model = self.starts(Order::Model);
        for (n, line) in self.starts(Order::File).windows(2).enumerate() {
            match self.shape {
                Shape::Ellipse => {
                    for m in zonal.start..zonal.end.min((line[1] - line[0]) / 4) {
                        // Rounding could leave a wave on the very edge in one order only.
                        if model[m] + 4 * n < model[m + 1] {
                            visit(model[m] + 4 * n, line[0] + 4 * m, 4);
                        }
                    }
                }
                Shape::Triangle => {
                    for (m, start) in (zonal.start..=n).zip(&model[zonal.clone()]) {
                        visit(start + 2 * (n - m), line[0] + n + m, 1);
                        if m > 0 {
                            visit(start + 2 * (n - m) + 1, line[0] + n - m, 1);
                        }
                    }
                }
            }
        }
    }

    /// Fills `lines` with the lines `zonal` of model order, out of `reals` in `order`.
    pub fn gather(&self, order: Order, reals: &[f64], zonal: Range<usize>, lines: &mut [f64]) {
        let first = self.starts(Order::Model)[zonal.start];
        if order == Order::Model {
            return lines.copy_from_slice(&reals[first..][..lines.len()]);
        }
        lines.fill(0.0);
        self.pair_places(zonal, |model, file, count| {
            lines[model - first..][..count].copy_from_slice(&reals[file..][..count]);
        });
    }

    pub fn to_file_order(&self, reals: &[f64]) -> Vec<f64> {
        let mut reordered = vec![0.0; self.count(Order::File)];
        self.pair_places(0..self.max_m + 1, |model, file, count| {
            reordered[file..][..count].copy_from_slice(&reals[model..][..count]);
        });
        reordered
    }
}

fn starts_of(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = lengths.scan(0, |end, length| {
        *end += length;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}
