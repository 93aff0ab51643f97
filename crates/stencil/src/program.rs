//! A density's value or derivatives as a tape, and where each result is to be added.
//!
//! The gradient is `Lᵀφ′` and the Hessian `Lᵀφ″L`.

use crate::form::{Form, Input, Offset};
use crate::pattern::{Entry, Pattern};
use rmtr_formula::{Expr, Tape};
use rmtr_grid::Level;
use rmtr_simd::PlannedSum;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// Up to so many taps, a planned sum for each entry is faster than [`crate::wide`] on long lines.
const MOST_PLANNED_TAPS: usize = 49;

/// What is added to the second derivative in each pair of variables, the lesser first.
pub(crate) type Corrections<'g> = BTreeMap<(usize, usize), Expr<'g>>;

/// A derivative that is not zero: `factor` times an output of the tape.
#[derive(Clone, Copy)]
struct Partial {
    variables: (usize, usize),
    output: usize,
    factor: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Value,
    Gradient,
    Hessian,
    /// Like a gradient, but positive just where the density can depend on a value.
    Dependence,
}

/// Everything that one row of anchors adds to one line.
pub(crate) struct Target {
    /// The plane and the row, from the anchors'.
    pub(crate) offset: [isize; 2],
    pub(crate) component: usize,
    /// A line of results, its shift and its weight.
    pub(crate) terms: Vec<(usize, isize, f64)>,
    /// The same, for the lines of the first level that asked.
    pub(crate) planned: PlannedSum,
}

#[derive(Clone)]
pub(crate) struct Program {
    pub(crate) form: Arc<Form>,
    pub(crate) tape: Tape,
    /// The tape's outputs for one simplex.
    pub(crate) outputs: usize,
    /// The simplices that the tape runs on: only the first, if all have the same outputs.
    pub(crate) evaluations: usize,
    /// The variables that the tape reads.
    pub(crate) reads: Vec<usize>,
    /// What multiplies output 0 to give the density, unless this is a Hessian.
    pub(crate) value_factor: Option<f64>,
    /// Whether the results depend on the fields, or jump with them.
    pub(crate) nonlinear: bool,
    pub(crate) radius: [usize; 3],
    order: Order,
    partials: Vec<Partial>,
    /// One for each way in which a row of anchors can lie near the faces.
    plans: Arc<[OnceLock<Vec<Target>>]>,
}

impl Program {
    pub(crate) fn new(form: &Arc<Form>, order: Order) -> Self {
        Self::compile(form, order, |_| Corrections::new())
    }

