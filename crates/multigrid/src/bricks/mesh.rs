//! The nodes that touch solid cells, plane by plane, and those cells in batches.
//!
//! The two ends of a cell's edge along a row are consecutive nodes. So that this holds around the
//! end of a periodic row too, the row ends in a *twin* of its first node, which counts as held.

use super::extent::Extent;
use super::image::Image;
use crate::runs::Sharing;
use rmtr_grid::internal::with_room;
use rmtr_simd::LANES;
use std::ops::Range;

pub(crate) const NONE: u32 = u32::MAX;

/// Eight cells. Each names the first ends of its four edges along the rows, within their planes.
pub(crate) struct Batch {
    pub(crate) edges: [[u32; LANES]; 4],
    pub(crate) weights: [f64; LANES],
}

pub(crate) struct Plane {
    pub(crate) nodes: Range<usize>,
    /// Where each node lies among the rows, laid end to end with a place to spare.
    pub(crate) places: Vec<u32>,
    /// Each twin, and the node that it repeats.
    pub(crate) twins: Vec<[u32; 2]>,
    /// The cells between this plane and the next.
    pub(crate) batches: Vec<Batch>,
    /// For each batch, its shares of the second material, if there are two.
    pub(crate) mixes: Vec<[f64; LANES]>,
}

pub(crate) struct Mesh {
    pub(crate) extent: Extent,
    pub(crate) planes: Vec<Plane>,
}

/// For each plane and place, the node there within its plane, or [`NONE`].
pub(crate) struct Numbering(Vec<Vec<u32>>);

impl Extent {
    /// The places from one row of nodes to the next.
    #[inline(always)]
    fn pitch(&self) -> usize {
        self.cells[2] + 1
    }

    fn nodes(&self, axis: usize) -> usize {
        self.cells[axis] + usize::from(!self.wraps[axis])
    }

    /// The plane and the place of the first end of a cell's edge.
    #[inline(always)]
    fn edge(&self, [plane, row, column]: [usize; 3], edge: usize) -> (usize, usize) {
        (self.wrap(0, plane + edge % 2), self.wrap(1, row + edge / 2) * self.pitch() + column)
    }
}

impl Numbering {
    /// The node at a corner of a solid cell, which is no twin: its plane, and its number there.
    #[inline(always)]
    pub(crate) fn corner(
        &self,
        extent: &Extent,
        [i, j, k]: [usize; 3],
        corner: usize,
    ) -> (usize, usize) {
        let (plane, place) = extent.edge([i, j, extent.wrap(2, k + (corner >> 2))], corner & 3);
        (plane, self.0[plane][place] as usize)
    }
}

impl Image {
    /// The solid cells after a plane.
    pub(crate) fn solid(&self, plane: usize) -> impl Iterator<Item = [usize; 3]> {
        let [planes, rows, columns] = self.extent.cells;
        (0..if plane < planes { rows } else { 0 }).flat_map(move |row| {
            let weights =
                self.weights[self.extent.index([plane, row, 0])..][..columns].iter().enumerate();
            weights.filter(|cell| *cell.1 > 0.0).map(move |(column, _)| [plane, row, column])
        })
    }

    fn number(&self, plane: usize) -> (Vec<u32>, Plane) {
        let (extent, pitch) = (&self.extent, self.extent.pitch());
        let mut numbers = vec![NONE; extent.nodes(1) * pitch];
        for cell in self.solid(extent.wrap(0, plane.wrapping_sub(1))).chain(self.solid(plane)) {
            for place in [0, 2].map(|edge| extent.edge(cell, edge).1) {
                numbers[place..place + 2].fill(0);
            }
        }
        let wrapped = if extent.wraps[2] { numbers.len() } else { 0 };
        numbers[..wrapped].chunks_mut(pitch).for_each(|row| row[0] &= row[pitch - 1]);
        let mut places = with_room(numbers.iter().filter(|&&number| number == 0).count());
        for (place, number) in numbers.iter_mut().enumerate().filter(|(_, number)| **number == 0) {
            *number = places.len() as u32;
            places.push(place as u32);
        }
        let twins = numbers[..wrapped].chunks(pitch).map(|row| [row[pitch - 1], row[0]]);
        let twins = twins.filter(|twin| twin[0] != NONE).collect();
        (numbers, Plane { nodes: 0..0, places, twins, batches: Vec::new(), mixes: Vec::new() })
    }

