//! Solves for a Newton step: by plain cycles while they converge fast, else by conjugate gradients.

use crate::cycle::{Cycle, Scratch, Shape};
use crate::estimate::Moves;
use crate::grid_search::{Directions, GridSearch};
use crate::levels::{Bottom, Levels};
use crate::operator::{Hessian, outcome_of};
use crate::policy::{
    LEAST_ERROR, LEAST_RATE, MOST_ITERATIONS, POOR_CONTRACTION, RELAXATION, SWEEPS,
};
use crate::preconditioner::Preconditioner;
use crate::stop::{Approximation, Enough, Stop};
use rmtr_grid::Vector;
use rmtr_stencil::internal::{Outcome, Pass, Variation};

/// The coarse levels of a Hessian, and the vectors that cycles on them need.
pub struct Multigrid {
    levels: Option<Levels>,
    scratch: Vec<Scratch>,
    directions: Option<Directions>,
    /// What a plain cycle left of the error when that was last measured.
    contraction: f64,
    deepest_lull: f64,
    /// Whether set-up looks for jumps in the rows.
    adapts: bool,
    /// Whether the Hessian stays the same.
    lasts: bool,
    /// Whether its free values stay the same too.
    is_system: bool,
    is_fresh: bool,
    is_expired: bool,
    /// Whether a solve begins with sweeps, or else with a coarse step.
    sweeps_first: bool,
}

/// The Hessian, more exactly than its rows give it.
#[derive(Clone, Copy)]
pub struct Exact<'a> {
    /// Writes `H` times a vector.
    pub product: &'a dyn Fn(&Vector, &mut Vector),
    /// The curvature of what the rows take for a null space, if it has any.
    pub null_curvature: Option<f64>,
}

impl Multigrid {
    /// For a Hessian that stays, among values that stay free.
    pub fn for_one_system() -> Self {
        Self { is_system: true, ..Self::for_one_hessian() }
    }

    /// For a Hessian that stays, which repays a look at its rows before the first cycle.
    pub fn for_one_hessian() -> Self {
        Self { adapts: true, lasts: true, ..Self::for_many_hessians(true) }
    }

    /// For Hessians that change. Their rows are looked at once plain cycles have been slow.
    pub fn for_many_hessians(sweeps_first: bool) -> Self {
        Self {
            sweeps_first,
            levels: None,
            scratch: Vec::new(),
            directions: None,
            contraction: 0.08,
            deepest_lull: 1.0,
            adapts: false,
            lasts: false,
            is_system: false,
            is_fresh: false,
            is_expired: false,
        }
    }

    /// Builds the coarse levels, unless there are some to reuse.
    pub fn set_up(&mut self, hessian: &Hessian) {
        if std::mem::take(&mut self.is_expired) {
            self.forget_levels();
        }
        self.is_fresh = self.levels.is_none();
        for level in self.levels.iter_mut().flat_map(|levels| &mut levels.hierarchy.levels) {
            level.hessian.count_in(hessian.ledger());
        }
        if self.is_fresh && hessian.has_rows() {
            let levels = if self.is_system {
                Levels::for_system(hessian)
            } else if self.adapts {
                Levels::adapted(hessian, self.lasts)
            } else {
                Levels::linear(hessian)
            };
            Scratch::refit(&mut self.scratch, &levels.hierarchy);
            self.levels = Some(levels);
        }
    }

    /// Makes the next set-up build the levels anew.
    pub fn forget_levels(&mut self) {
        (self.levels, self.deepest_lull) = (None, 1.0);
    }

    /// Makes the next set-up build them anew. Until then, what they measured can still be read.
    pub fn expire_levels(&mut self) {
        self.is_expired = true;
    }

    /// Turns to levels that follow the material, and says whether those will differ.
    pub fn adapt(&mut self, hessian: &Hessian) -> bool {
        let differs = !std::mem::replace(&mut self.adapts, true)
            && hessian.has_rows()
            && Levels::would_adapt(hessian);
        self.is_expired |= differs;
        differs
    }

    /// Turns to levels that follow the material if that ends somewhere, since only they know its pieces.
    pub fn adapt_to_voids(&mut self, hessian: &Hessian) {
        self.adapts = self.adapts
            || (hessian.has_rows() && hessian.rows().variation().jump > Variation::VOID);
    }

