//! The connected pieces of a set of voxels, and how far each reaches.
//!
//! Runs along the rows are joined first, as if no axis wrapped. The links across the seams then
//! join those pieces. A loop of such links that ends in another period goes on for ever.

use std::array::from_fn;
use std::ops::Range;

use crate::mask::Mask;

/// Through what two voxels are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contact {
    Faces,
    /// Bricks that share a node carry load through it.
    Corners,
}

/// What a cluster does along each of planes, rows and columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reach {
    pub first_face: [bool; 3],
    pub last_face: [bool; 3],
    /// Whether it joins its own copy in another period along this axis.
    pub endless: [bool; 3],
}

impl Reach {
    fn absorb(&mut self, other: Self) {
        for axis in 0..3 {
            self.first_face[axis] |= other.first_face[axis];
            self.last_face[axis] |= other.last_face[axis];
            self.endless[axis] |= other.endless[axis];
        }
    }
}

pub(crate) struct Clusters {
    runs: Runs,
    piece_of_run: Vec<usize>,
    /// For each piece, that of its whole cluster.
    reach: Vec<Reach>,
}

impl Clusters {
    pub fn find(mask: &Mask, contact: Contact, wraps: [bool; 3]) -> Self {
        let runs = Runs::of(mask, contact, wraps);
        let (piece_of_run, pieces) = runs.pieces();
        let mut forest = Forest::new(pieces);
        let [_, rows, columns] = mask.dims();
        for row in 0..mask.rows() {
            for run in runs.in_row(row) {
                let [start, end] = runs.span(run).map(|column| column as usize);
                let last = [row / rows + 1, row % rows + 1, end];
                forest.reach[piece_of_run[run]].absorb(Reach {
                    first_face: [row < rows, row % rows == 0, start == 0],
                    last_face: [last[0] == mask.dims()[0], last[1] == rows, end == columns],
                    endless: [false; 3],
                });
            }
        }
        if wraps.contains(&true) {
            runs.seam_links(|a, b, shift| forest.join(piece_of_run[a], piece_of_run[b], shift));
        }
        let reach = Vec::from_iter((0..pieces).map(|piece| forest.reach[forest.root(piece).0]));
        Self { runs, piece_of_run, reach }
    }

    /// The voxels of the clusters that are to be kept.
    pub fn select(&self, keep: impl Fn(Reach) -> bool) -> Mask {
        let kept = Vec::from_iter(self.reach.iter().copied().map(keep));
        let mut mask = Mask::empty(self.runs.dims);
        for row in 0..mask.rows() {
            for run in self.runs.in_row(row).filter(|&run| kept[self.piece_of_run[run]]) {
                let [start, end] = self.runs.span(run);
                mask.insert(row, start as usize..end as usize);
            }
        }
        mask
    }
}

/// Periods along planes, rows and columns.
type Shift = [i32; 3];

/// The unbroken runs of voxels in all rows.
struct Runs {
    dims: [usize; 3],
    contact: Contact,
    wraps: [bool; 3],
    /// The start and the end of each.
    ends: Vec<u32>,
    first_in_row: Vec<usize>,
}

impl Runs {
    fn of(mask: &Mask, contact: Contact, wraps: [bool; 3]) -> Self {
        let (mut ends, mut first_in_row) = (Vec::new(), vec![0]);
        for row in 0..mask.rows() {
            mask.push_run_ends(row, &mut ends);
            first_in_row.push(ends.len() / 2);
        }
        Self { dims: mask.dims(), contact, wraps, ends, first_in_row }
    }

    fn in_row(&self, row: usize) -> Range<usize> {
        self.first_in_row[row]..self.first_in_row[row + 1]
    }

    fn span(&self, run: usize) -> [u32; 2] {
        self.ends.as_chunks().0[run]
    }

