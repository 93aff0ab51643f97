//! A Hessian's rows on one plane, lined up with the values that they multiply.

use crate::Hessian;
use crate::hessian::Reader;
use crate::pass::Limits;
use crate::pattern::Coupling;
use crate::plan::{Plan, Stretch};

use rmtr_grid::internal::{Buffer, Tally};
use rmtr_simd::{Band, Line, LineMut, LineShape, LineSum, Moves, cells};
use smallvec::SmallVec;
use std::cell::Cell;
use std::ops::Range;

/// One thread's spare lines.
pub(crate) struct Workspace(Buffer);

const WRAPPED: usize = 0;
const RESIDUAL: usize = 1;

impl Workspace {
    pub(crate) fn new(shape: &LineShape) -> Self {
        Self(Buffer::zeros(shape.block(2)))
    }
}

/// How one stage of a sweep moves the nodes of a plane.
#[derive(Clone, Copy)]
pub(crate) struct Relaxation<'a> {
    /// Only this colour of the chessboard, or else all nodes.
    pub(crate) colour: Option<usize>,
    pub(crate) backward: bool,
    pub(crate) factor: f64,
    pub(crate) limits: Option<Limits<'a>>,
}

pub(crate) struct PlaneView<'a> {
    hessian: &'a Hessian<'a>,
    plan: &'a Plan,
    reader: &'a Reader<'a>,
    shape: &'a LineShape,
    index: isize,
    /// The index, brought back into the level.
    plane: usize,
    /// The planes of the step within the radius, where they exist.
    sources: SmallVec<[Option<Line<'a>>; 9]>,
    /// The planes of coefficients from this one backwards. With an overlay, each has two.
    holders: SmallVec<[&'a [f64]; 10]>,
    gradient: Option<&'a [f64]>,
    /// If a plane is one line, a band may span planes: their number, and their distance.
    pub(crate) repeats: (usize, usize),
    /// Memory to fetch meanwhile, and its length.
    pub(crate) ahead: Option<(Line<'a>, usize)>,
}

impl<'a> PlaneView<'a> {
    #[inline]
    pub(crate) fn new<'s: 'a>(
        (hessian, plan): (&'a Hessian, &'a Plan),
        reader: &'a mut Reader,
        planes: Range<isize>,
        gradient: Option<&'a [f64]>,
        source: impl Fn(isize) -> Line<'s>,
    ) -> Self {
        let (level, radius) = (hessian.level(), hessian.pattern.radius()[0] as isize);
        let index = planes.start;
        reader.require(index - radius..planes.end);
        let mut view = Self {
            hessian,
            plan,
            reader,
            shape: level.line(),
            index,
            plane: level.wrap(0, index).expect("a plane of the level"),
            sources: SmallVec::new(),
            holders: SmallVec::new(),
            gradient,
            repeats: (1, 1),
            ahead: None,
        };
        for i in index - radius..index + radius + 1 {
            view.sources.push(level.wrap(0, i).map(|_| source(i)));
        }
        for i in (index - radius..index + 1).rev().filter(|&i| level.wrap(0, i).is_some()) {
            view.holders.push(view.reader.planes_from(i));
            if let Some((_, constant)) = hessian.overlay() {
                view.holders.push(constant.plane(level, i));
            }
        }
        view
    }

    /// The line of the step that a coupling reads, and the line that holds its coefficients.
    #[inline]
    fn lines(&self, row: usize, coupling: &Coupling) -> Option<(Line<'a>, Line<'a>)> {
        let (entry, hessian) = (&coupling.entry, self.hessian);
        let source = self.sources[(self.sources.len() / 2).wrapping_add_signed(entry.offset[0])]?;
        let other = hessian.level().wrap(1, row as isize + entry.offset[1])?;
        let holder = if coupling.holder[1] == 0 { row } else { other };
        Some((
            self.shape.after(source, other * hessian.freedom.fields() + entry.column),
            self.coefficients(coupling, holder),
        ))
    }

    #[inline]
    fn coefficients(&self, coupling: &Coupling, holder: usize) -> Line<'a> {
        let (holders, line) = self.hessian.holder(coupling, holder);
        self.shape.line(self.holders[holders], line)
    }

    /// Calls `work(rows, field, band)` for all lines that no face holds, up to `most` at a time.
    #[inline]
    fn each_band(
        &self,
        most: usize,
        backward: bool,
        mut work: impl FnMut(Range<usize>, usize, Band),
    ) {
        let (freedom, stretches) = (&self.hessian.freedom, self.plan.stretches());
        // Several fields take turns row by row, and each periodic line gets a gradient of its own.
        let most = if freedom.fields() > 1 || self.shape.is_periodic() { 1 } else { most };
        let mut fetched = 0;
        for stretch in ordered(0..stretches.len(), backward).map(|n| &stretches[n]) {
            let mut rest = stretch.rows.clone();
            while !rest.is_empty() {
                let cut = if backward {
                    rest.end - most.min(rest.len())
                } else {
                    rest.start + most.min(rest.len())
                };
                let (low, high) = (rest.start..cut, cut..rest.end);
                let rows;
                (rows, rest) = if backward { (high, low) } else { (low, high) };
                for field in ordered(0..freedom.fields(), backward) {
                    let [planes, free, _] = freedom.ranges(field);
                    let rows = rows.start.max(free.start)..rows.end.min(free.end);
                    if planes.contains(&self.plane) && !rows.is_empty() {
                        let mut band = self.band(stretch, &rows, field);
                        if let Some((line, len)) = self.ahead.filter(|&(_, len)| fetched < len) {
                            let share = (band.lines * self.repeats.1 * self.shape.stride() / 4)
                                .min(len - fetched);
                            band.ahead = Some((line.skip(fetched), share));
                            fetched += share;
                        }
                        work(rows, field, band);
                    }
                }
            }
        }
    }

    #[inline]
    fn band<'b>(&'b self, stretch: &'b Stretch, rows: &Range<usize>, field: usize) -> Band<'b> {
        let (freedom, shape) = (&self.hessian.freedom, self.shape);
        let (line, moved) =
            (rows.start * freedom.fields() + field, rows.start - stretch.rows.start);
        let step = self.sources[self.sources.len() / 2].expect("the plane itself");
        let (level, (planes, apart)) = (freedom.level(), self.repeats);
        let slots = if self.hessian.is_constant() {
            0
        } else {
            level.plane_len(self.hessian.pattern.slots().len())
        };
        let (stride, coefficient_stride) = match planes {
            1 => (shape.stride(), stretch.coefficient_lines * shape.stride()),
            _ => (apart * level.plane_len(1), apart * slots),
        };
        Band {
            shape,
            lines: rows.len() * planes,
            entries: &stretch.entries[field],
            sources: &self.sources,
            holders: &self.holders,
            moved: (moved * freedom.fields() * stride, moved * coefficient_stride),
            coefficient_stride,
            stride,
            free: freedom.ranges(field)[2].clone(),
            uniform: self.reader.uniform(),
            mask: freedom.bits().map(|mask| mask.line(self.index, rows.start, field)),
            gradient: self.gradient.map(|gradient| shape.line(gradient, line)),
            diagonal: self.coefficients(&self.hessian.pattern.row(field)[0], rows.start),
            step: shape.after(step, line),
            ahead: None,
        }
    }

    /// The kernels see zeros past the ends of a line, so on a periodic one the couplings around
    /// the end go into a copy of the gradient. Returns what that adds to `⟨g, s⟩`.
    fn wrap_around<'b>(
        &self,
        row: usize,
        field: usize,
        band: &mut Band<'b>,
        spare: &'b [Cell<f64>],
    ) -> f64 {
        let (shape, out) = (self.shape, self.shape.line_mut(spare, WRAPPED));
        let mut copy = LineSum::new(shape);
        if let Some(gradient) = band.gradient.replace(shape.shared(spare, WRAPPED)) {
            copy.push(gradient, 0, 1.0);
        }
        copy.store(out);
        let mut added = 0.0;
        for coupling in self.hessian.pattern.row(field).iter().filter(|c| c.entry.offset[2] != 0) {
            let Some((source, holder)) = self.lines(row, coupling) else { continue };
            for (node, other) in shape.wrapped(coupling.entry.offset[2]) {
                if band.mask.is_none_or(|mask| shape.bit(mask, node)) {
                    let held_at = if coupling.holder[2] == 0 { node } else { other };
                    let term = shape.get(holder, held_at) * shape.get(source, other);
                    out[shape.position(node)].update(|sum| sum + term);
                    added += term * shape.get(band.step, node);
                }
            }
        }
        added
    }

    /// Writes `g + Hs`, up to `most` lines at a time, to `out(lines)`, and then calls `done(lines)`.
    ///
    /// Tallies the sums `⟨g, s⟩` and `⟨g + Hs, s⟩`, and the maxima of `|g + Hs|` and `|s|`.
    pub(crate) fn model_gradient<'o>(
        &self,
        (workspace, most): (&mut Workspace, usize),
        out: impl Fn(Range<usize>) -> LineMut<'o>,
        mut done: impl FnMut(Range<usize>),
    ) -> Tally {
        let (spare, mut total) = (cells(&mut workspace.0), Tally::default());
        let (fields, mut next) = (self.hessian.freedom.fields(), 0);
        let mut put = |lines: Range<usize>, write: &mut dyn FnMut(LineMut)| {
            for held in next..lines.start {
                out(held..held + 1).iter().for_each(|value| value.set(0.0));
                done(held..held + 1);
            }
            next = lines.end;
            if !lines.is_empty() {
                write(out(lines.clone()));
                done(lines);
            }
        };
        self.each_band(most, false, |rows, field, band| {
            let (first, mut band) = (rows.start * fields + field, band);
            let periodic = self.shape.is_periodic();
            let added =
                if periodic { self.wrap_around(rows.start, field, &mut band, spare) } else { 0.0 };
            put(first..first + rows.len(), &mut |out| {
                let sums = band.model_gradient(0..2, out);
                let maxima = [sums.residual, sums.step, 0.0];
                total.merge(&Tally { sums: [sums.slope - added, sums.final_slope, 0.0], maxima });
            });
        });
        let end = self.hessian.level().dims()[1] * fields;
        put(end..end, &mut |_| {});
        total
    }

    /// Writes `g + Hs` by differences, and tallies the energy `½⟨s, Hs⟩` and its magnitude.
    pub(crate) fn springs(&self, out: &[Cell<f64>]) -> Tally {
        let mut total = Tally::default();
        self.each_band(usize::MAX, false, |rows, field, band| {
            let first = rows.start * self.hessian.freedom.fields() + field;
            let [work, magnitude] =
                band.springs(self.shape.lines_mut(out, first..first + rows.len()));
            // Each spring is met from both of its ends.
            total.merge(&Tally { sums: [-work / 4.0, magnitude / 4.0, 0.0], ..Tally::default() });
        });
        total
    }

    /// Relaxes the plane, and returns the steepest slope along an axis that it had to skip.
    pub(crate) fn relax(
        &self,
        workspace: &mut Workspace,
        how: &Relaxation,
        step: &[Cell<f64>],
    ) -> f64 {
        let (shape, spare) = (self.shape, cells(&mut workspace.0));
        let chained = how.colour.is_none() && self.hessian.couples_a_parity();
        let mut skipped: f64 = 0.0;
        self.each_band(if chained { 1 } else { usize::MAX }, how.backward, |rows, field, band| {
            let (row, mut band) = (rows.start, band);
            let line = row * self.hessian.freedom.fields() + field;
            let out = &step[shape.span(line).start..];
            let parities: &[usize] = match how.colour.map(|colour| (colour + self.plane + row) % 2)
            {
                Some(parity) => &[0, 1][parity..=parity],
                None if how.backward => &[1, 0],
                None => &[0, 1],
            };
            let limits = how.limits.map(|limits| limits.lines(self.index, line));
            let moves = Moves {
                parities,
                alternate: how.colour.is_some(),
                backward: how.backward,
                factor: how.factor,
                limits,
            };
            if !(chained || shape.is_periodic()) {
                skipped = skipped.max(band.relax(&moves, out));
                return;
            }
            let gradient = band.gradient;
            for &parity in parities {
                if shape.is_periodic() {
                    band.gradient = gradient;
                    self.wrap_around(row, field, &mut band, spare);
                }
                skipped = skipped.max(if chained {
                    let residual = shape.line_mut(spare, RESIDUAL);
                    band.model_gradient(parity..parity + 1, residual);
                    let half = Half { row, field, parity, band: &band, limits };
                    self.relax_in_turn(&half, how, residual, out)
                } else {
                    band.relax(&Moves { parities: &[parity], ..moves }, out)
                });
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
        let (shape, band, level) = (self.shape, half.band, self.hessian.level());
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
        for lane in ordered(shape.lanes(&band.free, half.parity), how.backward) {
            let (node, at) = (2 * lane + half.parity, half.parity * shape.half() + lane);
            let (slope, curvature) = (residual[at].get(), shape.get(band.diagonal, node));
            if band.mask.is_some_and(|mask| !shape.bit(mask, node)) {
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
            if let Some(limits) = half.limits {
                let [x, lower, upper] = limits.map(|line| shape.get(line, node));
                new = new.max(lower - x).min(upper - x);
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
    band: &'a Band<'a>,
    limits: Option<[Line<'a>; 3]>,
}

#[inline]
pub(crate) fn ordered(range: Range<usize>, backward: bool) -> impl Iterator<Item = usize> {
    let mirror = (range.start + range.end).wrapping_sub(1);
    range.map(move |index| if backward { mirror - index } else { index })
}
