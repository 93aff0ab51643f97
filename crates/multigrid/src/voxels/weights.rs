//! The weights of the links, made again from the energy for the few planes that a thread has in
//! hand.

use super::cells::Cells;
use super::layout::{AXES, Layout};
use super::ring::Ring;
use bytemuck::Pod;
use rmtr_simd::vectorized;
use rmtr_stencil::internal::ConductanceReader;

/// For each side of a plane, its links forward along each of the [`AXES`].
pub(crate) struct WeightPlanes<'a> {
    layout: &'a Layout,
    reader: ConductanceReader<'a>,
    /// The voxels, if any of them has a link to a held one. That counts as ground, and is cut here.
    cut: Option<&'a Cells>,
    /// The planes of other ranks, once they have been borrowed.
    pub(crate) halos: &'a [f64],
    pub(crate) doubles: Ring<f64>,
    /// In multiples of the level's unit.
    pub(crate) singles: Ring<f32>,
    last: Option<isize>,
}

impl<'a> WeightPlanes<'a> {
    /// Keeps so many planes in each precision.
    pub(crate) fn new(
        (layout, cut): (&'a Layout, Option<&'a Cells>),
        reader: ConductanceReader<'a>,
        kept: [usize; 2],
    ) -> Self {
        let len = layout.links() * layout.len();
        let (doubles, singles) = (Ring::new(kept[0], len), Ring::new(kept[1], len));
        Self { layout, reader, cut, halos: &[], doubles, singles, last: None }
    }

    /// Makes a plane in `f64`, and the one before it unless that was the last to be made.
    pub(crate) fn reach(&mut self, plane: isize) {
        if self.last != Some(plane - 1) {
            self.make(plane - 1);
        }
        self.make(plane);
    }

    /// Makes a plane in both precisions.
    pub(crate) fn make_both(&mut self, plane: isize, per_unit: f64) {
        self.make(plane);
        let pairs = self.singles.plane_mut(plane).iter_mut().zip(self.doubles.plane(plane));
        vectorized(
            #[inline(always)]
            || pairs.for_each(|(single, double)| *single = (double * per_unit) as f32),
        );
    }

    pub(crate) fn make(&mut self, plane: isize) {
        let (layout, out) = (self.layout, self.doubles.plane_mut(plane));
        self.last = Some(plane);
        let Some(source) = layout.source(plane) else { return out.fill(0.0) };
        if let Some(copy) = layout.borrowed(self.halos, plane) {
            return out.copy_from_slice(copy);
        }
        for (pair, sides) in out.chunks_exact_mut(2 * layout.len()).enumerate() {
            let axis = AXES[pair];
            if source.is_seam && axis != 0 {
                sides.fill(0.0);
                continue;
            }
            self.reader.links((axis, source.plane), |row, parity| layout.flat(row, parity), sides);
            let is_split =
                if axis == 0 { source.is_split } else { layout.dims[axis] > layout.real[axis] };
            if is_split {
                split_at_seam(layout, axis, sides);
            }
            for (side, values) in sides.chunks_exact_mut(layout.len()).enumerate() {
                if let Some(cells) = self.cut {
                    let ends = cells.beside(layout, plane, side)[2 * pair + 1];
                    let ends = cells.side(layout, plane, side)[layout.margin..].iter().zip(ends);
                    let links = values[layout.margin..].iter_mut().zip(ends);
                    vectorized(
                        #[inline(always)]
                        || {
                            links
                                .for_each(|(w, (&a, &b))| *w = if a.min(b) == 0 { 0.0 } else { *w })
                        },
                    );
                }
                layout.wrap_around(side, values);
            }
        }
    }
}

/// Makes each link around the ends of an axis two of twice the weight, with a seam voxel between.
fn split_at_seam(layout: &Layout, axis: usize, sides: &mut [f64]) {
    let [_, rows, columns] = layout.real;
    let place = |row, column| layout.flat(row, column);
    let mut split = |before: usize, seam: usize| {
        sides[before] *= 2.0;
        sides[seam] = sides[before];
    };
    match axis {
        0 => (0..rows * columns)
            .map(|n| place(n / columns, n % columns))
            .for_each(|at| split(at, at)),
        1 => (0..columns).for_each(|column| split(place(rows - 1, column), place(rows, column))),
        _ => (0..rows).for_each(|row| split(place(row, columns - 1), place(row, columns))),
    }
}

impl<T: Pod> Ring<T> {
    /// In a ring of weights: those of each link of a side, from its first voxel on.
    #[inline(always)]
    pub(crate) fn of_side(&self, layout: &Layout, plane: isize, side: usize) -> [&[T]; 6] {
        let ([before, own], len) = ([self.plane(plane - 1), self.plane(plane)], layout.len());
        let neighbours = layout.neighbours(side);
        let mut weights: [&[T]; 6] = [&[]; 6];
        for pair in 0..layout.links() / 2 {
            let (back, back_side) = if pair == 0 { (before, side) } else { (own, 1 - side) };
            weights[2 * pair] = &back[(2 * pair + back_side) * len + neighbours[2 * pair]..];
            weights[2 * pair + 1] = &own[(2 * pair + side) * len + layout.margin..];
        }
        weights
    }
}
