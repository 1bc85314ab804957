//! Reading and writing tables of numbers.

use std::ops::Range;

use estran_core::Result;
use estran_core::text::rows::{self, Rows};
use estran_core::text::write::{self, Column, Notation};
use estran_core::text::{fixed, list};
use numpy::{Element, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::empty;
use crate::errors::to_python;
use crate::threads::{parallel, serial};

/// A table, and the offset of the line after it.
type Table<'py, T> = PyResult<(Bound<'py, PyArray2<T>>, usize)>;

/// The text, the offset to start from, the most rows to read, and the limit on a line's length.
#[derive(FromPyObject)]
struct Place<'py>(PyReadonlyArray1<'py, u8>, usize, usize, usize);

fn table<'py, T: Element>(
    Place(text, start, most, max_line_bytes): Place<'py>,
    columns: usize,
    parse: impl Fn(&[u8], &mut [T]) -> Result<()> + Send + Sync,
) -> Table<'py, T> {
    let (py, text) = (text.py(), text.as_slice()?);
    let rows = serial(py, || Rows::find(text, start, most, max_line_bytes))?;
    let table = empty(py, &[rows.count, columns])?;
    let mut cells = table.readwrite();
    let cells = cells.as_slice_mut()?;
    parallel(py, || rows.parse_into(cells, parse))?;
    Ok((table.clone(), rows.end))
}

#[pyfunction]
fn list_table(place: Place<'_>, columns: usize, optional: usize) -> Table<'_, f64> {
    table(place, columns + optional, |line, row| list::parse_at_least(line, columns, row))
}

#[pyfunction]
fn integer_table(place: Place<'_>, columns: usize) -> Table<'_, i32> {
    table(place, columns, list::parse_integers)
}

#[pyfunction]
fn fixed_table(
    place: Place<'_>,
    spans: Vec<(usize, usize)>,
    ends: Vec<usize>,
    gaps: Vec<usize>,
) -> Table<'_, f64> {
    let spans: Vec<Range<usize>> = spans.into_iter().map(|(start, end)| start..end).collect();
    table(place, spans.len(), |line, row| {
        fixed::parse_row(line, &spans, row)?;
        fixed::check_alignment(line, &ends, &gaps)
    })
}

/// The bytes of one span of each line, padded with blanks.
#[pyfunction]
fn fixed_text(place: Place<'_>, start: usize, width: usize) -> Table<'_, u8> {
    table(place, width, |line, row| {
        let cell = fixed::cell(line, &(start..start + width));
        row.fill(b' ');
        row[..cell.len()].copy_from_slice(cell);
        Ok(())
    })
}

#[pyfunction]
fn line_at<'py>(
    text: PyReadonlyArray1<'py, u8>,
    start: usize,
    max_line_bytes: usize,
) -> PyResult<(Bound<'py, PyBytes>, usize)> {
    let found = rows::line_at(text.as_slice()?, start, max_line_bytes);
    let (line, next) = found.map_err(|error| to_python(text.py(), error))?;
    Ok((PyBytes::new(text.py(), line), next))
}

#[pyfunction]
fn leading_numbers(py: Python<'_>, line: &[u8], most: usize) -> PyResult<(Vec<f64>, usize)> {
    list::leading(line, most).map_err(|error| to_python(py, error))
}

/// Each column is `(letter, gap, width, decimals)`.
#[pyfunction]
fn format_rows<'py>(
    values: PyReadonlyArray1<'py, f64>,
    columns: Vec<(char, usize, usize, u8)>,
) -> PyResult<Vec<Bound<'py, PyBytes>>> {
    let column = |(letter, gap, width, decimals)| {
        let notation = match letter {
            'i' => Notation::Integer,
            'f' => Notation::Fixed { decimals },
            _ => Notation::Exponent { decimals },
        };
        Column { gap, width, notation }
    };
    let columns: Vec<Column> = columns.into_iter().map(column).collect();
    let (py, values) = (values.py(), values.as_slice()?);
    let pieces = parallel(py, || write::rows(values, &columns))?;
    Ok(pieces.into_iter().map(|piece| PyBytes::new(py, &piece)).collect())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(list_table, module)?)?;
    module.add_function(wrap_pyfunction!(integer_table, module)?)?;
    module.add_function(wrap_pyfunction!(fixed_table, module)?)?;
    module.add_function(wrap_pyfunction!(fixed_text, module)?)?;
    module.add_function(wrap_pyfunction!(line_at, module)?)?;
    module.add_function(wrap_pyfunction!(leading_numbers, module)?)?;
    module.add_function(wrap_pyfunction!(format_rows, module)?)
}