    /// Whether the cycles may converge fast and yet miss errors, as those in the kernel of a penalty.
    /// That is ruled out for diffusion, and for voxels of one moderate material.
    pub fn may_lock(&self) -> bool {
        self.levels.as_ref().is_some_and(|levels| levels.hierarchy.may_lock)
    }

    /// Whether the coarse functions are split by the pieces of the material.
    pub fn follows_material(&self) -> bool {
        self.levels.as_ref().is_some_and(|levels| levels.spectrum().is_none())
    }

    /// False if some entry of the Hessian is infinite or NaN.
    pub fn is_finite(&self) -> bool {
        self.levels.as_ref().is_none_or(Levels::is_finite)
    }

    /// Whether the grid is so small that the levels are the Hessian itself.
    pub fn is_direct(&self) -> bool {
        self.levels
            .as_ref()
            .is_some_and(|l| l.hierarchy.levels.is_empty() && l.spectrum().is_some())
    }

    /// Whether the levels show negative curvature.
    pub fn is_indefinite(&self) -> bool {
        self.levels.as_ref().is_some_and(Levels::is_indefinite)
    }

    /// The smooth direction of most negative curvature.
    pub fn negative_curvature(&self, hessian: &Hessian) -> Option<Vector> {
        let levels = self.levels.as_ref()?;
        levels.spectrum()?.negative_curvature(&levels.hierarchy, hessian)
    }

    /// Whether the levels show a null space.
    pub fn is_singular(&self) -> bool {
        self.levels.as_ref().is_some_and(Levels::is_singular)
    }

    /// Whether that null space is known to be the Hessian's own, and no work of rounding.
    pub fn has_exact_null_space(&self) -> bool {
        self.levels.as_ref().is_some_and(Levels::has_exact_null_space)
    }

    /// The projection of a vector on the null space. It may be `None` if it is zero.
    pub fn null_part(&self, hessian: &Hessian, of: &Vector) -> Option<Vector> {
        let levels = self.levels.as_ref().filter(|levels| levels.is_singular())?;
        levels.null_part(hessian, of)
    }

    /// Takes that projection away from a vector that is zero where values are held.
    pub fn remove_null_part(&self, hessian: &Hessian, of: &mut Vector) {
        self.levels
            .iter()
            .filter(|levels| levels.is_singular())
            .for_each(|levels| levels.remove_null_part(hessian, of));
    }

    /// Makes a gradient do no work along the null space, and says whether it did any.
    pub fn balance(&self, hessian: &Hessian, gradient: &mut Vector) -> bool {
        self.levels.as_ref().is_some_and(|l| l.is_singular() && l.balance(hessian, gradient))
    }

    /// The relative error that the rounding of the rows causes in the softest direction.
    pub fn rounding(&self) -> f64 {
        self.levels.as_ref().map_or(0.0, Levels::rounding)
    }

    /// Whether the levels leave out directions whose curvature is rounding, without a word. Those
    /// for diffusion keep weak ties apart from strong ones, and so lose none.
    pub fn drops_directions(&self) -> bool {
        self.levels.as_ref().is_some_and(Levels::drops_directions)
    }

    /// About the mean magnitude of the diagonal, in the field where that is greatest.
    pub fn mean_diagonal(&self, hessian: &Hessian) -> f64 {
        let traces = self.levels.iter().flat_map(|levels| &levels.hierarchy.traces);
        traces.fold(0.0, |a: f64, &b| a.max(b)) / hessian.level().size() as f64
    }

    /// How many times the diagonal may exceed that mean, which is taken from a sample of the rows.
    pub fn unevenness(&self) -> f64 {
        let variation = self.levels.as_ref().and_then(|levels| levels.variation);
        variation.map_or(1.0, |variation| variation.contrast)
    }

    fn cycles_suffice(&self, hessian: &Hessian) -> bool {
        let suits = |levels: &Levels| levels.spectrum().is_some() && !levels.is_indefinite();
        self.contraction <= POOR_CONTRACTION
            && self.levels.as_ref().is_some_and(suits)
            && !self.is_direct()
            && !hessian.is_banded()
    }

