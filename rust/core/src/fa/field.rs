//! A grid-point field, decoded row by row straight into its place in the result.

use std::ops::Range;

use rayon::prelude::*;

use super::Grid;
use crate::packing::bitmap::Bitmap;
use crate::packing::{Reader, Values};
use crate::{Error, Real, Result, Window};

/// Values decoded in one go: enough to be worth a task, and few enough to stay in cache.
const PIECE: usize = 1 << 13;
/// Points under one huge page of doubles. Threads that share a page wait for each other's fault.
const POINTS_PER_TASK: usize = 1 << 17;

pub struct Field<'a> {
    pub values: Values<'a>,
    pub bitmap: Option<Bitmap>,
    /// Whether every other stored row runs backwards.
    pub alternate_rows: bool,
}

impl<'a> Field<'a> {
    /// The values of what must be a plain list.
    pub fn without_bitmap(self) -> Result<Values<'a>> {
        let cause = "a list of coefficients has a bitmap";
        self.bitmap.map_or(Ok(self.values), |_| Err(Error::malformed(0, cause)))
    }

    /// Decodes `window` into `out`. With `flipped`, the last row of the grid is stored first.
    pub fn decode<T: Real>(&self, grid: &Grid, flipped: bool, window: &Window, out: &mut [T]) {
        let Range { start, end } = window.columns;
        let rows = out.par_chunks_mut(end - start).zip(window.rows.clone());
        let rows = rows.with_min_len(POINTS_PER_TASK.div_ceil(end - start));
        rows.for_each_init(
            || self.values.reader(),
            |reader, (out, row)| {
                let stored = if flipped { grid.rows - 1 - row } else { row };
                if self.alternate_rows && stored % 2 == 1 {
                    self.fill(reader, (stored + 1) * grid.columns - end, out);
                    out.reverse();
                } else {
                    self.fill(reader, stored * grid.columns + start, out);
                }
            },
        );
    }

    fn fill<T: Real>(&self, reader: &mut Reader<'_>, first: usize, out: &mut [T]) {
        if out.len() > PIECE {
            let pieces = out.par_chunks_mut(PIECE).with_min_len(POINTS_PER_TASK / PIECE);
            return pieces.enumerate().for_each_init(
                || self.values.reader(),
                |reader, (k, out)| self.fill(reader, first + k * PIECE, out),
            );
        }
        match &self.bitmap {
            Some(bitmap) => bitmap.fill(reader, first, out),
            None => reader.fill(first, out),
        }
    }
}
