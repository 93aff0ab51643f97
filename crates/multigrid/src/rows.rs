//! Sweeps and Galerkin coarsening for a Hessian that is given row by row, with any pattern.

use crate::operator::{Operator, Rows, outcome_of};
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Level, Transfer, Vector};
use rmtr_stencil::internal::{Outcome, Pass, RowSample, Variation};
use std::sync::Arc;

/// Replaces the entries by the columns and values of the row of this index.
pub type RowReader<'a> = Box<dyn FnMut(usize, &mut Vec<(usize, f64)>) + 'a>;

/// Rows and columns are numbered as in a plain array.
pub trait RowSource: Send + Sync {
    /// A reader may keep what it has made for the rows nearby.
    fn reader(&self) -> RowReader<'_>;

    /// `out` starts as zeros. Only the rows of free values count.
    fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        let (mut read, mut row) = (self.reader(), Vec::new());
        for (index, out) in out.iter_mut().enumerate() {
            read(index, &mut row);
            *out = apply(&row, vector);
        }
    }
}

/// The rows of a coarse level.
struct Stored(Vec<Vec<(usize, f64)>>);

impl RowSource for Stored {
    fn reader(&self) -> RowReader<'_> {
        Box::new(|index, entries| entries.clone_from(&self.0[index]))
    }

    fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(&self.0).for_each(|(out, row)| *out = apply(row, vector));
    }
}

fn apply(row: &[(usize, f64)], vector: &[f64]) -> f64 {
    row.iter().map(|&(column, value)| value * vector[column]).sum()
}

fn entry(row: &[(usize, f64)], column: usize) -> f64 {
    row.iter().filter(|entry| entry.0 == column).map(|entry| entry.1).sum()
}

pub fn to_plain(vector: &Vector) -> Vec<f64> {
    let mut plain = vec![0.0; vector.fields() * vector.level().size()];
    vector.copy_to(&mut plain);
    plain
}

pub fn from_plain(plain: &[f64], vector: &mut Vector) {
    let level = vector.level().clone();
    vector.fill_lines(|[i, j], field, line| {
        level.line().split(&plain[index_of(&level, [i, j, 0], field)..][..level.dims()[2]], line);
    });
}

/// The node and the field of a value in a plain array.
pub fn place_of(level: &Level, index: usize) -> ([usize; 3], usize) {
    let [planes, rows, len] = level.dims();
    ([index / len / rows % planes, index / len % rows, index % len], index / level.size())
}

pub fn index_of(level: &Level, [i, j, k]: [usize; 3], field: usize) -> usize {
    let [planes, rows, len] = level.dims();
    ((field * planes + i) * rows + j) * len + k
}

pub struct RowOperator<Source> {
    source: Source,
    freedom: Freedom,
}

impl<Source: RowSource> RowOperator<Source> {
    pub fn new(source: Source, freedom: Freedom) -> Self {
        Self { source, freedom }
    }

    /// Whether each value may move.
    fn free(&self) -> Vec<bool> {
        to_plain(&self.freedom.indicator()).into_iter().map(|free| free != 0.0).collect()
    }

    /// Returns the steepest slope along an axis that it had to skip.
    fn sweep(&self, pass: &mut Pass) -> f64 {
        let (gradient, mut step) = (to_plain(pass.gradient), to_plain(pass.step));
        let limits = pass.limits.map(|limits| [limits.x, limits.lower, limits.upper].map(to_plain));
        let mut order: Vec<_> =
            self.free().into_iter().enumerate().filter_map(|(i, free)| free.then_some(i)).collect();
        // Even nodes first: in 1D that leaves an error which the coarse level holds exactly.
        order.sort_by_key(|index| index % 2);
        if pass.backward {
            order.reverse();
        }
        let (mut read, mut row, mut skipped) = (self.source.reader(), Vec::new(), 0.0_f64);
        for &index in (0..pass.sweeps).flat_map(|_| &order) {
            read(index, &mut row);
            let (slope, curvature) = (gradient[index] + apply(&row, &step), entry(&row, index));
            if curvature > 0.0 {
                step[index] -= pass.relaxation * slope / curvature;
            } else {
                skipped = skipped.max(slope.abs());
            }
            if let Some([x, lower, upper]) = &limits {
                step[index] = step[index].max(lower[index] - x[index]).min(upper[index] - x[index]);
            }
        }
        from_plain(&step, pass.step);
        skipped
    }

    fn plain_diagonal(&self) -> Vec<f64> {
        let (mut read, mut row) = (self.source.reader(), Vec::new());
        let diagonal = |(index, free): (usize, bool)| {
            if !free {
                return 0.0;
            }
            read(index, &mut row);
            entry(&row, index)
        };
        self.free().into_iter().enumerate().map(diagonal).collect()
    }

