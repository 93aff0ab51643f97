//! A byte for each voxel, which is zero unless the voxel is *live*: free, and with a link, if only
//! to ground.

use super::layout::{HALO, Layout};
use crate::runs::Numbers;

/// Set at a live voxel. The bits below it count its links to other voxels: two bits for each pair
/// of links, or one count for all if the network is isotropic.
pub(crate) const LIVE: u8 = 1 << 6;
/// Set at the copy of a live voxel around a periodic end.
pub(crate) const COPY: u8 = 1 << 7;

/// Both sides of each plane, and then a side of zeros.
pub(crate) struct Cells(Numbers<u8>);

impl Cells {
    pub(crate) fn zeros(layout: &Layout) -> Self {
        Self(Numbers::zeros((2 * layout.stored() + 1) * layout.len()))
    }

    /// Both sides of each plane.
    pub(crate) fn planes_mut(&mut self, layout: &Layout) -> impl Iterator<Item = &mut [u8]> {
        self.0.chunks_exact_mut(2 * layout.len()).take(layout.dims[0])
    }

    pub(crate) fn fetch_halos(&mut self, layout: &Layout) {
        layout.fetch(&mut self.0, 2 * layout.len(), HALO);
    }

    #[inline(always)]
    pub(crate) fn side(&self, layout: &Layout, plane: isize, side: usize) -> &[u8] {
        let index = layout.wrap(plane).map_or(2 * layout.stored(), |plane| 2 * plane + side);
        &self.0[index * layout.len()..][..layout.len()]
    }

    /// The other end of each link of a side, from its first voxel on.
    #[inline(always)]
    pub(crate) fn beside(&self, layout: &Layout, plane: isize, side: usize) -> [&[u8]; 6] {
        let [before, after] = [plane - 1, plane + 1].map(|plane| self.side(layout, plane, side));
        layout.ends(side, [before, self.side(layout, plane, 1 - side), after])
    }
}

/// Marks the copies of a side's live voxels.
pub(crate) fn mark_copies(layout: &Layout, side: usize, cells: &mut [u8]) {
    if layout.periodic[1] || layout.periodic[2] {
        let mut copied = cells.to_vec();
        layout.wrap_around(side, &mut copied);
        for (cell, copy) in cells.iter_mut().zip(copied) {
            *cell = if *cell == 0 && copy != 0 { COPY } else { *cell };
        }
    }
}

/// Makes the three counts of each voxel one.
pub(crate) fn merge_counts(cells: &mut [u8]) {
    let merged = |c: u8| (c & (LIVE | COPY)) + (c & 3) + (c >> 2 & 3) + (c >> 4 & 3);
    cells.iter_mut().for_each(|cell| *cell = merged(*cell));
}
