//! From coefficients to grid points: a sum down each column of waves, then an FFT along each row.

use estran_fft::{Complex64, ComplexPlan, RealPlanner, ToReal};
use rayon::prelude::*;

use super::legendre::{LANES, Series};
use super::{Order, Spectrum, Truncation, gradient};
use crate::{Error, Real, Result, Window};

/// Wavenumbers along a row that are handled together. The two stages run across each other, and
/// bands of this width keep both of them in cache.
const BAND: usize = 16;
type Band = [[f64; 2]; BAND];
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
    plan: Option<ToReal>,
}

enum Columns {
    Fourier(ComplexPlan),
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
        let fourier = Columns::Fourier(estran_fft::complex_inverse(rows));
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
        self.coefficient_room()
            + 2 * (self.truncation.max_m + 1).next_multiple_of(BAND) * self.rows.len()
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
        out: &mut [T],
    ) {
        let (coefficients, waves) = workspace.split_at_mut(self.coefficient_room());
        spectrum.decode(coefficients);
        let bands = waves.as_chunks_mut::<2>().0.as_chunks_mut::<BAND>().0;
        self.sum_columns(spectrum.split.order, coefficients, bands);
        self.sum_rows(bands, window, out);
    }

    /// Sums d(zonal)/d(longitude) + (1 - mu^2) d(meridional)/d(mu) over a whole Gauss grid. Both are
    /// coefficients in model order.
    pub fn run_derivative(&self, zonal: &[f64], meridional: &[f64], out: &mut [f64]) -> Result<()> {
        let count = self.truncation.count(Order::Model);
        let points: usize = self.rows.iter().map(|row| row.points).sum();
        let (Columns::Legendre(northern), true) =
            (&self.columns, (zonal.len(), meridional.len(), out.len()) == (count, count, points))
        else {
            return Err(Error::Invalid("these are not two fields on this Gauss grid".into()));
        };
        let wavenumbers = self.truncation.max_m + 1;
        let mut bands = vec![Band::default(); wavenumbers.div_ceil(BAND) * self.rows.len()];
        let tasks = bands.par_chunks_mut(self.rows.len()).enumerate().with_max_len(1);
        tasks.for_each(|(band, rows)| {
            for m in band * BAND..wavenumbers.min((band + 1) * BAND) {
                let line = gradient::line(&self.truncation, m, zonal, meridional);
                let mut column = vec![Complex64::ZERO; rows.len()];
                legendre_column(northern, m, &line, &mut column);
                rows.iter_mut().zip(&column).for_each(|(row, z)| row[m % BAND] = [z.re, z.im]);
            }
        });
        self.sum_rows(&bands, &Window { rows: 0..1, columns: 0..points }, out);
        Ok(())
    }

    fn sum_rows<T: Real>(&self, bands: &[Band], window: &Window, mut out: &mut [T]) {
        let is_plane = matches!(self.columns, Columns::Fourier(_));
        let wanted = if is_plane { window.rows.clone() } else { 0..self.rows.len() };
        let tasks: Vec<_> = wanted
            .filter_map(|row| {
                let kept = if is_plane { window.columns.clone() } else { 0..self.rows[row].points };
                Some((row, kept.start, out.split_off_mut(..kept.len())?))
            })
            .collect();
        tasks.into_par_iter().for_each_init(RowBuffers::default, |buffers, (row, first, out)| {
            let points = self.sum_row(bands, row, buffers);
            out.iter_mut().zip(&points[first..]).for_each(|(value, &p)| *value = T::from_f64(p));
        });
    }

    /// Fills `bands[m / BAND][row][m % BAND]` with the amplitude of wavenumber m along that row.
    fn sum_columns(&self, order: Order, coefficients: &[f64], bands: &mut [Band]) {
        let starts = self.truncation.starts(Order::Model);
        let tasks = bands.par_chunks_mut(self.rows.len()).enumerate().with_max_len(1);
        tasks.for_each(|(band, rows)| {
            let zonal = band * BAND..(self.truncation.max_m + 1).min((band + 1) * BAND);
            let first = starts[zonal.start];
            let (mut lines, mut column) = (vec![0.0; starts[zonal.end] - first], Vec::new());
            self.truncation.gather(order, coefficients, zonal.clone(), &mut lines);
            for m in zonal {
                let line = &lines[starts[m] - first..starts[m + 1] - first];
                column.clear();
                column.resize(rows.len(), Complex64::ZERO);
                match &self.columns {
                    Columns::Fourier(plan) => fourier_column(plan, line, &mut column),
                    Columns::Legendre(northern) => legendre_column(northern, m, line, &mut column),
                }
                rows.iter_mut().zip(&column).for_each(|(row, z)| row[m % BAND] = [z.re, z.im]);
            }
        });
    }

    fn sum_row<'b>(&self, bands: &[Band], number: usize, buffers: &'b mut RowBuffers) -> &'b [f64] {
        let (row, RowBuffers { spectrum, points, scratch }) = (&self.rows[number], buffers);
        spectrum.clear();
        for band in bands[number..].iter().step_by(self.rows.len()).take(row.max_m / BAND + 1) {
            spectrum.extend(band.iter().map(|&[re, im]| Complex64::new(re, im)));
        }
        spectrum.truncate(row.max_m + 1);
        fit_to_row(spectrum, row.points);

        let fresh = || RealPlanner::default().inverse(row.points);
        let plan = row.plan.clone().unwrap_or_else(fresh);
        points.resize(row.points, 0.0);
        scratch.resize(plan.get_scratch_len(), Complex64::ZERO);
        // The lengths are the plan's own, and `fit_to_row` leaves the end bins real.
        let _ = plan.process_with_scratch(spectrum, points, scratch);
        points
    }
}

