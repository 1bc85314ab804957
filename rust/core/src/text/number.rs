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

/// The value of up to eight digits at the start of `text`, and their count.
#[inline]
pub fn digits(text: &[u8]) -> (u32, usize) {
    const ONES: u64 = u64::MAX / 255;
    let Some(chunk) = text.first_chunk() else {
        let run = text.iter().take_while(|byte| byte.is_ascii_digit());
        return run.fold((0, 0), |(sum, count), byte| (sum * 10 + u32::from(byte & 15), count + 1));
    };
    // All eight at once: a branch on each digit is mispredicted whenever the lengths vary.
    let word = u64::from_le_bytes(*chunk) ^ (ONES * u64::from(b'0'));
    let above_nine = (word | word.wrapping_add(ONES * 0x76)) & (ONES * 0x80);
    let count = above_nine.trailing_zeros() / 8;
    let word = word.checked_shl(64 - 8 * count).unwrap_or(0);
    let pairs = (word * 10 + (word >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    ((fours as u32) * 10_000 + (fours >> 32) as u32, count as usize)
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
