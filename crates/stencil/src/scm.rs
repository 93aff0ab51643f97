//! Sequential coordinate minimisation within a radius: section 3.1 of Gratton, Sartenaer and Toint.

use crate::Hessian;
use crate::pass::{Limits, Outcome, Pass};
use rmtr_grid::{GridError, LevelNorm, Vector};

/// A node and a field.
type Place = ([usize; 3], usize);

/// What [`Hessian::scm_step`] achieved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScmStep {
    /// How much the step lowers the model.
    pub decrease: f64,
    /// The step's length in the norm that was given.
    pub length: f64,
}

impl Hessian<'_> {
    /// Writes a smoothing step of at most `radius` in `norm` for the model
    /// `⟨gradient, step⟩ + ½⟨step, H·step⟩`, by sequential coordinate minimisation (SCM).
    ///
    /// The axis of the steepest slope moves first, which secures the Cauchy decrease, and `sweeps`
    /// sweeps follow. A step that leaves the region is cut back along the segment from that first
    /// move. Axes without positive curvature are skipped, and a move to the boundary along one of
    /// them replaces the step if it gains more.
    pub fn scm_step(
        &self,
        gradient: &Vector,
        norm: &LevelNorm,
        radius: f64,
        sweeps: usize,
        step: &mut Vector,
    ) -> Result<ScmStep, GridError> {
        self.check([gradient, step])?;
        norm.of(step)?;
        if !(radius > 0.0 && radius.is_finite()) {
            let cause = format!("the radius is {radius}: give a positive, finite one");
            return Err(GridError::Geometry(cause));
        }
        let (hessian, gradient) = (&self.by_rows(), &*self.free_part(gradient));
        let scm = Scm { hessian, gradient, limits: None, norm, radius };
        let (outcome, length) = scm.step(sweeps, [step, &mut self.zeros(), &mut self.zeros()]);
        Ok(ScmStep { decrease: outcome.decrease(), length })
    }
}

/// What coordinate minimisation needs of a Hessian.
pub trait Sweepable {
    /// Runs a pass.
    fn run(&self, pass: Pass) -> Outcome;
    /// The diagonal, and zero where values are held.
    fn diagonal(&self) -> Vector;
    /// One entry of it.
    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64;
}

impl Sweepable for Hessian<'_> {
    fn run(&self, pass: Pass) -> Outcome {
        self.run(pass)
    }

    fn diagonal(&self) -> Vector {
        self.diagonal()
    }

    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64 {
        self.diagonal_at(node, field)
    }
}

/// A quadratic model, and the region of its step.
pub struct Scm<'a> {
    /// `H`.
    pub hessian: &'a dyn Sweepable,
    /// `g`, which is zero where values are held.
    pub gradient: &'a Vector,
    /// Bounds that the step must keep.
    pub limits: Option<Limits<'a>>,
    /// The norm of the region.
    pub norm: &'a LevelNorm,
    /// Its radius.
    pub radius: f64,
}

/// A move along one axis.
#[derive(Clone, Copy)]
struct AxisMove {
    place: Place,
    distance: f64,
    slope: f64,
    curvature: f64,
    /// The level norm of the axis.
    unit: f64,
}

impl AxisMove {
    fn decrease(&self) -> f64 {
        -self.distance * (self.slope + 0.5 * self.distance * self.curvature)
    }

    fn write(&self, step: &mut Vector) {
        step.clear();
        step.set(self.place.0, self.place.1, self.distance);
    }
}

/// Where a vector is largest in magnitude, unless it is all zero.
pub fn steepest_axis(vector: &Vector) -> Option<Place> {
    let most = vector.max_norm();
    Vector::find([vector], |[value]| (value.abs() >= most) & (value != 0.0))
}

/// The `t ≥ 0` at which `‖s + t·p‖ = radius`, given `⟨s, s⟩`, `⟨s, p⟩` and `⟨p, p⟩`.
pub fn to_boundary([ss, sp, pp]: [f64; 3], radius: f64) -> f64 {
    let room = (radius * radius - ss).max(0.0);
    // The plain formula has fourth powers of lengths, which overflow on an unbounded energy.
    let root = sp.hypot(pp.sqrt() * room.sqrt());
    // Each form avoids cancellation for one sign.
    if sp > 0.0 { room / (root + sp) } else { (root - sp) / pp }
}

