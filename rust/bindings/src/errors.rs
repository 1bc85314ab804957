//! Turns the core's errors into those of `estran.errors`. Python adds the file's name.

use std::panic::{AssertUnwindSafe, catch_unwind};

use estran_core::{Error, Result};
use pyo3::prelude::*;

pub fn to_python(py: Python<'_>, error: Error) -> PyErr {
    exception(py, error).unwrap_or_else(|failure| failure)
}

fn exception(py: Python<'_>, error: Error) -> PyResult<PyErr> {
    let errors = py.import("estran.errors")?;
    let (cause, offset) = (error.to_string(), error.offset());
    let value = match error {
        Error::Io(error) => return Ok(error.into()),
        Error::Limit { limit, asked, allowed } => {
            errors.getattr("LimitError")?.call_method1("past", (limit, asked, allowed))?
        }
        Error::Unsupported(_) => errors.call_method1("UnsupportedError", (cause,))?,
        Error::Invalid(_) => errors.call_method1("InputError", (cause,))?,
        Error::CutShort { .. }
        | Error::Truncated { .. }
        | Error::Malformed { .. }
        | Error::Shortened { .. } => errors.call_method1("FormatError", (cause,))?,
    };
    value.setattr("offset", offset)?;
    Ok(PyErr::from_value(value))
}

/// The last line of defence: PyO3 would raise a panic as a `BaseException`.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Error::Unsupported("this input met a fault in estran; please report it".into()))
    })
}
