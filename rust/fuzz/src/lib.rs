//! What the fuzz targets share. Any error is a fine result; a panic, a hang or a crash is not.

use std::sync::{LazyLock, Once};

use estran_core::fa::{Article, Grid};
use estran_core::spectral::{GaussRow, Order, Synthesis, Truncation};

/// Keeps parallel loops on this thread, so that coverage is repeatable and runs are quick.
pub fn on_this_thread() {
    static START: Once = Once::new();
    START.call_once(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap()
    });
}

/// The frames of fixtures/fa/packings.fa and globe.fa, from which the seeds come.
static FRAMES: LazyLock<[(Grid, Synthesis); 2]> = LazyLock::new(|| {
    let (ellipse, triangle) = (Truncation::elliptic(23, 19), Truncation::triangular(21));
    let row = |k: usize| GaussRow {
        points: (20 + 4 * k).min(48),
        max_m: 9 + 2 * k,
        sine: 0.99 - 0.08 * k as f64,
    };
    let northern: Vec<GaussRow> = (0..12).map(row).collect();
    let points = 2 * northern.iter().map(|row| row.points).sum::<usize>();
    let grid = |columns, rows, truncation: &Truncation| Grid {
        columns,
        rows,
        flipped_in_grib: rows > 1,
        truncation: Some(truncation.clone()),
    };
    [
        (grid(48, 40, &ellipse), Synthesis::plane(ellipse, 48, 40)),
        (grid(points, 1, &triangle), Synthesis::sphere(triangle, northern, 24).unwrap()),
    ]
});

/// Decodes `bytes` as an FA field, if its NGRIB is one of `packings`.
pub fn field(bytes: &[u8], packings: &[i64]) {
    on_this_thread();
    for (grid, synthesis) in &*FRAMES {
        let Ok(article) = Article::parse(bytes, grid, 100.0) else { continue };
        if !packings.contains(&article.header.ngrib) {
            return;
        }
        let whole = grid.window(0..grid.rows, 0..grid.columns).unwrap();
        let part = grid.window(grid.rows / 2..grid.rows, 3..30).unwrap();
        let mut values = vec![0f64; whole.points()];
        if article.decode(&whole, &mut values).is_ok() {
            let _ = article.replaced(&values);
        }
        let _ = article.step();
        let _ = article.decode(&part, &mut vec![0f32; part.points()]);
        if let Ok(spectrum) = article.spectrum() {
            let mut reals = vec![0.0; spectrum.split.truncation.count(Order::Model)];
            spectrum.decode_in_model_order(&mut reals.clone(), &mut reals);
            let _ = article.replaced(&reals);
            let mut workspace = vec![0.0; synthesis.workspace()];
            synthesis.run(&spectrum, &whole, &mut workspace, &mut vec![0f64; whole.points()]);
        }
    }
}
