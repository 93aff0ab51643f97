//! The K-cycle of Notay and Vassilevski on the stored levels.

use super::border::BELOW;
use super::matrix::{Matrix, diagonals};
use super::order::Order;
use super::parallel::{Values, for_fields, known};
use super::patches::Patch;
use super::prolongation::Prolongation;
use super::sweeps::Swept;
use crate::work::Work;
use rmtr_grid::internal::Tally;

/// A second Krylov step whose direction has lost this much of its curvature is rounding.
const LEAST_CONJUGATE: f64 = 1e-12;

/// A cycle that seems to fall short by more than this factor has followed rounding into a null space.
const LONGEST_STEP: f64 = 1e6;

/// Counts work on a level of so many nodes.
pub(super) type Counter<'a> = &'a dyn Fn(usize, Work);

/// One stored level.
pub(super) struct Stage {
    /// To the next finer level.
    pub(super) prolongation: Prolongation,
    pub(super) matrix: Swept,
    order: Order,
    /// What its diagonal shows.
    pub(super) diagonals: Tally,
    pub(super) patches: Vec<Patch>,
    /// Whether it takes two Krylov steps, which doubles the visits to the levels below.
    doubles: bool,
    pub(super) gradient: Values,
    pub(super) step: Values,
    /// `H` times the first step, and the second step.
    image: Values,
    second: Values,
    residual: Values,
}

impl Stage {
    pub(super) fn new(
        prolongation: Prolongation,
        matrix: Matrix,
        patches: Vec<Patch>,
        doubles: bool,
    ) -> Self {
        let (order, diagonals) = (Order::of(&matrix), diagonals(&matrix));
        let matrix = matrix.swept_in(&order);
        let [gradient, step, image, second, residual] = [(); 5].map(|()| matrix.zeros());
        Self {
            prolongation,
            matrix,
            order,
            diagonals,
            patches,
            doubles,
            gradient,
            step,
            image,
            second,
            residual,
        }
    }

    /// Finds the step from the gradient, which it overwrites.
    pub(super) fn correct(&self, below: &[Self], count: Counter) {
        let Self { gradient, step, image, second, .. } = self;
        self.cycle(below, step, count);
        if below.is_empty() {
            return;
        }
        // A coarse function is stiffer than what it stands for, so even a single step needs scaling.
        let [slope, curvature, _] = self.measure(step, true, count);
        if !(curvature > slope.abs() / LONGEST_STEP && curvature.is_finite()) {
            return;
        }
        let (mut length, mut further) = (-slope / curvature, 0.0);
        if self.doubles {
            gradient.combine(1.0, (length, image));
            self.cycle(below, second, count);
            let [slope, alone, overlap] = self.measure(second, false, count);
            let conjugate = alone - overlap * overlap / curvature;
            if conjugate > (LEAST_CONJUGATE * alone.abs()).max(slope.abs() / LONGEST_STEP) {
                further = -slope / conjugate;
                length -= further * overlap / curvature;
            }
        }
        step.combine(length, (further, second));
    }

    /// `⟨g, s⟩`, `⟨s, Hs⟩` and `⟨s, image⟩`, before `Hs` becomes the image if it `is_first`.
    fn measure(&self, step: &Values, is_first: bool, count: Counter) -> [f64; 3] {
        let matrix = &self.matrix;
        count(matrix.all_nodes, Work { products: 1, ..Work::default() });
        matrix.send(BELOW, step);
        let planes = matrix.each_plane(|plane| {
            for_fields!(matrix.fields, self.measure_plane(plane, step, is_first))
        });
        matrix.total(
            planes.into_iter().fold([0.0; 3], |sums, plane| [0, 1, 2].map(|n| sums[n] + plane[n])),
        )
    }

    fn measure_plane<const F: usize>(
        &self,
        plane: usize,
        step: &Values,
        is_first: bool,
    ) -> [f64; 3] {
        let (mut sums, [values, gradient, image]) =
            ([0.0; 3], [step, &self.gradient, &self.image].map(Values::view));
        self.matrix.product::<F>(plane, step, |at, force| {
            let value = values.get(at);
            sums[0] += value * gradient.get(at);
            sums[1] += value * force;
            if is_first { image.set(at, force) } else { sums[2] += value * image.get(at) }
        });
        sums
    }

    /// One symmetric cycle from a zero step.
    fn cycle(&self, below: &[Self], step: &Values, count: Counter) {
        let Self { matrix, gradient, patches, .. } = self;
        count(
            matrix.all_nodes,
            Work { sweeps: 2, products: u64::from(!below.is_empty()), ..Work::default() },
        );
        matrix.sweep_from_zero(&self.order, gradient, step);
        if let Some((next, below)) = below.split_first() {
            for_fields!(matrix.fields, self.restrict(step, next));
            next.correct(below, count);
            matrix.each_plane(|plane| for_fields!(matrix.fields, self.prolong(plane, next, step)));
        }
        patches.iter().rev().for_each(|patch| patch.relax(matrix, gradient, step, None));
        matrix.sweep_backward(&self.order, gradient, step);
    }

    fn restrict<const F: usize>(&self, step: &Values, next: &Self) {
        let Self { matrix, gradient, patches, .. } = self;

        let residual = &self.residual;
        let restrict = |plane: usize| {
            let residual = residual.view();
            let (rows, fields) = (matrix.rows::<F>(plane), known::<F>(matrix.fields));
            let value = |node, field| residual.get((rows.first + node) * fields + field);
            next.prolongation
                .restriction(matrix.first_plane + plane)
                .add::<F>(0..rows.nodes, value);
        };
        matrix.each_plane(|plane| {
            matrix.residual_after_sweep::<F>(plane, step, residual);
            if patches.is_empty() {
                restrict(plane);
            }
        });
        if !patches.is_empty() {
            patches.iter().for_each(|patch| patch.relax(matrix, gradient, step, Some(residual)));
            matrix.each_plane(restrict);
        }
        next.prolongation.finish_restriction(&next.gradient);
    }

    fn prolong<const F: usize>(&self, plane: usize, next: &Self, step: &Values) {
        let (rows, fields) = (self.matrix.rows::<F>(plane), known::<F>(self.matrix.fields));
        let step = step.view();
        let add = |node, field, value| step.add((rows.first + node) * fields + field, value);
        next.prolongation.prolong::<F>(
            (self.matrix.first_plane + plane, 0..rows.nodes),
            &next.step,
            add,
        );
    }
}
