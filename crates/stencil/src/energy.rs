//! A sum of terms on one grid.

use crate::assembler::{Assembler, Assembly};
use crate::compiled::Compiled;
use crate::direct::{Direct, Structure};
use crate::dual::Duals;
use crate::evaluator::{Evaluator, is_held_out};
use crate::hessian::Rows;
use crate::overlay::Overlay;
use crate::pattern::Pattern;
use crate::program::{Order, Program};
use crate::scope::Scope;
use crate::springs::Springs;
use crate::table::Table;
use crate::{EnergyError, Hessian, Term};
use rmtr_grid::internal::{Buffer, Freedom, Mask, Tally};
use rmtr_grid::{Face, GridError, Level, Vector};
use std::fmt;
use std::sync::Arc;

/// A sum of pointwise terms on a grid, ready to be evaluated and differentiated.
pub struct Energy {
    freedom: Freedom,
    /// The terms that are springs come last.
    values: Vec<Program>,
    gradients: Vec<Program>,
    springs: Option<Arc<Springs>>,
    /// The pieces of the terms, in the order given.
    compiled: Vec<Compiled>,
    /// The Hessians of the terms that are not in `constant`.
    varying: Vec<Program>,
    /// The Hessians of the quadratic terms with constant coefficients.
    constant: Option<Arc<Table>>,
    overlay: Option<Overlay>,
    direct: Option<Direct>,
    structure: Structure,
    pattern: Arc<Pattern>,
}

/// An energy's value at a point.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    /// The energy.
    pub value: f64,
    /// The sum of its terms' magnitudes, which sets its rounding error.
    pub magnitude: f64,
    /// The max norm of the gradient if that was computed; infinite if any of it is not finite.
    pub steepest: f64,
}

/// Where an energy is not finite.
#[derive(Clone, Debug)]
pub struct Undefined {
    /// The term, in the order given.
    pub term: usize,
    /// The node, or the first corner of the cell.
    pub node: Vec<usize>,
    /// 0 for the value, 1 or 2 for a derivative.
    pub derivative: usize,
}

impl Energy {
    /// The most fields that an energy may have.
    pub const MAX_FIELDS: usize = 32;

    /// The level that this energy's vectors lie on.
    pub fn level(&self) -> &Level {
        self.freedom.level()
    }

    /// A vector of zeros that fits this energy.
    pub fn zeros(&self) -> Vector {
        Vector::zeros(self.level(), self.freedom.fields())
    }

    /// The energy at `x`.
    pub fn value(&self, x: &Vector) -> Result<f64, GridError> {
        x.expect(self.level(), self.freedom.fields())?;
        Ok(self.evaluate(x, None).value)
    }

    /// Writes the partial derivatives at `x`, zero where values are held, and returns the energy.
    pub fn gradient(&self, x: &Vector, gradient: &mut Vector) -> Result<f64, GridError> {
        x.expect(self.level(), self.freedom.fields())?;
        gradient.expect(self.level(), self.freedom.fields())?;
        Ok(self.evaluate(x, Some(gradient)).value)
    }

    /// The Hessian at `x`. This computes nothing yet.
    pub fn hessian<'a>(&'a self, x: &'a Vector) -> Result<Hessian<'a>, GridError> {
        x.expect(self.level(), self.freedom.fields())?;
        Ok(self.hessian_on(x, self.freedom.clone()))
    }
}

#[doc(hidden)]
impl Energy {
    /// The sum of `terms`, with each field of the scope held on some faces.
    pub fn new(scope: &Scope, terms: &[Term], held: &[Vec<Face>]) -> Result<Self, EnergyError> {
        Self::after(None, scope, terms, held)
    }

