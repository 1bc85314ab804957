//! The nesting's vertical loops: from a source's columns to the depths of its targets.

use estran_core::Real;
use estran_core::nest::depth::{self, Loans, Tally};
use estran_core::nest::profile::{self, Columns, Vertical};
use estran_core::nest::{Targets, donors, gather, hycomextract};
use numpy::{
    Element, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray1,
    PyReadwriteArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::threads::parallel;

/// The depths that all columns share, or a number for each value.
#[derive(FromPyObject)]
enum Heights<'py, T: Element> {
    Shared(PyReadonlyArray1<'py, f64>),
    Each(PyReadonlyArray2<'py, T>),
}

/// The values, their heights, and whether those are thicknesses rather than depths.
#[derive(FromPyObject)]
struct Stored<'py, T: Element>(PyReadonlyArray2<'py, T>, Heights<'py, T>, bool);

#[derive(FromPyObject)]
enum AnyStored<'py> {
    Single(Stored<'py, f32>),
    Double(Stored<'py, f64>),
}

impl<T: Real + Element> Stored<'_, T> {
    fn columns(&self) -> PyResult<Columns<'_, T>> {
        let vertical = match (&self.1, self.2) {
            (Heights::Shared(depths), _) => Vertical::Levels { depths: depths.as_slice()? },
            (Heights::Each(each), true) => Vertical::Layers { thickness: each.as_slice()? },
            (Heights::Each(each), false) => Vertical::Terrain { depths: each.as_slice()? },
        };
        Ok(Columns { values: self.0.as_slice()?, height: self.0.shape()[1], vertical })
    }
}

/// Runs `$work` on the pool, with `$columns` and the array `$out` in the precision of `$stored`.
macro_rules! in_its_precision {
    ($stored:expr, |$columns:ident, $out:ident| $work:expr) => {
        match $stored {
            AnyStored::Single(stored) => in_its_precision!(stored, f32, $columns, $out, $work),
            AnyStored::Double(stored) => in_its_precision!(stored, f64, $columns, $out, $work),
        }
    };
    ($stored:ident, $real:ty, $columns:ident, $out:ident, $work:expr) => {{
        let mut array: PyReadwriteArray2<$real> = $out.extract()?;
        let ($columns, $out) = (&$stored.columns()?, array.as_slice_mut()?);
        parallel($stored.0.py(), || $work)
    }};
}

/// The corners, shares and depths of each target.
#[derive(FromPyObject)]
struct Wanted<'py>(
    PyReadonlyArray2<'py, u32>,
    PyReadonlyArray2<'py, f64>,
    PyReadonlyArray2<'py, f64>,
);

impl Wanted<'_> {
    fn targets(&self) -> PyResult<Targets<'_>> {
        let (corners, shares) =
            (self.0.as_slice()?.as_chunks().0, self.1.as_slice()?.as_chunks().0);
        Ok(Targets { corners, shares, z: self.2.as_slice()? })
    }
}

