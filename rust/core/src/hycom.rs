//! Fields of 32-bit reals at regular places in a file: the records of a HYCOM `.a`, and the
//! fields of an NRL wind file.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::source::Source;
use crate::{Error, Result, Window};

/// 2^100, which stands for "no value". Anything above half of it is read as such.
pub const VOID: f32 = (1_u128 << 100) as f32;
/// A record is padded to a multiple of this many values.
const PAGE_VALUES: u64 = 4096;
/// What one thread decodes at a time.
const BAND_VALUES: usize = 1 << 16;

/// The least and the greatest value that is not void. With none, the least is the greater.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extremes(pub f32, pub f32);

impl Extremes {
    /// What HYCOM writes for a record that is all void.
    pub const NONE: Self = Self(VOID, -VOID);

    fn join(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }
}

/// Where the fields lie. Built only by checks against the file, so each is inside it.
#[derive(Clone)]
pub struct Fields {
    source: Source,
    rows: usize,
    columns: usize,
    spacing: Spacing,
    count: usize,
}

/// Records of `fields` fields each, `stride` bytes apart from byte `start`.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub start: u64,
    pub stride: u64,
    pub fields: usize,
}

/// How stored values become results.
#[derive(Clone, Copy)]
pub struct Decoding {
    pub little_endian: bool,
    pub divisor: f32,
}

/// Whether a result is computed without rayon, because waking its threads would take longer.
pub fn is_small(out: &[f32]) -> bool {
    out.len() <= BAND_VALUES
}

/// The bytes of one `.a` record, padding included.
pub fn record_bytes(rows: usize, columns: usize) -> Result<u64> {
    (rows as u64)
        .checked_mul(columns as u64)
        .and_then(|values| values.checked_next_multiple_of(PAGE_VALUES)?.checked_mul(4))
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| Error::Invalid(format!("no grid has {columns} x {rows} points")))
}

impl Fields {
    /// The whole records of an `.a` file.
    pub fn padded(source: &Source, rows: usize, columns: usize) -> Result<Self> {
        let stride = record_bytes(rows, columns)?;
        let spacing = Spacing { start: 0, stride, fields: 1 };
        Self::new(source, (rows, columns), spacing, (source.size() / stride) as usize)
    }

