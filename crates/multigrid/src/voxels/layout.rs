//! Where the voxels of a plane lie in memory.
//!
//! Its rows are laid end to end, an odd number of places apart, and the even places and the odd
//! ones are kept in two arrays: the plane's *sides*. So a side has one colour of a chessboard, and
//! each neighbour of a voxel lies at a fixed distance in the other side, or in the same side of the
//! next plane. A whole side is one loop.
//!
//! A periodic axis of odd length has no such colouring. It gets one more layer of *seam* voxels,
//! each in the middle of a link around the ends.
//!
//! A rank counts planes from its own first. That is an even one of the grid, so colours and blocks
//! are those of one process.

use crate::ranks::Ranks;
use rmtr_grid::Level;
use rmtr_simd::LANES;
use std::ops::Range;

/// Links `2p` and `2p + 1` lead back and forth along this inner axis. In 2D there are only four.
pub(crate) const AXES: [usize; 3] = [0, 2, 1];

/// The planes that a pass reads on each side of those that it writes. No rank has fewer.
pub(crate) const HALO: usize = 4;

/// The side of a plane that has its red voxels, which are eliminated.
pub(crate) fn red(plane: isize) -> usize {
    (plane & 1) as usize
}

pub(crate) fn black(plane: isize) -> usize {
    1 - red(plane)
}

/// What a plane of voxels is on the grid.
pub(crate) struct Source {
    /// The grid's plane, or the one before a seam, and the index by which this process reads that.
    pub(crate) index: usize,
    pub(crate) plane: isize,
    pub(crate) is_seam: bool,
    /// Whether it is a seam, or the plane before one.
    pub(crate) is_split: bool,
}

pub(crate) struct Layout {
    pub(crate) ranks: Option<Ranks>,
    /// The grid's plane that is this process's first, and all that the grid has.
    pub(crate) first: usize,
    grid_planes: usize,
    /// Whether there are planes before the first, and after the last.
    pub(crate) continues: [bool; 2],
    /// This process's planes, rows and columns, without the seams and with them.
    pub(crate) real: [usize; 3],
    pub(crate) dims: [usize; 3],
    pub(crate) periodic: [bool; 3],
    /// The places from one row to the next.
    pitch: usize,
    /// The values before a side's first chunk, and after its last.
    pub(crate) margin: usize,
    pub(crate) chunks: usize,
}

impl Layout {
    pub(crate) fn new(level: &Level) -> Self {
        let (mut real, periodic, ranks) = (level.dims(), level.periodic(), Ranks::of(level));
        let (grid_planes, owned) = (real[0], level.owned());
        let [first, end] =
            [owned.start, owned.end].map(|at| if at == grid_planes { at } else { at & !1 });
        let continues = [first > 0, end < grid_planes].map(|is_inner| is_inner || periodic[0]);
        real[0] = end - first;
        let dims =
            [0, 1, 2].map(|axis| real[axis].next_multiple_of(1 + usize::from(periodic[axis])));
        // Between two rows lies a zero, or else a copy of each one's far end.
        let pitch = (dims[2] + 1 + usize::from(periodic[2])) | 1;
        let reach = if dims[1] > 1 { pitch / 2 + 2 } else { 1 };
        let (margin, chunks) =
            (reach.next_multiple_of(LANES), (dims[1] * pitch).div_ceil(2 * LANES));
        Self { ranks, first, grid_planes, continues, real, dims, periodic, pitch, margin, chunks }
    }

    /// The links of a voxel.
    pub(crate) fn links(&self) -> usize {
        if self.dims[1] > 1 { 6 } else { 4 }
    }

    /// The length of a side, margins included.
    pub(crate) fn len(&self) -> usize {
        2 * self.margin + LANES * self.chunks
    }

    pub(crate) fn voxels(&self) -> usize {
        self.dims.iter().product()
    }

    /// The planes of all ranks.
    fn all_planes(&self) -> usize {
        self.grid_planes.next_multiple_of(1 + usize::from(self.periodic[0]))
    }

    pub(crate) fn all_voxels(&self) -> usize {
        self.all_planes() * self.dims[1] * self.dims[2]
    }

    /// The planes that this process keeps, halos included.
    #[inline(always)]
    pub(crate) fn stored(&self) -> usize {
        self.dims[0] + if self.ranks.is_some() { 2 * HALO } else { 0 }
    }

    /// `None` beyond the ends of the grid.
    pub(crate) fn source(&self, plane: isize) -> Option<Source> {
        self.wrap(plane)?;
        let (at, count) = (self.first as isize + plane, self.all_planes() as isize);
        let (wrapped, last) = (at.rem_euclid(count) as usize, self.grid_planes - 1);
        let turns = if self.ranks.is_some() { at.div_euclid(count) } else { 0 };
        let (index, has_seam) = (wrapped.min(last), self.all_planes() > self.grid_planes);
        let plane = index as isize + turns * self.grid_planes as isize;
        Some(Source { index, plane, is_seam: wrapped > last, is_split: has_seam && index == last })
    }

