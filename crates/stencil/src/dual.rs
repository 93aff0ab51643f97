//! The primal-dual Hessian of terms with roots, after Chan, Golub and Mulet (1999).
//!
//! Along a steep slope `ρ = √(|m|² + ε²)` has almost no curvature, and its gradient `n = m/ρ` turns
//! within a distance `ε`, so Newton's model holds only that far. With `n` as a variable `w` of its
//! own, the equation `ρw = m` is nearly linear. Eliminating the step of `w` leaves the Hessian
//! `(I − ½(wnᵀ + nwᵀ))/ρ`. It is positive while `|w| ≤ 1`, and exact once `w = n`.

use crate::evaluator::Evaluator;
use crate::form::Form;
use crate::program::{Corrections, Program};
use rmtr_formula::{Expr, Root, Tape};
use rmtr_grid::internal::{Buffer, Placement, Tally, resample};
use rmtr_grid::{Interpolation, Level, Vector};
use rmtr_simd::vectorized;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The variables `w` of an energy's roots, and the Hessians that use them.
pub struct Duals {
    /// In the order of the energy's own, which they replace.
    pub(crate) programs: Vec<Program>,
    terms: Vec<DualTerm>,
    /// The greatest `|n|²` at the last step.
    steepest: f64,
}

struct DualTerm {
    /// Its place among the programs.
    index: usize,
    /// Without the variables `w`.
    form: Arc<Form>,
    /// The number of components of each root.
    sizes: Vec<usize>,
    /// At a point: for each root its `n`, and then `1/ρ`.
    normals: Compiled,
    /// For a step: the change of each `m`.
    changes: Compiled,
    /// At each anchor, all components for each simplex.
    values: Arc<Vector>,
}

struct Compiled {
    tape: Tape,
    reads: Vec<usize>,
    outputs: usize,
}

impl Compiled {
    fn new(outputs: &[Expr]) -> Self {
        let mut reads = Vec::from_iter(outputs.iter().flat_map(|output| output.variables()));
        reads.sort_unstable();
        reads.dedup();
        Self { tape: Tape::compile(outputs), reads, outputs: outputs.len() }
    }

    fn evaluator<'a>(&'a self, form: &'a Form, level: &'a Level) -> (Evaluator<'a>, Buffer) {
        let results = Buffer::zeros(self.outputs * level.line().stride());
        (Evaluator::new(form, level, &self.tape, &self.reads), results)
    }
}

/// A root that is subtracted curves the right way already.
fn added_roots<'g>(form: &Form, density: Expr<'g>) -> Vec<Root<'g>> {
    let mut roots = density.roots(|variable| form.is_unknown(variable));
    roots.retain(|root| root.weight.as_constant().is_none_or(|weight| weight > 0.0));
    roots
}

impl Duals {
    /// All zero, which gives the lagged diffusivity of Vogel and Oman. `None` if there is no root.
    pub(crate) fn new(hessians: &[Program], level: &Level) -> Option<Self> {
        let (mut programs, mut terms) = (Vec::new(), Vec::new());
        for (index, exact) in hessians.iter().enumerate() {
            let term = DualTerm::new(index, &exact.form, level);
            programs.push(term.as_ref().map_or_else(|| exact.clone(), DualTerm::program));
            terms.extend(term);
        }
        (!terms.is_empty()).then_some(Self { programs, terms, steepest: 1.0 })
    }

    /// Takes the Newton step of `w` that belongs to this step from `x`, and projects on `|w| ≤ 1`.
    pub fn advance(&mut self, x: &Vector, step: &Vector) {
        let mut steepest = 0.0;
        self.write(|_, term| steepest = term.advance(x, step).max(steepest));
        self.steepest = steepest;
    }

    /// The least share of its curvature that a root keeps along its slope.
    pub fn least_curvature(&self) -> f64 {
        1.0 - self.steepest
    }

    /// Starts from the values of the same energy on another grid.
    pub fn interpolate(&mut self, other: &Self) {
        self.write(|index, term| {
            let fits = |from: &&DualTerm| from.values.fields() == term.values.fields();
            if let Some(from) = other.terms.get(index).filter(fits) {
                resample(
                    &*from.values,
                    (Placement::Nodes, Interpolation::Linear),
                    Arc::make_mut(&mut term.values),
                );
            }
        });
    }

    /// The programs let go of the values meanwhile, so that those are written in place.
    fn write(&mut self, mut change: impl FnMut(usize, &mut DualTerm)) {
        for (index, term) in self.terms.iter_mut().enumerate() {
            self.programs[term.index].form = term.form.clone();
            change(index, term);
            self.programs[term.index].form = term.form_with_duals();
        }
    }
}

impl DualTerm {
    fn new(index: usize, form: &Arc<Form>, level: &Level) -> Option<Self> {
        form.with_density(|density| {
            let roots = added_roots(form, density);
            let (mut normals, mut changes) = (Vec::new(), Vec::new());
            for root in &roots {
                let inverse = 1.0 / root.radicand.sqrt();
                normals.extend(root.components.iter().map(|&m| m * inverse).chain([inverse]));
                changes.extend(root.components.iter().map(|&m| linear_part(form, m)));
            }
            (!roots.is_empty()).then(|| Self {
                index,
                form: form.clone(),
                sizes: roots.iter().map(|root| root.components.len()).collect(),
                normals: Compiled::new(&normals),
                changes: Compiled::new(&changes),
                values: Arc::new(Vector::zeros(level, changes.len() * form.simplices.len())),
            })
        })
    }

