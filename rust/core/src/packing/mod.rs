//! Ways to store a run of real numbers, one file each. Every decoder ends in a [`Values`].

pub mod bitmap;
pub mod bits;
pub mod ccsds;
pub mod complex;
mod groups;
pub mod ieee;
pub mod mesonh;
pub mod octets;
mod runs;
pub mod scale;
pub mod second_order;
pub mod simple;

use crate::{Real, Result};
use scale::Scale;

/// A run of numbers whose length has been checked, and any part of which can be decoded alone.
pub enum Values<'a> {
    Ieee(ieee::Floats<'a>),
    Listed(ieee::Listed<'a>),
    Simple(simple::Codes<'a>, Scale),
    Ccsds(ccsds::Intervals<'a>, Scale),
    /// The codes of a packing that can only be read from its start.
    Expanded(Vec<u32>, Scale),
}

impl Values<'_> {
    pub fn reader(&self) -> Reader<'_> {
        Reader { values: self, recent: ccsds::Recent::default() }
    }
}

/// One thread's way into a run, for parts that lie near each other.
pub struct Reader<'a> {
    values: &'a Values<'a>,
    recent: ccsds::Recent,
}

impl Reader<'_> {
    /// Decodes the numbers from `first` on into `out`. They must lie inside the run.
    pub fn fill<T: Real>(&mut self, first: usize, out: &mut [T]) {
        match self.values {
            Values::Ieee(floats) => floats.fill(first, out),
            Values::Listed(listed) => listed.fill(first, out),
            Values::Simple(codes, scale) => codes.fill(first, *scale, out),
            Values::Expanded(codes, scale) => scale::apply(*scale, &codes[first..], out),
            Values::Ccsds(intervals, scale) => {
                let mut done = 0;
                while done < out.len() {
                    let codes = intervals.from(first + done, &mut self.recent);
                    scale::apply(*scale, codes, &mut out[done..]);
                    done += codes.len();
                }
            }
        }
    }
}

/// Room for `count` codes. Running out of memory is an error here, not an abort.
fn room_for<T>(count: usize) -> Result<Vec<T>> {
    let mut codes = Vec::new();
    codes.try_reserve_exact(count).map_err(std::io::Error::from)?;
    Ok(codes)
}
