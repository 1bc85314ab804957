//! Plans for Fourier transforms in double precision.
//!
//! `rustfft` is generic, so its code is compiled wherever a planner is made, and there is as much of
//! it as of the whole core. Made here, it compiles beside the core, and not again when that changes.
//! `inline(never)` keeps the compiler from handing these small functions on to their callers.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
pub use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

pub type ComplexPlan = Arc<dyn Fft<f64>>;
pub type ToReal = Arc<dyn ComplexToReal<f64>>;
pub type FromReal = Arc<dyn RealToComplex<f64>>;

#[inline(never)]
pub fn complex_inverse(points: usize) -> ComplexPlan {
    FftPlanner::new().plan_fft_inverse(points)
}

/// Plans for real rows. Those of one planner share their tables.
pub struct RealPlanner(RealFftPlanner<f64>);

impl Default for RealPlanner {
    #[inline(never)]
    fn default() -> Self {
        Self(RealFftPlanner::new())
    }
}

impl RealPlanner {
    #[inline(never)]
    pub fn forward(&mut self, points: usize) -> FromReal {
        self.0.plan_fft_forward(points)
    }

    #[inline(never)]
    pub fn inverse(&mut self, points: usize) -> ToReal {
        self.0.plan_fft_inverse(points)
    }
}
