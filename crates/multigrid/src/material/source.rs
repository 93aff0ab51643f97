//! The rows of a level that is being coarsened, whether they are stored or made anew.

use super::parallel::known;
use rmtr_stencil::internal::{PlaneRows, RowReader};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Grid(&'a rmtr_stencil::Hessian<'a>),
    Stored(&'a [PlaneRows]),
}

/// One thread's view of a few consecutive planes.
pub(super) enum Window<'a> {
    Grid(RowReader<'a>, Box<[(Option<usize>, PlaneRows); 3]>),
    Stored(&'a [PlaneRows]),
}

impl<'a> Source<'a> {
    pub(super) fn window(self) -> Window<'a> {
        match self {
            Self::Grid(hessian) => Window::Grid(hessian.row_reader(), Box::default()),
            Self::Stored(planes) => Window::Stored(planes),
        }
    }

    /// The planes that this process coarsens.
    pub(super) fn planes(self) -> Range<usize> {
        match self {
            Self::Grid(hessian) => hessian.level().owned(),
            Self::Stored(planes) => 0..planes.len(),
        }
    }

    /// The numbers of the nodes of a plane.
    pub(super) fn nodes(self, plane: usize) -> Range<usize> {
        match self {
            Self::Grid(hessian) => {
                let nodes = hessian.level().dims()[1] * hessian.level().line().stride();
                plane * nodes..(plane + 1) * nodes
            }
            Self::Stored(planes) => {
                let first = planes[plane].first as usize;
                first..first + planes[plane].cells.len()
            }
        }
    }

    /// About the numbers in all rows.
    pub(super) fn entries(self) -> usize {
        match self {
            Self::Grid(hessian) => 2 * hessian.level().size() * hessian.entries_per_node(),
            Self::Stored(planes) => planes.iter().map(|plane| plane.links.len()).sum(),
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
            Self::Stored(planes) => &planes[plane],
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
