//! Bytes in, checked offsets and numbers out. This crate knows no Python and no physics.
//!
//! Parallel loops run on whichever rayon pool the caller has installed.

pub mod compression;
pub mod cursor;
pub mod error;
pub mod fa;
pub mod fortran;
pub mod grib;
pub mod hycom;
pub mod lfa;
pub mod lfi;
pub mod nest;
pub mod packing;
mod real;
pub mod source;
pub mod spectral;
pub mod text;
mod window;

pub use error::{Error, Result};
pub use real::Real;
pub use window::Window;
