//! One real number, in any spelling that Fortran writes or reads.

/// The number at the start of `text`, and its length in bytes.
#[inline]
pub fn leading(text: &[u8]) -> Option<(f64, usize)> {
    let (value, length) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    match text.get(length) {
        Some(b'd' | b'D' | b'q' | b'Q') => with_exponent(text, length, length + 1),
        // Fortran drops the letter when the exponent needs three digits: `1.0-100`.
        Some(b'+' | b'-') if text[..length].contains(&b'.') => with_exponent(text, length, length),
        _ => Some((value, length)),
    }
}

#[cold]
fn with_exponent(text: &[u8], mantissa_end: usize, exponent: usize) -> Option<(f64, usize)> {
    let digits = exponent + usize::from(matches!(text.get(exponent), Some(b'+' | b'-')));
    let end = digits + text[digits..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let respelled = [&text[..mantissa_end], b"e", &text[exponent..end]].concat();
    Some((fast_float2::parse(respelled).ok()?, end))
}

#[cfg(test)]
mod tests {
    use super::leading;

    #[test]
    fn reads_fortran_spellings() {
        for (text, value) in [
            ("010", 10.0),
            (".04", 0.04),
            ("1.e-7", 1e-7),
            ("+2.5D+03", 2500.0),
            ("-1d2", -100.0),
            ("1.0-100", 1e-100),
            ("0.1+101", 1e100),
        ] {
            assert_eq!(leading(text.as_bytes()), Some((value, text.len())), "{text}");
        }
    }

    #[test]
    fn refuses_an_exponent_without_digits() {
        assert_eq!(leading(b"1.0D"), None);
        assert_eq!(leading(b"1.0-"), None);
    }
}
