//! A pointwise formula, and where it is summed.

use crate::site::{Probe, Site, Symbol};
use rmtr_formula::{Expr, Formula, Graph};
use rmtr_grid::{Axis, Face};
use std::convert::Infallible;
use std::fmt;

/// What a term is summed over, and with which weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Region {
    /// Simplices, by their volume. In 2D each cell is cut from node (i+1, j) to (i, j+1); in 3D
    /// into the six tetrahedra around the diagonal from (i, j, k) to (i+1, j+1, k+1).
    /// With multilinear elements, the Gauss points of the cells.
    Cells,
    /// All nodes, by the trapezoid rule. On a centred grid, each by its voxel.
    Nodes,
    /// The nodes off the boundary, each by the volume of a cell.
    Interior,
    /// The nodes of a face, by the trapezoid rule on it.
    Face(Face),
    /// The edges between neighbouring nodes, along every axis: by their length, and the trapezoid
    /// rule across. On a centred grid each weighs a voxel, and a held face adds half edges.
    Edges,
    /// The edges along one axis.
    EdgesAlong(Axis),
    /// All nodes, each with a weight of 1.
    Points,
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cells => f.pad("cells"),
            Self::Nodes => f.pad("nodes"),
            Self::Interior => f.pad("interior"),
            Self::Face(face) => face.fmt(f),
            Self::Edges => f.pad("edges"),
            Self::EdgesAlong(axis) => f.pad(&format!("{axis}_edges")),
            Self::Points => f.pad("points"),
        }
    }
}

impl Region {
    /// Whether it is made of edges.
    pub fn is_edges(self) -> bool {
        matches!(self, Self::Edges | Self::EdgesAlong(_))
    }
}

/// One summand of an energy. It belongs to no particular grid.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub(crate) region: Region,
    pub(crate) formula: Formula,
    /// What each variable of the formula stands for.
    pub(crate) symbols: Vec<Symbol>,
}

impl Term {
    /// The sum of `density` over a region.
    pub fn new(region: Region, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        let Ok(term) = Self::try_new::<Infallible>(region, |site| Ok(density(site)));
        term
    }

    /// What the term is summed over.
    pub fn region(&self) -> Region {
        self.region
    }

    /// [`Self::new`] for a density that can fail to be stated.
    #[doc(hidden)]
    pub fn try_new<E>(
        region: Region,
        density: impl for<'g> FnOnce(&Site<'g>) -> Result<Expr<'g>, E>,
    ) -> Result<Self, E> {
        let graph = Graph::new();
        let site = Site::new(&graph);
        let formula = Formula::from(density(&site)?);
        Ok(Self { region, formula, symbols: site.into_symbols() })
    }

    pub(crate) fn probes(&self) -> impl Iterator<Item = &Probe> {
        self.symbols.iter().filter_map(|symbol| match symbol {
            Symbol::Probe(_, probe) => Some(probe),
            _ => None,
        })
    }
}
