//! The geometry of a uniform grid.

use crate::GridError;
use std::fmt;

/// An axis of a grid. Arrays are indexed in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    /// The first axis.
    X,
    /// The second axis.
    Y,
    /// The third axis.
    Z,
}

impl Axis {
    /// All axes, in order.
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// 0, 1 or 2.
    pub fn index(self) -> usize {
        self as usize
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["x", "y", "z"][self.index()])
    }
}

/// A side of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Face {
    /// Where x is least.
    XMin,
    /// Where x is greatest.
    XMax,
    /// Where y is least.
    YMin,
    /// Where y is greatest.
    YMax,
    /// Where z is least.
    ZMin,
    /// Where z is greatest.
    ZMax,
}

impl Face {
    /// All faces, axis by axis.
    pub const ALL: [Self; 6] =
        [Self::XMin, Self::XMax, Self::YMin, Self::YMax, Self::ZMin, Self::ZMax];

    /// The axis that ends at this face.
    pub fn axis(self) -> Axis {
        Axis::ALL[self as usize / 2]
    }

    /// Whether the face holds the last node of its axis.
    pub fn is_max(self) -> bool {
        self as usize % 2 == 1
    }
}

impl fmt::Display for Face {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.axis(), if self.is_max() { "max" } else { "min" })
    }
}

/// The position of a node. Axes that the grid lacks are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Along the first axis.
    pub x: f64,
    /// Along the second axis.
    pub y: f64,
    /// Along the third axis.
    pub z: f64,
}

/// How fields are interpolated inside a cell, and where a `cells` term is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Linearly on each of its triangles or tetrahedra, and at their centroids.
    #[default]
    Simplex,
    /// Bilinearly or trilinearly, and at its 2ᵈ Gauss points.
    Multilinear,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Extent {
    Between(f64, f64),
    Spacing(f64),
}

/// A box with evenly spaced nodes along each of its axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    nodes: Vec<usize>,
    extents: [Extent; 3],
    periodic: [bool; 3],
    centred: bool,
    element: Element,
}

impl Grid {
    /// The most nodes that a grid may have, so that no index can overflow.
    pub const MAX_NODES: u64 = 1 << 44;

    /// The unit box with these nodes on each axis, boundary included.
    pub fn unit(nodes: impl AsRef<[usize]>) -> Result<Self, GridError> {
        let nodes = nodes.as_ref().to_vec();
        let total = nodes.iter().try_fold(1_u64, |total, &n| total.checked_mul(n as u64));
        if !(1..=3).contains(&nodes.len()) {
            Err(GridError::Dimension(nodes.len()))
        } else if nodes.iter().any(|&n| n < 2) {
            Err(GridError::TooFewNodes(nodes))
        } else if total.is_none_or(|total| total > Self::MAX_NODES) {
            Err(GridError::TooManyNodes(nodes))
        } else {
            let (extents, element) = ([Extent::Between(0.0, 1.0); 3], Element::Simplex);
            Ok(Self { nodes, extents, periodic: [false; 3], centred: false, element })
        }
    }

    /// Stretches the grid over `[low, high]` on each axis.
    pub fn with_domain(self, domain: impl AsRef<[[f64; 2]]>) -> Result<Self, GridError> {
        let extents = domain.as_ref().iter().map(|&[low, high]| Extent::Between(low, high));
        self.with_extents(extents.collect())
    }

    /// Starts each axis at zero, with this distance between its nodes.
    pub fn with_spacing(self, spacing: impl AsRef<[f64]>) -> Result<Self, GridError> {
        self.with_extents(spacing.as_ref().iter().map(|&h| Extent::Spacing(h)).collect())
    }

    /// Joins the ends of an axis. Its last node does not repeat its first.
    pub fn with_periodic(mut self, axis: Axis) -> Result<Self, GridError> {
        if axis.index() >= self.dimension() {
            let cause = format!("a {}D grid has no axis {axis} to make periodic", self.dimension());
            return Err(GridError::Geometry(cause));
        }
        self.periodic[axis.index()] = true;
        Ok(self)
    }

    /// Cuts the box into one voxel for each node, with the node at its centre.
    ///
    /// Faces then lie half a voxel beyond the last nodes, and there are no cells between nodes.
    pub fn centred(self) -> Result<Self, GridError> {
        let extents = self.extents[..self.dimension()].to_vec();
        Self { centred: true, ..self }.with_extents(extents)
    }

