/// The types that fields come in: single or double precision. Sums are always made in double.
pub trait Real: Copy + Into<f64> + Send + Sync + 'static {
    fn from_f64(value: f64) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}
