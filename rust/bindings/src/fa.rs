//! Decoding and encoding FA fields.

use std::borrow::Cow;

use estran_core::fa::encode::{self, Packing, Request};
use estran_core::fa::{self, Article, Header};
use estran_core::grib::write::{Keys, Template};
use estran_core::grib::{self, Parameter};
use estran_core::spectral::{GaussRow, Order, Synthesis, Truncation, analysis};
use estran_core::{Error, Result};
use estran_core::{Real, Window};
use numpy::{
    Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1, PyReadwriteArrayDyn,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use rayon::prelude::*;

use crate::arrays::{Out, empty};
use crate::lfi::{LfiIndex, text_to_name};
use crate::source::Source;
use crate::threads::{parallel, serial};

#[derive(FromPyObject)]
enum Place {
    InFile(Py<Source>, Py<LfiIndex>, usize),
    InMemory(PyBackedBytes),
}

/// Where a field's article is, and the unit factor for a message that does not carry it.
#[derive(FromPyObject)]
struct Stored(Place, f64);

impl Stored {
    fn with_article<T>(
        &self,
        grid: &fa::Grid,
        work: impl FnOnce(Article<'_>) -> Result<T>,
    ) -> Result<T> {
        let (bytes, offset) = match &self.0 {
            Place::InFile(source, index, slot) => {
                index.get().read(&source.get().0, *slot, u64::MAX)?
            }
            Place::InMemory(bytes) => (Cow::Borrowed(&bytes[..]), 0),
        };
        let article = Article::parse(&bytes, grid, self.1);
        article.and_then(work).map_err(|error| error.shifted(offset))
    }
}

/// The first and the end row, then the first and the end column.
type Bounds = (usize, usize, usize, usize);

/// `ngrib`, `spectral`, `bits`, `kstron`, `kpuila` and the offset in the companion file.
type HeaderWords = (i64, bool, i64, Option<i64>, Option<i64>, Option<i64>);

/// Enough of an article for the sections that come before its data, even on a large Gauss grid.
const SURVEYED_BYTES: u64 = 8192;

#[pyclass(frozen, module = "estran._core")]
struct FaGrid(fa::Grid);

impl FaGrid {
    fn window(&self, (y0, y1, x0, x1): Bounds, fields: usize, room: usize) -> Result<Window> {
        let window = self.0.window(y0..y1, x0..x1)?;
        let fits = fields * window.points() == room;
        fits.then_some(window).ok_or(Error::Invalid("the result has the wrong size".into()))
    }

    fn header_words(&self, start: &[u8], article_bytes: usize) -> Option<HeaderWords> {
        let header = Header::parse(start, article_bytes, &self.0);
        header.map(|h| (h.ngrib, h.spectral, h.bits, h.kstron, h.kpuila, h.external))
    }

    fn truncation(&self) -> Result<&Truncation> {
        self.0.truncation.as_ref().ok_or(Error::Invalid("the frame has no truncation".into()))
    }

    fn decode_as<T: Real + Element>(
        &self,
        fields: &[Option<Stored>],
        bounds: Bounds,
        mut out: PyReadwriteArrayDyn<'_, T>,
    ) -> PyResult<()> {
        let (py, out) = (out.py(), out.as_slice_mut()?);
        parallel(py, || {
            let window = self.window(bounds, fields.len(), out.len())?;
            out.par_chunks_mut(window.points()).zip(fields).try_for_each(|(out, field)| match field
            {
                Some(field) => field.with_article(&self.0, |article| article.decode(&window, out)),
                None => Ok(()),
            })
        })
    }
}

#[pymethods]
impl FaGrid {
    /// `truncation` is (m, n) on a plane and (None, n) on the sphere.
    #[new]
    fn new(
        columns: u32,
        rows: u32,
        flipped_in_grib: bool,
        truncation: Option<(Option<u16>, u16)>,
    ) -> Self {
        let truncation = truncation.map(|(max_m, max_n)| match max_m {
            Some(max_m) => Truncation::elliptic(max_m.into(), max_n.into()),
            None => Truncation::triangular(max_n.into()),
        });
        Self(fa::Grid {
            columns: columns as usize,
            rows: rows as usize,
            flipped_in_grib,
            truncation,
        })
    }

    /// Where each line of coefficients starts, and then their count.
    fn line_starts(&self, model_order: bool) -> Vec<usize> {
        let order = if model_order { Order::Model } else { Order::File };
        self.0
            .truncation
            .as_ref()
            .map_or(Vec::new(), |truncation| truncation.starts(order).to_vec())
    }

    /// For each slot of the index, its header if it is a field.
    fn headers(
        &self,
        py: Python<'_>,
        source: &Source,
        index: &LfiIndex,
    ) -> PyResult<Vec<Option<HeaderWords>>> {
        serial(py, || {
            let source = source.0.for_scattered_reads();
            let headers = index.0.entries.iter().map(|entry| {
                let start = index.0.read(&source, entry.extent, Header::PROBE)?;
                Ok(self.header_words(&start, entry.extent.length() as usize))
            });
            headers.collect()
        })
    }

    fn header(&self, article: &[u8]) -> Option<HeaderWords> {
        self.header_words(&article[..article.len().min(Header::PROBE as usize)], article.len())
    }

    /// For each of `slots`, why its packing is unsupported, if it is. Damage is left to decoding.
    fn refusals(
        &self,
        py: Python<'_>,
        source: &Source,
        index: &LfiIndex,
        slots: Vec<usize>,
    ) -> PyResult<Vec<Option<String>>> {
        serial(py, || {
            let source = source.0.for_scattered_reads();
            let survey = |slot, most| {
                let (start, _) = index.read(&source, slot, most)?;
                let length = index.0.entries[slot].extent.length() as usize;
                let header = Header::parse(&start, length, &self.0);
                header.map_or(Ok(()), |header| header.survey(&start, &self.0))
            };
            let refusal = |slot| {
                let surveyed = match survey(slot, SURVEYED_BYTES) {
                    Err(Error::Truncated { .. }) => survey(slot, u64::MAX),
                    other => other,
                };
                if let Err(Error::Unsupported(cause)) = surveyed { Some(cause) } else { None }
            };
            Ok(slots.into_iter().map(refusal).collect())
        })
    }

    /// GRIB1's table and number, or GRIB2's discipline, category, number and version of the
    /// tables; nothing if the field needs no unit factor or carries it.
    fn parameter(&self, py: Python<'_>, field: Stored) -> PyResult<Vec<u16>> {
        let parameter = serial(py, || field.with_article(&self.0, |article| article.parameter()))?;
        let numbers = match parameter {
            None => vec![],
            Some(Parameter::Edition1 { table, number }) => vec![table, number],
            Some(Parameter::Edition2 { discipline, category, number, tables_version }) => {
                vec![discipline, category, number, tables_version]
            }
        };
        Ok(numbers.into_iter().map(u16::from).collect())
    }

    fn step(&self, py: Python<'_>, field: Stored) -> PyResult<f64> {
        serial(py, || field.with_article(&self.0, |article| article.step()))
    }

    /// The article of `field` with other values or coefficients.
    fn replaced<'py>(
        &self,
        field: Stored,
        values: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, values) = (values.py(), values.as_slice()?);
        let article =
            parallel(py, || field.with_article(&self.0, |former| former.replaced(values)))?;
        Ok(PyBytes::new(py, &article))
    }

    /// The coefficients of values on a Gauss grid.
    fn analyse<'py>(
        &self,
        sphere: Sphere,
        values: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, values, (rows, northern)) = (values.py(), values.as_slice()?, sphere);
        let reals = parallel(py, || {
            analysis::sphere(self.truncation()?, &gauss_rows(northern), rows, values)
        })?;
        Ok(PyArray1::from_vec(py, reals))
    }

    /// Decodes grid-point fields into the planes of `out`, leaving alone those given as `None`.
    fn decode(&self, fields: Vec<Option<Stored>>, bounds: Bounds, out: Out<'_>) -> PyResult<()> {
        match out {
            Out::Double(out) => self.decode_as(&fields, bounds, out),
            Out::Single(out) => self.decode_as(&fields, bounds, out),
        }
    }

    fn coefficients<'py>(
        &self,
        py: Python<'py>,
        field: Stored,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let count =
            |order| self.0.truncation.as_ref().map_or(0, |truncation| truncation.count(order));
        let reals = empty(py, &[count(Order::Model)])?;
        let scratch: Bound<'py, PyArray1<f64>> = empty(py, &[count(Order::File)])?;
        let (mut out, mut scratch) = (reals.readwrite(), scratch.readwrite());
        let (out, scratch) = (out.as_slice_mut()?, scratch.as_slice_mut()?);
        parallel(py, || {
            field.with_article(&self.0, |article| {
                article.spectrum().map(|spectrum| spectrum.decode_in_model_order(scratch, out))
            })
        })?;
        Ok(reals.clone())
    }

    /// `label` is the name, the run's date as six numbers, and the lead in seconds.
    fn encode<'py>(
        &self,
        values: PyReadonlyArray1<'py, f64>,
        spectral: bool,
        packing: &str,
        bits: u32,
        label: (String, [u16; 6], u32),
        keys: KeyTuple,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, values, (name, base, lead_seconds)) = (values.py(), values.as_slice()?, label);
        let article = parallel(py, || {
            let (name, packing, keys) =
                (text_to_name(&name)?, packing_named(packing)?, keys_of(keys));
            let request = Request { name, packing, bits, base, lead_seconds, keys };
            match spectral {
                true => request.coefficients(self.truncation()?, values),
                false => request.grid_points(&self.0, values),
            }
        })?;
        Ok(PyBytes::new(py, &article))
    }
}