#[derive(FromPyObject)]
enum Planes<'py> {
    Single(PyReadonlyArray3<'py, f32>),
    Double(PyReadonlyArray3<'py, f64>),
}

/// Writes `planes[:, row, column]` of each of `places` into `out[place, first:]`.
#[pyfunction]
fn nest_gather(
    planes: Planes,
    places: PyReadonlyArray2<u32>,
    first: usize,
    out: Bound<PyAny>,
) -> PyResult<()> {
    let places = places.as_slice()?.as_chunks().0;
    match planes {
        Planes::Single(planes) => gather(planes, places, first, out.extract()?),
        Planes::Double(planes) => gather(planes, places, first, out.extract()?),
    }
}

fn gather<T: Real + Element>(
    planes: PyReadonlyArray3<T>,
    places: &[[u32; 2]],
    first: usize,
    mut out: PyReadwriteArray2<T>,
) -> PyResult<()> {
    let (view, height, out) = (planes.as_array(), out.shape()[1], out.as_slice_mut()?);
    let value = |level, [row, column]: [u32; 2]| view[[level, row as usize, column as usize]];
    let levels = first..first + view.shape()[0];
    parallel(planes.py(), || {
        gather::columns(value, places, levels, height, out);
        Ok(())
    })
}

#[pyfunction]
fn nest_bottoms(columns: AnyStored, mut out: PyReadwriteArray1<f64>) -> PyResult<()> {
    let (py, out) = (out.py(), out.as_slice_mut()?);
    match &columns {
        AnyStored::Single(stored) => bottoms(py, &stored.columns()?, out),
        AnyStored::Double(stored) => bottoms(py, &stored.columns()?, out),
    }
}

fn bottoms<T: Real>(py: Python, columns: &Columns<T>, out: &mut [f64]) -> PyResult<()> {
    parallel(py, || profile::bottoms(columns, out))
}

#[pyfunction]
fn nest_profiles(
    columns: AnyStored,
    chosen: PyReadonlyArray1<u32>,
    z: PyReadonlyArray2<f64>,
    out: Bound<PyAny>,
) -> PyResult<()> {
    let (chosen, z) = (chosen.as_slice()?, z.as_slice()?);
    in_its_precision!(columns, |columns, out| profile::sample(columns, chosen, z, out))
}

#[pyfunction]
fn nest_along_layers(
    columns: AnyStored,
    targets: Wanted,
    out: Bound<PyAny>,
    mut too_deep: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let (targets, too_deep) = (&targets.targets()?, too_deep.as_slice_mut()?);
    in_its_precision!(columns, |columns, out| hycomextract::interpolate(
        columns, targets, out, too_deep
    ))
}

#[pyfunction]
fn nest_by_depth(
    columns: AnyStored,
    loans: (PyReadonlyArray1<u32>, PyReadonlyArray2<f64>, bool),
    targets: Wanted,
    out: Bound<PyAny>,
    mut tally: (PyReadwriteArray1<u32>, PyReadwriteArray1<f32>, PyReadwriteArray1<bool>),
) -> PyResult<()> {
    let (starts, stay_near) = (loans.0.as_slice()?, loans.2);
    let loans = &Loans { starts, loans: loans.1.as_slice()?.as_chunks().0, stay_near };
    let (borrowed, km) = (tally.0.as_slice_mut()?, tally.1.as_slice_mut()?);
    let (targets, tally) =
        (&targets.targets()?, Tally { borrowed, km, too_deep: tally.2.as_slice_mut()? });
    in_its_precision!(columns, |columns, out| depth::interpolate(
        columns, loans, targets, out, tally
    ))
}

type Found<'py> = (Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<f64>>);

#[pyfunction]
fn nest_donors<'py>(
    bottoms: PyReadonlyArray2<'py, f64>,
    places: PyReadonlyArray3<'py, f64>,
    periodic: bool,
    askers: PyReadonlyArray1<'py, u32>,
    depths: PyReadonlyArray1<'py, f64>,
    reach_km: f64,
) -> PyResult<Found<'py>> {
    let (py, columns, places) =
        (bottoms.py(), bottoms.shape()[1], places.as_slice()?.as_chunks().0);
    let sea = donors::Sea { bottoms: bottoms.as_slice()?, places, columns, periodic };
    let (askers, depths) = (askers.as_slice()?, depths.as_slice()?);
    let found = parallel(py, || donors::find(&sea, askers, depths, reach_km))?;
    let (donors, km) = found.into_iter().unzip();
    Ok((PyArray1::from_vec(py, donors), PyArray1::from_vec(py, km)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(nest_gather, module)?)?;
    module.add_function(wrap_pyfunction!(nest_bottoms, module)?)?;
    module.add_function(wrap_pyfunction!(nest_profiles, module)?)?;
    module.add_function(wrap_pyfunction!(nest_along_layers, module)?)?;
    module.add_function(wrap_pyfunction!(nest_by_depth, module)?)?;
    module.add_function(wrap_pyfunction!(nest_donors, module)?)
}
