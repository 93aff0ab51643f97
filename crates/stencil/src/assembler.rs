//! Adds up the terms' gradients or Hessian rows, a few planes at a time.

use crate::evaluator::{Evaluator, is_held_out};
use crate::overlay::Overlay;
use crate::pattern::Pattern;
use crate::program::Program;
use crate::table::Table;
use crate::wide::{self, Anchors, Summand};
use rmtr_grid::internal::{Buffer, Freedom, Ring, Tally};
use rmtr_grid::{Level, Vector};
use rmtr_simd::{Line, LineSum, PlannedSum, cells};
use std::ops::Range;

/// What to add up.
#[derive(Clone, Copy)]
pub(crate) struct Assembly<'a> {
    pub(crate) level: &'a Level,
    pub(crate) freedom: &'a Freedom,
    pub(crate) pattern: &'a Pattern,
    pub(crate) programs: &'a [Program],
    /// The lines in each row of the result: none, the fields, or the pattern's slots.
    pub(crate) components: usize,
    pub(crate) x: Option<&'a Vector>,
    /// Rows to start from instead of zeros.
    pub(crate) base: Option<&'a Table>,
    /// If given, a row has only these components.
    pub(crate) overlay: Option<&'a Overlay>,
}

impl Assembly<'_> {
    #[inline]
    fn lines_per_row(&self) -> usize {
        self.overlay.map_or(self.components, |overlay| overlay.slots().len())
    }

    /// Where a component of a row lies in its plane.
    #[inline]
    fn line(&self, row: usize, component: usize) -> usize {
        let line = self.overlay.map_or(Some(component), |overlay| overlay.line(component));
        row * self.lines_per_row() + line.expect("an entry that varies")
    }
}

/// One thread's stream of planes. Moving on is cheap; going back or jumping starts afresh.
pub(crate) struct Assembler<'a> {
    terms: Vec<(&'a Program, Evaluator<'a>, Buffer)>,
    sums: Sums<'a>,
    /// The planes that an anchor adds to, from its own.
    reach: (isize, isize),
    next_anchor: isize,
}

/// The planes being added up.
struct Sums<'a> {
    job: Assembly<'a>,
    ring: Ring,
    capacity: usize,
    /// Whether each line of the ring has its first summand. That one is stored, not added.
    begun: Vec<bool>,
    /// The energy of each plane's anchors, and the sum of its terms' magnitudes.
    energies: Vec<Tally>,
    complete: Range<isize>,
}