/// The fields of `Keys`.
type KeyTuple = (u8, Vec<u8>, Option<Vec<u8>>, Vec<u8>, f64);

fn keys_of((discipline, identification, grid, product, factor): KeyTuple) -> Keys {
    Keys { discipline, identification, grid, product, factor }
}

fn packing_named(name: &str) -> Result<Packing> {
    match name {
        "none" => Ok(Packing::None),
        "legacy" => Ok(Packing::Legacy),
        "simple" => Ok(Packing::Grib2(Template::Simple)),
        "second_order" => Ok(Packing::Grib2(Template::SecondOrder)),
        "ccsds" => Ok(Packing::Grib2(Template::Ccsds)),
        other => Err(Error::Invalid(format!("no packing {other:?}"))),
    }
}

#[pyfunction]
fn grib2_message<'py>(
    keys: KeyTuple,
    values: PyReadonlyArray1<'py, f64>,
    packing: &str,
    bits: u32,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, values) = (values.py(), values.as_slice()?);
    let message = parallel(py, || match packing_named(packing)? {
        Packing::Grib2(template) => encode::message(&keys_of(keys), values, template, bits),
        _ => Err(Error::Invalid(format!("GRIB2 has no packing {packing:?}"))),
    })?;
    Ok(PyBytes::new(py, &message))
}