impl Scm<'_> {
    /// Writes the step `s` and `g + Hs`, with a third vector to work in. Returns what the model
    /// gains, and the step's length.
    pub fn step(
        &self,
        sweeps: usize,
        [step, model_gradient, spare]: [&mut Vector; 3],
    ) -> (Outcome, f64) {
        let Some(steepest) = steepest_axis(self.movable_gradient(spare)) else {
            step.clear();
            return (Outcome::default(), 0.0);
        };
        let cauchy = self.best_move(steepest);
        cauchy.write(step);
        let (mut outcome, mut length) = self.sweep(sweeps, step, model_gradient);
        let has_skipped = outcome.skipped > 0.0;
        let is_useful = outcome.decrease() > 0.0 && (outcome.decrease() + length).is_finite();
        if length > self.radius || !is_useful {
            self.dogleg(&cauchy, (outcome, length), model_gradient, [step, spare]);
            (outcome, length) = self.sweep(0, step, model_gradient);
        }
        if has_skipped
            && let Some(concave) = self.best_concave(spare)
            && concave.decrease() > outcome.decrease()
        {
            concave.write(step);
            return self.sweep(0, step, model_gradient);
        }
        (outcome, length)
    }

    /// With no sweeps, it only measures the step.
    fn sweep(
        &self,
        sweeps: usize,
        step: &mut Vector,
        model_gradient: &mut Vector,
    ) -> (Outcome, f64) {
        let (limits, model_gradient) = (self.limits.filter(|_| sweeps > 0), Some(model_gradient));
        let pass = Pass { sweeps, limits, model_gradient, ..Pass::new(self.gradient, step) };
        (self.hessian.run(pass), self.norm.length(step))
    }

    /// The best move along an axis, within the region and the bounds.
    fn best_move(&self, place: Place) -> AxisMove {
        let (node, field) = place;
        let (slope, curvature) =
            (self.gradient.get(node, field), self.hessian.diagonal_at(node, field));
        let unit = self.norm.entry(node, node).sqrt();
        let farthest = self.radius / unit;
        let mut distance = match curvature > 0.0 {
            true => (-slope / curvature).clamp(-farthest, farthest),
            false => farthest.copysign(-slope),
        };
        if let Some(Limits { x, lower, upper }) = self.limits {
            let [x, lower, upper] = [x, lower, upper].map(|vector| vector.get(node, field));
            distance = distance.max(lower - x).min(upper - x);
        }
        AxisMove { place, distance, slope, curvature, unit }
    }

    fn movable_gradient<'v>(&'v self, spare: &'v mut Vector) -> &'v Vector {
        let Some(limits) = self.limits else { return self.gradient };
        limits.project_gradient(self.gradient, spare);
        spare
    }

    /// Replaces the sweep `s` by the model's minimiser on the part of the segment from the Cauchy
    /// step `c` to it that lies in the region.
    fn dogleg(
        &self,
        cauchy: &AxisMove,
        (sweep, length): (Outcome, f64),
        model_gradient: &Vector,
        [step, spare]: [&mut Vector; 2],
    ) {
        let (node, field) = cauchy.place;
        cauchy.write(spare);
        // With d = s − c: ‖c + t·d‖² = cc + 2t·cd + t²·dd.
        let (cc, cs) = ((cauchy.distance * cauchy.unit).powi(2), self.norm.inner(spare, step));
        let (cd, dd) = (cs - cc, length.powi(2) - 2.0 * cs + cc);
        let boundary = to_boundary([cc, cd, dd], self.radius).min(1.0);
        let image = model_gradient.get(node, field) - self.gradient.get(node, field);
        let (chc, chs) = (cauchy.distance.powi(2) * cauchy.curvature, cauchy.distance * image);
        let slope = sweep.slope - cauchy.slope * cauchy.distance + chs - chc;
        let curvature = sweep.curvature() - 2.0 * chs + chc;
        let share = match curvature > 0.0 {
            true => (-slope / curvature).max(0.0).min(boundary),
            false if slope + 0.5 * boundary * curvature < 0.0 => boundary,
            false => 0.0,
        };
        match share > 0.0 && dd.is_finite() {
            true => step.update([&*spare], |s, [c]| c + share * (s - c)),
            false => cauchy.write(step),
        }
    }

    /// The best move to the boundary along an axis that has no positive curvature.
    fn best_concave(&self, spare: &mut Vector) -> Option<AxisMove> {
        let middle = spare.level().dims().map(|nodes| nodes / 2);
        let reach = self.radius / self.norm.entry(middle, middle).sqrt();
        let mut gains = self.hessian.diagonal();
        let gain = |d: f64, [g]: [f64; 1]| {
            if (d > 0.0) | (g == 0.0) { 0.0 } else { g.abs() - 0.5 * reach * d }
        };
        gains.update([self.movable_gradient(spare)], gain);
        Some(self.best_move(steepest_axis(&gains)?))
    }
}
