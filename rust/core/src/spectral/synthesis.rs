//! From coefficients to grid points: a sum down each column of waves, then an FFT along each row.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::legendre::{LANES, Series};
use super::{Order, Spectrum, Truncation};
use crate::fa::Window;
use crate::packing::Real;
use crate::{Error, Result};

/// Rows taken out of the columns together, so that each cache line is fetched once.
const ROWS_PER_TASK: usize = 8;
/// Plans are kept for rows that add up to this many points. Past it, memory matters more.
const PLANNED_POINTS: usize = 1 << 22;

/// A row of a Gauss grid, from the north pole to the equator.
#[derive(Clone, Copy)]
pub struct GaussRow {
    pub points: usize,
    pub max_m: usize,
    pub sine: f64,
}

struct Row {
    points: usize,
    max_m: usize,
    plan: Option<Arc<dyn ComplexToReal<f64>>>,
}

enum Columns {
    Fourier(Arc<dyn Fft<f64>>),
    Legendre(Vec<GaussRow>),
}

/// The plans for one grid and truncation. Build it once and share it.
pub struct Synthesis {
    truncation: Truncation,
    columns: Columns,
    rows: Vec<Row>,
}

impl Synthesis {
    pub fn plane(truncation: Truncation, columns: usize, rows: usize) -> Self {
        let fourier = Columns::Fourier(FftPlanner::new().plan_fft_inverse(rows));
        let rows = plan_rows((0..rows).map(|_| (columns, truncation.max_m)));
        Self { truncation, columns: fourier, rows }
    }

    /// `northern` includes the equator if the count of `rows` is odd.
    pub fn sphere(truncation: Truncation, northern: Vec<GaussRow>, rows: usize) -> Result<Self> {
        let is_sound = |row: &GaussRow| row.points > 0 && row.sine.abs() < 1.0;
        if northern.len() != rows.div_ceil(2) || !northern.iter().all(is_sound) {
            return Err(Error::Invalid("the rows do not form a Gauss grid".into()));
        }
        let whole = northern.iter().chain(northern.iter().rev().skip(rows % 2));
        let rows = plan_rows(whole.map(|row| (row.points, row.max_m.min(truncation.max_m))));
        Ok(Self { truncation, columns: Columns::Legendre(northern), rows })
    }

    /// The reals of workspace that `run` needs: the caller can allocate it more cheaply.
    pub fn workspace(&self) -> usize {
        self.coefficient_room() + 2 * (self.truncation.max_m + 1) * self.rows.len()
    }

    fn coefficient_room(&self) -> usize {
        self.truncation.count(Order::Model).max(self.truncation.count(Order::File))
    }

    /// Sums `spectrum` over `window` into `out`. A Gauss grid is one long row, and is summed whole.
    pub fn run<T: Real>(
        &self,
        spectrum: &Spectrum<'_>,
        window: &Window,
        workspace: &mut [f64],
        mut out: &mut [T],
    ) {
        let (coefficients, waves) = workspace.split_at_mut(self.coefficient_room());
        spectrum.decode(coefficients);
        let waves = waves.as_chunks_mut::<2>().0;
        self.sum_columns(spectrum.split.order, coefficients, waves);

        let is_plane = matches!(self.columns, Columns::Fourier(_));
        let wanted = if is_plane { window.rows.clone() } else { 0..self.rows.len() };
        let mut tasks: Vec<RowTask<'_, T>> = wanted
            .filter_map(|row| {
                let kept = if is_plane { window.columns.clone() } else { 0..self.rows[row].points };
                Some(RowTask { row, out: out.split_off_mut(..kept.len())?, kept })
            })
            .collect();
        let buffers = RowBuffers::default;
        (tasks.par_chunks_mut(ROWS_PER_TASK))
            .for_each_init(buffers, |buffers, tasks| self.sum_rows(waves, tasks, buffers));
    }

    /// Fills `waves[m][row]` with the complex amplitude of wavenumber m along that row.
    fn sum_columns(&self, order: Order, coefficients: &[f64], waves: &mut [[f64; 2]]) {
        let starts = self.truncation.starts(Order::Model);
        let columns = waves.par_chunks_mut(self.rows.len()).enumerate();
        columns.for_each_init(<(Vec<_>, Vec<_>)>::default, |(line, buffer), (m, column)| {
            line.resize(starts[m + 1] - starts[m], 0.0);
            self.truncation.gather(order, coefficients, m, line);
            match &self.columns {
                Columns::Fourier(plan) => fourier_column(plan.as_ref(), line, buffer, column),
                Columns::Legendre(northern) => legendre_column(northern, m, line, column),
            }
        });
    }