impl<'a> Assembler<'a> {
    /// Keeps the last `keep` complete planes.
    pub(crate) fn new(job: Assembly<'a>, keep: usize) -> Self {
        let level = job.level;
        let radius = job.programs.iter().map(|p| p.radius[0] as isize).max().unwrap_or(0);
        let cells = job.programs.iter().any(|program| program.form.spans(level, 0));
        let reach = (-radius, radius.max(isize::from(cells)));
        let mut capacity = keep + (reach.1 - reach.0) as usize;
        if !level.periodic()[0] {
            capacity = capacity.min(level.dims()[0]);
        }
        let term = |program: &'a Program| {
            let evaluator = Evaluator::new(&program.form, level, &program.tape, &program.reads);
            (program, evaluator, Buffer::zeros(level.line().block(program.lines())))
        };
        let sums = Sums {
            job,
            ring: Ring::new(capacity, level.plane_len(job.lines_per_row())),
            capacity,
            begun: vec![false; capacity * level.dims()[1] * job.lines_per_row()],
            energies: vec![Tally::default(); capacity],
            complete: isize::MAX..isize::MAX,
        };
        Self { terms: job.programs.iter().map(term).collect(), sums, reach, next_anchor: 0 }
    }

    /// Completes these planes, as far as they exist.
    pub(crate) fn require(&mut self, mut planes: Range<isize>) {
        let (level, (low, high)) = (self.sums.job.level, self.reach);
        if !level.periodic()[0] {
            planes = planes.start.max(0)..planes.end.min(level.dims()[0] as isize);
        }
        let complete = &mut self.sums.complete;
        if planes.start < complete.start || planes.start > complete.end + high - low {
            *complete = planes.start..planes.start;
            self.next_anchor = planes.start - high;
        }
        while self.sums.complete.end < planes.end {
            while self.next_anchor <= self.sums.complete.end - low {
                self.sums.open(self.next_anchor + high);
                self.add_anchors(self.next_anchor);
                self.next_anchor += 1;
            }
            self.sums.finish_next();
        }
    }

    #[inline]
    pub(crate) fn plane(&self, index: isize) -> &[f64] {
        debug_assert!(self.sums.complete.contains(&index));
        self.sums.ring.plane(index)
    }

    #[inline]
    pub(crate) fn planes_from(&self, index: isize) -> &[f64] {
        self.sums.ring.planes_from(index)
    }

    /// The energy of a complete plane's anchors, and the sum of its terms' magnitudes.
    pub(crate) fn energy(&self, index: isize) -> Tally {
        self.sums.energies[self.sums.ring.slot(index)]
    }

    fn add_anchors(&mut self, plane: isize) {
        let (job, sums) = (self.sums.job, &mut self.sums);
        let (level, shape) = (job.level, job.level.line());
        let Some(i) = level.wrap(0, plane) else { return };
        for (program, evaluator, results) in &mut self.terms {
            let (form, anchors) = (&*program.form, program.form.anchors(level, 2));
            if !form.anchors(level, 0).contains(&i) || anchors.is_empty() || program.outputs == 0 {
                continue;
            }
            let (plane_share, len) = (form.share(level, 0, i), program.outputs * shape.stride());
            let is_wide = program.is_wide();
            let halved = [anchors.start, anchors.end - 1].map(|k| (k, form.share(level, 2, k)));
            for j in form.anchors(level, 1) {
                let row =
                    Row { plane, index: [i, j], share: plane_share * form.share(level, 1, j) };
                for simplex in 0..program.evaluations {
                    let out = &mut results[shape.guard() + simplex * len..][..len];
                    evaluator.run(job.x, [plane, j as isize], simplex, out);
                    for (k, share) in halved.into_iter().filter(|&(_, share)| share != 1.0) {
                        out.chunks_exact_mut(shape.stride())
                            .for_each(|l| l[shape.position(k)] *= share);
                    }
                    sums.add_energy(program, &row, simplex, &out[..shape.stride()]);
                }
                if is_wide {
                    sums.scatter_wide(program, &row, results);
                } else if job.components > 0 {
                    sums.scatter_edges(program, &row, &evaluator.edges, results);
                    if evaluator.has_bulk {
                        sums.scatter(program, &row, results);
                    }
                }
            }
        }
    }
}

/// A row of anchors.
struct Row {
    /// On a periodic axis this may run past the ends, unlike `index`.
    plane: isize,
    index: [usize; 2],
    share: f64,
}

