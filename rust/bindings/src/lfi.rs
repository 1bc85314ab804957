//! The LFI index, for reading, and the layout, for writing.

use std::borrow::Cow;

use estran_core::cursor::halves;
use estran_core::lfi::{self, Name};
use estran_core::packing::mesonh::Compressed;
use estran_core::{Error, Result, source};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::empty;
use crate::errors::to_python;
use crate::source::Source;
use crate::threads::serial;

/// Names are Latin-1, so that any bytes make one, and have no trailing blanks.
fn name_to_text(name: &Name) -> String {
    let length = name.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
    name[..length].iter().map(|&byte| char::from(byte)).collect()
}

pub fn text_to_name(text: &str) -> Result<Name> {
    let bytes: Option<Vec<u8>> = text.chars().map(|letter| u8::try_from(letter).ok()).collect();
    let Some(mut bytes) = bytes.filter(|bytes| bytes.len() <= 16) else {
        return Err(Error::Invalid("an article's name has at most 16 Latin-1 characters".into()));
    };
    bytes.resize(16, b' ');
    Ok(std::array::from_fn(|place| bytes[place]))
}

#[pyclass(frozen, module = "estran._core")]
pub struct LfiIndex(pub lfi::Index);

impl LfiIndex {
    /// Up to `most` bytes of the article in `slot`, and its offset.
    pub fn read<'a>(
        &self,
        source: &'a source::Source,
        slot: usize,
        most: u64,
    ) -> Result<(Cow<'a, [u8]>, u64)> {
        let entry = self.0.entries.get(slot).ok_or(Error::Invalid("no such article".into()))?;
        Ok((self.0.read(source, entry.extent, most)?, entry.extent.offset()))
    }
}

type Damage = Vec<(Option<String>, Py<PyAny>)>;

#[pymethods]
impl LfiIndex {
    /// The index, and what is wrong with it: an article's name or `None`, and the error.
    #[staticmethod]
    fn parse(py: Python<'_>, source: &Source, max_articles: u64) -> PyResult<(Self, Damage)> {
        let mut index = serial(py, || lfi::Index::parse(&source.0, max_articles))?;
        let damage = index.damage.drain(..).map(|lfi::Damage { article, error }| {
            (article.as_ref().map(name_to_text), to_python(py, error).into_value(py).into_any())
        });
        let damage = damage.collect();
        Ok((Self(index), damage))
    }

    #[getter]
    fn little_endian(&self) -> bool {
        self.0.little_endian()
    }

    #[getter]
    fn record_words(&self) -> u64 {
        self.0.record_words()
    }

    /// The name in each slot; that of a hole is empty.
    fn names(&self) -> Vec<String> {
        self.0.entries.iter().map(|entry| name_to_text(&entry.name)).collect()
    }

    fn extent(&self, slot: usize) -> Option<(u64, u64)> {
        self.0.entries.get(slot).map(|entry| (entry.extent.offset(), entry.extent.length()))
    }

    /// The article as 32-bit integers.
    fn halves(
        &self,
        py: Python<'_>,
        source: &Source,
        slot: usize,
        swapped: bool,
    ) -> PyResult<Py<PyArray1<i32>>> {
        let integers: Vec<i32> = serial(py, || {
            Ok(halves(&self.read(&source.0, slot, u64::MAX)?.0, swapped)
                .map(i32::from_be_bytes)
                .collect())
        })?;
        Ok(PyArray1::from_vec(py, integers).unbind())
    }

    /// The count of values in Meso-NH data that start `skip` bytes in, if they are compressed.
    fn compressed_count(
        &self,
        py: Python<'_>,
        source: &Source,
        slot: usize,
        skip: usize,
    ) -> PyResult<Option<usize>> {
        serial(py, || {
            let (bytes, _) = self.read(&source.0, slot, skip as u64 + 16)?;
            Ok(bytes.get(skip..).and_then(Compressed::parse).map(|data| data.count))
        })
    }

    fn decompress<'py>(
        &self,
        py: Python<'py>,
        source: &Source,
        slot: usize,
        skip: usize,
        count: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = empty(py, &[count])?;
        let mut out = values.readwrite();
        let out = out.as_slice_mut()?;
        serial(py, || {
            let (bytes, offset) = self.read(&source.0, slot, u64::MAX)?;
            let data = bytes.get(skip..).and_then(Compressed::parse);
            let data = data.ok_or(Error::malformed(offset, "the article is not compressed"))?;
            data.decode(out).map_err(|error| error.shifted(offset + skip as u64))
        })?;
        Ok(values.clone())
    }
}

#[pyclass(module = "estran._core")]
struct LfiLayout(lfi::Layout);

/// Layout calls are too quick to be worth releasing the GIL.
fn checked<T>(py: Python<'_>, work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    work().map_err(|error| to_python(py, error))
}

#[pymethods]
impl LfiLayout {
    #[new]
    fn new(py: Python<'_>, record_words: u64) -> PyResult<Self> {
        checked(py, || lfi::Layout::new(record_words).map(Self))
    }

    #[staticmethod]
    fn of(py: Python<'_>, index: &LfiIndex) -> PyResult<Self> {
        checked(py, || lfi::Layout::of(&index.0).map(Self))
    }

    fn emptied(&self) -> Self {
        Self(self.0.emptied())
    }

    #[getter]
    fn little_endian(&self) -> bool {
        self.0.little_endian()
    }

    #[getter]
    fn file_bytes(&self) -> u64 {
        self.0.file_bytes()
    }

    fn names(&self) -> Vec<String> {
        self.0.articles().map(|entry| name_to_text(&entry.name)).collect()
    }

    fn find(&self, name: &str) -> Option<(u64, u64)> {
        let extent = self.0.find(&text_to_name(name).ok()?)?;
        Some((extent.offset(), extent.length()))
    }

    fn place(&mut self, py: Python<'_>, name: &str, words: u64) -> PyResult<u64> {
        checked(py, || Ok(self.0.place(text_to_name(name)?, words)?.offset()))
    }

    fn remove(&mut self, py: Python<'_>, name: &str) -> PyResult<bool> {
        checked(py, || Ok(self.0.remove(&text_to_name(name)?)))
    }

    fn rename(&mut self, py: Python<'_>, old: &str, new: &str) -> PyResult<()> {
        checked(py, || self.0.rename(&text_to_name(old)?, text_to_name(new)?))
    }

    fn structure<'py>(
        &self,
        py: Python<'py>,
        date: u64,
        time: u64,
    ) -> Vec<(u64, Bound<'py, PyBytes>)> {
        let pieces = self.0.structure((date, time)).into_iter();
        pieces.map(|(offset, bytes)| (offset, PyBytes::new(py, &bytes))).collect()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LfiIndex>()?;
    module.add_class::<LfiLayout>()
}
