//! `Source`: the bytes of a path, a `bytes` object or a Python file object.

use std::io;
use std::path::PathBuf;

use estran_core::source::{self, ReadAt};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::lend;
use crate::threads::serial;

/// A Python function `(offset, length) -> bytes`.
struct Callback(Py<PyAny>);

impl ReadAt for Callback {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Python::attach(|py| {
            let reply = self.0.bind(py).call1((offset, buffer.len()))?;
            let bytes: PyBackedBytes = reply.extract().map_err(PyErr::from)?;
            let count = bytes.len().min(buffer.len());
            buffer[..count].copy_from_slice(&bytes[..count]);
            Ok(count)
        })
    }
}

#[pyclass(frozen, module = "estran._core")]
pub struct Source(pub source::Source);

#[pymethods]
impl Source {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, mmap: bool) -> PyResult<Self> {
        serial(py, || source::Source::open(&path, mmap)).map(Self)
    }

    #[staticmethod]
    fn from_bytes(bytes: PyBackedBytes) -> Self {
        Self(source::Source::from_bytes(bytes))
    }

    #[staticmethod]
    fn from_reader(read_at: Py<PyAny>, size: u64) -> Self {
        Self(source::Source::from_reader(Callback(read_at), size))
    }

    #[getter]
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn window(&self, py: Python<'_>, offset: u64, size: u64) -> PyResult<Self> {
        serial(py, || self.0.window(offset, size)).map(Self)
    }

    fn for_scattered_reads(&self, py: Python<'_>) -> PyResult<Self> {
        serial(py, || Ok(self.0.for_scattered_reads())).map(Self)
    }

    fn view<'py>(
        &self,
        py: Python<'py>,
        offset: u64,
        length: u64,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let (bytes, range) = serial(py, || self.0.share(offset, length))?;
        lend(py, bytes, range)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Source>()
}