    /// For each fine value, the coarse ones that move it and their weights.
    fn parents(&self, transfer: &Transfer, coarse: &Freedom) -> Vec<Vec<(usize, f64)>> {
        let level = transfer.coarse();
        let along = |axis: usize, node: usize, field: usize| {
            let parents = transfer.axis(axis).parents(node as isize).into_iter();
            let wrapped =
                parents.filter_map(move |(parent, w)| Some((level.wrap(axis, parent)?, w)));
            wrapped.filter(move |&(parent, w)| {
                w != 0.0 && coarse.ranges(field)[axis].contains(&parent)
            })
        };
        let of = |(index, free): (usize, bool)| {
            let (node, field) = place_of(transfer.fine(), index);
            let mut parents = Vec::new();
            for (i, a) in along(0, node[0], field).filter(|_| free) {
                for (j, b) in along(1, node[1], field) {
                    parents.extend(
                        along(2, node[2], field)
                            .map(|(k, c)| (index_of(level, [i, j, k], field), a * b * c)),
                    );
                }
            }
            parents
        };
        self.free().into_iter().enumerate().map(of).collect()
    }
}

impl<Source: RowSource> Operator for RowOperator<Source> {
    fn freedom(&self) -> &Freedom {
        &self.freedom
    }

    fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector) {
        let vector = to_plain(vector);
        let mut product = vec![0.0; vector.len()];
        self.source.multiply(&vector, &mut product);
        from_plain(&product, out);
        gradient.iter().for_each(|gradient| out.axpy(1.0, gradient));
        self.freedom.clear_held(out);
    }

    fn rows(&self) -> Option<&dyn Rows> {
        Some(self)
    }
}

impl<Source: RowSource> Rows for RowOperator<Source> {
    fn run(&self, mut pass: Pass) -> Outcome {
        if pass.from_zero {
            pass.step.clear();
        }
        if let Some((transfer, coarse)) = pass.prolong {
            transfer.prolong_onto(coarse, pass.step);
            self.freedom.clear_held(pass.step);
        }
        let skipped = if pass.sweeps > 0 { self.sweep(&mut pass) } else { 0.0 };
        let mut spare = pass.restrict.is_some().then(|| pass.step.zeros_like());
        let Some(out) = spare.as_mut().or(pass.model_gradient) else {
            return Outcome { skipped, ..Outcome::default() };
        };
        self.multiply(Some(pass.gradient), pass.step, out);
        if let Some((transfer, coarse)) = pass.restrict {
            transfer.restrict_from(out, coarse);
            self.freedom.coarsened(transfer).clear_held(coarse);
        }
        Outcome { skipped, ..outcome_of(pass.gradient, pass.step, out) }
    }

    fn sample_rows(&self) -> RowSample {
        let (size, mut row) = (self.freedom.level().size(), Vec::new());
        let (samples, mut read) = (size.min(15), self.source.reader());
        let mut trace = |field: usize| {
            let diagonal = |sample: usize| {
                let index = field * size + (2 * sample + 1) * size / (2 * samples);
                read(index, &mut row);
                entry(&row, index).abs()
            };
            (0..samples).map(diagonal).sum::<f64>() * size as f64 / samples as f64
        };
        RowSample {
            strength: [1.0; 3],
            repulsion: 0.0,
            traces: (0..self.freedom.fields()).map(&mut trace).collect(),
        }
    }

    fn transfer_for(&self, sample: &RowSample) -> Option<Transfer> {
        sample.transfer(&self.freedom, [1; 3])
    }

    fn galerkin(&self, transfer: &Transfer) -> Arc<dyn Operator> {
        let freedom = self.freedom.coarsened(transfer);
        let (parents, size) =
            (self.parents(transfer, &freedom), freedom.fields() * freedom.level().size());
        let mut children = vec![Vec::new(); size];
        for (child, parents) in parents.iter().enumerate() {
            parents.iter().for_each(|&(parent, weight)| children[parent].push((child, weight)));
        }
        let (mut row, mut sums, mut columns) = (Vec::new(), vec![None; size], Vec::new());
        let mut read = self.source.reader();
        let coarse_row = |children: Vec<(usize, f64)>| {
            for (child, left) in children {
                read(child, &mut row);
                for &(column, value) in &row {
                    for &(parent, right) in &parents[column] {
                        *sums[parent].get_or_insert_with(|| {
                            columns.push(parent);
                            0.0
                        }) += left * value * right;
                    }
                }
            }
            columns.drain(..).filter_map(|column| Some((column, sums[column].take()?))).collect()
        };
        Arc::new(RowOperator::new(Stored(children.into_iter().map(coarse_row).collect()), freedom))
    }

    fn diagonal(&self) -> Vector {
        let mut diagonal = Vector::zeros(self.freedom.level(), self.freedom.fields());
        from_plain(&self.plain_diagonal(), &mut diagonal);
        diagonal
    }

    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64 {
        let (index, mut row) = (index_of(self.freedom.level(), node, field), Vec::new());
        self.source.reader()(index, &mut row);
        entry(&row, index)
    }

    /// Nothing is known of how well linear interpolation suits these rows.
    fn variation(&self) -> Variation {
        Variation { contrast: f64::INFINITY, ..Variation::NONE }
    }
}
