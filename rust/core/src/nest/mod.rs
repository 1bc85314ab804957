//! The loops over mesh nodes that carry a gridded field onto a mesh.

pub mod curvilinear;
pub mod depth;
pub mod donors;
pub mod gather;
pub mod hycomextract;
pub mod mix;
mod open_water;
pub mod profile;
pub mod rings;
pub mod weights;

/// Enough nodes for a task to outweigh the cost of handing it to a thread.
const NODES_PER_TASK: usize = 512;

/// HYCOM's void is larger, and a Dataset does not always declare it.
const LEAST_VOID: f64 = 1e20;

/// For each target: its four columns, their shares, and a row of depths that rises from its bottom.
pub struct Targets<'a> {
    pub corners: &'a [[u32; 4]],
    pub shares: &'a [[f64; 4]],
    pub z: &'a [f64],
}

impl Targets<'_> {
    /// The length of a row of `z`, if the targets fit so many columns, values and tallies.
    fn levels(&self, columns: usize, values: usize, tallies: usize) -> crate::Result<usize> {
        let count = self.corners.len();
        let levels = self.z.len().checked_div(count).unwrap_or(1);
        let agree = [self.shares.len(), tallies] == [count; 2]
            && [self.z.len(), values] == [count * levels; 2]
            && self.corners.as_flattened().iter().all(|&corner| (corner as usize) < columns);
        (agree && levels > 0).then_some(levels).ok_or_else(profile::mismatch)
    }
}
