//! The coarse functions before they are split.

use std::ops::Range;

/// The least `|aᵢⱼ|/√(aᵢᵢ·aⱼⱼ)` of a link that holds two nodes together. Across a contrast `c` that is
/// about `√c` times the usual tenth, and more from a function that has only a sliver of stiff matter.
/// A lower value would let such slivers tie stiff pieces together through soft matter.
pub(super) const STRONG: f64 = 0.04;

/// A way of coarsening: which coarse positions move a fine one along an axis that is halved.
pub(super) trait Shape: Sync {
    /// The most coarse positions that move one fine position.
    const PARENTS: usize;
    /// The least share of a piece's diagonal that a link must have for the piece to follow it.
    const ATTACHING: f64;
    /// An axis of this many positions cannot be halved.
    const SHORTEST: usize;
    /// Whether a link can hold nodes together whatever its sign.
    const COUNTS_ANY_SIGN: bool;

    /// They have equal weights, which sum to one.
    fn parents(fine: usize) -> Range<usize>;

    /// The converse of [`Self::parents`], on an endless axis.
    fn children(coarse: usize) -> Range<usize>;
}

/// Constant on two nodes along each axis. That is cheap, and enough for diffusion in one field.
pub(super) struct Blocks;

impl Shape for Blocks {
    const PARENTS: usize = 1;
    const ATTACHING: f64 = 0.04;
    const SHORTEST: usize = 1;
    const COUNTS_ANY_SIGN: bool = false;

    #[inline(always)]
    fn parents(fine: usize) -> Range<usize> {
        fine / 2..fine / 2 + 1
    }

    fn children(coarse: usize) -> Range<usize> {
        2 * coarse..2 * coarse + 2
    }
}

/// Linear along each axis, so each piece keeps its rotations.
pub(super) struct Hats;

impl Shape for Hats {
    const PARENTS: usize = 2;
    const ATTACHING: f64 = 0.01;
    const SHORTEST: usize = 2;
    const COUNTS_ANY_SIGN: bool = true;

    #[inline(always)]
    fn parents(fine: usize) -> Range<usize> {
        fine / 2..fine.div_ceil(2) + 1
    }

    fn children(coarse: usize) -> Range<usize> {
        (2 * coarse).saturating_sub(1)..2 * coarse + 2
    }
}

/// The axes that one coarsening halves.
#[derive(Clone, Copy)]
pub(super) struct Halving(pub(super) [bool; 3]);

impl Halving {
    #[inline(always)]
    pub(super) fn parents<S: Shape>(self, axis: usize, fine: usize) -> Range<usize> {
        if self.0[axis] { S::parents(fine) } else { fine..fine + 1 }
    }

    pub(super) fn child_planes<S: Shape>(self, coarse: usize) -> Range<usize> {
        if self.0[0] { S::children(coarse) } else { coarse..coarse + 1 }
    }

    pub(super) fn coarse_dims<S: Shape>(self, dims: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.parents::<S>(axis, dims[axis] - 1).end)
    }
}