    /// [`Self::new`], which shares what it can with an earlier energy on the same level and with
    /// the same held faces.
    pub fn after(
        earlier: Option<&Self>,
        scope: &Scope,
        terms: &[Term],
        held: &[Vec<Face>],
    ) -> Result<Self, EnergyError> {
        let (grid, level) = (scope.grid(), scope.level());
        if let Some(&face) = held.iter().flatten().find(|&&f| grid.faces().all(|known| known != f))
        {
            return Err(EnergyError::NoSuchFace(face));
        }
        let compiled = Compiled::all(scope, terms, earlier.map_or(&[], |e| &e.compiled))?;
        let mut sorted = Vec::from_iter(&compiled);
        sorted.sort_by_key(|piece| piece.is_spring);
        let hessians = sorted.iter().map(|piece| piece.hessian.clone());
        let hessians = Vec::from_iter(hessians.filter(|p| p.outputs > 0 || p.nonlinear));
        // Then only the known values that the programs read are new.
        let alike = earlier.filter(|earlier| Compiled::are_alike(&earlier.compiled, &compiled));
        let entries = hessians.iter().flat_map(|p| p.pattern(level));
        let pattern = alike
            .map_or_else(|| Arc::new(Pattern::new(held.len(), entries)), |e| e.pattern.clone());
        for axis in grid.axes().filter(|&axis| grid.is_periodic(axis)) {
            let radius = pattern.radius()[level.inner(axis)];
            if grid.nodes()[axis.index()] <= radius {
                let cause = format!(
                    "periodic axis {axis} needs more than {radius} nodes for these stencils"
                );
                return Err(EnergyError::Stencil(cause));
            }
        }
        let direct = Direct::find(&hessians, level, held.len());
        let harmonic = direct.as_ref().and_then(Direct::network);
        let structure = Structure::find(&hessians, (level, held.len()), direct.as_ref());
        let links = || compiled.iter().filter(|piece| piece.is_link());
        let harmonic =
            harmonic.filter(|_| links().all(|piece| piece.value.form.is_at_rest_at_zero()));
        let springs = if let Some(network) = harmonic {
            sorted.sort_by_key(|piece| piece.is_link());
            Some(Arc::new(Springs::harmonic(network, links().count())))
        } else {
            let springs = sorted.iter().filter(|piece| piece.is_spring);
            let forms = Vec::from_iter(springs.map(|piece| piece.value.form.clone()));
            let kept = alike.and_then(|earlier| earlier.springs.clone());
            let made = || kept.unwrap_or_else(|| Arc::new(Springs::new(&forms, level, held.len())));
            (!forms.is_empty()).then(made)
        };
        let (varying, constant): (Vec<_>, Vec<_>) =
            hessians.into_iter().partition(|p| p.nonlinear || !p.reads.is_empty());
        let mut energy = Self {
            freedom: Freedom::new(level, held),
            values: sorted.iter().map(|piece| piece.value.clone()).collect(),
            gradients: sorted.iter().map(|piece| piece.gradient.clone()).collect(),
            springs,
            compiled,
            direct,
            structure,
            overlay: Overlay::new(&varying, &pattern, level).filter(|_| !constant.is_empty()),
            varying,

            constant: alike.and_then(|earlier| earlier.constant.clone()),
            pattern,
        };
        if alike.is_none() && (!constant.is_empty() || energy.varying.is_empty()) {
            energy.constant =
                Some(Arc::new(Table::of(&constant, &energy.pattern, &energy.freedom)));
        }
        Ok(energy)
    }

