//! Which values on a level may move.

use crate::mask::Mask;
use crate::tally::Tally;
use crate::{Face, Level, Transfer, Vector};
use rmtr_simd::{LANES, cells, keep_set};
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// For each field, the box of nodes off its held faces, and perhaps a mask within it.
#[derive(Clone, Debug)]
pub struct Freedom {
    level: Level,
    boxes: Vec<[Range<usize>; 3]>,
    /// Set where a value may move.
    mask: Option<Arc<Mask>>,
    widened: OnceLock<Arc<Vector>>,
}

impl Freedom {
    /// Holds the given faces of each field.
    pub fn new(level: &Level, held: &[Vec<Face>]) -> Self {
        let free_box = |faces: &Vec<Face>| {
            let mut ranges = level.dims().map(|n| 0..n);
            for face in faces {
                let axis = level.inner(face.axis());
                match face.is_max() {
                    true => ranges[axis].end = level.dims()[axis] - 1,
                    false => ranges[axis].start = 1,
                }
            }
            ranges
        };
        let boxes = held.iter().map(free_box).collect();
        Self { level: level.clone(), boxes, mask: None, widened: OnceLock::new() }
    }

    /// The same faces with another mask, which is zero where values are held, on the faces too.
    pub fn with_mask(&self, mask: Option<Arc<Vector>>) -> Self {
        self.with_bits(mask.map(|free| Mask::of(&free)))
    }

    /// The same for a mask of bits.
    pub fn with_bits(&self, mask: Option<Mask>) -> Self {
        let mask = mask.map(Arc::new);
        Self {
            level: self.level.clone(),
            boxes: self.boxes.clone(),
            mask,
            widened: OnceLock::new(),
        }
    }

    /// The same faces on the coarse side of a transfer. A mask has no coarse form: it goes into
    /// the coarse operator.
    pub fn coarsened(&self, transfer: &Transfer) -> Self {
        let coarsen = |ranges: &[Range<usize>; 3]| {
            std::array::from_fn(|axis| transfer.axis(axis).coarse_range(&ranges[axis]))
        };
        let boxes = self.boxes.iter().map(coarsen).collect();
        Self { level: transfer.coarse().clone(), boxes, mask: None, widened: OnceLock::new() }
    }

    /// The level.
    #[inline]
    pub fn level(&self) -> &Level {
        &self.level
    }

    /// The number of fields.
    #[inline]
    pub fn fields(&self) -> usize {
        self.boxes.len()
    }

    /// The mask, if nodes off the faces are held.
    #[inline]
    pub fn bits(&self) -> Option<&Mask> {
        self.mask.as_deref()
    }

    /// Whether there is a mask.
    pub fn is_masked(&self) -> bool {
        self.mask.is_some()
    }

    /// The mask as ones and zeros, made on first use and then kept.
    pub fn mask(&self) -> Option<&Arc<Vector>> {
        if self.is_masked() && self.widened.get().is_none() {
            _ = self.widened.set(Arc::new(self.indicator()));
        }
        self.widened.get()
    }

    /// The nodes of a field that no face holds, along each inner axis.
    #[inline]
    pub fn ranges(&self, field: usize) -> &[Range<usize>; 3] {
        &self.boxes[field]
    }

    /// The nodes of a line that no face holds.
    #[inline]
    pub fn line(&self, [plane, row]: [usize; 2], field: usize) -> Range<usize> {
        let [planes, rows, nodes] = &self.boxes[field];
        if planes.contains(&plane) && rows.contains(&row) { nodes.clone() } else { 0..0 }
    }

    /// Whether a value may move. The plane may run past the ends of a periodic axis.
    pub fn is_free(&self, plane: isize, [row, node]: [usize; 2], field: usize) -> bool {
        let unmasked = |mask: &Mask| self.level.line().bit(mask.line(plane, row, field), node);
        self.level.wrap(0, plane).is_some_and(|i| self.line([i, row], field).contains(&node))
            && self.bits().is_none_or(unmasked)
    }

