//! List-directed input: blanks, tabs or a comma between numbers, and a comment after them.

use super::number;
use crate::{Error, Result};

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

    #[inline]
    fn after_blanks(&self, mut position: usize) -> usize {
        while matches!(self.line.get(position), Some(b' ' | b'\t')) {
            position += 1;
        }
        position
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
        let mut start = self.after_blanks(self.position);
        let comma = self.position > 0 && self.line.get(start) == Some(&b',');
        if comma {
            start = self.after_blanks(start + 1);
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
            [] | [b' ' | b'\t' | b',' | b'!' | b'/' | b'=' | b'#' | b'\'', ..] => {}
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
    let mut numbers = Numbers::new(line);
    let wanted = row.len();
    for (found, slot) in row.iter_mut().enumerate() {
        let Some(value) = numbers.next() else {
            let hint = if line.contains(&b';') { " (semicolons do not separate them)" } else { "" };
            let cause = format!("expected {wanted} numbers, found {found}{hint}");
            return Err(Error::malformed(numbers.position as u64, cause));
        };
        *slot = value;
    }
    numbers.check_commas()
}

#[cfg(test)]
mod tests {
    use super::*;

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
