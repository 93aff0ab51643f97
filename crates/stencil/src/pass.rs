//! All of a level's work between two visits to the coarser one, in one pass through memory.

use crate::Hessian;
use crate::stages::{self, Destination};
use rmtr_grid::{Transfer, Vector};
use rmtr_simd::Line;
use std::cell::Cell;
use std::sync::Mutex;

/// Bounds on `x + step`. Held values are clamped like the rest, so they must lie within them.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The point that the step starts from.
    pub x: &'a Vector,
    /// The lower bounds.
    pub lower: &'a Vector,
    /// The upper bounds.
    pub upper: &'a Vector,
}

impl<'a> Limits<'a> {
    /// Writes the gradient that the bounds do not hold back: `x − clamp(x − gradient)`.
    pub fn project_gradient(self, gradient: &Vector, out: &mut Vector) {
        // Comparisons, unlike `min` and `max`, pass over the NaN that a held value may be.
        out.update([self.x, gradient, self.lower, self.upper], |_, [x, g, low, up]| {
            let g = if g < x - up { x - up } else { g };
            if g > x - low { x - low } else { g }
        });
    }

    #[inline]
    pub(crate) fn lines(self, plane: isize, line: usize) -> [Line<'a>; 3] {
        [self.x, self.lower, self.upper].map(|v| v.level().line().line(v.planes_from(plane), line))
    }
}

/// Work on the model `⟨g, s⟩ + ½⟨s, Hs⟩`, in the order of the fields.
pub struct Pass<'a> {
    /// `g`.
    pub gradient: &'a Vector,
    /// `s`. It must be zero where values are held.
    pub step: &'a mut Vector,
    /// Begin by setting `s` to zero.
    pub from_zero: bool,
    /// Add this coarse step.
    pub prolong: Option<(&'a Transfer, &'a Vector)>,
    /// Or let this add to each plane of the step.
    pub add_to_step: Option<&'a PlaneSource<'a>>,
    /// Sweep this many times.
    pub sweeps: usize,
    /// Sweep in the reverse order, which makes a cycle symmetric.
    pub backward: bool,
    /// Move each coordinate this many times the way to its minimum.
    pub relaxation: f64,
    /// Clamp each coordinate as it moves.
    pub limits: Option<Limits<'a>>,
    /// Write `g + Hs` here.
    pub model_gradient: Option<&'a mut Vector>,
    /// Or write `Pᵀ(g + Hs)` here.
    pub restrict: Option<(&'a Transfer, &'a mut Vector)>,
    /// Or hand each plane of `g + Hs` to this.
    pub take_residual: Option<&'a PlaneSink<'a>>,
    /// Return no outcome, which spares the ranks a reduction.
    pub is_quiet: bool,
}

/// Adds to the plane of this index.
pub type PlaneSource<'a> = dyn Fn(usize, &[Cell<f64>]) + Sync + 'a;
/// Reads the plane of this index.
pub type PlaneSink<'a> = dyn Fn(usize, &[f64]) + Sync + 'a;

impl<'a> Pass<'a> {
    /// A pass that does nothing yet.
    pub fn new(gradient: &'a Vector, step: &'a mut Vector) -> Self {
        Self {
            gradient,
            step,
            from_zero: false,
            prolong: None,
            add_to_step: None,
            take_residual: None,
            sweeps: 0,
            backward: false,
            relaxation: 1.0,
            limits: None,
            model_gradient: None,
            restrict: None,
            is_quiet: false,
        }
    }
}

/// What a pass found. Only `skipped` is known unless it computed `g + Hs`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// `⟨g + Hs, s⟩`.
    pub final_slope: f64,
    /// `max |g + Hs|`.
    pub residual: f64,
    /// `max |s|`.
    pub step: f64,
    /// The steepest slope along an axis without positive curvature.
    pub skipped: f64,
}

impl Outcome {
    /// How much the step lowers the model.
    pub fn decrease(&self) -> f64 {
        -0.5 * (self.slope + self.final_slope)
    }

    /// `⟨s, Hs⟩`.
    pub fn curvature(&self) -> f64 {
        self.final_slope - self.slope
    }
}

impl Hessian<'_> {
    /// Runs a pass.
    #[doc(hidden)]
    pub fn run(&self, mut pass: Pass) -> Outcome {
        let mut out = pass.model_gradient.take();
        match pass.restrict.take() {
            Some((transfer, coarse)) => transfer.write_coarse(coarse, |planes| {
                stages::run(self, pass, Destination::Coarse(transfer, planes))
            }),
            None => {
                let planes =
                    out.as_mut().map(|out| out.owned_planes_mut().map(Mutex::new).collect());
                let elsewhere = pass.take_residual.map_or(Destination::Nowhere, Destination::Sink);
                stages::run(self, pass, planes.map_or(elsewhere, Destination::Fine))
            }
        }
    }

    /// The colours of a sweep: of the chessboard, or of whole planes.
    pub(crate) fn colours(&self) -> usize {
        let (level, period) = (self.level(), self.pattern.radius()[0] + 1);
        let leftover = if level.periodic()[0] { level.dims()[0] % period } else { 0 };
        if self.is_red_black() { 2 } else { period + leftover }
    }

    /// On a periodic axis, planes that do not fill a whole period get colours of their own.
    pub(crate) fn colour_of(&self, plane: usize) -> usize {
        let (planes, period) = (self.level().dims()[0], self.pattern.radius()[0] + 1);
        let regular = if self.level().periodic()[0] { planes - planes % period } else { planes };
        if plane < regular { plane % period } else { period + plane - regular }
    }
}
