//! Sums, densities and derivatives of terms that are no energy, each wanted only once.

use crate::assembler::{Assembler, Assembly};
use crate::evaluator::Evaluator;
use crate::form::Form;
use crate::pattern::Pattern;
use crate::program::{Order, Program};
use crate::scope::{Datum, Scope};
use crate::{EnergyError, Region, Term};
use rmtr_formula::Tape;
use rmtr_grid::internal::{Buffer, Freedom, Tally};
use rmtr_grid::{Axis, Level, Vector};
use std::sync::Arc;

/// What programs add to each of `fields` values on a node, with nothing held.
pub(crate) fn scatter(
    programs: &[Program],
    level: &Level,
    fields: usize,
    x: Option<&Vector>,
) -> Vector {
    let (freedom, pattern) =
        (&Freedom::new(level, &vec![vec![]; fields]), &Pattern::new(fields, []));
    let (components, base, overlay) = (fields, None, None);
    let job = Assembly { level, freedom, pattern, programs, components, x, base, overlay };
    x.into_iter().for_each(Vector::fetch_halos);
    let mut sums = Vector::zeros(level, fields);
    sums.fill_planes(
        || Assembler::new(job, 1),
        |assembler, i, plane| {
            assembler.require(i as isize..i as isize + 1);
            plane.copy_from_slice(assembler.plane(i as isize));
        },
    );
    sums
}

/// Evaluates a density on each row of anchors and each simplex.
struct Densities<'a> {
    form: &'a Form,
    level: &'a Level,
    evaluator: Evaluator<'a>,
    line: Buffer,
}

impl<'a> Densities<'a> {
    fn new(form: &'a Form, level: &'a Level, (tape, reads): &'a (Tape, Vec<usize>)) -> Self {
        let line = Buffer::zeros(level.line().stride());
        Self { form, level, evaluator: Evaluator::new(form, level, tape, reads), line }
    }

    fn compile(form: &Form) -> (Tape, Vec<usize>) {
        form.with_density(|density| (Tape::compile(&[density]), density.variables()))
    }

    fn each(&mut self, x: Option<&Vector>, i: usize, mut visit: impl FnMut(usize, &mut [f64])) {
        let anchors = |axis| self.form.anchors(self.level, axis);
        let has_anchors = anchors(0).contains(&i) && !anchors(2).is_empty();
        for j in anchors(1).filter(|_| has_anchors) {
            for simplex in 0..self.form.simplices.len() {
                self.evaluator.run(x, [i as isize, j as isize], simplex, &mut self.line);
                visit(j, &mut self.line);
            }
        }
    }
}

impl Scope {
    /// The sum of one of [`Self::pieces`], with the fields at `x`.
    pub fn integrate(&self, piece: &Term, x: Option<&Vector>) -> Result<f64, EnergyError> {
        let (form, level) = (&Form::bind(self, piece)?, &self.level);
        let (code, last) = (Densities::compile(form), level.dims()[2] - 1);
        x.into_iter().for_each(Vector::fetch_halos);
        let plane = |densities: &mut Densities, i| {
            let mut total = 0.0;
            densities.each(x, i, |j, line| {
                [0, last]
                    .iter()
                    .for_each(|&k| line[level.line().position(k)] *= form.share(level, 2, k));
                total += form.share(level, 1, j) * rmtr_simd::sum_and_magnitude(line).0;
            });
            Tally::sum(form.weight * form.share(level, 0, i) * total)
        };
        Ok(level.tally(|| Densities::new(form, level, &code), plane).sums[0])
    }

    /// An error unless the term could be evaluated here.
    pub fn admit(&self, term: &Term) -> Result<(), EnergyError> {
        self.pieces(term)?.iter().try_for_each(|piece| Form::bind(self, piece).map(drop))
    }

