//! What can be wrong with the statement of an energy.

use crate::Region;
use rmtr_grid::{Axis, Face, GridError};

/// An energy that cannot be built as stated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EnergyError {
    /// Values do not fit the grid.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// A term uses a field, data or operator that is not declared.
    #[error(
        "nothing is named `{0}`: declare a field, data or operator of that name before its use"
    )]
    UnknownName(String),
    /// Two fields, data or operators share a name.
    #[error("the name `{0}` is declared twice: rename one")]
    DuplicateName(String),
    /// There are more fields than [`Energy::MAX_FIELDS`](crate::Energy::MAX_FIELDS).
    #[error("{0} fields are past the limit of 32")]
    TooManyFields(usize),
    /// A first derivative appears outside a `cells` term.
    #[error("first derivatives exist only in a `cells` term, not in `{0}`: move them there")]
    MisplacedSlope(Region),
    /// A Laplacian or an operator appears outside a `nodes` or `interior` term.
    #[error("`lap` and operators exist only in `nodes` and `interior` terms, not in `{0}`")]
    MisplacedOperator(Region),
    /// A slope along an edge, or a value at one of its ends, appears outside an edge term.
    #[error("`u_s`, `first`, `second` and `harmonic` exist only in edge terms, not in `{0}`")]
    MisplacedEdge(Region),
    /// Data on cells appears outside a `cells` term, or has its derivative taken.
    #[error("`{0}` has one value a cell: only `cells` terms may use it, and it has no derivative")]
    MisplacedCellData(String),
    /// A centred grid has something that needs nodes on the faces.
    #[error("{0} cannot be used on a centred grid: write the energy with `edges` and `nodes`")]
    NotOnVoxels(String),
    /// A term is over the edges along an axis that the grid lacks.
    #[error("the grid has no axis {0}: remove the term, or give the grid that axis")]
    NoSuchAxis(Axis),
    /// A face is held or has a term, but the grid lacks its axis, or that axis is periodic.
    #[error("the grid has no face {0}: its axis is missing or periodic")]
    NoSuchFace(Face),
    /// A stencil is malformed, too large, or does not suit the grid.
    #[error("{0}")]
    Stencil(String),
}
