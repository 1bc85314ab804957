//! Making numpy arrays, and lending them the map.

use std::ops::Range;

use estran_core::source::Shared;
use numpy::ndarray::{ArrayView1, Dimension};
use numpy::{Element, PyArray, PyArray1, PyArrayMethods, PyReadwriteArrayDyn};
use pyo3::prelude::*;

/// An array to be written to, in either precision.
#[derive(FromPyObject)]
pub enum Out<'py> {
    Double(PyReadwriteArrayDyn<'py, f64>),
    Single(PyReadwriteArrayDyn<'py, f32>),
}

/// Loads numpy's C interface now. Left to the first array, it would panic on a Ctrl-C that came
/// during that call.
pub fn load_numpy(py: Python<'_>) -> PyResult<()> {
    py.import("numpy")?;
    PyArray1::<u8>::zeros(py, 0, false).try_readonly()?;
    Ok(())
}

/// An array for a result. numpy allocates it: it asks for huge pages, and page faults cost more
/// than most decoding. Running out of memory is then an exception rather than an abort.
pub fn empty<'py, T: Element, D: Dimension>(
    py: Python<'py>,
    shape: &[usize],
) -> PyResult<Bound<'py, PyArray<T, D>>> {
    let array = py.import("numpy")?.call_method1("empty", (shape, T::get_dtype(py)))?;
    Ok(array.cast_into()?)
}

/// The `base` of a view: keeps the map alive for as long as numpy needs it.
#[pyclass(frozen, module = "estran._core")]
struct Lender {
    _bytes: Shared,
}

/// A read-only array on `range` of `bytes`, with no copy.
pub fn lend(
    py: Python<'_>,
    bytes: Shared,
    range: Range<usize>,
) -> PyResult<Bound<'_, PyArray1<u8>>> {
    let lender = Bound::new(py, Lender { _bytes: bytes.clone() })?;
    let view = ArrayView1::from(&(*bytes).as_ref()[range]);
    #[allow(unsafe_code)]
    // SAFETY: the array owns `lender`, which holds the bytes at this address and never changes.
    // The array is made read-only before Python sees it, and numpy refuses to undo that, because
    // `Lender` offers no writable buffer.
    let array = unsafe { PyArray1::borrow_from_array(&view, lender.into_any()) };
    array.call_method1("setflags", (false,))?;
    Ok(array)
}