    /// The steps in planes and rows to the earlier rows that touch a row.
    fn steps_back(&self) -> &'static [[isize; 2]] {
        match self.contact {
            Contact::Faces => &[[0, -1], [-1, 0]],
            Contact::Corners => &[[0, -1], [-1, 0], [-1, -1], [-1, 1]],
        }
    }

    /// The row that a step leads to, and the period that it lies in.
    fn beside(&self, row: usize, step: [isize; 2]) -> Option<(usize, Shift)> {
        let (mut at, mut shift) = ([row / self.dims[1], row % self.dims[1]], [0; 3]);
        for axis in 0..2 {
            let (to, len) = (at[axis] as isize + step[axis], self.dims[axis] as isize);
            (at[axis], shift[axis]) = (to.rem_euclid(len) as usize, to.div_euclid(len) as i32);
        }
        let exists = (0..2).all(|axis| shift[axis] == 0 || self.wraps[axis]);
        exists.then_some((at[0] * self.dims[1] + at[1], shift))
    }

    /// Visits the pairs of runs in two rows that touch.
    fn touching(&self, row: usize, other: usize, mut visit: impl FnMut(usize, usize)) {
        let slack = u32::from(self.contact == Contact::Corners);
        let (mut ours, mut theirs) = (self.in_row(row), self.in_row(other));
        while !(ours.is_empty() || theirs.is_empty()) {
            let ([start, end], [from, to]) = (self.span(ours.start), self.span(theirs.start));
            if start.max(from) < end.min(to) + slack {
                visit(ours.start, theirs.start);
            }
            ours.start += usize::from(end <= to);
            theirs.start += usize::from(end >= to);
        }
    }

    /// The piece of each run if no axis wraps, and the number of pieces.
    fn pieces(&self) -> (Vec<usize>, usize) {
        let mut parent = Vec::from_iter(0..self.ends.len() / 2);
        let root = |parent: &mut [usize], mut run: usize| {
            while parent[run] != run {
                parent[run] = parent[parent[run]];
                run = parent[run];
            }
            run
        };
        for row in 0..self.dims[0] * self.dims[1] {
            for &step in self.steps_back() {
                let Some((other, [0, 0, 0])) = self.beside(row, step) else { continue };
                self.touching(row, other, |a, b| {
                    let (a, b) = (root(&mut parent, a), root(&mut parent, b));
                    parent[a.max(b)] = a.min(b);
                });
            }
        }
        // A parent comes before its child, so it has its piece's number by then.
        let mut pieces = 0;
        for run in 0..parent.len() {
            let is_root = parent[run] == run;
            parent[run] = if is_root { pieces } else { parent[parent[run]] };
            pieces += usize::from(is_root);
        }
        (parent, pieces)
    }

    /// Visits each run that touches another across a seam, with the period of that other.
    fn seam_links(&self, mut visit: impl FnMut(usize, usize, Shift)) {
        let reach = isize::from(self.contact == Contact::Corners);
        let around = || (-reach..=reach).flat_map(|i| (-reach..=reach).map(move |j| [i, j]));
        for row in 0..self.dims[0] * self.dims[1] {
            let earlier = self.steps_back().iter().filter_map(|&step| self.beside(row, step));
            for (other, shift) in earlier.filter(|(_, shift)| *shift != [0; 3]) {
                self.touching(row, other, |a, b| visit(a, b, shift));
            }
            let meets_seam = |&run: &usize| self.span(run)[1] as usize == self.dims[2];
            let last = self.in_row(row).next_back().filter(meets_seam);
            let Some(last) = last.filter(|_| self.wraps[2]) else { continue };
            for (other, [planes, rows, _]) in around().filter_map(|step| self.beside(row, step)) {
                if let Some(first) = self.in_row(other).next().filter(|&r| self.span(r)[0] == 0) {
                    visit(last, first, [planes, rows, 1]);
                }
            }
        }
    }
}

/// Disjoint sets of pieces. Each knows the period in which it is joined to its parent.
struct Forest {
    parent: Vec<(usize, Shift)>,
    height: Vec<u8>,
    reach: Vec<Reach>,
}

impl Forest {
    fn new(pieces: usize) -> Self {
        let parent = Vec::from_iter((0..pieces).map(|piece| (piece, [0; 3])));
        Self { parent, height: vec![0; pieces], reach: vec![Reach::default(); pieces] }
    }

    fn root(&self, mut piece: usize) -> (usize, Shift) {
        let mut total = [0; 3];
        while self.parent[piece].0 != piece {
            total = from_fn(|axis| total[axis] + self.parent[piece].1[axis]);
            piece = self.parent[piece].0;
        }
        (piece, total)
    }

    fn join(&mut self, a: usize, b: usize, shift: Shift) {
        let ((a, of_a), (b, of_b)) = (self.root(a), self.root(b));
        let gap: Shift = from_fn(|axis| of_a[axis] + shift[axis] - of_b[axis]);
        if a == b {
            let endless = gap.map(|periods| periods != 0);
            return self.reach[a].absorb(Reach { endless, ..Reach::default() });
        }
        let is_b_lower = self.height[b] <= self.height[a];
        let (high, low, gap) = if is_b_lower { (a, b, gap) } else { (b, a, gap.map(|g| -g)) };
        self.parent[low] = (high, gap);
        self.height[high] = self.height[high].max(self.height[low] + 1);
        let absorbed = self.reach[low];
        self.reach[high].absorb(absorbed);
    }
}
