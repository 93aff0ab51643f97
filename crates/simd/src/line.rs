//! A line of nodes in memory: its even nodes, then its odd ones.
//!
//! In this order one colour of a sweep, and either side of a transfer, is a contiguous run.
//! Each half is followed by zeros, so a stencil may read past the ends of the line.

use std::cell::Cell;
use std::ops::Range;

/// Values in one vector. Narrower instruction sets use several registers for it.
pub const LANES: usize = 8;

/// Where the nodes of a line lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineShape {
    len: usize,
    half: usize,
    guard: usize,
    reach: usize,
    periodic: bool,
}

impl LineShape {
    /// A line of `len` nodes, for stencils that reach up to `reach` nodes along it.
    pub fn new(len: usize, reach: usize, periodic: bool) -> Self {
        let zeros = reach.div_ceil(2).max(1);
        let half = (len.div_ceil(2) + zeros).next_multiple_of(LANES);
        Self { len, half, guard: zeros.next_multiple_of(LANES), reach: 2 * zeros, periodic }
    }

    /// The number of nodes.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.len
    }

    /// The distance from the even half to the odd half.
    #[inline]
    pub fn half(&self) -> usize {
        self.half
    }

    /// The distance from one line to the next.
    #[inline]
    pub fn stride(&self) -> usize {
        2 * self.half
    }

    /// The zeros before the first line of a block of lines, and after its last.
    #[inline]
    pub fn guard(&self) -> usize {
        self.guard
    }

    /// The length of a block of `lines` lines with its guards.
    #[inline]
    pub fn block(&self, lines: usize) -> usize {
        lines * self.stride() + 2 * self.guard
    }

    /// Where line `index` lies in a block.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        let start = self.guard + index * self.stride();
        start..start + self.stride()
    }

    /// Whether the last node neighbours the first.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// How many nodes have this parity.
    #[inline]
    pub fn count(&self, parity: usize) -> usize {
        (self.len + 1 - parity) / 2
    }

    /// Where a node lies within its line.
    #[inline]
    pub fn position(&self, node: usize) -> usize {
        (node & 1) * self.half + node / 2
    }

    /// The places, within one half, of a range of nodes.
    #[inline]
    pub fn lanes(&self, nodes: &Range<usize>, parity: usize) -> Range<usize> {
        (nodes.start + 1 - parity) / 2..(nodes.end + 1 - parity) / 2
    }

    /// The pairs (node, neighbour) that `shift` joins around the end of a periodic line.
    pub fn wrapped(&self, shift: isize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let len = self.len;
        let count = if self.periodic { shift.unsigned_abs().min(len) } else { 0 };
        let first = if shift < 0 { 0 } else { len - count };
        (first..first + count).map(move |k| (k, (k as isize + shift).rem_euclid(len as isize) as _))
    }

    /// Where, from the start of the guard, the neighbours of one half begin.
    #[inline]
    pub(crate) fn neighbours(&self, parity: usize, shift: isize) -> usize {
        assert!(shift.unsigned_abs() <= self.reach);
        let node = parity as isize + shift;
        (self.guard + (node & 1) as usize * self.half).wrapping_add_signed(node >> 1)
    }

    /// Line `index` of a block.
    #[inline]
    pub fn line<'a>(&self, block: &'a [f64], index: usize) -> Line<'a> {
        Line::Plain(&block[index * self.stride()..])
    }

    /// Line `index` of a block that is read and written in place.
    #[inline]
    pub fn shared<'a>(&self, block: &'a [Cell<f64>], index: usize) -> Line<'a> {
        Line::Shared(&block[index * self.stride()..])
    }

    /// The line that comes `count` lines after another in its block.
    #[inline]
    pub fn after<'a>(&self, line: Line<'a>, count: usize) -> Line<'a> {
        line.skip(count * self.stride())
    }

    /// Line `index` of a block, to write.
    #[inline]
    pub fn line_mut<'a>(&self, block: &'a [Cell<f64>], index: usize) -> LineMut<'a> {
        &block[self.span(index)]
    }

    /// Consecutive lines of a block, to write.
    #[inline]
    pub fn lines_mut<'a>(&self, block: &'a [Cell<f64>], lines: Range<usize>) -> LineMut<'a> {
        &block[self.span(lines.start).start..self.span(lines.end).start]
    }

    /// Writes the two halves of a line as one plain row.
    pub fn merge(&self, line: &[f64], row: &mut [f64]) {
        let ((even, odd), (pairs, last)) = (line.split_at(self.half), row.as_chunks_mut::<2>());
        crate::vectorized(
            #[inline(always)]
            || pairs.iter_mut().zip(even).zip(odd).for_each(|((pair, &a), &b)| *pair = [a, b]),
        );
        last.fill(even[self.len / 2]);
    }

    /// Writes a plain row as the two halves of a line.
    pub fn split(&self, row: &[f64], line: &mut [f64]) {
        let ((even, odd), (pairs, last)) = (line.split_at_mut(self.half), row.as_chunks::<2>());
        even[self.len / 2..][..last.len()].copy_from_slice(last);
        crate::vectorized(
            #[inline(always)]
            || pairs.iter().zip(even).zip(odd).for_each(|((pair, a), b)| [*a, *b] = *pair),
        );
    }

    /// Copies a line of even length to a block, with each end's neighbour around the other end
    /// where a stencil of radius one looks for it.
    pub fn copy_wrapped(&self, line: Line, block: &mut [f64]) {
        let span = self.span(0);
        match line {
            Line::Plain(values) => block[span.clone()].copy_from_slice(&values[span]),
            Line::Shared(values) => block[span.clone()]
                .iter_mut()
                .zip(&values[span])
                .for_each(|(to, from)| *to = from.get()),
        }
        block[self.neighbours(0, -1)] = self.get(line, self.len - 1);
        block[self.guard + self.count(0)] = self.get(line, 0);
    }

    /// The value at a node.
    #[inline]
    pub fn get(&self, line: Line, node: usize) -> f64 {
        let at = self.guard + self.position(node);
        match line {
            Line::Plain(values) => values[at],
            Line::Shared(values) => values[at].get(),
        }
    }
}

/// A line to read: its block, from one guard's length before it.
#[derive(Clone, Copy)]
pub enum Line<'a> {
    /// Nothing writes to it.
    Plain(&'a [f64]),
    /// A sweep writes to it while it reads.
    Shared(&'a [Cell<f64>]),
}

impl Line<'_> {
    /// The same block from `count` values further on.
    #[inline]
    pub fn skip(self, count: usize) -> Self {
        match self {
            Self::Plain(block) => Self::Plain(&block[count..]),
            Self::Shared(block) => Self::Shared(&block[count..]),
        }
    }

    /// The number of values in the block.
    #[doc(hidden)]
    #[inline]
    pub fn extent(self) -> usize {
        self.raw().1
    }

    #[inline]
    pub(crate) fn raw(self) -> (*const f64, usize) {
        match self {
            Self::Plain(values) => (values.as_ptr(), values.len()),
            Self::Shared(values) => (values.as_ptr().cast(), values.len()),
        }
    }
}

/// A line to write: exactly its two halves.
pub type LineMut<'a> = &'a [Cell<f64>];

/// Lets a slice be read and written through shared references.
#[inline]
pub fn cells(values: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(values).as_slice_of_cells()
}
