//! List-directed input: blanks, tabs or a comma between numbers, and a comment after them.

use super::number;
use crate::{Error, Result};

#[inline]
fn after_blanks(line: &[u8], mut position: usize) -> usize {
    while matches!(line.get(position), Some(b' ' | b'\t')) {
        position += 1;
    }
    position
}

/// The numbers at the start of one line.
struct Numbers<'a> {
    line: &'a [u8],
    position: usize,
    blank_separated: bool,
    /// A comma between two digits of numbers that have no point.
    tight_comma: Option<usize>,
}

impl<'a> Numbers<'a> {
    fn new(line: &'a [u8]) -> Self {
        Self { line, position: 0, blank_separated: false, tight_comma: None }
    }

    /// With blanks between some numbers and a bare comma inside others, `1 2,5` could be two
    /// numbers or three.
    fn check_commas(&self) -> Result<()> {
        match self.tight_comma {
            Some(offset) if self.blank_separated => Err(Error::malformed(
                offset as u64,
                "a comma stands between digits while blanks separate the numbers; \
                 if it is a decimal comma, write a point",
            )),
            _ => Ok(()),
        }
    }
}

impl Iterator for Numbers<'_> {
    type Item = f64;

    #[inline]
    fn next(&mut self) -> Option<f64> {
        let mut start = after_blanks(self.line, self.position);
        let comma = self.position > 0 && self.line.get(start) == Some(&b',');
        if comma {
            start = after_blanks(self.line, start + 1);
        }
        let (value, length) = number::leading(&self.line[start..])?;
        let end = start + length;
        match &self.line[end..] {
            [b',', b'0'..=b'9', ..] if self.line[start..end].iter().all(|&byte| byte != b'.') => {
                let after = self.line[end + 1..].iter().find(|byte| !byte.is_ascii_digit());
                if after != Some(&b'.') {
                    self.tight_comma.get_or_insert(end);
                }
            }
            [] | [b' ' | b'\t' | b',' | b'!' | b'/' | b'=' | b'#' | b'\'' | b'"' | b'\r', ..] => {}
            _ => return None,
        }
        self.blank_separated |= self.position > 0 && !comma;
        self.position = end;
        Some(value)
    }
}

/// Up to `most` numbers from the start of `line`, and the offset just past the last one.
pub fn leading(line: &[u8], most: usize) -> Result<(Vec<f64>, usize)> {
    let mut numbers = Numbers::new(line);
    let values = numbers.by_ref().take(most).collect();
    numbers.check_commas()?;
    Ok((values, numbers.position))
}

/// Fills `row` from the start of `line`.
#[inline]
pub fn parse_row(line: &[u8], row: &mut [f64]) -> Result<()> {
    parse_at_least(line, row.len(), row)
}

/// The same, but past the `wanted` first numbers an absent one is NaN.
#[inline]
pub fn parse_at_least(line: &[u8], wanted: usize, row: &mut [f64]) -> Result<()> {
    let mut numbers = Numbers::new(line);
    for (found, slot) in row.iter_mut().enumerate() {
        let Some(value) = numbers.next().or((found >= wanted).then_some(f64::NAN)) else {
            let hint = if line.contains(&b';') { " (semicolons do not separate them)" } else { "" };
            let cause = format!("expected {wanted} numbers, found {found}{hint}");
            return Err(Error::malformed(numbers.position as u64, cause));
        };
        *slot = value;
    }
    numbers.check_commas()
}

/// Fills `row` with whole numbers, however they are spelled.
#[inline]
pub fn parse_integers(line: &[u8], row: &mut [i32]) -> Result<()> {
    if plain_integers(line, row) { Ok(()) } else { spelled_integers(line, row) }
}

/// Whether the line starts with nothing but digits and blanks, as nearly all do.
#[inline]
fn plain_integers(line: &[u8], row: &mut [i32]) -> bool {
    let mut position = 0;
    row.iter_mut().all(|slot| {
        let start = after_blanks(line, position);
        let (value, length) = number::digits(&line[start..]);
        (*slot, position) = (value as i32, start + length);
        length > 0 && matches!(line.get(position), None | Some(b' ' | b'\t'))
    })
}

#[cold]
fn spelled_integers(line: &[u8], row: &mut [i32]) -> Result<()> {
    let mut reals = vec![0.0; row.len()];
    parse_row(line, &mut reals)?;
    for (slot, real) in row.iter_mut().zip(reals) {
        *slot = real as i32;
        if f64::from(*slot) != real {
            return Err(Error::malformed(0, "expected whole numbers that fit in 32 bits"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn plain_integers_agree_with_the_general_parser(
            line in "( {0,11}[0-9]{1,11}[ \t ,.!e-]?){0,4}"
        ) {
            let (mut quick, mut plain) = ([0; 2], [0; 2]);
            let quick = parse_integers(line.as_bytes(), &mut quick).ok().map(|()| quick);
            let plain = spelled_integers(line.as_bytes(), &mut plain).ok().map(|()| plain);
            prop_assert_eq!(quick, plain);
        }
    }

    #[test]
    fn separators_and_comments() {
        for line in ["1 -2.5 3", "1,-2.5,3", "\t1\t-2.5 , 3! 4", " 1, -0.25D1, 3 = NE, NP"] {
            assert_eq!(leading(line.as_bytes(), 9).unwrap().0, [1.0, -2.5, 3.0], "{line}");
        }
    }

    #[test]
    fn decimal_commas_are_refused() {
        let error = parse_row(b"1 -72,5 40,25 10,0", &mut [0.0; 4]).unwrap_err();
        assert!(error.to_string().contains("decimal comma"));
    }

    #[test]
    fn a_short_row_gives_both_counts() {
        let error = parse_row(b"1 2 three", &mut [0.0; 3]).unwrap_err();
        assert_eq!(error.to_string(), "expected 3 numbers, found 2");
    }
}