#[derive(Default)]
struct RowBuffers {
    spectrum: Vec<Complex64>,
    points: Vec<f64>,
    scratch: Vec<Complex64>,
}

fn plan_rows(rows: impl Iterator<Item = (usize, usize)>) -> Vec<Row> {
    let (mut planner, mut planned) = (RealPlanner::default(), std::collections::HashSet::new());
    let mut room = PLANNED_POINTS;
    let row = |(points, max_m)| {
        if points <= room && planned.insert(points) {
            room -= points;
        }
        let plan = planned.contains(&points).then(|| planner.inverse(points));
        Row { points, max_m, plan }
    };
    rows.map(row).collect()
}

/// Turns waves 0, 1, ... into the spectrum of a real row. Those too short for it alias onto others.
fn fit_to_row(spectrum: &mut Vec<Complex64>, points: usize) {
    let too_short = spectrum.split_off(points.div_ceil(2).min(spectrum.len()));
    spectrum.resize(points / 2 + 1, Complex64::ZERO);
    spectrum[0].im = 0.0;
    for (m, wave) in (points.div_ceil(2)..).zip(too_short) {
        match m % points {
            bin if bin == 0 || 2 * bin == points => spectrum[bin].re += 2.0 * wave.re,
            bin if 2 * bin < points => spectrum[bin] += wave,
            bin => spectrum[points - bin] += wave.conj(),
        }
    }
}

/// A wave's four reals multiply cos x cos y, -cos x sin y, -sin x cos y and sin x sin y.
fn fourier_column(plan: &ComplexPlan, line: &[f64], column: &mut Vec<Complex64>) {
    let rows = column.len();
    column.resize(rows + plan.get_inplace_scratch_len(), Complex64::ZERO);
    let (bins, scratch) = column.split_at_mut(rows);
    bins[0] = Complex64::new(line[0], line[2]);
    let (mut up, mut down) = (0, 0);
    for &[cc, cs, sc, ss] in &line.as_chunks::<4>().0[1..] {
        up = if up + 1 == rows { 0 } else { up + 1 };
        down = if down == 0 { rows - 1 } else { down - 1 };
        bins[up] += Complex64::new(cc - ss, sc + cs);
        bins[down] += Complex64::new(cc + ss, sc - cs);
    }
    plan.process_with_scratch(bins, scratch);
}

fn legendre_column(northern: &[GaussRow], m: usize, line: &[f64], column: &mut [Complex64]) {
    let series = Series::new(m, line);
    // The short rows near the pole leave out the short waves.
    let first = northern.iter().position(|row| row.max_m >= m).unwrap_or(northern.len());
    for (start, rows) in (first..).step_by(LANES).zip(northern[first..].chunks(LANES)) {
        let sines = std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |row| row.sine));
        for (row, (north, south)) in (start..start + rows.len()).zip(series.sum(&sines)) {
            column[column.len() - 1 - row] = south;
            column[row] = north;
        }
    }
}
