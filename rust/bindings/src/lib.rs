//! `estran._core`: arguments, numpy arrays, errors and the GIL. All parsing is in `estran-core`.

mod arrays;
mod columns;
mod compression;
mod errors;
mod fa;
mod hycom;
mod lfa;
mod lfi;
mod nest;
mod source;
mod text;
mod threads;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    arrays::load_numpy(module.py())?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    compression::register(module)?;
    fa::register(module)?;
    hycom::register(module)?;
    lfa::register(module)?;
    lfi::register(module)?;
    nest::register(module)?;
    columns::register(module)?;
    source::register(module)?;
    text::register(module)?;
    threads::register(module)
}
