//! The innermost loops over stored rows.

use super::parallel::{ValuesView, known};
use rmtr_stencil::internal::PlaneRows;
use std::ops::Range;

/// A plane's rows as plain slices, which the compiler then keeps in registers.
#[derive(Clone, Copy)]
pub(super) struct RowKernel<'a, const F: usize> {
    fields: usize,
    pub(super) first: usize,
    pub(super) starts: &'a [u32],
    columns: &'a [u32],
    links: &'a [f64],
    ground: &'a [f64],
}

impl<'a, const F: usize> RowKernel<'a, F> {
    #[inline(always)]
    pub(super) fn new(rows: &'a PlaneRows, fields: usize) -> Self {
        let PlaneRows { first, starts, columns, links, ground, .. } = rows;
        Self { fields, first: *first as usize, starts, columns, links, ground }
    }

    #[inline(always)]
    pub(super) fn fields(&self) -> usize {
        known::<F>(self.fields)
    }

    /// `Hs` at one node.
    #[inline(always)]
    pub(super) fn force(&self, node: usize, step: ValuesView) -> [f64; F] {
        self.force_in_order::<false>(node, step)
    }

    /// The same. A sweep that goes `BACKWARD` reads the links so too, or memory would not be fetched ahead.
    #[inline(always)]
    pub(super) fn force_in_order<const BACKWARD: bool>(
        &self,
        node: usize,
        step: ValuesView,
    ) -> [f64; F] {
        let (fields, here) = (self.fields(), step.node::<F>(self.first + node, self.fields()));
        let mut force =
            self.pull::<BACKWARD>(self.starts[node]..self.starts[node + 1], step, Some(&here));
        let ground = &self.ground[node * fields * fields..][..fields * fields];
        for f in 0..fields {
            (0..fields).for_each(|g| force[f] += ground[f * fields + g] * here[g]);
        }
        force
    }

    /// `Σ Aᵢⱼ(sⱼ − here)` over some links.
    #[inline(always)]
    pub(super) fn pull<const BACKWARD: bool>(
        &self,
        links: Range<u32>,
        step: ValuesView,
        here: Option<&[f64; F]>,
    ) -> [f64; F] {
        let (fields, mut sums, links) =
            (self.fields(), [0.0; F], links.start as usize..links.end as usize);
        let blocks = self.links[links.start * fields * fields..links.end * fields * fields]
            .chunks_exact(fields * fields);
        let mut row = self.columns[links].iter().zip(blocks);
        while let Some((&other, block)) = if BACKWARD { row.next_back() } else { row.next() } {
            let mut there = step.node::<F>(other as usize, fields);
            here.iter().for_each(|here| (0..fields).for_each(|g| there[g] -= here[g]));
            for f in 0..fields {
                sums[f] += (1..fields).fold(block[f * fields] * there[0], |sum, g| {
                    sum + block[f * fields + g] * there[g]
                });
            }
        }
        sums
    }
}