    /// A Hessian to which `correct(density)` is added.
    pub(crate) fn corrected_hessian(
        form: &Arc<Form>,
        correct: impl for<'g> Fn(Expr<'g>) -> Corrections<'g>,
    ) -> Self {
        Self::compile(form, Order::Hessian, correct)
    }

    fn compile(
        form: &Arc<Form>,
        order: Order,
        correct: impl for<'g> Fn(Expr<'g>) -> Corrections<'g>,
    ) -> Self {
        form.with_density(|density| {
            let corrections = correct(density);
            let correction = |pair| corrections.get(&pair).copied().unwrap_or(0.0.into());
            let is_unknown = |variable| form.is_unknown(variable);
            let unknowns: Vec<_> =
                density.variables().into_iter().filter(|&v| is_unknown(v)).collect();
            let (mut outputs, mut partials) = (Vec::new(), Vec::new());
            let has_value = matches!(order, Order::Value | Order::Gradient);
            let value_factor = has_value.then(|| output(&mut outputs, density).1);
            for &a in unknowns.iter().filter(|_| order != Order::Value) {
                let first = density.derivative(a);
                let derivatives: Vec<_> = match order {
                    Order::Hessian => {
                        let later = unknowns.iter().filter(|&&b| b >= a);
                        later.map(|&b| (b, first.derivative(b) + correction((a, b)))).collect()
                    }
                    Order::Dependence => vec![(a, density.dependence(a, &form.known_variables()))],
                    _ => vec![(a, first)],
                };
                for (b, derivative) in derivatives {
                    if derivative.as_constant() != Some(0.0) {
                        let (output, factor) = output(&mut outputs, derivative);
                        partials.push(Partial { variables: (a, b), output, factor });
                    }
                }
            }
            let reads: BTreeSet<_> = outputs.iter().flat_map(|e| e.variables()).collect();
            let reads = Vec::from_iter(reads);
            // Data on cells scales one element matrix, which the plan then sums once and for all.
            let is_scaled = !has_value && !reads.is_empty() && form.is_uniform_in(&reads);
            if is_scaled || order == Order::Dependence {
                outputs = distinct(&outputs, &mut partials);
            }
            let radius = [0, 1, 2].map(|axis| form.radius(axis));
            let classes = (2 * radius[0] + 1) * (2 * radius[1] + 1);
            Self {
                form: form.clone(),
                tape: Tape::compile(&outputs),
                outputs: outputs.len(),
                evaluations: if is_scaled { 1 } else { form.simplices.len() },
                nonlinear: reads.iter().any(|&v| is_unknown(v))
                    || !density.is_smooth_in(is_unknown),
                reads,
                value_factor,
                radius,
                order,
                partials,
                plans: (0..classes).map(|_| OnceLock::new()).collect(),
            }
        })
    }

    /// The same program for a form that is like its own.
    pub(crate) fn rebound(&self, form: &Arc<Form>) -> Self {
        Self { form: form.clone(), ..self.clone() }
    }

    /// Whether both give the same results at any point.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let (a, b) = (&self.form, &other.form);
        let agree = |simplex, &v: &usize| a.input(simplex, v).is_same(b.input(simplex, v));
        a.is_like(b) && (0..a.simplices.len()).all(|s| self.reads.iter().all(|v| agree(s, v)))
    }

    pub(crate) fn has_finite_factors(&self) -> bool {
        self.partials
            .iter()
            .map(|partial| partial.factor)
            .chain(self.value_factor)
            .all(f64::is_finite)
    }

    /// Whether it is a Hessian whose rows [`crate::wide`] adds up.
    pub(crate) fn is_wide(&self) -> bool {
        let mut inputs = self.form.simplices[0].iter().flatten();
        self.order == Order::Hessian
            && inputs.any(|input| input.field().is_some() && input.taps.len() > MOST_PLANNED_TAPS)
    }

    /// Of a Hessian on nodes: each entry's output, inputs and factor, on both sides.
    pub(crate) fn second_derivatives(&self) -> impl Iterator<Item = (usize, [&Input; 2], f64)> {
        self.partials.iter().flat_map(move |&Partial { variables: (a, b), output, factor }| {
            let sides = [[a, b], [b, a]].into_iter().take(if a == b { 1 } else { 2 });
            let inputs = sides.map(|pair| pair.map(|variable| self.form.input(0, variable)));
            inputs.map(move |inputs| (output, inputs, factor * self.form.weight))
        })
    }

    /// Whether a stencil at this anchor reaches past a face.
    #[inline]
    pub(crate) fn crosses(&self, level: &Level, axis: usize, anchor: usize) -> bool {
        let radius = self.radius[axis];
        !level.periodic()[axis] && (anchor < radius || anchor + radius >= level.dims()[axis])
    }

    /// The lines of results for a row of anchors: the tape's outputs, then one for each separable
    /// stencil.
    pub(crate) fn lines(&self) -> usize {
        self.evaluations * self.outputs + self.separable().count()
    }

    /// For each separable stencil of a gradient: its output, and its factor along
    /// the line. Stencils belong to nodes, so there is one simplex.
    pub(crate) fn separable(&self) -> impl Iterator<Item = (usize, &[(isize, f64)])> {
        self.partials.iter().filter(|_| self.order == Order::Gradient).filter_map(|partial| {
            let factors = self.form.input(0, partial.variables.0).factors.as_ref()?;
            Some((partial.output, &factors.along[..]))
        })
    }

    /// Whether a Hessian is made of differences alone, so that a uniform step meets no force.
    pub(crate) fn sees_only_differences(&self) -> bool {
        let is_difference = |simplex: usize, variable: usize| matches!(self.form.input(simplex, variable).taps[..], [(_, a), (_, b)] if a == -b);
        (0..self.form.simplices.len()).all(|simplex| {
            let mut pairs = self.partials.iter().map(|partial| partial.variables);
            pairs.all(|(a, b)| is_difference(simplex, a) && is_difference(simplex, b))
        })
    }

    /// False if it adds nothing to a plane.
    pub(crate) fn may_reach(&self, level: &Level, plane: usize) -> bool {
        self.radius[0] > 0
            || self.form.spans(level, 0)
            || self.form.anchors(level, 0).contains(&plane)
    }

    /// The entries that a Hessian's rows can have.
    pub(crate) fn pattern(&self, level: &Level) -> BTreeSet<Entry> {
        let mut entries = BTreeSet::new();
        for simplex in 0..self.form.simplices.len() {
            for &Partial { variables: (a, b), .. } in &self.partials {
                let (a, b) = (self.form.input(simplex, a), self.form.input(simplex, b));
                let (row, column) = (a.field().unwrap_or(0), b.field().unwrap_or(0));
                for ((p, _), (q, _)) in
                    a.taps.iter().flat_map(|p| b.taps.iter().map(move |q| (p, q)))
                {
                    entries.insert(Entry { row, offset: difference(*q, *p), column });
                }
            }
        }
        // A mirror keeps the parity of an offset, and can only shorten it.
        for axis in 0..3 {
            let anchors = self.form.anchors(level, axis);
            if anchors.clone().next().is_some_and(|first| self.crosses(level, axis, first)) {
                for mut entry in entries.clone() {
                    let reach = entry.offset[axis].abs();
                    for shorter in (-reach..=reach).step_by(2) {
                        entry.offset[axis] = shorter;
                        entries.insert(entry);
                    }
                }
            }
        }
        entries
    }

    /// Calls `add(node, component, line of results, weight)` for all that one anchor adds.
    ///
    /// With `whole_row`, the anchor stands for a row of them, none of which reaches past the ends
    /// of the line, and separable stencils are split.
    pub(crate) fn contributions(
        &self,
        (level, pattern): (&Level, &Pattern),
        anchor: Offset,
        whole_row: bool,
        mut add: impl FnMut(Offset, usize, usize, f64),
    ) {
        let nodes = |simplex, variable, taps: Option<&[(Offset, f64)]>| -> Vec<_> {
            let input = self.form.input(simplex, variable);
            let node = |&(tap, weight): &(Offset, f64)| match whole_row {
                true => input
                    .node(level, anchor, [tap[0], tap[1], 0])
                    .map(|[i, j, _]| ([i, j, tap[2]], weight)),
                false => input.node(level, anchor, tap).map(|node| (node, weight)),
            };
            taps.unwrap_or(&input.taps).iter().filter_map(node).collect()
        };
        let field = |variable| self.form.input(0, variable).field().unwrap_or(0);
        let mut spread = self.evaluations * self.outputs..;
        for simplex in 0..self.form.simplices.len() {
            for &Partial { variables: (a, b), output, factor } in &self.partials {
                let (mut line, factor) =
                    (simplex % self.evaluations * self.outputs + output, factor * self.form.weight);
                if self.order == Order::Dependence {
                    nodes(simplex, a, None)
                        .iter()
                        .for_each(|&(at, _)| add(at, field(a), line, 1.0));
                    continue;
                }
                if self.order == Order::Gradient {
                    let factors = self.form.input(0, a).factors.as_ref().filter(|_| whole_row);
                    line = factors.and_then(|_| spread.next()).unwrap_or(line);
                    for (node, weight) in nodes(simplex, a, factors.map(|f| &f.across[..])) {
                        add(node, field(a), line, factor * weight);
                    }
                    continue;
                }
                for &(a, b) in &[(a, b), (b, a)][..if a == b { 1 } else { 2 }] {
                    let (row, column, columns) = (field(a), field(b), nodes(simplex, b, None));
                    for (p, left) in nodes(simplex, a, None) {
                        for &(q, right) in &columns {
                            let entry = Entry { row, offset: difference(q, p), column };
                            if entry.is_kept() {
                                add(p, pattern.slot(&entry), line, factor * (left * right));
                            }
                        }
                    }
                }
            }
        }
    }

    /// The greatest ratio between the stiffnesses of two variables, apart from the tape's outputs.
    pub(crate) fn stiffness_spread(&self) -> f64 {
        let own = self.partials.iter().filter(|partial| partial.variables.0 == partial.variables.1);
        let sizes = own.map(|partial| {
            partial.factor.abs()
                * self
                    .form
                    .input(0, partial.variables.0)
                    .taps
                    .iter()
                    .map(|tap| tap.1 * tap.1)
                    .sum::<f64>()
        });
        sizes.clone().fold(0.0, f64::max) / sizes.fold(f64::INFINITY, f64::min)
    }

    /// Calls `add(output, both nodes with their fields, factor)` for each entry of one anchor's whole
    /// Hessian, if no stencil reaches past a face.
    pub(crate) fn element_entries(&self, mut add: impl FnMut(usize, [(Offset, usize); 2], f64)) {
        for simplex in 0..self.form.simplices.len() {
            for &Partial { variables: (a, b), output, factor } in &self.partials {
                for &(a, b) in &[(a, b), (b, a)][..if a == b { 1 } else { 2 }] {
                    let (a, b) = (self.form.input(simplex, a), self.form.input(simplex, b));
                    for (&(p, left), &(q, right)) in
                        a.taps.iter().flat_map(|p| b.taps.iter().map(move |q| (p, q)))
                    {
                        add(
                            output,
                            [(p, a.field().unwrap_or(0)), (q, b.field().unwrap_or(0))],
                            factor * self.form.weight * (left * right),
                        );
                    }
                }
            }
        }
    }

    /// What a row of anchors adds, but for those that reach past the ends of the line.
    pub(crate) fn plan(&self, on: (&Level, &Pattern), row: [usize; 2]) -> &[Target] {
        let class = |axis: usize| match (self.radius[axis], row[axis]) {
            (radius, anchor) if !self.crosses(on.0, axis, anchor) => radius,
            (radius, anchor) if anchor < radius => anchor,
            (radius, anchor) => 2 * radius + 1 - (on.0.dims()[axis] - anchor),
        };
        self.plans[class(0) * (2 * self.radius[1] + 1) + class(1)].get_or_init(|| {
            let anchor = [row[0] as isize, row[1] as isize, 0];
            let mut merged = BTreeMap::<_, BTreeMap<_, f64>>::new();
            self.contributions(on, anchor, true, |node, component, line, weight| {
                let [i, j, k] = difference(node, anchor);
                *merged.entry(([i, j], component)).or_default().entry((line, -k)).or_default() +=
                    weight;
            });
            let target = |((offset, component), terms): (_, BTreeMap<_, _>)| {
                let terms = terms.into_iter().map(|((line, shift), weight)| (line, shift, weight));
                let terms = Vec::from_iter(terms.filter(|term| term.2 != 0.0));
                let planned = PlannedSum::new(on.0.line(), terms.iter().copied());
                Target { offset, component, terms, planned }
            };
            merged.into_iter().map(target).collect()
        })
    }
}

/// Adds an expression to the outputs, less a constant factor that the stencil weights can carry.
fn output<'g>(outputs: &mut Vec<Expr<'g>>, expression: Expr<'g>) -> (usize, f64) {
    let (factor, rest) = expression.split_factor();
    outputs.push(rest);
    (outputs.len() - 1, factor)
}

/// The outputs without repeats.
fn distinct<'g>(outputs: &[Expr<'g>], partials: &mut [Partial]) -> Vec<Expr<'g>> {
    let mut kept: Vec<Expr> = Vec::new();
    for partial in partials {
        let expression = outputs[partial.output];
        partial.output = kept.iter().position(|e| e.is_same(expression)).unwrap_or(kept.len());
        kept.extend((partial.output == kept.len()).then_some(expression));
    }
    kept
}

fn difference(a: Offset, b: Offset) -> Offset {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}
