//! Every number that `auto` decides by, with its reason.

// Convergence.

/// The promise of the automatic tolerance, as a share of the answer's range.
pub(super) const PROMISED_ERROR: f64 = 1e-6;
/// What the estimate must reach. The rest of the promise is a margin for its own error.
pub(super) const TARGET_ERROR: f64 = 2e-7;
/// What rounding may add to that. It is a bound or a measurement, so it needs less margin.
pub(super) const ROUNDING_ERROR: f64 = 5e-7;
/// An answer whose range is less than this share of its size is constant but for rounding.
pub(super) const CONSTANT_RANGE: f64 = 1e-12;
/// A point that has shrunk to this share of its size is probably on its way to zero.
pub(super) const VANISHING: f64 = 1e-5;
/// A step measures the error of its start once its own relative error is below this.
pub(super) const MEASURING_ERROR: f64 = 0.1;
/// A solve aims at this share of a tolerance on the gradient, which rounding then cannot undo.
pub(super) const RESIDUAL_MARGIN: f64 = 0.9;
/// Iterations in a row without progress, after which a run has stalled.
pub(super) const IDLE_ITERATIONS: usize = 3;

// Rounding.

/// Where rounding changes the Hessian's softest direction by more than this share, its rows only
/// precondition, and products come from the gradient.
pub(super) const UNRELIABLE_ROWS: f64 = 0.01;
/// From this share on, the levels may have lost a direction altogether, so the answer must be found
/// again from another start.
pub(super) const DOUBTFUL_ROWS: f64 = 1e-4;
/// Beyond this share, a Newton step from the rows alone measures nothing.
pub(super) const USELESS_ROWS: f64 = 0.1;
/// The curvature, relative to the diagonal, that rounding a null vector's entries can give it.
pub(super) const FLAT_CURVATURE: f64 = 1e3 * f64::EPSILON * f64::EPSILON;
/// The force that rounding gives a null vector has no likeness to it. Their cosine is below this.
pub(super) const UNALIGNED: f64 = 1e-3;
/// A sum of squares can fall by no more than its size. An energy without a minimum must be seen to
/// fall by this many times that.
pub(super) const ENDLESS_FALL: f64 = 1e6;
/// Along an inexact null vector, the energy turns up again no sooner than at this multiple of the
/// move that the diagonal suggests.
pub(super) const ENDLESS_MOVE: f64 = 1e17;
/// An energy whose terms have grown this many times since the first step may be running away.
pub(super) const RUNAWAY: f64 = 1e3;
/// No answer is this large in any units.
pub(super) const FARTHEST: f64 = 1e100;
/// The kernel of a penalty holds more than this share of an error of noise, in the max norm.
pub(super) const PROBE_REMAINDER: f64 = 0.01;
/// Where cycles hide errors, a solve goes on until it seems this many times more accurate than is
/// needed. By then conjugate gradients have come upon the soft directions, if they can.
pub(super) const HIDDEN_ERROR: f64 = 1e6;
/// Where they might, but do not, their convergence is still uneven enough to need this margin,
/// or that of the deepest lull that it has shown.
pub(super) const UNEVEN_ERROR: f64 = 10.0;
/// Rounds in a row whose steps do not shrink, after which even a falling energy is no progress.
pub(super) const CREEPING_ROUNDS: usize = 6;
/// Loads that cancel to this share are balanced: they were often rounded when they were made.
pub(super) const BALANCED: f64 = 1e-9;
/// The roundings that one entry of the gradient may gather.
pub(super) const GRADIENT_ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Each solve that cleans a null vector leaves this share of what does not belong to it.
pub(super) const CLEANING_ERROR: f64 = 1e-5;
/// Three of those reach rounding.
pub(super) const CLEANINGS: usize = 4;

// Newton steps.

/// The relative error allowed in a step far from the answer.
pub(super) const LOOSEST_FORCING: f64 = 0.1;
/// No single cycle passes for this accurate, so asking for it measures the cycles.
pub(super) const MEASURING_FORCING: f64 = 0.01;
/// A start for the next grid needs no more than this from any step.
pub(super) const ROUGH_FORCING: f64 = 0.02;
/// A step that is to prove convergence must have this relative error, divided by the root of the
/// contrast that the levels do not follow: an error that cycles barely see looks smaller by that.
pub(super) const PROOF_FORCING: f64 = 3e-3;
/// Beyond this contrast, only levels that follow the material may give a proof.
pub(super) const MOST_CONTRAST: f64 = 1e8;
/// The model errs, relative to a step, by up to about this many times the step's share of the point.
pub(super) const NONLINEARITY: f64 = 1e3;
/// Levels are kept while a step cuts the gradient to this share, since the Hessian then barely moves.
pub(super) const FAST_STEP: f64 = 0.1;
/// A proof must cut the gradient to this share, or its model was wrong.
pub(super) const CONFIRMING_STEP: f64 = 0.5;
/// Steps that shrink more slowly than this are taken to shrink at this rate.
pub(super) const SLOWEST_RATE: f64 = 0.95;
/// A grid of the multilevel start is done at a step of this share of the range.
pub(super) const ROUGH_STEP: f64 = 0.02;
/// Proofs for the whole answer after which a field on a much smaller scale is taken as rounding.
pub(super) const MOST_PARTIAL_PROOFS: usize = 3;
/// Steps that are large, though their gain drowns in the value's rounding, get this many iterations.
pub(super) const IDLE_LARGE_ITERATIONS: usize = 30;
/// The share of the point from which a step is large. It is also how far a point is shaken when its
/// Hessian is not finite.
pub(super) const NOTICEABLE_MOVE: f64 = 1e-8;
/// A step that is cut to less than this share overshoots, as it does on a sharp root.
pub(super) const OVERSHOOTING: f64 = 0.7;
/// A root that keeps more than this share of its curvature along every slope needs no dual variable.
pub(super) const SHARP_ROOT: f64 = 0.02;

// Line search.

/// A step must achieve this share of the decrease that its model predicts.
pub(super) const SUCCESSFUL: f64 = 0.1;
/// From this share on, the radius grows fast.
pub(super) const VERY_SUCCESSFUL: f64 = 0.75;
/// A step that achieves this share falls short, as where the Hessian vanishes at the minimiser.
pub(super) const TOO_SHORT: f64 = 1.19;
/// The least and the greatest share of a rejected step that is tried next.
pub(super) const CUTS: [f64; 2] = [0.1, 0.5];
/// Enough to cross the whole range of 64-bit numbers.
pub(super) const MOST_TRIALS: usize = 80;

// Bounds.

/// Sweeps within the bounds after each projection. They find the edge of the contact.
pub(super) const PROJECTED_SWEEPS: usize = 3;
/// A load on a free body goes straight to its first contact if it is below this share of the forces
/// so far. A heavier one is searched along, and may settle many contacts at once.
pub(super) const LIGHT_LOAD: f64 = 1e-3;
/// A step that must be cut to less than this is blocked.
pub(super) const BLOCKED: f64 = 0.2;
/// Each costs a few sweeps, and a step that stops short costs another solve.
pub(super) const BISECTIONS: usize = 6;

// Derivatives.

/// The relative error of the solve for a derivative. The minimiser itself is promised no better.
pub(super) const ADJOINT_ERROR: f64 = PROMISED_ERROR;
/// Each round may take as many iterations as a whole solve.
pub(super) const ADJOINT_ROUNDS: usize = 20;
