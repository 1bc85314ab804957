//! The linear map between integer codes and values, and the choice of one for writing.

use std::ops::RangeInclusive;

use multiversion::multiversion;
use rayon::prelude::*;

use crate::{Error, Real, Result};

const VALUES_PER_TASK: usize = 1 << 15;

/// value = offset + code * step
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub offset: f64,
    pub step: f64,
}

impl Scale {
    #[inline(always)]
    pub fn value(self, code: f64) -> f64 {
        self.offset + code * self.step
    }

    /// The scale that spreads `bits` evenly from `min` to `max`.
    pub fn spanning(min: f64, max: f64, bits: u32) -> Self {
        Self { offset: min, step: (max - min) / largest_code(bits).max(1.0) }
    }

    /// Fails, at `offset`, if a damaged header has made the scale infinite or NaN.
    pub fn checked(self, offset: u64) -> Result<Self> {
        if self.offset.is_finite() && self.step.is_finite() {
            return Ok(self);
        }
        Err(Error::malformed(offset, "the scale of the packed values is not a finite number"))
    }

    /// The nearest codes of at most `bits` bits.
    pub fn codes(self, values: &[f64], bits: u32) -> Vec<u32> {
        let mut codes = vec![0; values.len()];
        let tasks = codes.par_chunks_mut(VALUES_PER_TASK).zip(values.par_chunks(VALUES_PER_TASK));
        tasks.for_each(|(codes, values)| nearest_codes(self, largest_code(bits), values, codes));
        codes
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn nearest_codes(scale: Scale, largest: f64, values: &[f64], codes: &mut [u32]) {
    // With this added, a whole number is the low bits of a double. A cast would not vectorise.
    const SHIFT: f64 = (1u64 << 52) as f64;
    for (code, value) in codes.iter_mut().zip(values) {
        // A step of zero gives NaN, which `max` turns into code 0.
        let nearest = ((value - scale.offset) / scale.step + 0.5).max(0.0).min(largest).floor();
        *code = (nearest + SHIFT).to_bits() as u32;
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn apply<T: Real>(scale: Scale, codes: &[u32], out: &mut [T]) {
    for (value, &code) in out.iter_mut().zip(codes) {
        *value = T::from_f64(scale.value(f64::from(code)));
    }
}

fn largest_code(bits: u32) -> f64 {
    2f64.powi(bits as i32) - 1.0
}

/// The least and the greatest of `values`, which hold no NaN, or zeros if there are none.
pub fn range(values: &[f64]) -> (f64, f64) {
    let ranges = values.par_chunks(VALUES_PER_TASK).map(range_of_some);
    ranges.reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

#[multiversion(targets("x86_64+avx2"))]
fn range_of_some(values: &[f64]) -> (f64, f64) {
    let (mut least, mut greatest) = ([values[0]; 16], [values[0]; 16]);
    let (rows, rest) = values.as_chunks::<16>();
    for row in rows {
        for lane in 0..16 {
            least[lane] = if row[lane] < least[lane] { row[lane] } else { least[lane] };
            greatest[lane] = if row[lane] > greatest[lane] { row[lane] } else { greatest[lane] };
        }
    }
    let all = least.iter().chain(&greatest).chain(rest);
    all.fold((values[0], values[0]), |(min, max), &value| (min.min(value), max.max(value)))
}

/// As `any`, but with no early end within a task, so that it vectorises.
pub fn holds(values: &[f64], is_wanted: impl Fn(f64) -> bool + Sync) -> bool {
    let is_in = |some: &[f64]| some.iter().fold(false, |found, &value| found | is_wanted(value));
    values.par_chunks(VALUES_PER_TASK).any(is_in)
}

/// GRIB's form of a scale: value = (reference + code * 2^binary) / 10^decimal
#[derive(Clone, Copy, Debug)]
pub struct GribScale {
    pub reference: f64,
    pub binary: i32,
    pub decimal: i32,
    pub bits: u32,
}

impl GribScale {
    /// The scale to values in the file's units, which are GRIB's divided by `unit_factor`.
    pub fn linear(self, unit_factor: f64) -> Scale {
        let factor = 10f64.powi(-self.decimal) / unit_factor;
        Scale { offset: self.reference * factor, step: 2f64.powi(self.binary) * factor }
    }

    /// The same where a width of 0 means a constant, which ecCodes stores with no decimal scale.
    pub fn linear_or_constant(self, unit_factor: f64) -> Scale {
        let constant = Scale { offset: self.reference / unit_factor, step: 0.0 };
        if self.bits == 0 { constant } else { self.linear(unit_factor) }
    }
}

/// What a new GRIB scale may be.
#[derive(Clone)]
pub struct Fit {
    pub bits: u32,
    /// A power of two alone could waste almost a whole bit, so each of these is tried with it.
    pub decimals: RangeInclusive<i32>,
    /// Rounds a reference down to one that the message can hold.
    pub floor: fn(f64) -> f64,
    /// The scale of the values that are being replaced. Those that stay then keep their codes.
    pub former: Option<GribScale>,
}

impl Fit {
    /// For a message of edition 2 that replaces nothing.
    pub fn new(bits: u32) -> Self {
        Self { bits, decimals: -15..=15, floor: single_floor, former: None }
    }

    /// An exact scale for a constant or whole numbers, such as a mask; else the former one if it
    /// costs no more than a bit; else the finest. A constant gets a width of 0.
    pub fn scale(&self, values: &[f64]) -> Result<GribScale> {
        let (min, max) = range(values);
        if min == max && (self.floor)(min) == min {
            return Ok(GribScale { reference: min, binary: 0, decimal: 0, bits: 0 });
        }
        let is_exact = |scale: &GribScale| {
            let are_whole = || values.iter().all(|value| value.fract() == 0.0);
            scale.reference == min && scale.binary <= 0 && are_whole()
        };
        if let Some(exact) = self.spanning(min, max, 0).filter(is_exact) {
            return Ok(exact);
        }
        let step = |scale: &GribScale| scale.linear(1.0).step;
        let candidates = self.decimals.clone().filter_map(|d| self.spanning(min, max, d));
        let Some(finest) = candidates.min_by(|a, b| step(a).total_cmp(&step(b))) else {
            return Err(Error::Invalid(format!("GRIB cannot hold values from {min:e} to {max:e}")));
        };
        let serves = |former: &GribScale| {
            let Scale { offset, step: former_step } = former.linear(1.0);
            let code = |value: f64| ((value - offset) / former_step).round();
            let holds = code(min) >= 0.0 && code(max) <= largest_code(self.bits);
            holds && former_step <= 2.0 * step(&finest)
        };
        let former = self.former.map(|former| GribScale { bits: self.bits, ..former });
        Ok(former.filter(serves).unwrap_or(finest))
    }

    fn spanning(&self, min: f64, max: f64, decimal: i32) -> Option<GribScale> {
        let (low, high) = (min * 10f64.powi(decimal), max * 10f64.powi(decimal));
        let (reference, bits) = ((self.floor)(low), self.bits);
        let binary = ((high - reference) / largest_code(bits)).log2().ceil();
        let scale = GribScale { reference, binary: binary as i32, decimal, bits };
        let fits = (low as f32).is_finite() && reference.is_finite() && binary.abs() < 1000.0;
        (fits && scale.linear(1.0).step.is_normal()).then_some(scale)
    }
}

fn single_floor(value: f64) -> f64 {
    let nearest = value as f32;
    if f64::from(nearest) > value { nearest.next_down() } else { nearest }.into()
}
