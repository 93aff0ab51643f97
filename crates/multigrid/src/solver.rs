//! Solves for a Newton step: by plain cycles while they converge fast, else by conjugate gradients.

use crate::aggregation::Aggregation;
use crate::coarsening::Coarsening;
use crate::cycle::{Cycle, Scratch, Shape};
use crate::hierarchy::Hierarchy;
use crate::krylov::{Advance, Krylov};
use crate::operator::Hessian;
use crate::spectrum::Spectrum;
use rmtr_grid::Vector;
use rmtr_stencil::internal::{Outcome, Pass};

/// The finest level's sweeps between two coarse steps, and their over-relaxation (Yavneh).
const SWEEPS: usize = 4;
const RELAXATION: f64 = 1.15;
/// Plain cycles that leave more of the error than this lose to accelerated ones.
const POOR_CONTRACTION: f64 = 0.25;
/// Rounding ends the convergence of a solve at about this relative error.
pub const LEAST_ERROR: f64 = 1e-11;
/// The most preconditioned iterations for one step. A restart also sheds their rounding errors.
const MOST_ITERATIONS: usize = 300;

/// A Newton step as far as it is solved for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Approximation {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// How much the step lowers the model.
    pub decrease: f64,
    /// `max |g + Hs|`.
    pub residual: f64,
    /// `max |s|`.
    pub size: f64,
    /// An estimate of its relative error in the energy norm.
    pub error: f64,
    /// The steepest slope along an axis that the sweeps had to skip.
    pub skipped: f64,
    /// Whether it ends with a move along negative curvature.
    pub is_indefinite: bool,
}

/// The coarse levels of some Hessian, not always the present one.
pub(crate) struct Levels {
    pub hierarchy: Hierarchy,
    pub(crate) spectrum: Spectrum,
    /// What conjugate gradients use instead of the hierarchy.
    pub(crate) aggregation: Option<Aggregation>,
}

pub struct Multigrid {
    levels: Option<Levels>,
    scratch: Vec<Scratch>,
    krylov: Option<Krylov>,
    /// What a plain cycle left of the error when that was last measured.
    contraction: f64,
    coarsening: Coarsening,
    is_fresh: bool,
    /// Whether a solve begins with sweeps, or else with a coarse step.
    sweeps_first: bool,
}

/// Whether an approximation is good enough.
pub type Enough<'a> = &'a mut dyn FnMut(&Approximation) -> bool;

impl Multigrid {
    pub fn new(sweeps_first: bool) -> Self {
        Self {
            sweeps_first,
            levels: None,
            scratch: Vec::new(),
            krylov: None,
            contraction: 0.08,
            coarsening: Coarsening::Geometric,
            is_fresh: false,
        }
    }

    /// Builds the coarse levels, unless there are some to reuse.
    pub fn set_up(&mut self, hessian: &Hessian) {
        self.is_fresh = self.levels.is_none();
        for level in self.levels.iter_mut().flat_map(|levels| &mut levels.hierarchy.levels) {
            level.hessian.count_in(hessian.ledger());
        }
        if self.is_fresh && hessian.has_rows() {
            let hierarchy = Hierarchy::below(hessian);
            Scratch::refit(&mut self.scratch, &hierarchy);
            let spectrum = Spectrum::new(&hierarchy, hessian);
            self.levels = Some(Levels { hierarchy, spectrum, aggregation: None });
        }
    }

    /// Makes the next set-up build the levels anew.
    pub fn forget_levels(&mut self) {
        self.levels = None;
    }

    /// Whether the grid is so small that the levels are the Hessian itself.
    pub fn is_direct(&self) -> bool {
        self.levels.as_ref().is_some_and(|levels| levels.hierarchy.levels.is_empty())
    }

    /// Whether the levels show negative curvature.
    pub fn is_indefinite(&self) -> bool {
        self.levels.as_ref().is_some_and(|levels| levels.spectrum.negative.is_some())
    }

    /// The smooth direction of most negative curvature.
    pub fn negative_curvature(&self, hessian: &Hessian) -> Option<Vector> {
        let Levels { hierarchy, spectrum, .. } = self.levels.as_ref()?;
        Some(hierarchy.prolong(spectrum.negative.as_ref()?, hessian))
    }

    /// The projection of a vector on the null space, if there is one.
    pub fn null_part(&self, hessian: &Hessian, of: &Vector) -> Option<Vector> {
        let Levels { hierarchy, spectrum, .. } = self.levels.as_ref()?;
        spectrum.null_part(hierarchy, hessian, of)
    }

    /// About the mean magnitude of the diagonal, in the field where that is greatest.
    pub fn mean_diagonal(&self, hessian: &Hessian) -> f64 {
        let traces = self.levels.iter().flat_map(|levels| &levels.hierarchy.traces);
        traces.fold(0.0, |a: f64, &b| a.max(b)) / hessian.level().size() as f64
    }

    /// Minimises `⟨g, s⟩ + ½⟨s, Hs⟩` until `enough` says so or rounding ends the progress.
    pub fn solve(
        &mut self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        enough: Enough,
    ) -> Approximation {
        let suits = |m: &Levels| m.spectrum.negative.is_none() && !m.hierarchy.levels.is_empty();
        let mut so_far = None;
        if self.contraction <= POOR_CONTRACTION && self.levels.as_ref().is_some_and(suits) {
            match self.cycle(hessian, (gradient, step), enough) {
                Ok(solved) => return solved,
                Err(slow) => so_far = slow,
            }
            if !self.is_fresh {
                // Old coarse levels may be what was slow.
                (self.levels, self.contraction) = (None, POOR_CONTRACTION);
                self.set_up(hessian);
            }
        }
        self.accelerate(hessian, (gradient, step), so_far, enough)
    }

