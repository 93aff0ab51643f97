//! Lines of a Hessian's rows, lined up with the values that they multiply.

use crate::bits::Bits;
use crate::line::{Line, LineShape};
use crate::taps::{Coefficients, Cursor, Taps};
use std::ops::Range;

/// Where a line lies among some planes, and how far it is shifted.
#[derive(Clone, Copy)]
pub struct Place {
    plane: usize,
    halves: [usize; 2],
}

impl Place {
    /// Line `line` of plane number `plane`, read `shift` nodes further on.
    pub fn new(shape: &LineShape, plane: usize, line: usize, shift: isize) -> Self {
        let half = |parity| line * shape.stride() + shape.neighbours(parity, shift);
        Self { plane, halves: [half(0), half(1)] }
    }
}

/// Evenly spaced lines whose rows have the same entries. One call takes them all, since most lines
/// are too short to pay for a call of their own.
pub struct Band<'a> {
    /// The layout of a line.
    pub shape: &'a LineShape,
    /// The number of lines.
    pub lines: usize,
    /// The off-diagonal entries: the step that each multiplies, and its coefficients.
    pub entries: &'a [(Place, Place)],
    /// The planes of the step. Entries are dropped where there is none.
    pub sources: &'a [Option<Line<'a>>],
    /// The planes of the coefficients.
    pub holders: &'a [&'a [f64]],
    /// How far past their places the first line's sources and coefficients lie.
    pub moved: (usize, usize),
    /// How far the coefficients move on from one line to the next.
    pub coefficient_stride: usize,
    /// How far everything else does.
    pub stride: usize,
    /// The nodes that no face holds.
    pub free: Range<usize>,
    /// The nodes that have the coefficients of the middle one, which are then read only once.
    pub uniform: Range<usize>,
    /// Clear at further nodes that are held.
    pub mask: Option<Bits<'a>>,
    /// The gradient `g`, unless it is zero.
    pub gradient: Option<Line<'a>>,
    /// The diagonal of `H`.
    pub diagonal: Line<'a>,
    /// The step `s`.
    pub step: Line<'a>,
    /// Memory to fetch meanwhile, for work to come.
    pub ahead: Option<(Line<'a>, usize)>,
}

impl<'a> Band<'a> {
    /// Fills `taps` with the entries whose planes exist. They are too large to return.
    #[inline(always)]
    pub(crate) fn gather(&self, taps: &mut Taps<'a, Coefficients>) {
        taps.reserve(self.entries.len());
        for (source, holder) in self.entries {
            if let Some(line) = self.sources[source.plane] {
                let coefficients = Line::Plain(self.holders[holder.plane]);
                taps.push(Cursor::at(line, source.halves), Cursor::at(coefficients, holder.halves));
            }
        }
    }
}