/// A Gauss grid's count of rows, and the northern ones: points, largest wavenumber, sine.
type Sphere = (usize, Vec<(usize, usize, f64)>);

fn gauss_rows(northern: Vec<(usize, usize, f64)>) -> Vec<GaussRow> {
    northern.into_iter().map(|(points, max_m, sine)| GaussRow { points, max_m, sine }).collect()
}

#[pyclass(frozen, module = "estran._core")]
struct FaSynthesis {
    grid: Py<FaGrid>,
    plans: Synthesis,
}

impl FaSynthesis {
    fn run_as<T: Real + Element>(
        &self,
        field: &Stored,
        bounds: Bounds,
        mut out: PyReadwriteArrayDyn<'_, T>,
    ) -> PyResult<()> {
        let (py, grid, out) = (out.py(), self.grid.get(), out.as_slice_mut()?);
        let workspace: Bound<'_, PyArray1<f64>> = empty(py, &[self.plans.workspace()])?;
        let mut workspace = workspace.readwrite();
        let workspace = workspace.as_slice_mut()?;
        parallel(py, || {
            let window = grid.window(bounds, 1, out.len())?;
            field.with_article(&grid.0, |article| {
                article
                    .spectrum()
                    .map(|spectrum| self.plans.run(&spectrum, &window, workspace, out))
            })
        })
    }
}

#[pymethods]
impl FaSynthesis {
    #[new]
    fn new(py: Python<'_>, grid: Py<FaGrid>, sphere: Option<Sphere>) -> PyResult<Self> {
        let frame = grid.get();
        let plans = serial(py, || {
            let truncation = frame.truncation()?.clone();
            let Some((rows, northern)) = sphere else {
                return Ok(Synthesis::plane(truncation, frame.0.columns, frame.0.rows));
            };
            Synthesis::sphere(truncation, gauss_rows(northern), rows)
        })?;
        Ok(Self { grid, plans })
    }

    fn run(&self, field: Stored, bounds: Bounds, out: Out<'_>) -> PyResult<()> {
        match out {
            Out::Double(out) => self.run_as(&field, bounds, out),
            Out::Single(out) => self.run_as(&field, bounds, out),
        }
    }

    fn run_derivative(
        &self,
        zonal: PyReadonlyArray1<'_, f64>,
        meridional: PyReadonlyArray1<'_, f64>,
        mut out: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let (py, fields) = (zonal.py(), (zonal.as_slice()?, meridional.as_slice()?));
        let out = out.as_slice_mut()?;
        parallel(py, || self.plans.run_derivative(fields.0, fields.1, out))
    }
}

#[pyfunction]
fn grib_boundaries(py: Python<'_>, source: &Source, max_messages: u64) -> PyResult<Vec<u64>> {
    serial(py, || grib::boundaries(&source.0, max_messages))
}

/// The article that holds the message at `start..end` of a companion file.
#[pyfunction]
fn inline_message<'py>(
    py: Python<'py>,
    header: [i64; 3],
    companion: &Source,
    start: u64,
    end: u64,
) -> PyResult<Bound<'py, PyBytes>> {
    let message = || companion.0.read("the message", start, end.saturating_sub(start));
    Ok(PyBytes::new(py, &serial(py, || Ok(fa::inline_message(header, &message()?)))?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<FaGrid>()?;
    module.add_class::<FaSynthesis>()?;
    module.add_function(wrap_pyfunction!(grib2_message, module)?)?;
    module.add_function(wrap_pyfunction!(grib_boundaries, module)?)?;
    module.add_function(wrap_pyfunction!(inline_message, module)?)
}
