//! The box of a level, and the blocks of it that the next level has for nodes.

use std::array::from_fn;
use std::ops::Range;

/// Planes, rows and columns. A period is even, so that a chessboard's colours go round it.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    pub dims: [usize; 3],
    pub wraps: [bool; 3],
    /// False in 2D, where a plane's one row has no walls beside it.
    pub has_rows: bool,
}

impl Lattice {
    /// Where the blocks become one node wide, which is how a period stays even.
    fn paired(&self, direction: usize) -> usize {
        let len = self.dims[direction];
        if self.wraps[direction] && len > 2 && len % 4 == 2 { len - 2 } else { len + 1 }
    }

    /// The block that holds an index.
    #[inline]
    pub fn block(&self, direction: usize, index: usize) -> usize {
        index / 2 + usize::from(index > self.paired(direction))
    }

    /// The planes in a plane of blocks.
    pub fn slab(&self, slab: usize) -> Range<usize> {
        let first = |slab: usize| {
            let paired = self.paired(0);
            if 2 * slab > paired { paired.div_ceil(2) + slab } else { 2 * slab }.min(self.dims[0])
        };
        first(slab)..first(slab + 1)
    }

    pub fn coarser(&self) -> Self {
        let dims = from_fn(|direction| self.block(direction, self.dims[direction] - 1) + 1);
        Self { dims, wraps: from_fn(|d| self.wraps[d] && dims[d] > 1), ..*self }
    }

    /// Whether there is only one node, or every node lies between two walls.
    pub fn is_thin(&self, is_walled: bool) -> bool {
        let is_slit = self.dims[2] == 1 || self.has_rows && self.dims[1] == 1;
        self.dims == [1; 3] || is_walled && is_slit
    }
}
