//! The rows of a level that is being coarsened, whether they are stored or made anew.

use super::border::{BELOW, Chain};
use super::matrix::Matrix;
use super::parallel::known;
use rmtr_stencil::internal::{PlaneRows, RowReader};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Grid(&'a rmtr_stencil::Hessian<'a>),
    Stored(&'a Matrix),
}

/// One thread's view of a few consecutive planes.
pub(super) enum Window<'a> {
    Grid(Box<RowReader<'a>>, Box<[(Option<usize>, PlaneRows); 3]>),
    Stored(&'a Matrix),
}

impl<'a> Source<'a> {
    pub(super) fn window(self) -> Window<'a> {
        match self {
            Self::Grid(hessian) => Window::Grid(Box::new(hessian.row_reader()), Box::default()),
            Self::Stored(matrix) => Window::Stored(matrix),
        }
    }

    /// The planes that this process coarsens.
    pub(super) fn planes(self) -> Range<usize> {
        match self {
            Self::Grid(hessian) => hessian.level().owned(),
            Self::Stored(matrix) => matrix.first_plane..matrix.first_plane + matrix.planes.len(),
        }
    }

    /// The numbers of the nodes of a plane.
    pub(super) fn nodes(self, plane: usize) -> Range<usize> {
        match self {
            Self::Grid(hessian) => {
                let nodes = hessian.level().dims()[1] * hessian.level().line().stride();
                plane * nodes..(plane + 1) * nodes
            }
            Self::Stored(matrix) => {
                let rows = &matrix.planes[plane - matrix.first_plane];
                rows.first as usize..rows.first as usize + rows.cells.len()
            }
        }
    }

    pub(super) fn chain(self) -> Option<Chain> {
        match self {
            Self::Grid(hessian) => {
                let level = hessian.level();
                Some(Chain { link: level.link()?.clone(), is_periodic: level.periodic()[0] })
            }
            Self::Stored(matrix) => Some(matrix.border.as_ref()?.chain.clone()),
        }
    }

    /// The nodes that the rows of the neighbouring rank on one side may reach.
    pub(super) fn beside(self, side: usize) -> Vec<usize> {
        match self {
            Self::Grid(_) => {
                let own = self.planes();
                self.nodes(if side == BELOW { own.start } else { own.end - 1 }).collect()
            }
            Self::Stored(matrix) => matrix
                .border
                .iter()
                .flat_map(|border| &border.sent[side])
                .map(|&node| node as usize)
                .collect(),
        }
    }

    /// The number that this rank's rows give to the first such node of a neighbour.
    pub(super) fn first_copy(self, side: usize) -> usize {
        match self {
            Self::Grid(hessian) => {
                let own = self.planes();
                let plane = if side == BELOW { own.start as isize - 1 } else { own.end as isize };
                hessian.level().wrap(0, plane).map_or(0, |plane| self.nodes(plane).start)
            }
            Self::Stored(matrix) => {
                matrix.border.as_ref().map_or(0, |border| border.first_copy(side))
            }
        }
    }

    /// About the numbers in this process's rows.
    pub(super) fn entries(self) -> usize {
        match self {
            Self::Grid(hessian) => {
                2 * self.planes().len() * self.nodes(0).len() * hessian.entries_per_node()
            }
            Self::Stored(matrix) => matrix.planes.iter().map(|plane| plane.links.len()).sum(),
        }
    }
}

impl Window<'_> {
    /// Rows that are made anew last for three consecutive planes.
    pub(super) fn load(&mut self, planes: Range<usize>) {
        let Self::Grid(reader, ring) = self else { return };
        for plane in planes {
            let (held, rows) = &mut ring[plane % 3];
            if held.replace(plane) != Some(plane) {
                reader.read(plane, rows);
            }
        }
    }

    #[inline]
    pub(super) fn plane(&self, plane: usize) -> &PlaneRows {
        match self {
            Self::Grid(_, ring) => &ring[plane % 3].1,
            Self::Stored(matrix) => &matrix.planes[plane - matrix.first_plane],
        }
    }
}

/// The square of `|aᵢⱼ|/√(aᵢᵢ·aⱼⱼ)`, for the pair of fields where it is greatest.
#[inline(always)]
pub(super) fn squared_strength<const F: usize>(link: &[f64], here: &[f64], there: &[f64]) -> f64 {
    let (fields, mut greatest) = (known::<F>(here.len()), 0.0);
    for f in 0..fields {
        for g in 0..fields {
            let entry = link[f * fields + g];
            let strength = (entry / here[f]) * (entry / there[g]);
            greatest = if strength > greatest { strength } else { greatest };
        }
    }
    greatest
}
