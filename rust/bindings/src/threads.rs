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
    run(py, None, work)
}

/// Runs `work` on the pool.
pub fn parallel<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    run(py, Some(pool(py)?), work)
}

fn run<T: Send>(
    py: Python<'_>,
    pool: Option<Arc<ThreadPool>>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let mut result = None;
    run_boxed(py, pool, Box::new(|| work().map(|value| result = Some(value))))?;
    Ok(result.expect("work that succeeds leaves its result"))
}

/// Not generic, so that rayon's and PyO3's code is compiled once rather than for each caller.
fn run_boxed(
    py: Python<'_>,
    pool: Option<Arc<ThreadPool>>,
    work: Box<dyn FnOnce() -> Result<()> + Send + '_>,
) -> PyResult<()> {
    let placed = || match pool {
        Some(pool) => pool.install(work),
        None => work(),
    };
    py.detach(|| without_panic(placed)).map_err(|error| to_python(py, error))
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
