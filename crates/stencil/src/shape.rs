//! The places in an anchor where a density is evaluated, and the stencils that reach them.

use crate::Region;
use crate::form::Offset;
use rmtr_grid::Level;

pub(crate) enum Shape {
    /// The centroid of these vertices. A node has one, and an edge two.
    Simplex(Vec<Offset>),
    /// A point of the unit cell, where values are interpolated multilinearly.
    Inside([f64; 3]),
}

/// The corners of a cell, in pairs along the last axis.
fn corners(level: &Level) -> impl Iterator<Item = Offset> {
    let all = (0..8).map(|bits: isize| [bits >> 2, (bits >> 1) & 1, bits & 1]);
    all.filter(|corner| (0..3).all(|axis| corner[axis] == 0 || level.axes().contains(&axis)))
}

fn step(from: Offset, axis: usize) -> Offset {
    std::array::from_fn(|a| from[a] + isize::from(a == axis))
}

/// A corner's weight at a point, as the product over the grid's axes but `left_out`.
fn hat(level: &Level, point: &[f64; 3], corner: Offset, left_out: Option<usize>) -> f64 {
    let axes = level.axes().iter().filter(|&&axis| Some(axis) != left_out);
    axes.map(|&axis| if corner[axis] == 1 { point[axis] } else { 1.0 - point[axis] }).product()
}

impl Shape {
    pub(crate) fn simplices(region: Region, level: &Level) -> Vec<Self> {
        let path = |axes: &[usize]| {
            let next = |corner: &mut Offset, &axis: &usize| {
                *corner = step(*corner, axis);
                Some(*corner)
            };
            Self::Simplex([[0; 3]].into_iter().chain(axes.iter().scan([0; 3], next)).collect())
        };
        match (region, level.axes().len()) {
            (Region::Cells, 1) => vec![path(&[2])],
            (Region::Cells, 2) => {
                let triangle = |corner| Self::Simplex(vec![corner, [1, 0, 0], [0, 0, 1]]);
                [[0, 0, 0], [1, 0, 1]].map(triangle).into()
            }
            (Region::Cells, _) => {
                let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
                orders.map(|order| path(&order)).into()
            }
            (Region::EdgesAlong(axis), _) => vec![path(&[level.inner(axis)])],
            _ => vec![path(&[])],
        }
    }

    /// The 2ᵈ Gauss points of a cell.
    pub(crate) fn gauss(level: &Level) -> Vec<Self> {
        let towards = |side: isize| 0.5 + (side as f64 - 0.5) / 3.0_f64.sqrt();
        corners(level).map(|corner| Self::Inside(corner.map(towards))).collect()
    }

    /// The position along an inner axis, in spacings from the anchor.
    pub(crate) fn centre(&self, axis: usize) -> f64 {
        match self {
            Self::Simplex(vertices) => {
                vertices.iter().map(|v| v[axis] as f64).sum::<f64>() / vertices.len() as f64
            }
            Self::Inside(point) => point[axis],
        }
    }

    pub(crate) fn value(&self, level: &Level) -> Vec<(Offset, f64)> {
        match self {
            Self::Simplex(all) => all.iter().map(|&v| (v, 1.0 / all.len() as f64)).collect(),
            Self::Inside(at) => corners(level).map(|c| (c, hat(level, at, c, None))).collect(),
        }
    }

    pub(crate) fn slope(&self, level: &Level, axis: usize, spacing: f64) -> Vec<(Offset, f64)> {
        let edge =
            |from, share: f64| [(from, -share / spacing), (step(from, axis), share / spacing)];
        match self {
            Self::Simplex(vertices) => {
                let from = vertices.iter().find(|&&v| vertices.contains(&step(v, axis)));
                edge(*from.expect("an edge along each axis"), 1.0).into()
            }
            Self::Inside(point) => (corners(level).filter(|corner| corner[axis] == 0))
                .flat_map(|from| edge(from, hat(level, point, from, Some(axis))))
                .collect(),
        }
    }
}
