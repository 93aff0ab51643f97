//! Every number that the levels and their cycles are tuned by, with its reason.

// Which levels.

/// Beyond this ratio of links, the softest add less to an energy than the rounding of the stiffest.
pub(crate) const VOXEL_CONTRAST: f64 = 1e12;
/// Links to ground, relative to the stiffest link, whose products stay within the range of `f32`.
pub(crate) const VOXEL_GROUNDS: std::ops::Range<f64> = 1e-24..1e12;
/// Voxels serve while rounding changes the softest direction by less than this share.
pub(crate) const VOXEL_ROUNDING: f64 = 1e-4;
/// Beyond this ratio of the cells' weights, a hinge in soft matter cannot be told from a free one.
pub(crate) const BRICK_CONTRAST: f64 = 2e12;
/// A point smoother needs a brick's strains to differ less in stiffness than this.
pub(crate) const BRICK_SPREAD: f64 = 1e4;

// Coarsening.

/// A link is strong for a set of nodes if it has this share of the set's strongest link.
pub(crate) const STRONG_LINK: f32 = 0.2;
/// A sweep settles a node whose link to ground is this many times all its other links together.
pub(crate) const HELD_BY_GROUND: f32 = 4.0;
/// A sweep smooths only along axes at least this strong, relative to the strongest.
pub(crate) const STRONG_AXIS: f64 = 0.3;
/// Elimination is tried on levels of at most this many nodes.
pub(crate) const ELIMINATED_NODES: usize = 6000;
/// It may take this many updates of a link for each voxel, counting at least so many voxels.
pub(crate) const ELIMINATION_WORK: (usize, usize) = (2, 50_000);
/// Enough to halve each axis of any grid in turn. Deeper levels have ceased to shrink.
pub(crate) const MOST_LEVELS: usize = 48;

// Bodies.

/// The cells along each side of a box, within which the first bodies lie.
pub(crate) const BOX_CELLS: usize = 4;
/// A bond this much softer than the pieces on both its sides does not join them.
pub(crate) const WEAK_BOND: f64 = 0.1;
/// Nor does a neck this much thinner than the pieces on both its sides.
pub(crate) const THIN_NECK: f64 = 0.9;
/// A pivot below this share of its body's magnitude may be rounding, which levers magnify.
pub(crate) const FREE_MOTION: f64 = 1e-10;
/// But none is taken for rounding that has this share of the softest cell's stiffness.
pub(crate) const SOFTEST_MOTION: f64 = 0.01;
/// Rounds of pairing, which make groups of up to eight bodies and their crumbs.
pub(crate) const PAIRING_ROUNDS: usize = 3;
/// A looser joint is not welded. Two cubes of a uniform solid have a looseness of about 70.
pub(crate) const LOOSEST_WELD: f64 = 100.0;
/// A body with less than this share of its neighbour's springs may join it even if that is paired.
pub(crate) const CRUMB_SHARE: f64 = 0.1;
/// The squared width of the spring at a node, in cells.
pub(crate) const SPRING_WIDTH: f64 = 0.01;
/// A level that shrinks fewer times than this would cost more than the one above it.
pub(crate) const BODY_SHRINKAGE: usize = 2;
/// The entries and the multiply-adds of a factor for each node, counting at least so many nodes.
pub(crate) const FACTOR_BUDGET: (usize, usize, usize) = (16, 4000, 10_000);
/// Bodies that cannot be welded may take this many times those entries.
pub(crate) const FORCED_FACTOR: usize = 16;

// Cycles.

/// The finest level's sweeps between two coarse steps, and their over-relaxation (Yavneh).
pub(crate) const SWEEPS: usize = 4;
pub(crate) const RELAXATION: f64 = 1.15;
/// Plain cycles that leave more of the error than this lose to accelerated ones.
pub(crate) const POOR_CONTRACTION: f64 = 0.25;
/// The over-relaxation of the black voxels.
pub(crate) const VOXEL_RELAXATION: f32 = 1.2;
/// Corrections that are constant on pieces are too stiff, and so too small. They are stretched by
/// this on their way to the voxels,
pub(crate) const VOXEL_OVERCORRECTION: f32 = 1.5;
/// and by this on their way to other pieces.
pub(crate) const PIECE_OVERCORRECTION: f32 = 1.3;
/// The degree of the polynomial that smooths on bricks, before and after the coarse step.
pub(crate) const BRICK_SMOOTHING_DEGREE: usize = 3;
/// The inverses of the nodes' blocks have eight bits, which may raise an eigenvalue by this.
pub(crate) const SPECTRAL_MARGIN: f64 = 1.03;
/// A residual in `f32` is replaced by the true one whenever the gain of a step has fallen to this
/// share.
pub(crate) const REFRESHING_GAIN: f64 = 1e-5;
/// The work allowed on a level of pieces, as a share of that allowed on the level above.
pub(crate) const WORK_RATIO: f64 = 0.8;
/// In `f32`, a direction with less than this share of its curvature its own is parallel to the
/// last.
pub(crate) const PARALLEL_IN_SINGLES: f64 = 1e-4;

// Stopping.

/// Rounding ends the convergence of a solve at about this relative error.
pub const LEAST_ERROR: f64 = 1e-11;
/// The most preconditioned iterations for one step. A restart also sheds their rounding errors.
pub(crate) const MOST_ITERATIONS: usize = 300;
/// No cycle is believed to leave less of the error than this.
pub(crate) const LEAST_RATE: f64 = 0.05;
/// Coarse functions that are rigid on pieces take out a few modes at once, and the rest no faster
/// than this.
pub(crate) const LEAST_RATE_OF_PIECES: f64 = 0.2;
/// An error that has yet to show is estimated at this share: that of the target in the promise.
pub(crate) const UNSEEN_SHARE: f64 = 0.2;

// Threads.

/// Below this many nodes in a pass, waking another thread costs more than it saves.
pub(crate) const NODES_PER_THREAD: usize = 3000;
/// A thread makes three planes of voxels again on each side of its own, so it needs this many
/// pairs.
pub(crate) const SLABS_PER_THREAD: usize = 2;
