//! The spiral search for the wet point that serves a landlocked node, without walking the spiral.
//!
//! A summed-area table counts the wet points of any block in constant time, so bisection finds
//! the first ring that has one, and then the nearest one on each of that ring's sides.

/// Both ends belong to it. It may reach past the edges of the grid.
type Span = (i64, i64);

/// Which points of a grid are wet.
pub struct Mask<'a> {
    wet: &'a [bool],
    pub columns: i64,
    pub rows: i64,
    /// Whether the last column adjoins the first.
    pub periodic: bool,
    /// At `(j, i)`, the number of wet points in the rows before `j` and the columns before `i`.
    sums: Vec<u32>,
}

impl<'a> Mask<'a> {
    /// `wet` is row after row of `columns` points. `None` if it is not, or is too large to index.
    pub fn new(wet: &'a [bool], columns: usize, periodic: bool) -> Option<Self> {
        let rows = wet.len().checked_div(columns)?;
        if rows == 0 || rows * columns != wet.len() || u32::try_from(wet.len()).is_err() {
            return None;
        }
        let width = columns + 1;
        let mut sums = vec![0; (rows + 1) * width];
        for (j, row) in wet.chunks(columns).enumerate() {
            let mut in_row = 0;
            for (i, &is_wet) in row.iter().enumerate() {
                in_row += u32::from(is_wet);
                sums[(j + 1) * width + i + 1] = sums[j * width + i + 1] + in_row;
            }
        }
        Some(Self { wet, columns: columns as i64, rows: rows as i64, periodic, sums })
    }

    /// The flat index of a point, if it is on the grid and wet.
    pub fn wet_point(&self, i: i64, j: i64) -> Option<u32> {
        let i = if self.periodic { i.rem_euclid(self.columns) } else { i };
        let on_grid = (0..self.columns).contains(&i) && (0..self.rows).contains(&j);
        let index = on_grid.then(|| j * self.columns + i)?;
        self.wet[index as usize].then_some(index as u32)
    }

    /// The first ring around cell `(i, j)` that has a wet point, and its point nearest to `(x, y)`.
    /// Ring 0 is the cell itself. A tie goes to the lowest row, then to the lowest column.
    pub fn nearest(&self, (i, j): (i64, i64), (x, y): (f64, f64)) -> Option<(u32, u32)> {
        let block = |ring: i64| ((i - ring, i + 1 + ring), (j - ring, j + 1 + ring));
        let widest = i.abs().max(j.abs()) + self.columns.max(self.rows);
        let ring = first(widest, |ring| self.any(block(ring).0, block(ring).1))?;
        let (across, up) = block(ring);
        let on_rows = [up.0, up.1].into_iter().flat_map(|row| {
            either_side(across, i, move |span| self.any(span, (row, row))).map(move |i| (i, row))
        });
        let on_columns = [across.0, across.1].into_iter().flat_map(|column| {
            either_side(up, j, move |span| self.any((column, column), span))
                .map(move |j| (column, j))
        });
        let rank = |&(i, j): &(i64, i64)| {
            let squared = (i as f64 - x).powi(2) + (j as f64 - y).powi(2);
            (squared.to_bits(), j, i) // the bits of positive floats sort as they do
        };
        let (i, j) = on_rows.chain(on_columns).min_by_key(rank)?;
        Some((ring as u32, self.wet_point(i, j)?))
    }

    fn any(&self, (west, east): Span, (south, north): Span) -> bool {
        let in_rows_before = |j| self.before(east + 1, j) - self.before(west, j);
        in_rows_before(north + 1) > in_rows_before(south)
    }

    fn before(&self, i: i64, j: i64) -> i64 {
        let row = j.clamp(0, self.rows) * (self.columns + 1);
        let sum = |i: i64| i64::from(self.sums[(row + i) as usize]);
        if self.periodic && !(0..=self.columns).contains(&i) {
            i.div_euclid(self.columns) * sum(self.columns) + sum(i.rem_euclid(self.columns))
        } else {
            sum(i.clamp(0, self.columns))
        }
    }
}

/// On a line, the last wet point of `span` up to `middle`, and the first one after it.
fn either_side(span: Span, middle: i64, any: impl Fn(Span) -> bool) -> impl Iterator<Item = i64> {
    let before = first(middle - span.0, |steps| any((middle - steps, middle)));
    let after = first(span.1 - middle - 1, |steps| any((middle + 1, middle + 1 + steps)));
    before.map(|steps| middle - steps).into_iter().chain(after.map(|steps| middle + 1 + steps))
}

/// The least number in `0..=most` for which `holds`, given that it holds from there on.
fn first(most: i64, holds: impl Fn(i64) -> bool) -> Option<i64> {
    let (mut low, mut high) = (0, holds(most).then_some(most)?);
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    Some(low)
}
