//! Which values on a level may move.

use crate::algebra::update_run;
use crate::{Face, Level, Transfer, Vector};
use std::ops::Range;
use std::sync::Arc;

/// For each field, the box of nodes off its held faces, and perhaps a mask within it.
#[derive(Clone, Debug)]
pub struct Freedom {
    level: Level,
    boxes: Vec<[Range<usize>; 3]>,
    /// One where a value may move, else zero.
    mask: Option<Arc<Vector>>,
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
        Self { level: level.clone(), boxes: held.iter().map(free_box).collect(), mask: None }
    }

    /// The same faces with another mask.
    pub fn with_mask(&self, mask: Option<Arc<Vector>>) -> Self {
        Self { level: self.level.clone(), boxes: self.boxes.clone(), mask }
    }

    /// The same faces on the coarse side of a transfer. A mask has no coarse form: it goes into
    /// the coarse operator.
    pub fn coarsened(&self, transfer: &Transfer) -> Self {
        let coarsen = |ranges: &[Range<usize>; 3]| {
            std::array::from_fn(|axis| transfer.axis(axis).coarse_range(&ranges[axis]))
        };
        let boxes = self.boxes.iter().map(coarsen).collect();
        Self { level: transfer.coarse().clone(), boxes, mask: None }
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
    pub fn mask(&self) -> Option<&Arc<Vector>> {
        self.mask.as_ref()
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
        let unmasked =
            |mask: &Arc<Vector>| self.level.line().get(mask.line(plane, row, field), node) != 0.0;
        self.level.wrap(0, plane).is_some_and(|i| self.line([i, row], field).contains(&node))
            && self.mask.as_ref().is_none_or(unmasked)
    }

    /// The values that no face holds.
    pub fn off_faces(&self) -> usize {
        self.boxes.iter().map(|ranges| ranges.iter().map(Range::len).product::<usize>()).sum()
    }

    /// The values that may move.
    pub fn unknowns(&self) -> usize {
        self.mask.as_ref().map_or(self.off_faces(), |mask| mask.inner(mask) as usize)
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
        let shape = self.level.line();
        vector.fill_lines(|row, field, line| {
            let free = self.line(row, field);
            let ends = (0..free.start).chain(free.end..shape.nodes());
            ends.for_each(|k| line[shape.position(k)] = value);
            if let Some(mask) = self.mask.as_ref().map(|mask| mask.values(row, field)) {
                for parity in 0..2 {
                    let run = parity * shape.half()..parity * shape.half() + shape.count(parity);
                    update_run(&mut line[run.clone()], [&mask[run]], &|old, [free]| {
                        if free == 0.0 { value } else { old }
                    });
                }
            }
        });
    }

    /// Zeroes the held values of a vector.
    pub fn clear_held(&self, vector: &mut Vector) {
        vector.fill_lines(|row, field, line| self.clear_line(row, field, line));
    }

    /// Zeroes the held values of a plane.
    pub fn clear_plane(&self, index: usize, plane: &mut [f64]) {
        let fields = self.fields();
        for row in 0..self.level.dims()[1] {
            for field in 0..fields {
                let span = self.level.line().span(row * fields + field);
                self.clear_line([index, row], field, &mut plane[span]);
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
            update_run(line, [mask.values(row, field)], &|value, [free]| {
                if free == 0.0 { 0.0 } else { value }
            });
        }
    }
}