    fn form_with_duals(&self) -> Arc<Form> {
        Arc::new(self.form.with_known(&self.values))
    }

    fn program(&self) -> Program {
        let first_dual = self.form.simplices[0].len();
        Program::corrected_hessian(&self.form_with_duals(), |density| {
            let mut duals = (first_dual..).map(|variable| density.sibling(variable));
            let mut corrections = Corrections::new();
            for root in added_roots(&self.form, density) {
                correct(&self.form, &root, &mut duals, &mut corrections);
            }
            corrections
        })
    }

    /// Returns the greatest `|n|²`.
    fn advance(&mut self, x: &Vector, step: &Vector) -> f64 {
        let (form, level, sizes) = (&*self.form, x.level(), &self.sizes);
        let (shape, count) = (level.line(), self.changes.outputs);
        let stride = shape.stride();
        [x, step].into_iter().for_each(Vector::fetch_halos);
        let state = || {
            let evaluators = [&self.normals, &self.changes].map(|c| c.evaluator(form, level));
            (evaluators, Buffer::zeros(2 * stride))
        };
        Arc::make_mut(&mut self.values)
            .write_planes(state, |(evaluators, sums), i, plane| {
                let ([(at_point, normals), (along_step, changes)], mut steepest) =
                    (evaluators, 0.0);
                for j in form.anchors(level, 1).filter(|_| form.anchors(level, 0).contains(&i)) {
                    for simplex in 0..form.simplices.len() {
                        at_point.run(Some(x), [i as isize, j as isize], simplex, normals);
                        along_step.run(Some(step), [i as isize, j as isize], simplex, changes);
                        let first = shape.span((j * form.simplices.len() + simplex) * count).start;
                        let mut done = 0;
                        for (root, &size) in sizes.iter().enumerate() {
                            let duals = &mut plane[first + done * stride..][..size * stride];
                            let normals = &normals[(done + root) * stride..][..(size + 1) * stride];
                            steepest =
                                advance_root(duals, normals, &changes[done * stride..], sums)
                                    .max(steepest);
                            done += size;
                        }
                    }
                }
                Tally::max(steepest)
            })
            .maxima[0]
    }
}

/// An affine expression without its constant part.
fn linear_part<'g>(form: &Form, affine: Expr<'g>) -> Expr<'g> {
    let unknowns = affine.variables().into_iter().filter(|&v| form.is_unknown(v));
    unknowns.fold(0.0.into(), |sum, v| sum + affine.derivative(v) * affine.sibling(v))
}

/// Adds what turns the exact second derivatives of a root into the primal-dual ones.
fn correct<'g>(
    form: &Form,
    root: &Root<'g>,
    duals: &mut impl Iterator<Item = Expr<'g>>,
    corrections: &mut Corrections<'g>,
) {
    let Root { radicand, power, weight, ref components } = *root;
    let inverse = 1.0 / radicand.sqrt();
    // The parts of `n` and of `n − w` along each variable.
    let mut parts = BTreeMap::<usize, [Expr; 2]>::new();
    for (&m, dual) in components.iter().zip(duals) {
        for variable in m.variables().into_iter().filter(|&v| form.is_unknown(v)) {
            let [normal, lag] = parts.entry(variable).or_insert([0.0.into(); 2]);
            let slope = m.derivative(variable);
            *normal += slope * (m * inverse);
            *lag += slope * (m * inverse - dual);
        }
    }
    let flatness = if power == 0.5 { inverse } else { radicand.powf(power - 1.0) };
    let (counts, scale) = (weight.gt(0.0), 2.0 * power * (1.0 - power) * weight * flatness);
    for (&a, &[normal_a, lag_a]) in &parts {
        for (&b, &[normal_b, lag_b]) in parts.range(a..) {
            // A choice and not a product: where the root does not count, it may be NaN.
            let correction = counts.select(scale * (lag_a * normal_b + lag_b * normal_a), 0.0);
            *corrections.entry((a, b)).or_insert(0.0.into()) += correction;
        }
    }
}

/// `w ← n + (δm − w⟨n, δm⟩)/ρ`, projected, along a row of anchors. Each component is a line.
/// Returns the greatest `|n|²`.
fn advance_root(duals: &mut [f64], normals: &[f64], changes: &[f64], sums: &mut [f64]) -> f64 {
    let (along, squares) = sums.split_at_mut(sums.len() / 2);
    let len = along.len();
    let (normals, inverses) = normals.split_at(duals.len());
    let inverses = &inverses[..len];
    vectorized(
        #[inline(always)]
        || {
            along.fill(0.0);
            squares.fill(0.0);
            let lines = || normals.chunks_exact(len).zip(changes.chunks_exact(len));
            for (n, change) in lines() {
                (0..len).for_each(|k| along[k] += n[k] * change[k]);
                (0..len).for_each(|k| squares[k] += n[k] * n[k]);
            }
            let steepest = rmtr_simd::max_abs(squares);
            squares.fill(0.0);
            for (w, (n, change)) in duals.chunks_exact_mut(len).zip(lines()) {
                for k in 0..len {
                    let next = n[k] + (change[k] - w[k] * along[k]) * inverses[k];
                    w[k] = if next.is_finite() { next } else { 0.0 };
                    squares[k] += w[k] * w[k];
                }
            }
            squares.iter_mut().for_each(|square| *square = square.max(1.0).sqrt().recip());
            for w in duals.chunks_exact_mut(len) {
                (0..len).for_each(|k| w[k] *= squares[k]);
            }
            steepest
        },
    )
}
