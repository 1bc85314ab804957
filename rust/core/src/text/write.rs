//! Formatted output: Fortran's I, F and ES edit descriptors, rounded as C's `printf` rounds.

use std::io::Write;

use rayon::prelude::*;

use crate::{Error, Result};

const ROWS_PER_TASK: usize = 2048;

#[derive(Clone, Copy, Debug)]
pub enum Notation {
    Integer,
    Fixed { decimals: u8 },
    Exponent { decimals: u8 },
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// Blanks before the column.
    pub gap: usize,
    /// 0 takes as much room as the number needs.
    pub width: usize,
    pub notation: Notation,
}

/// Writes `values` a row to a line, the last row as far as they go, as pieces of text in order.
/// A value that is not finite, or too wide for its column, is an error.
pub fn rows(values: &[f64], columns: &[Column]) -> Result<Vec<Vec<u8>>> {
    if columns.is_empty() {
        return Err(Error::Invalid("a format needs at least one column".into()));
    }
    let row_bytes: usize = columns.iter().map(|column| column.gap + column.width.max(10)).sum();
    let piece = |values: &[f64]| {
        let mut text = Vec::with_capacity(values.len().div_ceil(columns.len()) * (row_bytes + 1));
        for row in values.chunks(columns.len()) {
            for (&value, column) in row.iter().zip(columns) {
                column.write(value, &mut text)?;
            }
            text.push(b'\n');
        }
        Ok(text)
    };
    values.par_chunks(ROWS_PER_TASK * columns.len()).map(piece).collect()
}

impl Column {
    #[inline]
    fn write(&self, value: f64, text: &mut Vec<u8>) -> Result<()> {
        let mut buffer = [0; 24];
        let quick = match self.notation {
            Notation::Integer => {
                quick_fixed(if value.abs() <= 0.5 { 0.0 } else { value }, 0, &mut buffer)
            }
            Notation::Fixed { decimals } => quick_fixed(value, decimals, &mut buffer),
            Notation::Exponent { .. } => None,
        };
        match quick {
            Some(digits) => self.place(value, digits, text),
            None => self.place(value, &self.exact(value)?, text),
        }
    }

    #[inline]
    fn place(&self, value: f64, digits: &[u8], text: &mut Vec<u8>) -> Result<()> {
        if self.width > 0 && digits.len() > self.width {
            let width = self.width;
            return Err(Error::Invalid(format!("{value} does not fit in {width} columns")));
        }
        text.resize(text.len() + self.gap + self.width.saturating_sub(digits.len()), b' ');
        text.extend_from_slice(digits);
        Ok(())
    }

    fn exact(&self, value: f64) -> Result<Vec<u8>> {
        if !value.is_finite() {
            return Err(Error::Invalid(format!("{value} cannot be written as a number")));
        }
        let mut digits = Vec::new();
        match self.notation {
            Notation::Integer => write!(digits, "{value:.0}")?,
            Notation::Fixed { decimals } => write!(digits, "{value:.*}", decimals.into())?,
            Notation::Exponent { decimals } => {
                let plain = format!("{value:.*e}", decimals.into());
                let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
                write!(digits, "{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))?;
            }
        }
        Ok(digits)
    }
}

/// Formats through an integer, unless the value is so large or so near a tie that the rounding
/// of the scaling could change a digit.
#[inline]
fn quick_fixed(value: f64, decimals: u8, buffer: &mut [u8; 24]) -> Option<&[u8]> {
    const POWERS: [f64; 13] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
    let scaled = value.abs() * POWERS.get(usize::from(decimals))?;
    let whole = scaled as i64;
    let fraction = scaled - whole as f64;
    let is_clear = scaled < 1e12 && (fraction - 0.5).abs() > 1e-3;
    if !is_clear {
        return None;
    }
    let mut rest = whole as u64 + u64::from(fraction > 0.5);
    let mut start = buffer.len();
    let mut prepend = |byte| {
        start -= 1;
        buffer[start] = byte;
    };
    for _ in 0..decimals {
        prepend(b'0' + (rest % 10) as u8);
        rest /= 10;
    }
    if decimals > 0 {
        prepend(b'.');
    }
    loop {
        prepend(b'0' + (rest % 10) as u8);
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if value.is_sign_negative() {
        prepend(b'-');
    }
    Some(&buffer[start..])
}