    fn sum_rows<T: Real>(
        &self,
        waves: &[[f64; 2]],
        tasks: &mut [RowTask<'_, T>],
        RowBuffers { spectra, points, scratch }: &mut RowBuffers,
    ) {
        let rows = &self.rows[tasks[0].row..][..tasks.len()];
        for (spectrum, row) in spectra.iter_mut().zip(rows) {
            spectrum.clear();
            spectrum.resize(row.points / 2 + 1, Complex64::ZERO);
        }
        for (m, column) in waves.chunks(self.rows.len()).enumerate() {
            for ((spectrum, row), &[re, im]) in
                spectra.iter_mut().zip(rows).zip(&column[tasks[0].row..])
            {
                if m <= row.max_m {
                    add_wave(spectrum, row.points, m, Complex64::new(re, im));
                }
            }
        }
        for ((task, row), spectrum) in tasks.iter_mut().zip(rows).zip(spectra) {
            let fresh = || RealFftPlanner::new().plan_fft_inverse(row.points);
            let plan = row.plan.clone().unwrap_or_else(fresh);
            points.resize(row.points, 0.0);
            scratch.resize(plan.get_scratch_len(), Complex64::ZERO);
            // The lengths are the plan's own, and `add_wave` keeps the end bins real.
            let _ = plan.process_with_scratch(spectrum, points, scratch);
            for (value, &point) in task.out.iter_mut().zip(&points[task.kept.clone()]) {
                *value = T::from_f64(point);
            }
        }
    }
}

struct RowTask<'a, T> {
    row: usize,
    kept: Range<usize>,
    out: &'a mut [T],
}

#[derive(Default)]
struct RowBuffers {
    spectra: [Vec<Complex64>; ROWS_PER_TASK],
    points: Vec<f64>,
    scratch: Vec<Complex64>,
}

fn plan_rows(rows: impl Iterator<Item = (usize, usize)>) -> Vec<Row> {
    let (mut planner, mut planned) = (RealFftPlanner::new(), std::collections::HashSet::new());
    let mut room = PLANNED_POINTS;
    let row = |(points, max_m)| {
        if points <= room && planned.insert(points) {
            room -= points;
        }
        let plan = planned.contains(&points).then(|| planner.plan_fft_inverse(points));
        Row { points, max_m, plan }
    };
    rows.map(row).collect()
}

/// Adds wave m and its conjugate to the spectrum of a real row. A wave too short for the row
/// aliases onto a longer one.
#[inline]
fn add_wave(spectrum: &mut [Complex64], points: usize, m: usize, wave: Complex64) {
    if m > 0 && 2 * m < points {
        spectrum[m] += wave;
        return;
    }
    match m % points {
        _ if m == 0 => spectrum[0].re += wave.re,
        bin if bin == 0 || 2 * bin == points => spectrum[bin].re += 2.0 * wave.re,
        bin if 2 * bin < points => spectrum[bin] += wave,
        bin => spectrum[points - bin] += wave.conj(),
    }
}

/// A wave's four reals multiply cos x cos y, -cos x sin y, -sin x cos y and sin x sin y.
fn fourier_column(
    plan: &dyn Fft<f64>,
    line: &[f64],
    buffer: &mut Vec<Complex64>,
    column: &mut [[f64; 2]],
) {
    let rows = column.len();
    buffer.resize(rows + plan.get_inplace_scratch_len(), Complex64::ZERO);
    let (bins, scratch) = buffer.split_at_mut(rows);
    bins.fill(Complex64::ZERO);
    bins[0] = Complex64::new(line[0], line[2]);
    let (mut up, mut down) = (0, 0);
    for &[cc, cs, sc, ss] in &line.as_chunks::<4>().0[1..] {
        up = if up + 1 == rows { 0 } else { up + 1 };
        down = if down == 0 { rows - 1 } else { down - 1 };
        bins[up] += Complex64::new(cc - ss, sc + cs);
        bins[down] += Complex64::new(cc + ss, sc - cs);
    }
    plan.process_with_scratch(bins, scratch);
    column.iter_mut().zip(bins).for_each(|(wave, bin)| *wave = [bin.re, bin.im]);
}

fn legendre_column(northern: &[GaussRow], m: usize, line: &[f64], column: &mut [[f64; 2]]) {
    let series = Series::new(m, line);
    // The short rows near the pole leave out the short waves.
    let first = northern.iter().position(|row| row.max_m >= m).unwrap_or(northern.len());
    for (start, rows) in (first..).step_by(LANES).zip(northern[first..].chunks(LANES)) {
        let sines = std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row.sine));
        for (row, (north, south)) in (start..start + rows.len()).zip(series.sum(&sines)) {
            column[column.len() - 1 - row] = [south.re, south.im];
            column[row] = [north.re, north.im];
        }
    }
}