    pub fn new(
        source: &Source,
        (rows, columns): (usize, usize),
        spacing: Spacing,
        records: usize,
    ) -> Result<Self> {
        record_bytes(rows, columns)?;
        let used = 4 * rows as u128 * columns as u128 * spacing.fields as u128;
        if let Some(last) = records.checked_sub(1) {
            let span = used.saturating_add(last as u128 * u128::from(spacing.stride));
            let span = u64::try_from(span).unwrap_or(u64::MAX);
            source.check_range("the fields", spacing.start, span)?;
        }
        let count = records.saturating_mul(spacing.fields);
        Ok(Self { source: source.clone(), rows, columns, spacing, count })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The first byte of field `number`.
    pub fn offset(&self, number: usize) -> Result<u64> {
        let Spacing { start, stride, fields } = self.spacing;
        if number >= self.count {
            let cause = "the file ends before this record; it is cut short or still being written";
            return Err(Error::malformed(self.source.size(), cause));
        }
        let within = 4 * (number % fields) as u64 * self.rows as u64 * self.columns as u64;
        Ok(start + (number / fields) as u64 * stride + within)
    }

    /// Decodes `window` of field `number` into the start of the rows of `out`, which are
    /// `out_columns` long. Voids become NaN. The extremes are those of the stored values.
    pub fn read(
        &self,
        number: usize,
        window: &Window,
        decoding: Decoding,
        out: &mut [f32],
        out_columns: usize,
    ) -> Result<Extremes> {
        let (height, width) = (window.rows.len(), window.columns.len());
        let inside = window.rows.end <= self.rows && window.columns.end <= self.columns;
        if !inside || width == 0 || width > out_columns || height > out.len() / out_columns {
            return Err(Error::Invalid("the window does not fit the field or the result".into()));
        }
        let (offset, row_bytes) = (self.offset(number)?, 4 * self.columns);
        // Memory is touched only where it is decoded; a file is asked for no more than is wanted.
        let in_memory = matches!(self.source.read("the field", offset, 0)?, Cow::Borrowed(_));
        let by_row = !in_memory && width < self.columns / 2;
        let band = if by_row { 1 } else { BAND_VALUES.div_ceil(self.columns) };
        let decode_band = |(index, out): (usize, &mut [f32])| {
            let first = (window.rows.start + index * band) * row_bytes + 4 * window.columns.start;
            let length = (out.len() / out_columns - 1) * row_bytes + 4 * width;
            let bytes = self.source.read("the field", offset + first as u64, length as u64)?;
            if width == self.columns && width == out_columns {
                return Ok(decode(&bytes, decoding, out));
            }
            let rows = bytes.chunks(row_bytes).zip(out.chunks_mut(out_columns));
            let extremes = rows.map(|(row, out)| decode(row, decoding, &mut out[..width]));
            Ok(extremes.fold(Extremes::NONE, Extremes::join))
        };
        let out = &mut out[..height * out_columns];
        if is_small(out) {
            let mut bands = out.chunks_mut(band * out_columns).enumerate().map(decode_band);
            return bands.try_fold(Extremes::NONE, |all, band| band.map(|band| all.join(band)));
        }
        let bands = out.par_chunks_mut(band * out_columns).enumerate();
        bands.map(decode_band).try_reduce(|| Extremes::NONE, |a, b| Ok(a.join(b)))
    }

    /// Whether field `number` is little-endian, if a sample of it lies within `expected` in one
    /// byte order alone.
    pub fn is_little_endian(&self, number: usize, expected: Extremes) -> Result<Option<bool>> {
        const SAMPLES: usize = 32;
        const SAMPLE_VALUES: usize = 1024;
        // A round number with its bytes reversed is subnormal, so those do not count as in range.
        let plausible = |value: f32| {
            let in_range = value.is_normal() && (expected.0..=expected.1).contains(&value);
            in_range || value == 0.0 || (value / VOID - 1.0).abs() < 1e-3
        };
        let (offset, values) = (self.offset(number)?, self.rows * self.columns);
        for first in (0..values).step_by(values.div_ceil(SAMPLES).max(SAMPLE_VALUES)) {
            let length = 4 * SAMPLE_VALUES.min(values - first) as u64;
            let bytes = self.source.read("the field", offset + 4 * first as u64, length)?;
            let words = bytes.as_chunks::<4>().0;
            let big = words.iter().all(|&word| plausible(f32::from_be_bytes(word)));
            let little = words.iter().all(|&word| plausible(f32::from_le_bytes(word)));
            if big != little {
                return Ok(Some(little));
            }
        }
        Ok(None)
    }
}

/// An integer that sorts as the real does, and back: integer minima vectorise, real ones do not.
#[inline(always)]
fn ordered(bits: i32) -> i32 {
    bits ^ ((bits >> 31) & i32::MAX)
}

#[multiversion::multiversion(targets("x86_64+avx2", "x86_64+sse4.1"))]
fn decode(bytes: &[u8], decoding: Decoding, out: &mut [f32]) -> Extremes {
    let key = |value: f32| ordered(value.to_bits() as i32);
    let (mut least, mut greatest) = (key(VOID), key(-VOID));
    for (&word, slot) in bytes.as_chunks::<4>().0.iter().zip(out) {
        let value = if decoding.little_endian {
            f32::from_le_bytes(word)
        } else {
            f32::from_be_bytes(word)
        };
        let is_value = value <= VOID / 2.0;
        least = least.min(if is_value { key(value) } else { i32::MAX });
        greatest = greatest.max(if is_value { key(value) } else { i32::MIN });
        *slot = if is_value { value / decoding.divisor } else { f32::NAN };
    }
    let real = |key: i32| f32::from_bits(ordered(key) as u32);
    Extremes(real(least), real(greatest))
}

/// Writes `values` big-endian into `out`. NaN becomes void, and so does the rest of `out`.
pub fn encode(values: &[f32], out: &mut [u8]) -> Result<Extremes> {
    let words = out.as_chunks_mut::<4>().0;
    words.fill(VOID.to_be_bytes());
    let mut extremes = Extremes::NONE;
    for (&value, word) in values.iter().zip(words) {
        if value.abs() <= VOID / 2.0 {
            extremes = extremes.join(Extremes(value, value));
            *word = value.to_be_bytes();
        } else if !(value.is_nan() || (0.0..2.0 * VOID).contains(&value)) {
            return Err(Error::Invalid(format!("{value:e} is too large for the format to hold")));
        }
    }
    Ok(extremes)
}

/// Adds to each cell of `out` its weight times the sum of its two opposite faces, a NaN face
/// counting as 0. `faces` has one column more than `out` if `along_x`, and else one row more.
pub fn add_faces(
    faces: &[f32],
    along_x: bool,
    weights: &[f32],
    out: &mut [f32],
    columns: usize,
) -> Result<()> {
    let rows = out.len().checked_div(columns).unwrap_or(0);
    let (stride, apart, extra) =
        if along_x { (columns + 1, 1, rows) } else { (columns, columns, columns) };
    if rows == 0 || weights.len() != out.len() || faces.len() != out.len() + extra {
        return Err(Error::Invalid("the faces, weights and cells differ in shape".into()));
    }
    let open = |face: f32| if face.is_nan() { 0.0 } else { face };
    let add_row = |(row, cells): (usize, &mut [f32])| {
        let faces = faces[row * stride..].iter().zip(&faces[row * stride + apart..]);
        let cells = cells.iter_mut().zip(&weights[row * columns..]);
        for ((cell, weight), (&near, &far)) in cells.zip(faces) {
            *cell += weight * (open(near) + open(far));
        }
    };
    if is_small(out) {
        out.chunks_exact_mut(columns).enumerate().for_each(add_row);
    } else {
        let band = BAND_VALUES.div_ceil(columns);
        out.par_chunks_exact_mut(columns).enumerate().with_min_len(band).for_each(add_row);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const AS_STORED: Decoding = Decoding { little_endian: false, divisor: 1.0 };

    fn record(values: &[f32]) -> Vec<u8> {
        let mut bytes = vec![0; record_bytes(1, values.len()).unwrap() as usize];
        encode(values, &mut bytes).unwrap();
        bytes
    }

    proptest! {
        #[test]
        fn decoding_equals_a_plain_loop(words in prop::collection::vec(any::<u32>(), 0..200)) {
            let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
            let mut out = vec![0.0; words.len()];
            let found = decode(&bytes, AS_STORED, &mut out);
            let mut expected = Extremes::NONE;
            for (value, decoded) in words.into_iter().map(f32::from_bits).zip(out) {
                if value.is_nan() || value > 2_f32.powi(99) {
                    prop_assert!(decoded.is_nan());
                } else {
                    prop_assert_eq!(decoded, value);
                    expected = expected.join(Extremes(value, value));
                }
            }
            prop_assert_eq!(found, expected);
        }
    }

    #[test]
    fn a_window_skips_voids_and_padding() {
        let bytes = [record(&[0.0; 6]), record(&[1.0, 2.0, 3.0, 4.0, f32::NAN, -6.0])].concat();
        let fields = Fields::padded(&Source::from_bytes(bytes), 2, 3).unwrap();
        let (window, mut out) = (Window { rows: 0..2, columns: 1..3 }, [9.0; 6]);
        assert_eq!(fields.read(1, &window, AS_STORED, &mut out, 3).unwrap(), Extremes(-6.0, 3.0));
        assert_eq!(format!("{out:?}"), "[2.0, 3.0, 9.0, NaN, -6.0, 9.0]");
        assert!(fields.read(2, &window, AS_STORED, &mut out, 3).is_err());
    }

    #[test]
    fn the_range_tells_the_byte_order() {
        let mut bytes = record(&[-1.0, 0.0, f32::NAN, 1.0]);
        for little in [false, true] {
            let fields = Fields::padded(&Source::from_bytes(bytes.clone()), 2, 2).unwrap();
            assert_eq!(fields.is_little_endian(0, Extremes(-1.0, 1.0)).unwrap(), Some(little));
            bytes.chunks_mut(4).for_each(<[u8]>::reverse);
        }
    }

    #[test]
    fn large_results_are_split_over_threads_unchanged() {
        let values: Vec<f32> = (0..300 * 301).map(|n| n as f32).collect();
        let fields = Fields::padded(&Source::from_bytes(record(&values)), 301, 300).unwrap();
        let (window, mut out) = (Window { rows: 0..301, columns: 0..300 }, vec![0.0; values.len()]);
        let found = fields.read(0, &window, AS_STORED, &mut out, 300).unwrap();
        assert_eq!((found, &out), (Extremes(0.0, 90299.0), &values));
        let mut cells = vec![0.0; 90000];
        add_faces(&values, false, &vec![0.5; 90000], &mut cells, 300).unwrap();
        assert_eq!(cells, values[150..90150]);
    }

    #[test]
    fn infinity_is_not_written() {
        assert!(encode(&[f32::INFINITY], &mut [0; 4]).is_err());
        assert!(encode(&[f32::NEG_INFINITY], &mut [0; 4]).is_err());
    }

    #[test]
    fn a_closed_face_counts_as_zero() {
        let mut out = [1.0, 1.0];
        add_faces(&[f32::NAN, 2.0, 4.0], true, &[0.5, 0.5], &mut out, 2).unwrap();
        assert_eq!(out, [2.0, 4.0]);
        add_faces(&[1.0, f32::NAN, 3.0, 5.0], false, &[1.0, 2.0], &mut out, 2).unwrap();
        assert_eq!(out, [6.0, 14.0]);
    }
}