impl Sums<'_> {
    /// Readies the place of a plane that is about to get its first summands.
    fn open(&mut self, plane: isize) {
        if self.job.level.wrap(0, plane).is_some() {
            let (slot, lines) = (self.ring.slot(plane), self.begun.len() / self.capacity);
            self.begun[slot * lines..][..lines].fill(false);
            self.energies[slot] = Tally::default();
            self.complete.start = self.complete.start.max(plane + 1 - self.capacity as isize);
        }
    }

    fn finish_next(&mut self) {
        let (plane, job) = (self.complete.end, self.job);
        let mut nothing = LineSum::new(self.job.level.line());
        for row in 0..self.job.level.dims()[1] {
            for line in 0..job.lines_per_row() {
                let component = job.overlay.map_or(line, |overlay| overlay.slots()[line]);
                self.add(plane, [row, component], &mut nothing, true);
            }
        }
        self.complete.end += 1;
    }

    /// Adds a sum to a line and empties it. With `only_begin`, a begun line is left alone.
    #[inline]
    fn add<'s>(
        &mut self,
        plane: isize,
        [row, component]: [usize; 2],
        sum: &mut LineSum<'s>,
        only_begin: bool,
    ) where
        Self: 's,
    {
        let (level, line) = (self.job.level, self.job.line(row, component));
        let begun = self.begin(plane, line);
        if begun && only_begin {
            return;
        }
        if let Some(base) = self.job.base.filter(|_| !begun) {
            let line = base.row(level, row) * self.job.components + component;
            sum.push(level.line().line(base.plane(level, plane), line), 0, 1.0);
        }
        sum.write(level.line().line_mut(cells(self.ring.plane_mut(plane)), line), begun);
        sum.clear();
    }

    #[inline]
    fn add_planned(&mut self, plane: isize, place: [usize; 2], sum: &PlannedSum, of: (Line, f64)) {
        let (shape, line) = (self.job.level.line(), self.job.line(place[0], place[1]));
        if self.job.base.is_some() {
            self.add(plane, place, &mut LineSum::new(shape), true);
        }
        let begun = self.begin(plane, line);
        sum.write(of, shape.line_mut(cells(self.ring.plane_mut(plane)), line), begun);
    }

    /// Marks a line as begun, and says whether it was so already.
    #[inline]
    fn begin(&mut self, plane: isize, line: usize) -> bool {
        let lines = self.job.level.dims()[1] * self.job.lines_per_row();
        std::mem::replace(&mut self.begun[self.ring.slot(plane) * lines + line], true)
    }

    fn add_energy(&mut self, program: &Program, row: &Row, simplex: usize, densities: &[f64]) {
        let Some(factor) = program.value_factor.filter(|_| row.plane >= self.complete.end) else {
            return;
        };
        let (level, form) = (self.job.level, &*program.form);
        let (mut sum, mut magnitude) = rmtr_simd::sum_and_magnitude(densities);
        if !sum.is_finite() {
            (sum, magnitude) = (0.0, 0.0);
            for k in form.anchors(level, 2) {
                let density = densities[level.line().position(k)];
                let anchor = [row.plane, row.index[1] as isize, k as isize];
                if density.is_finite() || !is_held_out(form, self.job.freedom, anchor, simplex) {
                    (sum, magnitude) = (sum + density, magnitude + density.abs());
                }
            }
        }
        let weight = factor * form.weight * row.share;
        let sums = [weight * sum, weight.abs() * magnitude, 0.0];
        self.energies[self.ring.slot(row.plane)].merge(&Tally { sums, ..Tally::default() });
    }

    fn scatter_wide(&mut self, program: &Program, row: &Row, results: &[f64]) {
        let (on, shape) = ((self.job.level, self.job.pattern), self.job.level.line());
        let anchors = Anchors { plane: row.plane, row: row.index[1], share: row.share };
        let result = |output, anchor| shape.get(shape.line(results, output), anchor);
        wide::scatter(program, on, &[anchors], result, |summand| {
            let Summand { plane, row, slot, line, weight } = summand;
            if plane >= self.complete.end {
                let mut sum = LineSum::new(shape);
                sum.push(line, 0, weight);
                self.add(plane, [row, slot], &mut sum, false);
            }
        });
    }

    /// Adds the results of the edge anchors one by one, and zeroes them.
    fn scatter_edges(
        &mut self,
        program: &Program,
        row: &Row,
        edges: &[usize],
        results: &mut [f64],
    ) {
        let (level, shape) = (self.job.level, self.job.level.line());
        let mut nothing = LineSum::new(shape);
        for &k in edges {
            let (anchor, at) = ([row.plane, row.index[1] as isize, k as isize], shape.position(k));
            let on = (level, self.job.pattern);
            program.contributions(on, anchor, false, |[i, j, k], component, line, weight| {
                let place = level.wrap(1, j).zip(level.wrap(2, k));
                let Some((j, k)) = place.filter(|_| i >= self.complete.end) else { return };
                self.add(i, [j, component], &mut nothing, true);
                let target = shape.span(self.job.line(j, component)).start + shape.position(k);
                self.ring.plane_mut(i)[target] +=
                    row.share * weight * results[shape.span(line)][at];
            });
            (0..program.lines()).for_each(|line| results[shape.span(line)][at] = 0.0);
        }
    }

    fn scatter(&mut self, program: &Program, row: &Row, results: &mut [f64]) {
        let (level, shape) = (self.job.level, self.job.level.line());
        let results = cells(results);
        let mut sum = LineSum::new(shape);
        let first_spread = program.evaluations * program.outputs;
        for (line, (output, along)) in (first_spread..).zip(program.separable()) {
            along
                .iter()
                .for_each(|&(k, weight)| sum.push(shape.shared(results, output), -k, weight));
            sum.store(shape.line_mut(results, line));
            sum.clear();
        }
        for target in program.plan((level, self.job.pattern), row.index) {
            let plane = row.plane + target.offset[0];
            let j = level.wrap(1, row.index[1] as isize + target.offset[1]);
            let Some(j) = j.filter(|_| plane >= self.complete.end) else { continue };
            if target.planned.fits(shape) {
                self.add_planned(
                    plane,
                    [j, target.component],
                    &target.planned,
                    (shape.shared(results, 0), row.share),
                );
                continue;
            }
            for &(line, shift, weight) in &target.terms {
                sum.push(shape.shared(results, line), shift, row.share * weight);
            }
            self.add(plane, [j, target.component], &mut sum, false);
        }
    }
}
