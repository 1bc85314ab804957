//! Runs the core with the GIL released, on a pool that survives `fork`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use estran_core::Result;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{to_python, without_panic};

struct Workers {
    /// 0 is one thread a core.
    wanted: usize,
    /// The pool, and the process that started it.
    pool: Option<(u32, Arc<ThreadPool>)>,
}

static WORKERS: Mutex<Workers> = Mutex::new(Workers { wanted: 0, pool: None });

/// Locked only under the GIL, which `os.fork` also holds, so no child inherits a held lock.
fn workers(_: Python<'_>) -> MutexGuard<'static, Workers> {
    let mut workers = WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    // A forked child has its parent's pool but none of its threads: even dropping it could hang.
    std::mem::forget(workers.pool.take_if(|(owner, _)| *owner != std::process::id()));
    workers
}

fn pool(py: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    let mut workers = workers(py);
    if let Some((_, pool)) = &workers.pool {
        return Ok(pool.clone());
    }
    let builder = ThreadPoolBuilder::new().num_threads(workers.wanted);
    let pool = builder.thread_name(|index| format!("estran-{index}")).build();
    let pool = Arc::new(pool.map_err(|error| PyOSError::new_err(error.to_string()))?);
    workers.pool = Some((std::process::id(), pool.clone()));
    Ok(pool)
}

/// Runs `work` on this thread. It must not use rayon, whose global pool would hang a forked child.
pub fn serial<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(|| without_panic(work)).map_err(|error| to_python(py, error))
}

/// Runs `work` on the pool.
pub fn parallel<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let pool = pool(py)?;
    serial(py, || pool.install(work))
}

#[pyfunction]
fn set_threads(py: Python<'_>, count: usize) {
    *workers(py) = Workers { wanted: count, pool: None };
}

#[pyfunction]
fn thread_count(py: Python<'_>) -> PyResult<usize> {
    Ok(pool(py)?.current_num_threads())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(thread_count, module)?)
}
