//! The nesting's horizontal loops: where nodes lie, and their weights.

use estran_core::nest::rings::Mask;
use estran_core::nest::weights::{self, Positions, Stencils};
use estran_core::nest::{curvilinear, mix};
use estran_core::{Error, Real};
use numpy::{
    Element, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::Out;
use crate::threads::parallel;

/// An array in either precision.
#[derive(FromPyObject)]
enum Reals<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

/// `x`, `y` and `inside` of each node.
#[derive(FromPyObject)]
struct Located<'py>(
    PyReadonlyArray1<'py, f64>,
    PyReadonlyArray1<'py, f64>,
    PyReadonlyArray1<'py, bool>,
);

#[pyfunction]
fn nest_walk<'py>(
    lon: Reals<'py>,
    lat: Bound<'py, PyAny>,
    periodic: bool,
    points: PyReadonlyArray2<'py, f64>,
    mut positions: PyReadwriteArray2<'py, f64>,
    mut misses: PyReadwriteArray1<'py, f64>,
) -> PyResult<()> {
    let points = points.as_slice()?.as_chunks().0;
    let (positions, misses) = (positions.as_slice_mut()?.as_chunks_mut().0, misses.as_slice_mut()?);
    match lon {
        Reals::Single(lon) => walk(lon, lat.extract()?, periodic, points, positions, misses),
        Reals::Double(lon) => walk(lon, lat.extract()?, periodic, points, positions, misses),
    }
}

fn walk<T: Real + Element>(
    lon: PyReadonlyArray2<T>,
    lat: PyReadonlyArray2<T>,
    periodic: bool,
    points: &[[f64; 2]],
    positions: &mut [[f64; 2]],
    misses: &mut [f64],
) -> PyResult<()> {
    let (py, columns) = (lon.py(), lon.shape()[1]);
    let grid = curvilinear::Grid { lon: lon.as_slice()?, lat: lat.as_slice()?, columns, periodic };
    parallel(py, || curvilinear::locate(&grid, points, positions, misses))
}

#[pyfunction]
fn nest_weights<'py>(
    wet: PyReadonlyArray2<'py, bool>,
    periodic: bool,
    located: Located<'py>,
    mut points: PyReadwriteArray2<'py, u32>,
    mut shares: PyReadwriteArray2<'py, f64>,
    mut dry_corners: PyReadwriteArray1<'py, u8>,
) -> PyResult<Option<u32>> {
    let (py, columns, wet) = (wet.py(), wet.shape()[1], wet.as_slice()?);
    let Located(x, y, inside) = &located;
    let positions = Positions { x: x.as_slice()?, y: y.as_slice()?, inside: inside.as_slice()? };
    let out = Stencils {
        points: points.as_slice_mut()?.as_chunks_mut().0,
        shares: shares.as_slice_mut()?.as_chunks_mut().0,
        dry_corners: dry_corners.as_slice_mut()?,
    };
    parallel(py, || {
        let mask = Mask::new(wet, columns, periodic);
        let mask = mask.ok_or_else(|| Error::Invalid("the mask is empty or too large".into()))?;
        Ok(weights::fill(&mask, &positions, out))
    })
}

/// Each row of `fractions` is a place along two rows of a grid, and between them.
#[pyfunction]
fn nest_shares(
    fractions: PyReadonlyArray2<f64>,
    mut shares: PyReadwriteArray2<f64>,
) -> PyResult<()> {
    let places = fractions.as_slice()?.as_chunks().0;
    for (out, &[first, second, q]) in
        shares.as_slice_mut()?.as_chunks_mut().0.iter_mut().zip(places)
    {
        *out = weights::bilinear([first, second], q);
    }
    Ok(())
}

#[pyfunction]
fn nest_mix<'py>(
    field: Bound<'py, PyAny>,
    points: PyReadonlyArray2<'py, u32>,
    shares: PyReadonlyArray2<'py, f64>,
    out: Out<'py>,
) -> PyResult<()> {
    let (points, shares) = (points.as_slice()?, shares.as_slice()?);
    match out {
        Out::Double(mut out) => mix_as(field.extract()?, points, shares, out.as_slice_mut()?),
        Out::Single(mut out) => mix_as(field.extract()?, points, shares, out.as_slice_mut()?),
    }
}

fn mix_as<T: Real + Element>(
    field: PyReadonlyArray1<T>,
    points: &[u32],
    shares: &[f64],
    out: &mut [T],
) -> PyResult<()> {
    let (py, field) = (field.py(), field.as_slice()?);
    parallel(py, || mix::mix(field, points, shares, out))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(nest_walk, module)?)?;
    module.add_function(wrap_pyfunction!(nest_weights, module)?)?;
    module.add_function(wrap_pyfunction!(nest_mix, module)?)?;
    module.add_function(wrap_pyfunction!(nest_shares, module)?)
}
