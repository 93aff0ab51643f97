//! Coarse levels that follow the Hessian instead of the grid: pairwise aggregation with K-cycles,
//! after Notay.
//!
//! Linear interpolation cannot keep apart inclusions or channels that conduct far better than what
//! lies between them. An aggregate never crosses a weak coupling, so it can. The finest level keeps
//! only the aggregate of each value.

mod pairing;
mod sparse;

use crate::dense::eigen;
use crate::operator::Hessian;
use crate::work::Ledger;
use nalgebra::{DMatrix, DVector};
use pairing::{Coarsening, coarsen, gather};
use rmtr_grid::{Level, Vector};
use rmtr_stencil::internal::{Outcome, Pass};
use sparse::Sparse;

/// A level with no more aggregates than this is solved exactly.
const COARSEST: usize = 40;

pub(crate) struct Aggregation {
    /// From fine to coarse.
    stages: Vec<Stage>,
}

struct Stage {
    /// For each value of the next finer level.
    aggregates: Vec<u32>,
    matrix: Sparse,
    /// On a coarsest level that is small enough.
    inverse: Option<DMatrix<f64>>,
    /// Whether it takes two Krylov steps, which doubles the visits to the levels below.
    doubles: bool,
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// `H` times the first step, and the second step.
    spare: [Vec<f64>; 2],
}

/// Where the work on a level of aggregates is counted.
#[derive(Clone, Copy)]
struct Counter<'a> {
    ledger: &'a Ledger,
    finest: &'a Level,
    fields: usize,
}

fn values(vector: &Vector) -> impl Iterator<Item = f64> {
    vector.level().owned().flat_map(|plane| vector.plane(plane as isize)).copied()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Aggregation {
    /// `None` if the rows are not to be had in one process, or if they are wide: the jumps between
    /// aggregates would cost a fourth-order energy far too much.
    pub(crate) fn below(hessian: &Hessian) -> Option<Self> {
        let rows = hessian.rows().streamed().filter(|rows| rows.radius() == 1)?;
        let mut sums: Vec<_> = values(&hessian.rows().diagonal()).collect();
        let mut next = coarsen(&|visit| rows.each_row(visit), &sums);
        let (mut stages, mut last_doubled) = (Vec::new(), hessian.freedom().unknowns());
        loop {
            let Coarsening { aggregates, mut matrix } = next;
            let (count, finer) = (matrix.len(), std::mem::take(&mut sums));
            // A diagonal is a sum of fine entries that mostly cancel, and may be only their rounding.
            sums.resize(count, 0.0);
            gather(&aggregates, finer.into_iter().map(f64::abs), &mut sums);
            let noise = matrix
                .diagonal
                .iter_mut()
                .zip(&sums)
                .filter(|(d, sum)| **d <= f64::EPSILON * **sum);
            noise.for_each(|(diagonal, _)| *diagonal = 0.0);
            Counter::of(hessian).record(count, |work| work.hessians += 1);
            let coarser = (count > COARSEST)
                .then(|| coarsen(&|visit| matrix.each_row(visit), &matrix.diagonal));
            let doubles = 5 * count <= 2 * last_doubled;
            last_doubled = if doubles { count } else { last_doubled };
            let inverse = (count <= COARSEST).then(|| pseudo_inverse(&matrix, &sums));
            let [gradient, step, first, second] = std::array::from_fn(|_| vec![0.0; count]);
            stages.push(Stage {
                aggregates,
                matrix,
                inverse,
                doubles,
                gradient,
                step,
                spare: [first, second],
            });
            match coarser.filter(|coarser| 10 * coarser.matrix.len() <= 9 * count) {
                Some(coarser) => next = coarser,
                None => return Some(Self { stages }),
            }
        }
    }

    /// One symmetric cycle from a zero step, which also writes the model's gradient after it.
    pub(crate) fn cycle(
        &mut self,
        hessian: &Hessian,
        gradient: &Vector,
        step: &mut Vector,
        after: &mut Vector,
    ) -> Outcome {
        let model_gradient = Some(&mut *after);
        hessian.run(Pass {
            from_zero: true,
            sweeps: 1,
            model_gradient,
            ..Pass::new(gradient, step)
        });
        let first = &mut self.stages[0];
        gather(&first.aggregates, values(after), &mut first.gradient);
        correct(&mut self.stages, Counter::of(hessian));
        self.stages[0].prolong(step.owned_planes_mut().flatten());
        hessian.run(Pass {
            sweeps: 1,
            backward: true,
            model_gradient: Some(after),
            ..Pass::new(gradient, step)
        })
    }
}

impl<'a> Counter<'a> {
    fn of(hessian: &'a Hessian) -> Self {
        Self {
            ledger: hessian.ledger(),
            finest: hessian.level(),
            fields: hessian.freedom().fields(),
        }
    }

    fn record(self, count: usize, add: impl FnOnce(&mut crate::work::Work)) {
        self.ledger.record_aggregates(self.finest, count.div_ceil(self.fields), add);
    }
}

impl Stage {
    fn prolong<'v>(&self, fine: impl Iterator<Item = &'v mut f64>) {
        for (value, &aggregate) in fine.zip(&self.aggregates) {
            *value += self.step.get(aggregate as usize).unwrap_or(&0.0);
        }
    }
}

