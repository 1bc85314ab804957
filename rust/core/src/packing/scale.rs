//! The linear map between integer codes and values, and the choice of one for writing.

use multiversion::multiversion;
use rayon::prelude::*;

use super::Real;
use crate::{Error, Result};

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
        let largest = largest_code(bits);
        // A step of zero gives NaN, which the cast turns into code 0.
        let code =
            |value: &f64| ((value - self.offset) / self.step + 0.5).clamp(0.0, largest) as u32;
        values.par_iter().with_min_len(1 << 14).map(code).collect()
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

/// The least and the greatest of `values`, or zeros if there are none.
pub fn range(values: &[f64]) -> (f64, f64) {
    let first = values.first().copied().unwrap_or(0.0);
    values.iter().fold((first, first), |(min, max), &value| (min.min(value), max.max(value)))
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

    /// The finest scale that holds `values` in `bits` bits. A power of two alone could waste
    /// almost a whole bit, so each of `decimals` is tried with it.
    pub fn fit(values: &[f64], bits: u32, decimals: impl Iterator<Item = i32>) -> Result<Self> {
        let (min, max) = range(values);
        if min == max && f64::from(min as f32) == min {
            return Ok(Self { reference: min, binary: 0, decimal: 0, bits: 0 });
        }
        let candidate = |decimal: i32| {
            let (low, high) = (min * 10f64.powi(decimal), max * 10f64.powi(decimal));
            let nearest = low as f32;
            let reference = if f64::from(nearest) > low { nearest.next_down() } else { nearest };
            let binary = ((high - f64::from(reference)) / largest_code(bits)).log2().ceil();
            let scale = Self { reference: reference.into(), binary: binary as i32, decimal, bits };
            let fits = nearest.is_finite() && reference.is_finite() && binary.abs() < 1000.0;
            (fits && scale.linear(1.0).step.is_normal()).then_some(scale)
        };
        let step = |scale: &Self| scale.linear(1.0).step;
        let finest = decimals.filter_map(candidate).min_by(|a, b| step(a).total_cmp(&step(b)));
        finest.ok_or(Error::Invalid(format!("GRIB cannot hold values from {min:e} to {max:e}")))
    }
}
