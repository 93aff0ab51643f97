//! A Hessian's rows on one plane, lined up with the values that they multiply.

use crate::Hessian;
use crate::hessian::Reader;
use crate::pass::Limits;
use crate::pattern::Coupling;
use rmtr_grid::Vector;
use rmtr_grid::internal::{Buffer, Tally};
use rmtr_simd::{Lanes, Line, LineMut, LineShape, LineSum, StencilLine, cells};
use smallvec::SmallVec;
use std::cell::Cell;

/// One thread's spare lines.
pub(crate) struct Workspace(Buffer);

const ZEROS: usize = 0;
const WRAPPED: usize = 1;
const RESIDUAL: usize = 2;

impl Workspace {
    pub(crate) fn new(shape: &LineShape) -> Self {
        Self(Buffer::zeros(shape.block(3)))
    }
}

/// How one stage of a sweep moves the nodes of a plane.
pub(crate) struct Relaxation<'a> {
    /// Only this colour of the chessboard, or else all nodes.
    pub(crate) colour: Option<usize>,
    pub(crate) backward: bool,
    pub(crate) factor: f64,
    pub(crate) limits: Option<Limits<'a>>,
}

pub(crate) struct PlaneView<'a> {
    hessian: &'a Hessian<'a>,
    reader: &'a Reader<'a>,
    shape: &'a LineShape,
    index: isize,
    /// The index, brought back into the level.
    plane: usize,
    /// The planes of the step within the radius, where they exist.
    sources: SmallVec<[Option<Line<'a>>; 5]>,
    /// The planes of coefficients from this one backwards.
    holders: SmallVec<[&'a [f64]; 3]>,
    gradient: Option<&'a [f64]>,
}

/// The taps of one field's line, and the row that they were last set for.
struct Cursor<'a> {
    taps: StencilLine<'a>,
    row: Option<usize>,
}

impl<'a> PlaneView<'a> {
    pub(crate) fn new<'s: 'a>(
        hessian: &'a Hessian,
        reader: &'a mut Reader,
        index: isize,
        gradient: Option<&'a Vector>,
        source: impl Fn(isize) -> Line<'s>,
    ) -> Self {
        let (level, radius) = (hessian.level(), hessian.pattern.radius()[0] as isize);
        reader.require(index - radius..index + 1);
        let reader = &*reader;
        let exists = |plane: &isize| level.wrap(0, *plane).is_some();
        Self {
            hessian,
            reader,
            shape: level.line(),
            index,
            plane: level.wrap(0, index).expect("a plane of the level"),
            sources: (index - radius..=index + radius)
                .map(|i| Some(i).filter(exists).map(&source))
                .collect(),
            holders: (index - radius..=index)
                .rev()
                .filter(exists)
                .map(|i| reader.plane(i))
                .collect(),
            gradient: gradient.map(|gradient| gradient.plane(index)),
        }
    }

    /// The line of the step that a coupling reads, and the line that holds its coefficients.
    #[inline]
    fn lines(&self, row: usize, coupling: &Coupling) -> Option<(Line<'a>, Line<'a>)> {
        let (entry, hessian) = (&coupling.entry, self.hessian);
        let source = self.sources[(self.sources.len() / 2).wrapping_add_signed(entry.offset[0])]?;
        let other = hessian.level().wrap(1, row as isize + entry.offset[1])?;
        let holder = self.reader.row(if coupling.holder[1] == 0 { row } else { other });
        let holders = self.holders[coupling.holder[0].unsigned_abs()];
        Some((
            self.shape.after(source, other * hessian.freedom.fields() + entry.column),
            self.shape.line(holders, holder * hessian.pattern.slots().len() + coupling.slot),
        ))
    }

    /// Sets a field's taps for a row, by moving them on if the row before was just like it.
    #[inline]
    fn aim(&self, cursor: &mut Cursor<'a>, row: usize, field: usize) {
        let (pattern, rows) = (&self.hessian.pattern, self.hessian.level().dims()[1]);
        let radius = pattern.radius()[1];
        let previous = cursor.row.replace(row);
        if row > radius && row + radius < rows && previous == Some(row - 1) {
            let moved = self.reader.row(row + radius) - self.reader.row(row - 1 - radius);
            if moved == 0 || moved == 2 * radius + 1 {
                let slots = if moved == 0 { 0 } else { pattern.slots().len() };
                return cursor.taps.advance(self.hessian.freedom.fields(), slots);
            }
        }
        cursor.taps.clear();
        for coupling in &pattern.row(field)[1..] {
            if let Some((source, holder)) = self.lines(row, coupling) {
                cursor.taps.push((source, coupling.entry.offset[2]), (holder, coupling.holder[2]));
            }
        }
    }