    /// The derivative of the sum of [`Self::pieces`] in each value of `x`, held or not.
    pub fn gradient(&self, pieces: &[Term], x: &Vector) -> Result<Vector, EnergyError> {
        let compile =
            |piece| Ok(Program::new(&Arc::new(Form::bind(self, piece)?), Order::Gradient));
        let programs = pieces.iter().map(compile).collect::<Result<Vec<_>, EnergyError>>()?;
        Ok(scatter(&programs, &self.level, x.fields(), Some(x)))
    }

    /// The scope in which some data is the only field, and that field's values.
    pub fn varying(&self, data: &str) -> Result<(Self, Arc<Vector>), EnergyError> {
        let values = match self.datum(data) {
            Some(Datum::Varying(values)) => values.clone(),
            Some(&Datum::Constant(c)) => Arc::new(Vector::from_fn(&self.level, 1, |_, _| c)),
            None => return Err(EnergyError::UnknownName(data.to_owned())),
        };
        Ok((Self { fields: vec![data.to_owned()], ..self.clone() }, values))
    }

    /// The scope with no fields, in which their names are free for data.
    pub fn without_fields(&self) -> Self {
        Self { fields: Vec::new(), rims: Vec::new(), ..self.clone() }
    }

    /// A term's density: on a node; as the mean over a cell, at its first corner; or as the mean
    /// over a node's edges along an axis, summed over the axes.
    pub fn density(&self, term: &Term, x: &Vector) -> Result<Vector, EnergyError> {
        if !term.region.is_edges() {
            return self.mean_density(term, x);
        }
        let (pieces, mut total) = (self.pieces(term)?, Vector::zeros(&self.level, 1));
        for piece in &pieces {
            let Region::EdgesAlong(axis) = piece.region else { continue };
            let mut halves = [None, None];
            for half in &pieces {
                if let Region::Face(face) = half.region
                    && face.axis() == axis
                {
                    halves[usize::from(face.is_max())] = Some(self.mean_density(half, x)?);
                }
            }
            self.add_edge_means(axis, &self.mean_density(piece, x)?, &halves, &mut total);
        }
        Ok(total)
    }

    fn mean_density(&self, piece: &Term, x: &Vector) -> Result<Vector, EnergyError> {
        let (form, level) = (&Form::bind(self, piece)?, &self.level);
        let (code, share) = (Densities::compile(form), (form.simplices.len() as f64).recip());
        x.fetch_halos();
        let mut means = Vector::zeros(level, 1);
        means.fill_planes(
            || Densities::new(form, level, &code),
            |densities, i, plane| {
                densities.each(Some(x), i, |j, line| {
                    let sums = plane[level.line().span(j)].iter_mut();
                    sums.zip(line).for_each(|(sum, density)| *sum += share * *density);
                });
            },
        );
        Ok(means)
    }

    fn add_edge_means(
        &self,
        axis: Axis,
        edges: &Vector,
        halves: &[Option<Vector>; 2],
        total: &mut Vector,
    ) {
        let (level, shape) = (&self.level, self.level.line());
        // The terms of half edges have their length as a factor.
        let (along, length) = (level.inner(axis), self.grid.spacing(axis) / 2.0);
        let read = |values: &Vector, [i, j, k]: [isize; 3]| {
            Some(shape.get(values.line(i, level.wrap(1, j)?, 0), level.wrap(2, k)?))
        };
        edges.fetch_halos();
        total.fill_lines(|[i, j], _, line| {
            for k in 0..shape.nodes() {
                let node = [i, j, k].map(|index| index as isize);
                let beside = |side: usize| {
                    let mut anchor = node;
                    anchor[along] += side as isize - 1;
                    match level.wrap(along, node[along] + 2 * side as isize - 1) {
                        Some(_) => read(edges, anchor),
                        None => Some(read(halves[side].as_ref()?, node)? / length),
                    }
                };
                line[shape.position(k)] += match (beside(0), beside(1)) {
                    (Some(a), Some(b)) => (a + b) / 2.0,
                    (a, b) => a.or(b).unwrap_or(0.0),
                };
            }
        });
    }
}