    /// Minimises `⟨g, s⟩ + ½⟨s, Hs⟩` until `enough` says so or rounding ends the progress.
    pub fn solve(
        &mut self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        enough: Enough,
    ) -> Approximation {
        let mut so_far = None;
        if self.cycles_suffice(hessian) {
            match self.cycle(hessian, (gradient, step), enough) {
                Ok(solved) => return solved,
                Err(slow) => so_far = slow,
            }
            // Old coarse levels may be what was slow, or jumps in the rows.
            if self.adapt(hessian) || !self.is_fresh {
                self.contraction = if self.is_fresh { self.contraction } else { POOR_CONTRACTION };
                self.forget_levels();
                self.set_up(hessian);
            }
        }
        let residual = &mut step.zeros_like();
        if so_far.is_some() {
            hessian.multiply(Some(gradient), step, residual);
        } else {
            residual.assign(gradient);
            hessian.freedom().clear_held(residual);
        }
        let solved = self.accelerate((hessian, None), (residual, step), so_far, enough);
        Approximation { slope: gradient.inner(step), ..solved }
    }

    /// [`Self::solve`] that may overwrite the gradient, which must be zero where values are held.
    pub fn solve_in_place(
        &mut self,
        (hessian, exact): (&Hessian, Option<Exact>),
        (gradient, step): (&mut Vector, &mut Vector),
        enough: Enough,
    ) -> Approximation {
        if self.cycles_suffice(hessian) && exact.is_none() {
            return self.solve(hessian, (gradient, step), enough);
        }
        let solved = self.accelerate((hessian, exact), (gradient, step), None, enough);
        Approximation { slope: -2.0 * solved.decrease, ..solved }
    }

    /// Plain cycles, in which the end of one and the start of the next share a pass over the
    /// finest level. If they are slow, the error has what they reached, unless it is of no use.
    fn cycle(
        &mut self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        enough: Enough,
    ) -> Result<Approximation, Option<Approximation>> {
        let levels @ Levels { hierarchy, bottom, .. } =
            self.levels.as_ref().expect("coarse levels");

        let (shape, coarse) = (Shape::Plain, &hierarchy.levels[0]);
        let mut pass = |scratch: &mut Scratch, from_zero: bool, has_coarse_step: bool| {
            hessian.run(Pass {
                from_zero,
                prolong: has_coarse_step.then_some((&coarse.transfer, &scratch.step)),
                sweeps: if has_coarse_step { SWEEPS } else { SWEEPS / 2 },
                relaxation: RELAXATION,
                restrict: Some((&coarse.transfer, &mut scratch.gradient)),
                ..Pass::new(gradient, step)
            })
        };
        let mut state = if self.sweeps_first {
            pass(&mut self.scratch[0], true, false).into()
        } else {
            coarse.transfer.restrict_from(gradient, &mut self.scratch[0].gradient);
            coarse.hessian.freedom().clear_held(&mut self.scratch[0].gradient);
            Approximation { residual: f64::INFINITY, ..Approximation::UNSOLVED }
        };
        let (mut last_gain, mut is_begun, mut moves) =
            (None, self.sweeps_first, Moves::new(LEAST_RATE));
        while !(is_begun && (enough(&state) || state.error <= LEAST_ERROR)) {
            Cycle { hierarchy, bottom, shape }.correct(&mut self.scratch);
            // Sweeps have made the error smooth, so the coarse step is about all of the move.
            let moved = self.scratch[0].step.max_norm();
            let distance = levels.doubt() * moves.error_after(moved);
            let next = Approximation::from(pass(&mut self.scratch[0], !is_begun, true));
            let gain = next.decrease - state.decrease;
            if next.is_indefinite || !gain.is_finite() || gain < -1e-9 * next.decrease {
                self.contraction = 1.0;
                return Err(None);
            }
            // A cycle gains about the square of the error before it, until that drowns in rounding.
            let error = if gain > 1e-12 * next.decrease {
                let measured = last_gain.map(|last: f64| (gain / last).sqrt());
                // What the first sweeps gain is rough, and says nothing of the cycles.
                last_gain = Some(gain).filter(|_| is_begun);
                self.contraction = measured.unwrap_or(self.contraction).max(0.02);
                self.contraction * (gain / next.decrease).sqrt()
            } else if next.residual < 0.7 * state.residual {
                state.error.min(1e-6) * next.residual / state.residual
            } else {
                return Ok(Approximation {
                    error: state.error.min(1e-6),
                    distance: distance.min(levels.doubt() * moved),
                    ..next
                });
            };
            (state, is_begun) = (Approximation { error, distance, ..next }, true);
            if self.contraction > POOR_CONTRACTION {
                return Err(Some(state));
            }
        }
        Ok(state)
    }