    /// Lanes walk distant parts of a layer, so that no load waits for a store just made. Spare
    /// lanes have no weight.
    fn batches(&self, plane: usize, numbering: &Numbering) -> (Vec<Batch>, Vec<[f64; LANES]>) {
        let cells = Vec::from_iter(self.solid(plane));
        let count = cells.len().div_ceil(LANES);
        let batch = |first: usize| {
            let mut batch = Batch { edges: [[0; LANES]; 4], weights: [0.0; LANES] };
            for lane in 0..LANES {
                let cell = cells.get(lane * count + first);
                batch.weights[lane] = cell.map_or(0.0, |&cell| self.weight(cell));
                for (edge, ends) in batch.edges.iter_mut().enumerate() {
                    let (plane, place) = self.extent.edge(*cell.unwrap_or(&cells[0]), edge);
                    ends[lane] = numbering.0[plane][place];
                }
            }
            batch
        };
        let mut batches = with_room(count);
        batches.extend((0..count).map(batch));
        let mix = |at: usize| cells.get(at).map_or(0.0, |&cell| self.mix(cell));
        let mixed = 0..if self.mixes.is_empty() { 0 } else { count };
        (
            batches,
            mixed.map(|first| std::array::from_fn(|lane| mix(lane * count + first))).collect(),
        )
    }
}

impl Mesh {
    pub(crate) fn new(image: &Image) -> (Self, Numbering) {
        let (extent, sharing) = (image.extent, Sharing::of(image.weights.len()));
        let numbered = sharing.map(extent.nodes(0), || (), |(), plane| image.number(plane));
        let (numbers, mut planes): (_, Vec<Plane>) = numbered.into_iter().unzip();
        let (numbering, mut end) = (Numbering(numbers), 0);
        let batches =
            sharing.map(planes.len(), || (), |(), plane| image.batches(plane, &numbering));
        for (plane, (batches, mixes)) in planes.iter_mut().zip(batches) {
            (plane.nodes, plane.batches, plane.mixes) =
                (end..end + plane.places.len(), batches, mixes);
            end = plane.nodes.end;
        }
        (Self { extent, planes }, numbering)
    }

    pub(crate) fn len(&self) -> usize {
        self.planes.last().map_or(0, |plane| plane.nodes.end)
    }

    /// For a pass that costs so many plain ones.
    pub(crate) fn sharing(&self, cost: usize) -> Sharing {
        Sharing::of(cost * self.len())
    }

    /// Each plane's part of a vector.
    pub(crate) fn parts<'v, T>(
        &self,
        mut vector: &'v mut [T],
    ) -> impl Iterator<Item = &'v mut [T]> {
        let part = move |plane: &Plane| {
            vector.split_off_mut(..plane.nodes.len()).expect("a value for each node")
        };
        self.planes.iter().map(part)
    }

    /// The number within its plane, and the indices, of each node that is no twin.
    #[inline(always)]
    pub(crate) fn nodes(&self, plane: usize) -> impl Iterator<Item = (usize, [usize; 3])> {
        let (pitch, columns) = (self.extent.pitch() as u32, self.extent.nodes(2));
        let at = move |place: u32| [plane, (place / pitch) as usize, (place % pitch) as usize];
        let nodes = self.planes[plane].places.iter().map(move |&place| at(place)).enumerate();
        nodes.filter(move |(_, node)| node[2] < columns)
    }
}

impl Plane {
    pub(crate) fn copy_to_twins<T: Copy>(&self, values: &mut [T]) {
        self.twins.iter().for_each(|&[twin, node]| values[twin as usize] = values[node as usize]);
    }
}
