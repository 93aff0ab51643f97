//! Every number that the levels of voxels and of pieces are tuned by, with its reason.

// Which levels.

/// Beyond this ratio of links, the softest add less to an energy than the rounding of the stiffest.
pub(crate) const VOXEL_CONTRAST: f64 = 1e12;
/// Links to ground, relative to the stiffest link, whose products stay within the range of `f32`.
pub(crate) const VOXEL_GROUNDS: std::ops::Range<f64> = 1e-24..1e12;
/// Voxels serve while rounding changes the softest direction by less than this share.
pub(crate) const VOXEL_ROUNDING: f64 = 1e-4;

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

// Cycles.

/// The over-relaxation of the black voxels.
pub(crate) const VOXEL_RELAXATION: f32 = 1.2;
/// Corrections that are constant on pieces are too stiff, and so too small. They are stretched by
/// this on their way to the voxels,
pub(crate) const VOXEL_OVERCORRECTION: f32 = 1.5;
/// and by this on their way to other pieces.
pub(crate) const PIECE_OVERCORRECTION: f32 = 1.3;
/// The work allowed on a level of pieces, as a share of that allowed on the level above.
pub(crate) const WORK_RATIO: f64 = 0.8;
/// In `f32`, a direction with less than this share of its curvature its own is parallel to the last.
pub(crate) const PARALLEL_IN_SINGLES: f64 = 1e-4;

// Stopping.

/// No cycle is believed to leave less of the error than this.
pub(crate) const LEAST_RATE: f64 = 0.05;
/// Coarse functions that are rigid on pieces take out a few modes at once, and the rest no faster than this.
pub(crate) const LEAST_RATE_OF_PIECES: f64 = 0.2;

// Threads.

/// Below this many nodes in a pass, waking another thread costs more than it saves.
pub(crate) const NODES_PER_THREAD: usize = 3000;
/// A thread makes three planes of voxels again on each side of its own, so it needs this many pairs.
pub(crate) const SLABS_PER_THREAD: usize = 2;
