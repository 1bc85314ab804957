//! Sums of associated Legendre functions by recurrence in n, with no table of them.
//!
//! The functions are normalised so that half the integral of the square is 1, with no (-1)^m.
//! The recurrence starts from cos(latitude)^m, which underflows at high truncation although later
//! terms are of order one. So each latitude carries its own power of two until it has grown back.

use estran_fft::Complex64;
use multiversion::multiversion;
use multiversion::target::target_cfg_f;

/// Latitudes summed together: enough independent chains to fill the vector units.
pub const LANES: usize = 16;
type Lanes = [f64; LANES];

/// One unit of a latitude's own scale, as a power of two.
const UNIT: f64 = 600.0;
/// Values past this are scaled down. They cannot overflow before the next look.
const LARGE: f64 = 1e60;
const PAIRS_BETWEEN_LOOKS: usize = 16;

/// The step from n to n + 1, P(n+1) = a mu P(n) - b P(n-1), with the coefficient of P(n).
#[derive(Clone, Copy, Default)]
struct Term {
    coefficient: [f64; 2],
    a: f64,
    b: f64,
}

/// All that depends on the zonal wavenumber alone.
pub struct Series {
    m: f64,
    /// log2 of P(m, m) at the equator.
    log_start: f64,
    terms: Vec<Term>,
}

impl Series {
    /// `coefficients` are the real and imaginary parts for n = m, m + 1, ...
    pub fn new(m: usize, coefficients: &[f64]) -> Self {
        let start: f64 = (1..=m).map(|k| 1.0 + 0.5 / k as f64).product();
        let m = m as f64;
        let mut previous = 0.0;
        let term = |(k, &coefficient): (usize, &[f64; 2])| {
            let n = m + k as f64 + 1.0;
            let epsilon = ((n * n - m * m) / (4.0 * n * n - 1.0)).sqrt();
            let b = std::mem::replace(&mut previous, epsilon) / epsilon;
            Term { coefficient, a: 1.0 / epsilon, b }
        };
        let mut terms: Vec<Term> =
            coefficients.as_chunks().0.iter().enumerate().map(term).collect();
        terms.resize(terms.len().next_multiple_of(2), Term::default());
        Self { m, log_start: 0.5 * start.log2(), terms }
    }

    /// P(m, m) at each sine of latitude, and the units of scale that each still lacks.
    fn start(&self, sines: &Lanes) -> (Lanes, Lanes) {
        let logs = sines.map(|mu| self.log_start + 0.5 * self.m * ((1.0 - mu) * (1.0 + mu)).log2());
        let units = logs.map(|log| (log / UNIT + 0.66).floor().min(0.0));
        (std::array::from_fn(|lane| (logs[lane] - UNIT * units[lane]).exp2()), units)
    }

    /// Calls `visit` with the functions at each sine, for n = m, m + 1, ..., whatever the
    /// coefficients. Those that are still scaled are negligible, and given as zero.
    pub fn for_each_function(&self, sines: &Lanes, mut visit: impl FnMut(&Lanes)) {
        let (mut current, mut units) = self.start(sines);
        let mut previous = [0.0; LANES];
        for term in &self.terms {
            visit(&std::array::from_fn(|lane| if units[lane] < 0.0 { 0.0 } else { current[lane] }));
            for lane in 0..LANES {
                let next = term.a * sines[lane] * current[lane] - term.b * previous[lane];
                let has_grown = units[lane] < 0.0 && next.abs() > LARGE;
                let shrink = if has_grown { (-UNIT).exp2() } else { 1.0 };
                (previous[lane], current[lane]) = (current[lane] * shrink, next * shrink);
                units[lane] += f64::from(u8::from(has_grown));
            }
        }
    }

    /// The sum at each sine of latitude, and at its mirror image south of the equator.
    pub fn sum(&self, sines: &Lanes) -> [(Complex64, Complex64); LANES] {
        let (start, mut units) = self.start(sines);
        let mut state = State { current: start, previous: [0.0; LANES], sums: [[0.0; LANES]; 4] };
        let mut terms = self.terms.as_chunks::<2>().0;
        while !terms.is_empty() {
            let is_scaled = units.iter().any(|&units| units < 0.0);
            let count = if is_scaled { terms.len().min(PAIRS_BETWEEN_LOOKS) } else { terms.len() };
            advance(&mut state, sines, &terms[..count]);
            terms = &terms[count..];
            for (lane, units) in units.iter_mut().enumerate() {
                if *units < 0.0 && state.current[lane].abs() > LARGE {
                    state.scale_down(lane);
                    *units += 1.0;
                }
            }
        }
        std::array::from_fn(|lane| {
            // What is still scaled is below 1e-50 of its coefficients.
            let part = |k: usize| if units[lane] < 0.0 { 0.0 } else { state.sums[k][lane] };
            let (even, odd) = (Complex64::new(part(0), part(1)), Complex64::new(part(2), part(3)));
            (even + odd, even - odd)
        })
    }
}

#[derive(Clone, Copy)]
struct State {
    current: Lanes,
    previous: Lanes,
    /// Real and imaginary parts of the terms that are even about the equator, then of the odd.
    sums: [Lanes; 4],
}

impl State {
    fn scale_down(&mut self, lane: usize) {
        for lanes in self.sums.iter_mut().chain([&mut self.current, &mut self.previous]) {
            lanes[lane] *= (-UNIT).exp2();
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx2+fma", "x86_64+avx2+fma"))]
fn advance(state: &mut State, sines: &Lanes, terms: &[[Term; 2]]) {
    // Without the instruction, `mul_add` is a slow call.
    let fuses = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let add_product =
        |sum: f64, a: f64, b: f64| if fuses { a.mul_add(b, sum) } else { a * b + sum };
    let State { current: mut even, previous: mut odd, mut sums } = *state;
    for [first, second] in terms {
        for lane in 0..LANES {
            sums[0][lane] = add_product(sums[0][lane], first.coefficient[0], even[lane]);
            sums[1][lane] = add_product(sums[1][lane], first.coefficient[1], even[lane]);
            odd[lane] = add_product(-first.b * odd[lane], first.a * sines[lane], even[lane]);
            sums[2][lane] = add_product(sums[2][lane], second.coefficient[0], odd[lane]);
            sums[3][lane] = add_product(sums[3][lane], second.coefficient[1], odd[lane]);
            even[lane] = add_product(-second.b * even[lane], second.a * sines[lane], odd[lane]);
        }
    }
    *state = State { current: even, previous: odd, sums };
}
