//! Restriction and prolongation between the black voxels of a slab and its pieces.
//!
//! There is no map from voxel to piece. Nearly every voxel belongs to the main piece of its block,
//! so whole rows are summed or spread, and the few strays are listed.

use super::cells::Cells;
use super::layout::{Layout, black};
use super::stencil::widen;
use crate::pieces::bounds::Bounds;
use crate::pieces::graph::GROUND;
use crate::policy::{VOXEL_OVERCORRECTION, VOXEL_RELAXATION};
use fearless_simd::{dispatch, f32x8, prelude::*};
use rmtr_simd::{LANES, level, vectorized};

pub(crate) struct Transfer {
    /// The number of the slab's first piece.
    first: usize,
    /// For each piece, the block whose main piece it is, or else a spare place.
    homes: Vec<u32>,
    /// For each of the two planes, the place and the piece of each live voxel outside a main piece.
    strays: [Vec<(u32, u32)>; 2],
}

impl Layout {
    /// The length of a slab's values by block, with a chunk to spare.
    pub(crate) fn block_values(&self) -> usize {
        self.blocks()[1] * self.blocks()[2] + LANES
    }
}

impl Transfer {
    pub(crate) fn new(layout: &Layout, bounds: Bounds) -> Self {
        let homes = vec![layout.block_values() as u32 - 1; bounds.nodes().len()];
        Self { first: bounds.first, homes, strays: Default::default() }
    }

    pub(crate) fn set_home(&mut self, node: u32, block: usize) {
        self.homes[node as usize - self.first] = block as u32;
    }

    pub(crate) fn add_stray(&mut self, half: usize, place: usize, node: u32) {
        self.strays[half].push((place as u32, node));
    }

    pub(crate) fn finish(mut self) -> Self {
        self.strays.iter_mut().for_each(Vec::shrink_to_fit);
        self
    }

    /// Adds the residuals of a plane to the slab's `loads`, by way of `sums`, and spoils them. The
    /// slab's first plane starts both afresh.
    pub(crate) fn restrict(
        &self,
        (layout, plane): (&Layout, usize),
        residuals: &mut [f32],
        (sums, loads): (&mut [f32], &mut [f32]),
    ) {
        if plane.is_multiple_of(2) {
            sums.fill(0.0);
            loads.fill(0.0);
        }
        for &(place, node) in &self.strays[plane % 2] {
            let residual = std::mem::take(&mut residuals[place as usize]);
            if node != GROUND {
                loads[node as usize - self.first] += residual;
            }
        }
        let (side, columns) = (black(plane as isize), layout.blocks()[2]);
        vectorized(
            #[inline(always)]
            || {
                for row in 0..layout.dims[1] {
                    let pairs =
                        sums[row / 2 * columns..].iter_mut().zip(&residuals[layout.row(side, row)]);
                    pairs.for_each(|(sum, residual)| *sum += residual);
                }
            },
        );
        if plane % 2 == 1 || plane + 1 == layout.dims[0] {
            loads
                .iter_mut()
                .zip(&self.homes)
                .for_each(|(load, &home)| *load += sums[home as usize]);
        }
    }

    /// Gives each block the value of its main piece.
    pub(crate) fn spread(&self, coarse: &[f32], blocks: &mut [f32]) {
        blocks.fill(0.0);
        let pairs = self.homes.iter().zip(&coarse[self.first..]);
        pairs.for_each(|(&home, &value)| blocks[home as usize] = value);
    }

    /// Writes the correction of a plane: that of its first smoothing, and that of the pieces.
    pub(crate) fn prolong(
        &self,
        (layout, cells, plane): (&Layout, &Cells, usize),
        (moves, blocks, coarse): (&[f32], &[f32], &[f32]),
        out: &mut [f32],
    ) {
        let both = |own: f32, coarse: f32| VOXEL_RELAXATION * own + VOXEL_OVERCORRECTION * coarse;
        let (side, columns) = (black(plane as isize), layout.blocks()[2]);
        let cells = cells.side(layout, plane as isize, side);
        // A row's last chunk runs over, into what is zero or has yet to be written.
        dispatch!(level(), simd => {
            for row in 0..layout.dims[1] {
                let (places, zero) = (layout.row(side, row), f32x8::splat(simd, 0.0));
                let whole = places.start..places.start + places.len().next_multiple_of(LANES);
                let known = moves[whole.clone()].as_chunks::<LANES>().0.iter();
                let known = known.zip(blocks[row / 2 * columns..].as_chunks::<LANES>().0);
                let known = known.zip(cells[whole.clone()].as_chunks().0);
                for (out, ((own, coarse), cells)) in
                    out[whole].as_chunks_mut::<LANES>().0.iter_mut().zip(known)
                {
                    let coarse = f32x8::from_slice(simd, coarse) * VOXEL_OVERCORRECTION;
                    let sum = f32x8::from_slice(simd, own).mul_add(VOXEL_RELAXATION, coarse);
                    widen(simd, cells).simd_eq(0).select(zero, sum).store_slice(out);
                }
            }
        });
        for &(place, node) in &self.strays[plane % 2] {
            out[place as usize] = both(moves[place as usize], coarse[node as usize]);
        }
        layout.wrap_around(side, out);
    }
}