    /// The values that no face holds.
    pub fn off_faces(&self) -> usize {
        self.boxes.iter().map(|ranges| ranges.iter().map(Range::len).product::<usize>()).sum()
    }

    /// The values that may move.
    pub fn unknowns(&self) -> usize {
        self.bits().map_or(self.off_faces(), Mask::count)
    }

    /// One where a value may move, else zero.
    pub fn indicator(&self) -> Vector {
        let (mut ones, shape) = (Vector::zeros(&self.level, self.fields()), self.level.line());
        ones.fill_lines(|row, field, line| {
            (0..2).for_each(|half| line[half * shape.half()..][..shape.count(half)].fill(1.0));
            self.clear_line(row, field, line);
        });
        ones
    }

    /// Sets the held values of a vector.
    pub fn fill_held(&self, vector: &mut Vector, value: f64) {
        vector.fill_lines(|row, field, line| self.each_held(row, field, |at| line[at] = value));
    }

    /// Gives one vector the held values of another.
    pub fn copy_held(&self, from: &Vector, to: &mut Vector) {
        to.fill_lines(|row, field, line| {
            let held = from.values(row, field);
            self.each_held(row, field, |at| line[at] = held[at]);
        });
    }

    /// Calls `visit` with the place of each held value of a line.
    fn each_held(&self, row: [usize; 2], field: usize, mut visit: impl FnMut(usize)) {
        let (shape, free) = (self.level.line(), self.line(row, field));
        (0..free.start).chain(free.end..shape.nodes()).for_each(|k| visit(shape.position(k)));
        let Some(mask) = self.bits() else { return };
        let halves = mask.bytes(row[0] as isize, row[1], field).chunks(shape.half() / LANES);
        for (parity, bytes) in halves.enumerate() {
            for (first, &byte) in (0..shape.count(parity)).step_by(LANES).zip(bytes) {
                let mut held =
                    !byte & u8::MAX >> (first + LANES).saturating_sub(shape.count(parity));
                while held != 0 {
                    visit(parity * shape.half() + first + held.trailing_zeros() as usize);
                    held &= held - 1;
                }
            }
        }
    }

    /// Whether a vector is zero wherever values are held.
    pub fn is_clear(&self, vector: &Vector) -> bool {
        let plane = |(): &mut (), i| {
            let mut others = 0.0;
            for line in 0..self.level.dims()[1] * self.fields() {
                let (row, field) = ([i, line / self.fields()], line % self.fields());
                let values = vector.values(row, field);
                self.each_held(row, field, |at| others += f64::from(values[at] != 0.0));
            }
            Tally::sum(others)
        };
        self.level.tally(|| (), plane).sums[0] == 0.0
    }

    /// Zeroes the held values of a vector.
    pub fn clear_held(&self, vector: &mut Vector) {
        vector.fill_lines(|row, field, line| self.clear_line(row, field, line));
    }

    /// Zeroes the held values of a plane.
    pub fn clear_plane(&self, index: usize, plane: &mut [f64]) {
        self.clear_cells(index, cells(plane));
    }

    /// The same for a plane that is read while it is written.
    pub fn clear_cells(&self, index: usize, plane: &[Cell<f64>]) {
        let (shape, fields) = (self.level.line(), self.fields());
        if let Some(mask) = &self.mask {
            return keep_set(plane, mask.plane(index as isize));
        }
        for row in 0..self.level.dims()[1] {
            for field in 0..fields {
                let line = shape.line_mut(plane, row * fields + field);
                self.each_held([index, row], field, |at| line[at].set(0.0));
            }
        }
    }

    /// Zeroes the held values of a line.
    #[inline]
    pub fn clear_line(&self, row: [usize; 2], field: usize, line: &mut [f64]) {
        let (shape, free) = (self.level.line(), self.line(row, field));
        if free.is_empty() {
            return line.fill(0.0);
        }
        (0..free.start).chain(free.end..shape.nodes()).for_each(|k| line[shape.position(k)] = 0.0);
        if let Some(mask) = &self.mask {
            keep_set(cells(line), mask.bytes(row[0] as isize, row[1], field));
        }
    }
}