    /// The blocks of 2×2×2 voxels along each axis. A plane of blocks is a *slab*.
    pub(crate) fn blocks(&self) -> [usize; 3] {
        self.dims.map(|count| count.div_ceil(2))
    }

    /// Where a plane is kept, if there is that plane.
    pub(crate) fn wrap(&self, plane: isize) -> Option<usize> {
        let [before, after] = self.continues;
        let exists = (before || plane >= 0) && (after || plane < self.dims[0] as isize);
        exists.then(|| plane.rem_euclid(self.stored() as isize) as usize)
    }

    /// The side and the place of a voxel.
    #[inline(always)]
    pub(crate) fn at(&self, row: usize, column: usize) -> (usize, usize) {
        let flat = row * self.pitch + column;
        (flat % 2, self.margin + flat / 2)
    }

    /// The place of a voxel in both sides, the odd after the even.
    #[inline(always)]
    pub(crate) fn flat(&self, row: usize, column: usize) -> usize {
        let (side, place) = self.at(row, column);
        side * self.len() + place
    }

    /// The side and the places of the even or the odd ones among the first columns of a row.
    #[inline(always)]
    pub(crate) fn run(&self, row: usize, parity: usize, columns: usize) -> (usize, Range<usize>) {
        let (side, first) = self.at(row, parity);
        (side, first..first + (columns + 1 - parity) / 2)
    }

    /// The places of a row in one side. Each lies in the next block.
    #[inline(always)]
    pub(crate) fn row(&self, side: usize, row: usize) -> Range<usize> {
        self.run(row, (side + row) % 2, self.dims[2]).1
    }

    /// Each half of a real line: its row and parity, and its side and places here.
    pub(crate) fn real_runs(&self) -> impl Iterator<Item = ([usize; 2], (usize, Range<usize>))> {
        let halves = (0..2 * self.real[1]).map(|half| [half / 2, half % 2]);
        halves.map(|[row, parity]| ([row, parity], self.run(row, parity, self.real[2])))
    }

    /// Copies a plane of one of the level's vectors to two sides, the odd after the even.
    pub(crate) fn copy_in(&self, level: &Level, lines: &[f64], sides: &mut [f64]) {
        for ([row, parity], (side, places)) in self.real_runs() {
            let first = level.line().span(row).start + parity * level.line().half();
            let run = &lines[first..][..places.len()];
            sides[side * self.len()..][places].copy_from_slice(run);
        }
    }

    /// Copies two sides to a plane of one of the level's vectors.
    pub(crate) fn copy_out(&self, level: &Level, sides: [&[f64]; 2], lines: &mut [f64]) {
        for ([row, parity], (side, places)) in self.real_runs() {
            let first = level.line().span(row).start + parity * level.line().half();
            lines[first..][..places.len()].copy_from_slice(&sides[side][places]);
        }
    }

    /// For each link, the place of the neighbour of a side's first voxel.
    #[inline(always)]
    pub(crate) fn neighbours(&self, side: usize) -> [usize; 6] {
        let (ahead, rows) = (self.margin + side, if self.dims[1] > 1 { self.pitch / 2 } else { 0 });
        [self.margin, self.margin, ahead - 1, ahead, ahead - 1 - rows, ahead + rows]
    }

    /// The other end of each link of a side, from its first voxel on. `others` has the other
    /// colour: on the plane before, on this one and on the next.
    #[inline(always)]
    pub(crate) fn ends<'v, T>(
        &self,
        side: usize,
        [before, here, after]: [&'v [T]; 3],
    ) -> [&'v [T]; 6] {
        let [a, b, c, d, e, f] = self.neighbours(side);
        [&before[a..], &after[b..], &here[c..], &here[d..], &here[e..], &here[f..]]
    }

    /// Copies the voxels at the ends of periodic rows and columns to where their neighbours look.
    pub(crate) fn wrap_around<T: Copy>(&self, side: usize, values: &mut [T]) {
        let [_, rows, columns] = self.dims;
        for row in (0..rows).filter(|_| self.periodic[2]) {
            let own = self.row(side, row);
            match (side + row) % 2 {
                0 => values[own.start + columns / 2] = values[own.start],
                _ => values[own.start - 1] = values[own.end - 1],
            }
        }
        if self.periodic[1] {
            let (first, last) = (self.row(side, 0), self.row(side, rows - 1));
            let period = rows * self.pitch / 2;
            values.copy_within(first.clone(), first.start + period);
            values.copy_within(last.clone(), last.start - period);
        }
    }
}
