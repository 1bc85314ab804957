//! Fixed-column input, where neighbouring numbers may touch.

use std::ops::Range;

use super::number;
use crate::{Error, Result};

/// The part of `line` in `span`, which may be cut short or empty.
#[inline]
pub fn cell<'a>(line: &'a [u8], span: &Range<usize>) -> &'a [u8] {
    line.get(span.start..span.end.min(line.len())).unwrap_or_default()
}

/// Fills `row` with one number a span. Blanks, and the asterisks of an overflow, give NaN.
#[inline]
pub fn parse_row(line: &[u8], spans: &[Range<usize>], row: &mut [f64]) -> Result<()> {
    for (span, slot) in spans.iter().zip(row) {
        let text = cell(line, span).trim_ascii();
        *slot = match number::leading(text) {
            Some((value, length)) if length == text.len() => value,
            _ if text.iter().all(|&byte| byte == b'*') => f64::NAN,
            _ => {
                let hint = if text.contains(&b',') { " (is it a decimal comma?)" } else { "" };
                let (first, last) = (span.start + 1, span.end);
                let cause = format!("columns {first}-{last} do not hold a number{hint}");
                return Err(Error::malformed(span.start as u64, cause));
            }
        };
    }
    Ok(())
}

/// Checks that `line` lies as Fortran wrote it: something at each of `ends`, where numbers end,
/// and nothing at `gaps`. A line that is shifted or cut would otherwise lose digits unseen.
#[inline]
pub fn check_alignment(line: &[u8], ends: &[usize], gaps: &[usize]) -> Result<()> {
    let is_blank = |column: &&usize| matches!(line.get(**column), None | Some(b' ' | b'\t'));
    match ends.iter().find(is_blank).or_else(|| gaps.iter().find(|column| !is_blank(column))) {
        Some(&column) => Err(Error::malformed(
            0,
            format!("the line is cut short or out of its fixed columns, at column {}", column + 1),
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::{check_alignment, parse_row};

    #[test]
    fn shifted_and_cut_lines_are_not_aligned() {
        assert!(check_alignment(b" 1.5 2.5", &[3, 7], &[4]).is_ok());
        assert!(check_alignment(b" 1.5 2.", &[3, 7], &[4]).is_err());
        assert!(check_alignment(b"  1.5 2.5", &[3, 7], &[4]).is_err());
    }

    #[test]
    fn touching_overflowed_and_absent_columns() {
        let mut row = [0.0; 4];
        parse_row(b" 1.5-2.5****", &[0..4, 4..8, 8..12, 12..16], &mut row).unwrap();
        assert_eq!(row[..2], [1.5, -2.5]);
        assert!(row[2].is_nan() && row[3].is_nan());
    }
}
