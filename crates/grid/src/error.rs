//! What can be wrong with a grid, or with values given for one.

/// A grid that cannot exist, or values that do not fit their level.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// There are no axes, or more than three.
    #[error("a grid has 1, 2 or 3 axes, not {0}")]
    Dimension(usize),
    /// An axis has fewer than two nodes.
    #[error("each axis needs at least 2 nodes, boundary included, but the grid is {0:?}")]
    TooFewNodes(Vec<usize>),
    /// The grid has more than [`Grid::MAX_NODES`](crate::Grid::MAX_NODES).
    #[error("a grid of {0:?} nodes is past the limit of 2^44 in all, and of any memory; use fewer")]
    TooManyNodes(Vec<usize>),
    /// The domain, the spacing or a periodic axis does not suit the grid.
    #[error("{0}")]
    Geometry(String),
    /// Values have another shape than their level.
    #[error("expected values of shape {expected:?}, but found {found:?}")]
    #[non_exhaustive]
    Shape {
        /// The shape that would fit.
        expected: Vec<usize>,
        /// The shape given.
        found: Vec<usize>,
    },
    /// A vector has the right shape, but was made for another level.
    #[error("the vector belongs to another level; make it on the level that works with it")]
    OtherLevel,
}