    /// Calls `work(row, field, taps)` for every line, with no taps if a face holds all of it.
    #[inline]
    fn each_line(
        &self,
        backward: bool,
        mut work: impl FnMut(usize, usize, Option<&StencilLine<'a>>),
    ) {
        let (freedom, rows) = (&self.hessian.freedom, self.hessian.level().dims()[1]);
        let cursor = || Cursor { taps: StencilLine::new(self.shape), row: None };
        let (mut first, mut others) =
            (cursor(), Vec::from_iter((1..freedom.fields()).map(|_| cursor())));
        for row in ordered(0..rows, backward) {
            for field in ordered(0..freedom.fields(), backward) {
                let cursor = if field == 0 { &mut first } else { &mut others[field - 1] };
                let free = !freedom.line([self.plane, row], field).is_empty();
                if free {
                    self.aim(cursor, row, field);
                }
                work(row, field, free.then_some(&cursor.taps));
            }
        }
    }

    #[inline]
    fn lanes(&self, row: usize, field: usize, spare: &'a [Cell<f64>]) -> Lanes<'a> {
        let (freedom, shape) = (&self.hessian.freedom, self.shape);
        let line = row * freedom.fields() + field;
        let step = self.sources[self.sources.len() / 2].expect("the plane itself");
        Lanes {
            free: freedom.line([self.plane, row], field),
            uniform: self.reader.uniform(),
            mask: freedom.mask().map(|mask| mask.line(self.index, row, field)),
            gradient: self.gradient.map_or(shape.shared(spare, ZEROS), |g| shape.line(g, line)),
            diagonal: shape
                .line(self.holders[0], self.hessian.diagonal_line(self.reader, row, field)),
            step: shape.after(step, line),
        }
    }

    /// The kernels see zeros past the ends of a line, so on a periodic one the couplings around
    /// the end go into a copy of the gradient. Returns what that adds to `⟨g, s⟩`.
    fn wrap_around(
        &self,
        row: usize,
        field: usize,
        lanes: &mut Lanes<'a>,
        spare: &'a [Cell<f64>],
    ) -> f64 {
        let (shape, out) = (self.shape, self.shape.line_mut(spare, WRAPPED));
        let mut copy = LineSum::new(shape);
        copy.push(std::mem::replace(&mut lanes.gradient, shape.shared(spare, WRAPPED)), 0, 1.0);
        copy.store(out);
        let mut added = 0.0;
        for coupling in self.hessian.pattern.row(field).iter().filter(|c| c.entry.offset[2] != 0) {
            let Some((source, holder)) = self.lines(row, coupling) else { continue };
            for (node, other) in shape.wrapped(coupling.entry.offset[2]) {
                if lanes.mask.is_none_or(|mask| shape.get(mask, node) != 0.0) {
                    let held_at = if coupling.holder[2] == 0 { node } else { other };
                    let term = shape.get(holder, held_at) * shape.get(source, other);
                    out[shape.position(node)].update(|sum| sum + term);
                    added += term * shape.get(lanes.step, node);
                }
            }
        }
        added
    }

    /// Writes each line of `g + Hs` to `out(line)` and then calls `done(line)`.
    ///
    /// Tallies the sums `⟨g, s⟩` and `⟨g + Hs, s⟩`, and the maxima of `|g + Hs|` and `|s|`.
    pub(crate) fn model_gradient<'o>(
        &mut self,
        workspace: &'a mut Workspace,
        out: impl Fn(usize) -> LineMut<'o>,
        mut done: impl FnMut(usize),
    ) -> Tally {
        let (spare, mut total) = (cells(&mut workspace.0), Tally::default());
        self.each_line(false, |row, field, taps| {
            let line = row * self.hessian.freedom.fields() + field;
            if let Some(taps) = taps {
                let mut lanes = self.lanes(row, field, spare);
                let periodic = self.shape.is_periodic();
                let added =
                    if periodic { self.wrap_around(row, field, &mut lanes, spare) } else { 0.0 };
                let sums = taps.model_gradient(&lanes, 0..2, out(line));
                let maxima = [sums.residual, sums.step, 0.0];
                total.merge(&Tally { sums: [sums.slope - added, sums.final_slope, 0.0], maxima });
            } else {
                out(line).iter().for_each(|value| value.set(0.0));
            }
            done(line);
        });
        total
    }

    /// Relaxes the plane, and returns the steepest slope along an axis that it had to skip.
    pub(crate) fn relax(
        &mut self,
        workspace: &'a mut Workspace,
        how: &Relaxation,
        step: &[Cell<f64>],
    ) -> f64 {
        let (shape, spare) = (self.shape, cells(&mut workspace.0));
        let odd_ring = shape.is_periodic() && shape.nodes() % 2 == 1;
        let chained = how.colour.is_none() && (odd_ring || self.hessian.pattern.radius()[2] > 1);
        let mut skipped: f64 = 0.0;
        self.each_line(how.backward, |row, field, taps| {
            let Some(taps) = taps else { return };
            let line = row * self.hessian.freedom.fields() + field;
            let first = how.colour.map(|colour| (colour + self.plane + row) % 2);
            for parity in ordered(first.map_or(0..2, |only| only..only + 1), how.backward) {
                let mut lanes = self.lanes(row, field, spare);
                if shape.is_periodic() {
                    self.wrap_around(row, field, &mut lanes, spare);
                }
                let out = shape.line_mut(step, line);
                let limits = how.limits.map(|limits| limits.line(self.index, line));
                if chained {
                    let residual = shape.line_mut(spare, RESIDUAL);
                    taps.model_gradient(&lanes, parity..parity + 1, residual);
                    let half = Half { row, field, parity, lanes: &lanes, limits };
                    skipped = skipped.max(self.relax_in_turn(&half, how, residual, out));
                } else {
                    skipped = skipped.max(taps.relax(&lanes, parity, how.factor, out));
                    if let Some(limits) = limits {
                        let half = parity * shape.half()..(parity + 1) * shape.half();
                        Limits::clamp_run(limits.map(|line| &line[half.clone()]), &out[half]);
                    }
                }
            }
        });
        skipped
    }

    /// Relaxes nodes that are coupled to each other: each move updates the residuals ahead of it.
    fn relax_in_turn(
        &self,
        half: &Half,
        how: &Relaxation,
        residual: LineMut,
        step: LineMut,
    ) -> f64 {
        let (shape, lanes, level) = (self.shape, half.lanes, self.hessian.level());
        let ahead = |coupling: &&Coupling| {
            let [i, j, k] = coupling.entry.offset;
            let forward = k % 2 == 0 && (k < 0) == how.backward;
            [i, j] == [0, 0]
                && k != 0
                && coupling.entry.column == half.field
                && (forward || shape.is_periodic())
        };
        let couplings = self.hessian.pattern.row(half.field).iter().filter(ahead);
        let couplings: SmallVec<[_; 4]> = couplings
            .filter_map(|c| Some((c.entry.offset[2], c.holder[2] != 0, self.lines(half.row, c)?.1)))
            .collect();
        let mut skipped: f64 = 0.0;
        for lane in ordered(shape.lanes(&lanes.free, half.parity), how.backward) {
            let (node, at) = (2 * lane + half.parity, half.parity * shape.half() + lane);
            let (slope, curvature) = (residual[at].get(), shape.get(lanes.diagonal, node));
            if lanes.mask.is_some_and(|mask| shape.get(mask, node) == 0.0) {
                continue;
            }
            let (old, mut change) = (step[at].get(), 0.0);
            if curvature > 0.0 {
                change = slope * (-how.factor / curvature);
            } else {
                // Still clamped below: a coarse step may have carried it past its limits.
                skipped = skipped.max(slope.abs());
            }
            let mut new = old + change;
            if let Some([x, lower, upper]) = half.limits {
                new = new.max(lower[at] - x[at]).min(upper[at] - x[at]);
                change = new - old;
            }
            step[at].set(new);
            for &(offset, held_there, holder) in &couplings {
                if let Some(other) = level.wrap(2, node as isize + offset) {
                    let coefficient = shape.get(holder, if held_there { other } else { node });
                    residual[shape.position(other)].update(|r| r + coefficient * change);
                }
            }
        }
        skipped
    }
}

/// The nodes of one parity on one line.
struct Half<'a> {
    row: usize,
    field: usize,
    parity: usize,
    lanes: &'a Lanes<'a>,
    limits: Option<[&'a [f64]; 3]>,
}

#[inline]
pub(crate) fn ordered(
    range: std::ops::Range<usize>,
    backward: bool,
) -> impl Iterator<Item = usize> {
    let mirror = (range.start + range.end).wrapping_sub(1);
    range.map(move |index| if backward { mirror - index } else { index })
}
