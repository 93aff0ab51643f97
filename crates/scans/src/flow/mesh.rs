//! Only pores exist. They are numbered plane by plane, red before black, and each knows its six
//! neighbours by their places among the other colour of their planes.
//!
//! Place 0 of each colour is the solid. It holds zeros, so that no sweep has a branch.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use rmtr_grid::internal::{run_all, threads};

use super::lattice::Lattice;
use super::layers::Ring;
use super::place::Place;
use super::storage::{Array, ByPlane, split};
use super::wavefront::Wavefront;
use crate::mask::{Mask, set_bits};

pub(super) const RED: usize = 0;
pub(super) const BLACK: usize = 1;
/// Each colour of a plane is padded with solid to a multiple of this.
pub(super) const CHUNK: usize = 8;
/// The sides of a pore are the lower along planes, rows and columns, and then the upper. Each faces
/// the plane before, the same plane or the plane after.
pub(super) const FACING: [usize; 6] = [0, 1, 1, 2, 1, 1];

/// The pores of a level, before they are linked.
pub(super) struct Pores {
    pub lattice: Lattice,
    mask: Arc<Mask>,
    /// One more than the lattice has if there is an outlet. That repeats the last, and holds the
    /// velocities on the last face.
    pub planes: usize,
    /// Where each colour of each plane starts, and the end.
    starts: Vec<usize>,
    /// The same for each plane, among the black alone.
    black_starts: Vec<usize>,
}

/// Picks the columns of one colour from a word of a row.
fn chessboard(plane: usize, row: usize, colour: usize) -> u64 {
    0x5555_5555_5555_5555 << ((plane + row + colour) % 2)
}

impl Pores {
    pub fn new(lattice: Lattice, mask: Arc<Mask>, has_outlet: bool) -> Self {
        let planes = lattice.dims[0] + usize::from(has_outlet);
        let mut pores = Self { lattice, mask, planes, starts: vec![0], black_starts: vec![0] };
        for plane in 0..planes {
            for colour in [RED, BLACK] {
                let in_row = |row| {
                    let words = pores.row(plane, row).iter();
                    words.map(move |word| (word & chessboard(plane, row, colour)).count_ones())
                };
                let count: usize = (0..lattice.dims[1]).flat_map(in_row).map(|n| n as usize).sum();
                pores.starts.push(pores.len() + (1 + count).next_multiple_of(CHUNK));
            }
            pores.black_starts.push(pores.blacks() + pores.ids(plane, BLACK).len());
        }
        pores
    }

    fn row(&self, plane: usize, row: usize) -> &[u64] {
        let [planes, rows, _] = self.lattice.dims;
        self.mask.row(plane.min(planes - 1) * rows + row)
    }

    /// Visits the place, the row and the column of each pore of a colour.
    #[inline(always)]
    pub fn each(&self, plane: usize, colour: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let mut place = 0;
        for row in 0..self.lattice.dims[1] {
            for (index, word) in self.row(plane, row).iter().enumerate() {
                for bit in set_bits(word & chessboard(plane, row, colour)) {
                    place += 1;
                    visit(place, row, 64 * index + bit);
                }
            }
        }
    }