    fn assembly<'a>(
        &'a self,
        programs: &'a [Program],
        components: usize,
        x: Option<&'a Vector>,
    ) -> Assembly<'a> {
        let (level, freedom, pattern) = (self.level(), &self.freedom, &*self.pattern);
        Assembly { level, freedom, pattern, programs, components, x, base: None, overlay: None }
    }

    /// Holds the values at which `mask` is zero. It must be zero on the held faces too.
    pub fn hold(&mut self, mask: Vector) {
        self.freedom = self.freedom.with_mask(Some(Arc::new(mask)));
    }

    /// Whether the Hessians of both are the same at every point, held values aside.
    pub fn has_hessian_of(&self, other: &Self) -> bool {
        let curved = |energy| Compiled::curved_parts(energy);
        let (mine, theirs) = (curved(&self.compiled), curved(&other.compiled));
        mine.len() == theirs.len() && mine.iter().zip(theirs).all(|(a, b)| a.is_same(b))
    }

    /// Whether the formulas alone show that the energy depends on every value, whatever its data.
    pub fn depends_on_all(&self) -> bool {
        Compiled::depends_on_all(&self.compiled, &self.freedom)
    }

    /// The free values that its terms can depend on: those with curvature, or else all.
    pub fn reached(&self, only_curved: bool) -> Freedom {
        let network = self.springs.as_ref().and_then(|springs| springs.network());
        let pieces = self.compiled.iter().filter(|piece| {
            (piece.is_curved() || !only_curved) && !(network.is_some() && piece.is_link())
        });
        let programs = Vec::from_iter(pieces.map(|piece| piece.dependence.clone()));
        let level = self.level();
        let fields = self.freedom.fields();
        let (freedom, pattern) =
            (&Freedom::new(level, &vec![vec![]; fields]), &Pattern::new(fields, []));
        let job = Assembly { freedom, pattern, ..self.assembly(&programs, fields, None) };
        let plane = |assembler: &mut Assembler, i: usize, values: &mut [f64]| {
            assembler.require(i as isize..i as isize + 1);
            values.copy_from_slice(assembler.plane(i as isize));
            network.iter().for_each(|network| network.add_links(i, values));
            self.freedom.clear_plane(i, values);
        };
        self.freedom.with_bits(Some(Mask::by_planes(
            (level, fields),
            || Assembler::new(job, 1),
            plane,
        )))
    }

    /// Whether any term has no curvature.
    pub fn has_loads(&self) -> bool {
        Compiled::dependences(&self.compiled, false).next().is_some()
    }

    /// Whether the terms with curvature, or else the others, can depend on the same values in both.
    pub fn has_dependence_of(&self, other: &Self, curved: bool) -> bool {
        let [mine, theirs] =
            [self, other].map(|e| Vec::from_iter(Compiled::dependences(&e.compiled, curved)));
        mine.len() == theirs.len() && mine.iter().zip(theirs).all(|(a, b)| a.is_same(b))
    }

    /// Holds just the values that `freedom` holds. It must hold the same faces.
    pub fn set_freedom(&mut self, freedom: Freedom) {
        self.freedom = freedom;
    }

    /// Which values may move.
    pub fn freedom(&self) -> &Freedom {
        &self.freedom
    }

    /// The values for each node that were computed once, to be read in every evaluation.
    pub fn tabulated(&self) -> usize {
        self.values.iter().map(|program| program.form.tabulated).sum()
    }

    /// Whether the Hessian is the same at every point.
    pub fn is_quadratic(&self) -> bool {
        self.varying.iter().all(|program| !program.nonlinear)
    }

    /// The Hessian at `x` among the values that `freedom` leaves free.
    pub fn hessian_on<'a>(&'a self, x: &'a Vector, freedom: Freedom) -> Hessian<'a> {
        self.hessian_of(&self.varying, x, freedom)
    }

    /// Dual variables for the roots in its terms, if there are any.
    pub fn duals(&self) -> Option<Duals> {
        let duals = Duals::new(&self.varying, self.level())?;
        let varies =
            |slot| self.overlay.as_ref().is_none_or(|overlay| overlay.line(slot).is_some());
        let fits = duals
            .programs
            .iter()
            .flat_map(|program| program.pattern(self.level()))
            .all(|entry| self.pattern.find(&entry).is_some_and(varies));
        fits.then_some(duals)
    }

    /// The primal-dual Hessian at `x`, given duals of this energy.
    pub fn dual_hessian<'a>(
        &'a self,
        x: &'a Vector,
        duals: &'a Duals,
        freedom: Freedom,
    ) -> Hessian<'a> {
        self.hessian_of(&duals.programs, x, freedom)
    }

    fn hessian_of<'a>(
        &'a self,
        varying: &'a [Program],
        x: &'a Vector,
        freedom: Freedom,
    ) -> Hessian<'a> {
        let rows = match &self.constant {
            Some(table) if varying.is_empty() => Rows::Stored(table.clone()),
            base => {
                if varying.iter().any(|program| program.nonlinear) {
                    x.fetch_halos();
                }
                let job = self.assembly(varying, self.pattern.slots().len(), Some(x));
                Rows::Live(Assembly {
                    base: base.as_deref(),
                    overlay: self.overlay.as_ref(),
                    ..job
                })
            }
        };
        let (pattern, structure) = (self.pattern.clone(), Some(&self.structure));
        let hessian = Hessian { freedom, pattern, rows, direct: None, structure };
        let suits = |direct: &&Direct| direct.suits(self.level(), hessian.is_red_black());
        Hessian { direct: self.direct.as_ref().filter(suits), ..hessian }
    }

    /// The energy at `x`, and its gradient if there is somewhere to write it.
    pub fn evaluate(&self, x: &Vector, mut gradient: Option<&mut Vector>) -> Evaluation {
        self.evaluate_by(x, |springs| match gradient.as_deref_mut() {
            Some(gradient) => gradient.write_planes(
                || self.gradient_assembler(x, springs),
                |assembler, i, plane| self.write_gradient(assembler, (x, springs), i, plane),
            ),
            None => self.add_up(x, springs),
        })
    }

    /// The energy at `x` and the max norm of its gradient, which is never whole.
    pub fn measure(&self, x: &Vector) -> Evaluation {
        let plane_len = self.level().plane_len(self.freedom.fields());
        self.evaluate_by(x, |springs| {
            self.level().tally(
                || (self.gradient_assembler(x, springs), Buffer::zeros(plane_len)),
                |(assembler, plane), i| self.write_gradient(assembler, (x, springs), i, plane),
            )
        })
    }

    fn evaluate_by(
        &self,
        x: &Vector,
        mut pass: impl FnMut(Option<&Springs>) -> Tally,
    ) -> Evaluation {
        x.fetch_halos();
        let quick = self.springs.as_ref().map(|springs| pass(Some(springs)));
        // Only term by term can a region that is held out be left out.
        let total = quick.filter(|total| total.sums[1].is_finite()).unwrap_or_else(|| pass(None));
        Evaluation { value: total.sums[0], magnitude: total.sums[1], steepest: total.maxima[0] }
    }

    /// The number of terms that are not among the springs.
    fn other_terms(&self, springs: Option<&Springs>) -> usize {
        self.values.len() - springs.map_or(0, Springs::terms)
    }

    fn add_up(&self, x: &Vector, springs: Option<&Springs>) -> Tally {
        let job = self.assembly(&self.values[..self.other_terms(springs)], 0, Some(x));
        let unused = springs.map_or(0, |_| self.level().plane_len(self.freedom.fields()));
        let state = || (Assembler::new(job, 1), Buffer::zeros(unused));
        self.level().tally(state, |(assembler, unused), i| {
            assembler.require(i as isize..i as isize + 1);
            let mut total = assembler.energy(i as isize);
            springs.iter().for_each(|springs| total.merge(&springs.add(x, i, None, unused)));
            total
        })
    }

    fn gradient_assembler<'a>(&'a self, x: &'a Vector, springs: Option<&Springs>) -> Assembler<'a> {
        let programs = &self.gradients[..self.other_terms(springs)];
        Assembler::new(self.assembly(programs, self.freedom.fields(), Some(x)), 1)
    }

    fn write_gradient(
        &self,
        assembler: &mut Assembler,
        (x, springs): (&Vector, Option<&Springs>),
        i: usize,
        plane: &mut [f64],
    ) -> Tally {
        assembler.require(i as isize..i as isize + 1);
        let (mut total, others) = (assembler.energy(i as isize), assembler.plane(i as isize));
        match springs {
            Some(springs) => total.merge(&springs.add(x, i, Some(others), plane)),
            None => plane.copy_from_slice(others),
        }
        self.freedom.clear_plane(i, plane);
        Tally { sums: total.sums, ..Tally::max(rmtr_simd::max_abs(plane)) }
    }

    /// The first place where a term, or one of its first two derivatives, is not finite.
    pub fn find_undefined(&self, x: &Vector) -> Option<Undefined> {
        x.fetch_halos();
        let orders = [Order::Value, Order::Gradient, Order::Hessian].into_iter().enumerate();
        let mut cases = orders.flat_map(|order| self.compiled.iter().map(move |t| (order, t)));
        cases.find_map(|((derivative, order), piece)| {
            let (term, program) = (piece.term, Program::new(&piece.value.form, order));
            let (node, _) = self.level().find(|i| self.undefined_in(&program, x, i))?;
            Some(Undefined { term, node: self.level().outer_index(node), derivative })
        })
    }

    fn undefined_in(&self, program: &Program, x: &Vector, i: usize) -> Option<[usize; 3]> {
        let (level, shape, form) = (self.level(), self.level().line(), &*program.form);
        let mut evaluator = Evaluator::new(form, level, &program.tape, &program.reads);
        let mut results = Buffer::zeros(program.outputs * shape.stride());
        let rows = form
            .anchors(level, 1)
            .filter(|_| program.outputs > 0 && form.anchors(level, 0).contains(&i));
        rows.flat_map(|j| (0..form.simplices.len()).map(move |s| (j, s))).find_map(
            |(j, simplex)| {
                evaluator.run(Some(x), [i as isize, j as isize], simplex, &mut results);
                let undefined = |&k: &usize| {
                    let mut lines = results.chunks_exact(shape.stride());
                    let finite = program.has_finite_factors()
                        && lines.all(|l| l[shape.position(k)].is_finite());
                    !finite
                        && !is_held_out(form, &self.freedom, [i, j, k].map(|n| n as isize), simplex)
                };
                form.anchors(level, 2).find(undefined).map(|k| [j, k, 0])
            },
        )
    }
}

impl fmt::Debug for Energy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Energy");
        debug.field("nodes", &self.level().nodes()).field("terms", &self.values.len());
        debug.finish_non_exhaustive()
    }
}
