//! Bramble and Pasciak's conjugate gradients, and when to stop them.
//!
//! They take half the iterations of MINRES. Only the velocity's cycle must be linear: the
//! directions are flexible, so the pressure can have a K-cycle.

use super::darcy::{Darcy, Guess, STRETCH};
use super::faces::Faces;
use super::lagrangian::lagrangian;
use super::mesh::Pores;
use super::place::Place;
use super::quad::Quad;
use super::stokes::{Products, Step, Stokes};
use super::vector::Vector;
use crate::run::Run;

/// The method needs a cycle that overshoots on every mode, and is fastest if it only just does.
/// This nearly always suffices. Where it fails it is raised, and the iteration starts again.
const OVERSHOOT: f32 = 1.3;
const RAISE: f32 = 1.25;
const MOST_RESTARTS: usize = 8;
const MOST_ITERATIONS: usize = 500;
/// Each step rounds the pressure, which moves the value by about this share of its square.
const ROUNDING: f64 = 3e-16;
/// The fields have settled when two steps in turn move them by less than this share of their range.
const SETTLED: f64 = 2e-7;

pub(super) struct Solver<I> {
    pub stokes: Stokes<I>,
    darcy: Darcy,
    is_used: bool,
}

/// The total flow under a unit force, in voxels.
pub(super) struct Flow {
    pub total: f64,
    /// Relative.
    pub error: f64,
    /// The step along the direction that the answer has still to take.
    last_step: f64,
}

pub(super) fn unit_force(direction: usize) -> Quad {
    std::array::from_fn(|lane| f32::from(lane == direction))
}

/// One run of conjugate gradients, from a start to where they break down.
struct Recurrence {
    step: Step,
    /// The flow that the answer carries after the step.
    flow: f64,
    last: Option<Products>,
    /// The pressure's residual times its preconditioned self, before the step.
    imbalance: f64,
    is_definite: bool,
}

impl<I: Place> Solver<I> {
    /// `None` if the run has ended meanwhile.
    pub fn new(pores: Pores, run: &mut Run) -> Option<Self> {
        let faces = run.may_go_on().then(|| Faces::new(pores))?;
        let mut stokes = run.may_go_on().then(|| Stokes::new(faces))?;
        let darcy = run.may_go_on().then(|| Darcy::new(&mut stokes))?;
        Some(Self { stokes, darcy, is_used: false })
    }

    /// If it `needs_fields`, it goes on until they have settled too.
    pub fn solve(&mut self, direction: usize, needs_fields: bool, run: &mut Run) -> Flow {
        if std::mem::replace(&mut self.is_used, true) {
            let Stokes { answer, direction, residual, change, .. } = &mut self.stokes;
            [answer, direction, residual, change].into_iter().for_each(Vector::clear);
        }
        let (force, guess) = (unit_force(direction), self.darcy.guess(&mut self.stokes, direction));
        let mut now = self.start(force, OVERSHOOT);
        let (tolerance, mut restarts, mut calm_steps) = (run.settings.tolerance, 0, 0);
        for iteration in 1.. {
            self.iterate(&mut now);
            run.iterations += 1;
            let floor = ROUNDING * f64::from(iteration) * guess.squares / now.flow.abs();
            let error = now.error(&guess).max(floor);
            calm_steps = if needs_fields && !self.has_settled(&now) { 0 } else { calm_steps + 1 };
            let is_calm = !needs_fields || calm_steps >= 2;
            let is_last = !run.may_go_on()
                || iteration as usize == MOST_ITERATIONS
                || !now.is_definite && restarts == MOST_RESTARTS;
            if is_last || is_calm && error <= tolerance.max(floor) {
                let flow = self.evaluate(force, now.step.length, error);
                if is_last || flow.total > 0.0 && flow.error <= tolerance.max(floor) {
                    return flow;
                }
            }
            if !now.is_definite {
                self.stokes.restart(now.step.length);
                (now, restarts) = (self.start(force, RAISE * now.step.overshoot), restarts + 1);
            }
        }
        unreachable!("the iterations are limited")
    }

    /// From the point that the direction holds.
    fn start(&mut self, force: Quad, overshoot: f32) -> Recurrence {
        let first = Step { length: 0.0, turn: 1.0, force, along: force, overshoot };
        let flow = self.stokes.advance(first).flow;
        let step = Step { length: 1.0, turn: 0.0, force: [0.0; 4], ..first };
        Recurrence { step, flow, last: None, imbalance: 0.0, is_definite: true }
    }

    fn iterate(&mut self, now: &mut Recurrence) {
        let (stokes, length) = (&mut self.stokes, now.step.length);
        let pressures = [&mut stokes.residual.pressure[..], &mut stokes.change.pressure[..]];
        let [coupling, imbalance] =
            self.darcy.precondition(&stokes.faces.mesh, pressures, length, 1.0);
        now.step.turn = now.last.as_ref().map_or(0.0, |last| {
            -(coupling + last.of_residual - length * last.of_change) / last.curvature
        });
        let found = stokes.advance(now.step);
        // The slope is the imbalance plus the velocity's part, which is negative only if the cycle
        // falls short.
        now.is_definite = found.curvature > 0.0 && found.slope > 0.5 * imbalance;
        now.step.length = if now.is_definite { found.slope / found.curvature } else { 0.0 };
        now.flow += now.step.length * found.flow;
        (now.imbalance, now.last) = (imbalance, Some(found));
    }

    fn has_settled(&self, now: &Recurrence) -> bool {
        let (moves, sizes) = (self.stokes.direction.magnitudes(), self.stokes.answer.magnitudes());
        // The pressure is what is added to a unit fall along the box.
        let dims = self.stokes.faces.mesh.pores.lattice.dims;
        let fall: f64 = (0..3).map(|d| f64::from(now.step.along[d]) * dims[d] as f64).sum();
        let length = if now.is_definite { now.step.length } else { 1.0 };
        length * moves[0] <= SETTLED * sizes[0] && length * moves[1] <= SETTLED * fall.max(sizes[1])
    }

    /// The velocity's residual lowers the value by at most its energy. That costs a pass, and so is
    /// found only when all else is small.
    fn evaluate(&mut self, force: Quad, last_step: f64, error: f64) -> Flow {
        let Stokes { faces, ring, answer, direction, residual, change, .. } = &mut self.stokes;
        let total = lagrangian(faces, ring, (answer, last_step, direction), Some(force));
        let shortfall = -lagrangian(faces, ring, (residual, -last_step, change), None);
        let error = if total > 0.0 { error.max(shortfall / total) } else { f64::INFINITY };
        Flow { total, error, last_step }
    }

    /// The answer of the last solve.
    pub fn take_answer(&mut self, flow: &Flow) -> Vector {
        let mut answer = Vector::zeros(&self.stokes.faces.mesh.pores);
        std::mem::swap(&mut answer, &mut self.stokes.answer);
        answer.add(flow.last_step, &self.stokes.direction);
        answer
    }
}

impl Recurrence {
    /// The value's error is the difference of two positive terms, one from each residual, so the
    /// larger bounds it. The pressure's is the imbalance, which is too small by as much as Darcy's
    /// law overstates the flow.
    fn error(&self, guess: &Guess) -> f64 {
        let excess = self.imbalance * (guess.flow / self.flow / f64::from(STRETCH)).abs();
        let gain = self.last.as_ref().map_or(0.0, |last| self.step.length * last.slope);
        excess.max(gain) / self.flow.abs()
    }
}