    /// With the solid places.
    pub fn len(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn blacks(&self) -> usize {
        self.black_starts[self.black_starts.len() - 1]
    }

    pub fn ids(&self, plane: usize, colour: usize) -> Range<usize> {
        self.starts[2 * plane + colour]..self.starts[2 * plane + colour + 1]
    }

    /// Of both colours.
    pub fn plane(&self, plane: usize) -> Range<usize> {
        self.starts[2 * plane]..self.starts[2 * plane + 2]
    }

    /// In an array that has the black alone.
    pub fn black(&self, plane: usize) -> Range<usize> {
        self.black_starts[plane]..self.black_starts[plane + 1]
    }

    /// The most places of a colour in any plane.
    pub fn widest(&self) -> usize {
        self.half_lengths().max().unwrap_or(0)
    }

    pub fn half_lengths(&self) -> impl Iterator<Item = usize> {
        self.starts.windows(2).map(|pair| pair[1] - pair[0])
    }

    pub fn plane_lengths(&self) -> impl Iterator<Item = usize> {
        (0..self.planes).map(|plane| self.plane(plane).len())
    }

    pub fn black_lengths(&self) -> impl Iterator<Item = usize> {
        self.black_starts.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// Lends the red and the black of each plane of an array.
    pub fn halves<'a, T>(&self, values: &'a mut [T]) -> impl Iterator<Item = [&'a mut [T]; 2]> {
        let mut halves = split(values, self.half_lengths());
        std::iter::from_fn(move || Some([halves.next()?, halves.next()?]))
    }

    pub fn by_plane<'a, T>(&self, values: &'a mut [T]) -> ByPlane<&'a mut [T]> {
        split(values, self.plane_lengths()).collect()
    }

    /// The plane of blocks that holds a plane. The outlet joins the last.
    pub fn slab_of(&self, plane: usize) -> usize {
        self.lattice.block(0, plane.min(self.lattice.dims[0] - 1))
    }

    /// Whether a plane is the first of its slab.
    pub fn opens_slab(&self, plane: usize) -> bool {
        self.lattice.slab(self.slab_of(plane)).start == plane
    }

    /// The blocks that hold any pore.
    pub fn coarser(&self) -> Self {
        let (lattice, dims) = (&self.lattice, self.lattice.coarser().dims);
        let mut union = vec![0; lattice.dims[2].div_ceil(64)];
        let mut rows_of = vec![Vec::new(); dims[1]];
        (0..lattice.dims[1]).for_each(|row| rows_of[lattice.block(1, row)].push(row));
        let mask = Mask::from_rows(dims, |row, flags| {
            union.fill(0);
            for plane in lattice.slab(row / dims[1]) {
                for words in rows_of[row % dims[1]].iter().map(|&row| self.row(plane, row)) {
                    union.iter_mut().zip(words).for_each(|(union, word)| *union |= word);
                }
            }
            flags.fill(0);
            for (index, &word) in union.iter().enumerate() {
                set_bits(word).for_each(|bit| flags[lattice.block(2, 64 * index + bit)] = 1);
            }
        });
        Self::new(lattice.coarser(), Arc::new(mask), false)
    }

    /// Writes the place of each voxel of a plane, within a border of one voxel.
    pub fn spread<I: Place>(&self, plane: Option<usize>, places: &mut Vec<I>) {
        let ([_, rows, columns], wraps) = (self.lattice.dims, self.lattice.wraps);
        let stride = columns + 2;
        places.clear();
        places.resize((rows + 2) * stride, I::new(0));
        let Some(plane) = plane else { return };
        for colour in [RED, BLACK] {
            self.each(plane, colour, |place, j, k| {
                places[(j + 1) * stride + k + 1] = I::new(place)
            });
        }
        for row in places.chunks_exact_mut(stride).filter(|_| wraps[2]) {
            (row[0], row[columns + 1]) = (row[columns], row[1]);
        }
        if wraps[1] {
            places.copy_within(rows * stride..(rows + 1) * stride, 0);
            places.copy_within(stride..2 * stride, (rows + 1) * stride);
        }
    }
}

pub(super) struct Mesh<I> {
    pub pores: Pores,
    pub front: Wavefront,
    links: Array<[I; 6]>,
}

impl<I: Place> Mesh<I> {
    pub fn new(pores: Pores) -> Self {
        let front = Wavefront::new(pores.planes, pores.lattice.wraps[0], pores.len());
        let mut links = Array::<[I; 6]>::zeros(pores.len());
        let mut planes = Vec::from_iter(pores.halves(&mut links).enumerate());
        let stride = pores.lattice.dims[2] + 2;
        run_all(planes.chunks_mut(pores.planes.div_ceil(threads())).collect(), |planes, _| {
            let mut places = [const { Vec::<I>::new() }; 3];
            let [before, first, _] = front.around(planes[0].0);
            pores.spread(before, &mut places[1]);
            pores.spread(first, &mut places[2]);
            for (plane, halves) in planes {
                places.rotate_left(1);
                pores.spread(front.around(*plane)[2], &mut places[2]);
                let [before, here, after] = &places;
                for (colour, links) in halves.iter_mut().enumerate() {
                    pores.each(*plane, colour, |place, row, column| {
                        let at = (row + 1) * stride + column + 1;
                        let [up, left, down, right] =
                            [at - stride, at - 1, at + stride, at + 1].map(|at| here[at]);
                        links[place] = [before[at], up, left, after[at], down, right];
                    });
                }
            }
        });
        Self { pores, front, links }
    }

    pub fn links(&self, plane: usize, colour: usize) -> &[[I; 6]] {
        &self.links[self.pores.ids(plane, colour)]
    }

    /// The ids of the neighbours' colour in the planes before, at and after one. Beyond the ends
    /// there is one solid place.
    pub fn around(&self, plane: usize, colour: usize) -> [Range<usize>; 3] {
        self.front.around(plane).map(|near| near.map_or(0..1, |at| self.pores.ids(at, 1 - colour)))
    }

    pub fn ring<T: Pod>(&self) -> Ring<T> {
        Ring::new(&self.front, self.pores.widest().max(I::WINDOW))
    }
}