    /// Conjugate gradients on a residual that they use up, from `step` if it has been begun.
    fn accelerate(
        &mut self,
        (hessian, exact): (&Hessian, Option<Exact>),
        (residual, step): (&mut Vector, &mut Vector),
        begun: Option<Approximation>,
        enough: Enough,
    ) -> Approximation {
        let (most, doubt) = match &self.levels {
            Some(levels) => (MOST_ITERATIONS, levels.doubt()),
            None => (20 * hessian.freedom().off_faces(), 1.0),
        };
        let steepest = residual.max_norm();
        let least_rate = self.levels.as_ref().map_or(LEAST_RATE, Levels::least_rate);
        let stop = Stop {
            most,
            doubt,
            least_rate,
            softest: f64::INFINITY,
            steepest,
            deepest_lull: &mut self.deepest_lull,
            enough,
        };
        if let Some(Levels { bottom: Bottom::Scan(scan), .. }) = &self.levels {
            return scan.solve(hessian, (residual, step), stop);
        }
        let directions = self.directions.get_or_insert_with(|| Directions::like(step));
        if begun.is_none() {
            step.clear();
        }
        let approximate = Preconditioner::of(hessian);
        let cycle = |residual: &Vector, proposal: &mut Vector, after: &mut Vector| {
            let Some(levels @ Levels { hierarchy, bottom, .. }) = &self.levels else {
                return match &approximate {
                    Some(cycle) => cycle.propose(hessian, residual, proposal, after),
                    None => steepest_descent(hessian, residual, proposal, after),
                };
            };
            let (cycle, smoothing) =
                (Cycle { hierarchy, bottom, shape: Shape::Accelerated }, (hessian, SWEEPS / 2));
            let is_eliminated = hessian.is_banded() && hessian.eliminate(residual, proposal);
            let Some(Exact { product, null_curvature }) = exact else {
                return match is_eliminated {
                    true => hessian.measure(residual, proposal, after),
                    false => {
                        cycle.run(smoothing, &mut self.scratch, (residual, proposal), Some(after))
                    }
                };
            };
            let skipped = if is_eliminated {
                0.0
            } else {
                cycle.run(smoothing, &mut self.scratch, (residual, proposal), None).skipped
            };
            if let Some(curvature) = null_curvature {
                let part = levels.null_part(hessian, residual);
                part.iter().for_each(|part| proposal.axpy(-curvature.recip(), part));
            }
            product(proposal, after);
            after.axpy(1.0, residual);
            Outcome { skipped, ..outcome_of(residual, proposal, after) }
        };
        let mut search = GridSearch { directions, residual, step, cycle };
        let (mut solved, downhill) = stop.iterate(&mut search, begun.unwrap_or_default());
        if let Some(length) = downhill {
            step.axpy(length, &directions.direction);
            solved.size = step.max_norm();
        }
        solved
    }

    /// Looks for negative curvature: conjugate gradients on a gradient that has some of every mode
    /// run into it. Writes the direction to `step`.
    pub fn probe(
        &mut self,
        hessian: &Hessian,
        step: &mut Vector,
        must_stop: &mut dyn FnMut() -> bool,
    ) -> bool {
        let mut noise = crate::noise::noise(hessian.freedom(), 0);
        noise.axpy(0.5, &hessian.freedom().indicator());
        self.remove_null_part(hessian, &mut noise);
        let mut iterations = 0..if self.levels.is_some() { 20 } else { 200 };
        let mut enough = |state: &Approximation| {
            state.error < 1e-4 || iterations.next().is_none() || must_stop()
        };
        let found =
            self.accelerate((hessian, None), (&mut noise, step), None, &mut enough).is_indefinite;
        self.directions.iter().filter(|_| found).for_each(|kept| step.assign(&kept.direction));
        found
    }
}

/// The proposal of no preconditioner, scaled to the minimum along it so that units do not matter.
fn steepest_descent(
    hessian: &Hessian,
    residual: &Vector,
    proposal: &mut Vector,
    after: &mut Vector,
) -> Outcome {
    hessian.multiply(None, residual, after);
    let (squared, curvature) = (residual.inner(residual), residual.inner(after));
    let length = Some(squared / curvature.abs()).filter(|length| length.is_finite()).unwrap_or(1.0);
    proposal.update([residual], |_, [r]| -length * r);
    after.update([residual], |image, [r]| r - length * image);
    let slope = -length * squared;
    Outcome { slope, final_slope: slope + length * length * curvature, ..Outcome::default() }
}
