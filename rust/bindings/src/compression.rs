//! Values made ready for a compressor.

use estran_core::{Error, Real, compression};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Out, empty};
use crate::threads::{parallel, serial};

#[pyfunction]
fn round_to_packing(py: Python<'_>, values: Out<'_>, step: f64) -> PyResult<()> {
    match values {
        Out::Double(mut values) => round(py, values.as_slice_mut()?, step),
        Out::Single(mut values) => round(py, values.as_slice_mut()?, step),
    }
}

fn round<T: Real>(py: Python<'_>, values: &mut [T], step: f64) -> PyResult<()> {
    parallel(py, || {
        compression::round(values, step);
        Ok(())
    })
}

#[pyfunction]
fn shuffled<'py>(
    items: PyReadonlyArray1<'py, u8>,
    size: usize,
) -> PyResult<Bound<'py, PyArray1<u8>>> {
    let (py, items) = (items.py(), items.as_slice()?);
    let result = empty(py, &[items.len()])?;
    let mut out = result.readwrite();
    let out = out.as_slice_mut()?;
    serial(py, || {
        let fits = matches!(size, 1 | 2 | 4 | 8) && items.len().is_multiple_of(size);
        let shuffle = || compression::shuffle(items, size, out);
        fits.then(shuffle)
            .ok_or(Error::Invalid(format!("items of {size} bytes cannot be shuffled")))
    })?;
    Ok(result.clone())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(round_to_packing, module)?)?;
    module.add_function(wrap_pyfunction!(shuffled, module)?)
}
