//! How the nodes of a graph are numbered.

use rmtr_simd::LANES;
use std::ops::Range;

/// The numbers of a plane's nodes. Each colour is padded to whole chunks by nodes without links.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) first: usize,
    pub(crate) first_black: usize,
    pub(crate) end: usize,
}

impl Bounds {
    /// For planes of so many red nodes, and so many nodes in all.
    pub(crate) fn of(counts: impl Iterator<Item = (usize, usize)>) -> Vec<Self> {
        let plane = |end: &mut usize, (reds, len): (usize, usize)| {
            let first = std::mem::replace(end, *end + len);
            Some(Self { first, first_black: first + reds, end: *end })
        };
        counts.scan(LANES, plane).collect()
    }

    pub(crate) fn nodes(self) -> Range<usize> {
        self.first..self.end
    }
}