    /// Chooses how fields are interpolated inside a cell.
    pub fn with_element(self, element: Element) -> Self {
        Self { element, ..self }
    }

    /// The same box with other numbers of nodes.
    pub fn with_nodes(&self, nodes: impl AsRef<[usize]>) -> Result<Self, GridError> {
        let domain: Vec<_> = self.axes().map(|axis| self.domain(axis)).collect();
        Self { nodes: Self::unit(nodes)?.nodes, ..*self }.with_domain(domain)
    }

    fn with_extents(mut self, extents: Vec<Extent>) -> Result<Self, GridError> {
        let (axes, given) = (self.dimension(), extents.len());
        if given != axes {
            let cause = format!("the grid has {axes} axes, but the extent of {given} is given");
            return Err(GridError::Geometry(cause));
        }
        self.extents[..axes].copy_from_slice(&extents);
        // Volumes and second differences take the spacing to the third power and beyond.
        match self.axes().find(|&axis| !(1e-60..=1e60).contains(&self.spacing(axis))) {
            None => Ok(self),
            Some(axis) => Err(GridError::Geometry(format!(
                "axis {axis} runs over {:?}: it must run from low to high, \
                 with a spacing between 1e-60 and 1e60",
                self.domain(axis)
            ))),
        }
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.nodes.len()
    }

    /// The axes that the grid has.
    pub fn axes(&self) -> impl Iterator<Item = Axis> + use<> {
        Axis::ALL.into_iter().take(self.dimension())
    }

    /// The faces that the grid has: a periodic axis has none.
    pub fn faces(&self) -> impl Iterator<Item = Face> + '_ {
        let faces = Face::ALL.into_iter().take(2 * self.dimension());
        faces.filter(|face| !self.is_periodic(face.axis()))
    }

    /// The nodes on each axis, boundary included.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// Whether the ends of an axis are joined.
    pub fn is_periodic(&self, axis: Axis) -> bool {
        self.periodic[axis.index()]
    }

    /// Whether the nodes are the centres of voxels.
    pub fn is_centred(&self) -> bool {
        self.centred
    }

    /// How fields are interpolated inside a cell.
    pub fn element(&self) -> Element {
        self.element
    }

    /// The cells on each axis: one fewer than the nodes, unless it is periodic.
    pub fn cells(&self) -> Vec<usize> {
        self.axes().map(|a| self.nodes[a.index()] - usize::from(!self.is_periodic(a))).collect()
    }

    fn intervals(&self, axis: Axis) -> usize {
        let is_closed = !(self.is_periodic(axis) || self.centred);
        self.nodes.get(axis.index()).map_or(1, |n| n - usize::from(is_closed))
    }

    /// Where an axis begins and ends.
    pub fn domain(&self, axis: Axis) -> [f64; 2] {
        match self.extents[axis.index()] {
            Extent::Between(low, high) => [low, high],
            Extent::Spacing(h) => [0.0, h * self.intervals(axis) as f64],
        }
    }

    /// The distance between nodes along an axis; 1 along an axis that the grid lacks.
    pub fn spacing(&self, axis: Axis) -> f64 {
        match self.extents[axis.index()] {
            Extent::Between(low, high) => (high - low) / self.intervals(axis) as f64,
            Extent::Spacing(h) => h,
        }
    }

    /// The volume of a cell.
    pub fn cell_volume(&self) -> f64 {
        self.axes().map(|axis| self.spacing(axis)).product()
    }

    /// The coordinates of the nodes along an axis.
    pub fn coordinates(&self, axis: Axis) -> Vec<f64> {
        let ([low, high], h, last) = (self.domain(axis), self.spacing(axis), self.intervals(axis));
        let nodes = self.nodes.get(axis.index()).copied().unwrap_or(1);
        if self.centred && axis.index() < self.dimension() {
            return (0..nodes).map(|i| low + (i as f64 + 0.5) * h).collect();
        }
        // The end is exact, so that `sqrt(1 - x)` is defined there.
        (0..nodes).map(|i| if i == last { high } else { low + i as f64 * h }).collect()
    }
}