/// Finds the step of the first stage from its gradient, which it may overwrite.
fn correct(stages: &mut [Stage], counter: Counter) {
    let (stage, below) = stages.split_first_mut().expect("a coarse level");
    let Stage { matrix, inverse, doubles, gradient, step, spare: [image, second], .. } = stage;
    if let Some(inverse) = inverse {
        return step
            .copy_from_slice((-(&*inverse * DVector::from_column_slice(gradient))).as_slice());
    }
    cycle(matrix, below, gradient, step, counter);
    image.iter_mut().enumerate().for_each(|(row, image)| *image = matrix.apply(row, step));
    counter.record(matrix.len(), |work| work.products += 1);
    let curvature = dot(step, image);
    if curvature <= 0.0 || curvature.is_nan() {
        return;
    }
    // A constant on each aggregate is too stiff, so the step needs scaling even on its own.
    let (mut length, mut further) = (-dot(gradient, step) / curvature, 0.0);
    let before = dot(gradient, gradient);
    gradient.iter_mut().zip(&*image).for_each(|(g, image)| *g += length * image);
    if *doubles && dot(gradient, gradient) > 0.01 * before {
        cycle(matrix, below, gradient, second, counter);
        counter.record(matrix.len(), |work| work.products += 1);
        let alone: f64 = (0..matrix.len()).map(|row| second[row] * matrix.apply(row, second)).sum();
        let overlap = dot(second, image);
        let conjugate = alone - overlap * overlap / curvature;
        if conjugate > 1e-12 * alone.abs() {
            further = -dot(gradient, second) / conjugate;
            length -= further * overlap / curvature;
        }
    }
    step.iter_mut().zip(&*second).for_each(|(s, second)| *s = length * *s + further * second);
}

fn cycle(
    matrix: &Sparse,
    below: &mut [Stage],
    gradient: &[f64],
    step: &mut [f64],
    counter: Counter,
) {
    step.fill(0.0);
    matrix.sweep(0..matrix.len(), gradient, step);
    if let Some(next) = below.first_mut() {
        let residuals = (0..matrix.len()).map(|row| gradient[row] + matrix.apply(row, step));
        gather(&next.aggregates, residuals, &mut next.gradient);
        correct(below, counter);
        below[0].prolong(step.iter_mut());
    }
    matrix.sweep((0..matrix.len()).rev(), gradient, step);
    counter.record(matrix.len(), |work| {
        work.sweeps += 2;
        work.products += u64::from(!below.is_empty());
    });
}

/// With each eigenvalue made positive, and those below the rounding of `sums` left out.
fn pseudo_inverse(matrix: &Sparse, sums: &[f64]) -> DMatrix<f64> {
    let scales: Vec<_> = sums.iter().map(|sum| sum.sqrt().recip()).collect();
    let mut dense = DMatrix::zeros(matrix.len(), matrix.len());
    matrix.each_row(&mut |row| {
        row.iter().for_each(|&(column, value)| {
            dense[(row[0].0, column)] += value * scales[row[0].0] * scales[column]
        });
    });
    let (values, vectors) = eigen(dense);
    let noise = f64::EPSILON * (1.0 + 8.0 * values.amax());
    let inverted = values.map(|value| if value.abs() > noise { value.abs().recip() } else { 0.0 });
    let vectors = DMatrix::from_diagonal(&DVector::from_vec(scales)) * vectors;
    &vectors * DMatrix::from_diagonal(&inverted) * vectors.transpose()
}
