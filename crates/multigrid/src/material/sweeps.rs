//! Gauss-Seidel on a stored level, with all fields of a node together.

use super::border::{ABOVE, BELOW};
use super::kernel::{EARLIER, LATER, RowKernel, SweptRows};
use super::matrix::Matrix;
use super::order::{Colour, Order};
use super::parallel::{self, Values, for_fields};
use std::ops::Range;

/// A stored level, as cycles read it.
pub(super) type Swept = Matrix<SweptRows>;

impl Matrix {
    pub(super) fn swept_in(self, order: &Order) -> Swept {
        let turns = order.turns();
        self.map_planes(|matrix, plane, rows| SweptRows::new(matrix, (plane, rows), &turns))
    }
}

impl Swept {
    /// A forward sweep from a step of zero, which need not have been written.
    pub(super) fn sweep_from_zero(&self, order: &Order, gradient: &Values, step: &Values) {
        for (colours, side) in order.0.iter().zip([BELOW, ABOVE]) {
            for colour in colours {
                each_chunk(colour, |planes| {
                    planes.for_each(|plane| {
                        for_fields!(self.fields, self.forward(plane, gradient, step))
                    });
                });
            }
            self.send(side, step);
        }
    }

    /// It leaves the copies from the rank above out of date.
    pub(super) fn sweep_backward(&self, order: &Order, gradient: &Values, step: &Values) {
        for (colours, side) in order.0.iter().rev().zip([BELOW, ABOVE]) {
            self.send(side, step);
            for colour in colours.iter().rev() {
                each_chunk(colour, |planes| {
                    planes.rev().for_each(|plane| {
                        for_fields!(self.fields, self.backward(plane, gradient, step))
                    });
                });
            }
        }
    }

    fn forward<const F: usize>(&self, plane: usize, gradient: &Values, step: &Values) {
        let (rows, gradient, step) = (self.rows::<F>(plane), gradient.view(), step.view());
        for (node, number) in (0..rows.nodes).zip(rows.first..) {
            let mut force = gradient.node::<F>(number, rows.fields());
            rows.pull::<false>((EARLIER, node), step, None, &mut force);
            let relief = rows.relief(node, &force);
            (0..rows.fields()).for_each(|f| step.set(number * rows.fields() + f, -relief[f]));
        }
    }

    fn backward<const F: usize>(&self, plane: usize, gradient: &Values, step: &Values) {
        let (rows, gradient, step) = (self.rows::<F>(plane), gradient.view(), step.view());
        for node in (0..rows.nodes).rev() {
            let (at, mut force) =
                ((rows.first + node) * rows.fields(), rows.force::<true>(node, step));
            (0..rows.fields()).for_each(|f| force[f] += gradient.get(at + f));
            let relief = rows.relief(node, &force);
            (0..rows.fields()).for_each(|f| step.add(at + f, -relief[f]));
        }
    }

    /// Writes a plane of `g + Hs` after [`Self::sweep_from_zero`], which leaves only the later links.
    pub(super) fn residual_after_sweep<const F: usize>(
        &self,
        plane: usize,
        step: &Values,
        out: &Values,
    ) {
        let (rows, step, out) = (self.rows::<F>(plane), step.view(), out.view());
        for (node, number) in (0..rows.nodes).zip(rows.first..) {
            let mut force = [0.0; F];
            rows.pull::<false>((LATER, node), step, None, &mut force);
            (0..rows.fields()).for_each(|f| out.set(number * rows.fields() + f, force[f]));
        }
    }

    /// Calls `take(place, value)` with `Hs` on a plane.
    #[inline(always)]
    pub(super) fn product<const F: usize>(
        &self,
        plane: usize,
        step: &Values,
        mut take: impl FnMut(usize, f64),
    ) {
        let (rows, step) = (self.rows::<F>(plane), step.view());
        for (node, number) in (0..rows.nodes).zip(rows.first..) {
            let force = rows.force::<false>(node, step);
            (0..rows.fields()).for_each(|f| take(number * rows.fields() + f, force[f]));
        }
    }

    #[inline(always)]
    pub(super) fn rows<const F: usize>(&self, plane: usize) -> RowKernel<'_, F> {
        self.planes[plane].kernel(self.fields)
    }
}

fn each_chunk(Colour { chunks, entries }: &Colour, work: impl Fn(Range<usize>) + Sync) {
    parallel::map((0..chunks.len(), *entries), || (), |(), chunk| work(chunks[chunk].clone()));
}
