//! Cuts the solid into small aggregates, each within one box of cells.
//!
//! It is a watershed: cells join from the stiffest and thickest down, so soft or thin matter
//! follows firm pieces but never ties two together. Only faces join, so what is hinged on an edge
//! or a corner keeps its own motion.

use super::image::Image;
use super::mesh::NONE;
use crate::policy::{BOX_CELLS, THIN_NECK, WEAK_BOND};
use crate::runs::{Numbers, Sharing};
use rmtr_grid::internal::Tally;
use std::ops::Range;

pub(crate) struct Aggregate {
    /// The first cell of its box.
    pub(crate) origin: [usize; 3],
    /// The weight of its firmest cell.
    pub(crate) peak: f64,
}

pub(crate) struct Aggregates {
    pub(crate) all: Vec<Aggregate>,
    /// Those of each slab of boxes.
    pub(crate) slabs: Vec<Range<usize>>,
    /// For each solid cell, its aggregate within its slab.
    labels: Numbers<u32>,
}

/// A box with a margin of one cell.
const SIDE: usize = BOX_CELLS + 2;
const STRIDES: [usize; 3] = [SIDE * SIDE, SIDE, 1];

struct Cell {
    weight: f64,
    /// A weighted count of the 27 cells around it that are not much softer.
    thickness: f64,
    in_slab: usize,
    in_box: usize,
}

impl Aggregates {
    pub(crate) fn new(image: &Image) -> Self {
        let (mut labels, [_, rows, columns]) =
            (Numbers::zeros(image.weights.len()), image.extent.cells);
        let mut slabs = Vec::from_iter(
            labels.chunks_mut(BOX_CELLS * rows * columns).map(|own| (own, Vec::new())),
        );
        Sharing::of(8 * image.weights.len()).each(&mut slabs, |slab, (labels, found)| {
            // A box that spans a period is cut in two, or an aggregate could meet itself.
            let (mut cells, extent) = (Vec::new(), &image.extent);
            let is_short = |axis: usize| extent.wraps[axis] && extent.cells[axis] <= BOX_CELLS;
            let cuts =
                [0, 1, 2].map(|axis| if is_short(axis) { extent.cells[axis] / 2 } else { 0 });
            for row in (0..rows).step_by(BOX_CELLS) {
                for column in (0..columns).step_by(BOX_CELLS) {
                    let origin = [slab * BOX_CELLS, row, column];
                    list_cells(image, origin, &mut cells);
                    flood((origin, cuts), &mut cells, labels, found);
                }
            }
            Tally::default()
        });
        let (mut all, mut ranges) = (Vec::new(), Vec::new());
        for (_, found) in slabs {
            ranges.push(all.len()..all.len() + found.len());
            all.extend(found);
        }
        Self { all, slabs: ranges, labels }
    }

    /// That of a solid cell.
    #[inline(always)]
    pub(crate) fn of(&self, image: &Image, cell: [usize; 3]) -> u32 {
        self.slabs[cell[0] / BOX_CELLS].start as u32 + self.labels[image.extent.index(cell)]
    }
}

/// The solid cells of a box.
fn list_cells(image: &Image, origin: [usize; 3], cells: &mut Vec<Cell>) {
    let (extent, mut weights) = (&image.extent, [0.0_f32; SIDE * SIDE * SIDE]);
    let near = |axis: usize| {
        let indices =
            (0..SIDE).map(move |at| (at, extent.wrap(axis, (origin[axis] + at).wrapping_sub(1))));
        indices.filter(move |&(_, index)| index < extent.cells[axis])
    };
    for (i, plane) in near(0) {
        for (j, row) in near(1) {
            let line = &image.weights[extent.index([plane, row, 0])..];
            near(2)
                .for_each(|(k, column)| weights[(i * SIDE + j) * SIDE + k] = line[column] as f32);
        }
    }
    cells.clear();
    let inside = |axis: usize| 0..BOX_CELLS.min(extent.cells[axis] - origin[axis]);
    for (i, j) in inside(0).flat_map(|i| inside(1).map(move |j| (i, j))) {
        for k in inside(2) {
            let first = (i * SIDE + j) * SIDE + k;
            let (in_box, mut count) = (first + STRIDES.iter().sum::<usize>(), 0);
            if weights[in_box] > 0.0 {
                let least = WEAK_BOND as f32 * weights[in_box];
                for (a, b) in [0, 1, 2].into_iter().flat_map(|a| [0, 1, 2].map(|b| (a, b))) {
                    let is_firm =
                        |c: usize| u32::from(weights[first + (a * SIDE + b) * SIDE + c] >= least);
                    count += (is_firm(0) + 2 * is_firm(1) + is_firm(2)) << (a % 2 + b % 2);
                }
                let in_slab = extent.index([i, origin[1] + j, origin[2] + k]);
                cells.push(Cell {
                    weight: weights[in_box].into(),
                    thickness: count.into(),
                    in_slab,
                    in_box,
                });
            }
        }
    }
}

/// Along each axis, the cell at the cut does not join the one before it.
fn flood(
    (origin, cuts): ([usize; 3], [usize; 3]),
    cells: &mut [Cell],
    labels: &mut [u32],
    found: &mut Vec<Aggregate>,
) {
    cells.sort_by(|a, b| (b.weight * b.thickness).total_cmp(&(a.weight * a.thickness)));
    // Sets are trees of ranks among the cells, so a root is the firmest cell of its set.
    let (mut ranks, mut parents) = ([NONE; SIDE * SIDE * SIDE], [0; BOX_CELLS.pow(3)]);
    let root = |parents: &[usize], mut rank: usize| {
        while parents[rank] != rank {
            rank = parents[rank];
        }
        rank
    };
    for (rank, cell) in cells.iter().enumerate() {
        (ranks[cell.in_box], parents[rank]) = (rank as u32, rank);
        let mut near = [0, 1, 2].map(|axis| {
            let (stride, place) = (STRIDES[axis], cell.in_box / STRIDES[axis] % SIDE);
            let before = if place == cuts[axis] + 1 { NONE } else { ranks[cell.in_box - stride] };
            [before, if place == cuts[axis] { NONE } else { ranks[cell.in_box + stride] }]
        });
        near.as_flattened_mut().sort_unstable();
        for &other in near.as_flattened().iter().take_while(|&&other| other != NONE) {
            let (a, b) = (root(&parents, rank), root(&parents, other as usize));
            let lesser = &cells[a.max(b)];
            if cell.weight >= WEAK_BOND * lesser.weight
                && cell.thickness >= THIN_NECK * lesser.thickness
            {
                parents[a.max(b)] = a.min(b);
            }
        }
    }
    for (rank, cell) in cells.iter().enumerate() {
        if parents[rank] == rank {
            labels[cell.in_slab] = found.len() as u32;
            found.push(Aggregate { origin, peak: cell.weight });
        }
        labels[cell.in_slab] = labels[cells[parents[rank]].in_slab];
    }
}