    /// Plain cycles, in which the end of one and the start of the next share a pass over the
    /// finest level. If they are slow, the error has what they reached, unless it is of no use.
    fn cycle(
        &mut self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        enough: Enough,
    ) -> Result<Approximation, Option<Approximation>> {
        let Levels { hierarchy, spectrum, .. } = self.levels.as_ref().expect("coarse levels");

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
            Approximation { error: 1.0, ..pass(&mut self.scratch[0], true, false).into() }
        } else {
            coarse.transfer.restrict_from(gradient, &mut self.scratch[0].gradient);
            coarse.hessian.freedom().clear_held(&mut self.scratch[0].gradient);
            Approximation { error: 1.0, residual: f64::INFINITY, ..Approximation::default() }
        };
        let (mut last_gain, mut is_begun) = (None, self.sweeps_first);
        while !(is_begun && (enough(&state) || state.error <= LEAST_ERROR)) {
            Cycle { hierarchy, spectrum, shape }.correct(&mut self.scratch);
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
                return Ok(Approximation { error: state.error.min(1e-6), ..next });
            };
            (state, is_begun) = (Approximation { error, ..next }, true);
            if self.contraction > POOR_CONTRACTION {
                return Err(Some(state));
            }
        }
        Ok(state)
    }

    /// Conjugate gradients, from `step` if it has been begun.
    fn accelerate(
        &mut self,
        hessian: &Hessian,
        (gradient, step): (&Vector, &mut Vector),
        begun: Option<Approximation>,
        enough: Enough,
    ) -> Approximation {
        let krylov = self.krylov.get_or_insert_with(|| Krylov::like(step));
        krylov.restart();
        if begun.is_some() {
            hessian.multiply(Some(gradient), step, &mut krylov.residual);
        } else {
            step.clear();
            krylov.residual.assign(gradient);
            hessian.freedom().clear_held(&mut krylov.residual);
        }
        let mut state = Approximation { error: 1.0, ..begun.unwrap_or_default() };
        let unpreconditioned = 20 * hessian.freedom().off_faces();
        let (mut errors, steepest) = (Vec::new(), krylov.residual.max_norm());
        for _ in 0..if self.levels.is_some() { MOST_ITERATIONS } else { unpreconditioned } {
            if let Some(multigrid) = &mut self.levels
                && self.coarsening.review(&errors, multigrid, hessian)
            {
                errors.clear();
                krylov.restart();
            }
            let advance = krylov.advance(step, |residual, proposal, after| {
                let outcome = match &mut self.levels {
                    None => steepest_descent(hessian, residual, proposal, after),
                    Some(Levels { aggregation: Some(aggregation), .. }) => {
                        aggregation.cycle(hessian, residual, proposal, after)
                    }
                    Some(Levels { hierarchy, spectrum, .. }) => {
                        let cycle = Cycle { hierarchy, spectrum, shape: Shape::Accelerated };
                        cycle.run(
                            (hessian, SWEEPS / 2),
                            &mut self.scratch,
                            (residual, proposal),
                            Some(after),
                        )
                    }
                };
                state.skipped = outcome.skipped;
                outcome
            });
            match advance {
                Advance::Gained(gain) => {
                    state.decrease += gain;
                    state.error = (gain / state.decrease).sqrt();
                    errors.push(gain.sqrt());
                    (state.residual, state.size) = (krylov.residual.max_norm(), step.max_norm());
                }
                Advance::Indefinite(length) => {
                    step.axpy(length, &krylov.direction);
                    (state.is_indefinite, state.size) = (true, step.max_norm());
                    break;
                }
                Advance::Exhausted => {
                    let left = krylov.residual.max_norm() / steepest;
                    state.error = state.error.min(left);
                    break;
                }
            }
            if enough(&state) || state.error <= LEAST_ERROR {
                break;
            }
        }
        Approximation { slope: gradient.inner(step), ..state }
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
        if let Some(Levels { hierarchy, spectrum, .. }) = &self.levels {
            spectrum
                .null_part(hierarchy, hessian, &noise)
                .iter()
                .for_each(|part| noise.axpy(-1.0, part));
        }
        let mut iterations = 0..if self.levels.is_some() { 20 } else { 200 };
        let mut enough = |state: &Approximation| {
            state.error < 1e-4 || iterations.next().is_none() || must_stop()
        };
        let found = self.accelerate(hessian, (&noise, step), None, &mut enough).is_indefinite;
        self.krylov.iter().filter(|_| found).for_each(|krylov| step.assign(&krylov.direction));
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

impl From<Outcome> for Approximation {
    fn from(outcome: Outcome) -> Self {
        let Outcome { slope, residual, step: size, skipped, .. } = outcome;
        let (decrease, is_indefinite) = (outcome.decrease(), outcome.curvature() < 0.0);
        Self { slope, decrease, residual, size, error: 0.0, skipped, is_indefinite }
    }
}
