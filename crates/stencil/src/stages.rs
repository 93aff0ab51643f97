//! Runs a pass as a wavefront of stages: prolong, each colour of each sweep, measure.

use crate::Hessian;
use crate::direct::{Around, Sweeper};
use crate::hessian::{Reader, Rows};
use crate::pass::{Outcome, Pass, PlaneSink, PlaneSource};
use crate::plan::Plan;
use crate::plane::{PlaneView, Relaxation, Workspace, ordered};
use rmtr_grid::internal::{
    self as grid, Buffer, CoarsePlanes, Freedom, Restriction, Tally, Window, charge, wavefront,
};
use rmtr_grid::{Transfer, Vector};
use rmtr_simd::{Line, cells, keep_set};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;

/// Lines of `g + Hs` are restricted once there are this many values, which the first cache holds.
const BATCH_VALUES: usize = 1024;
/// Stages take turns on blocks of about this many values, which the second cache holds.
const BLOCK_VALUES: usize = 40_000;

/// Making the rows costs about as much as this many stages that use them.
const MAKING_ROWS: usize = 8;

#[derive(Clone, Copy)]
enum Stage {
    Prepare,
    /// With its turn among the relaxing stages, and its colour.
    Relax(usize, usize),
    Measure,
}

/// Where `g + Hs` goes.
pub(crate) enum Destination<'a, 'b> {
    Nowhere,
    Fine(Vec<Mutex<&'a mut [f64]>>),
    Coarse(&'a Transfer, &'a CoarsePlanes<'b>),
    Sink(&'a PlaneSink<'a>),
}

/// What the threads of one pass share.
struct Stages<'a> {
    hessian: &'a Hessian<'a>,
    plan: Plan,
    gradient: &'a Vector,
    from_zero: bool,
    prolong: Option<(&'a Transfer, &'a Vector)>,
    add_to_step: Option<&'a PlaneSource<'a>>,
    how: Relaxation<'a>,
    /// The most planes in one turn of a stage, and the most lines in one restriction.
    block: usize,
    batch: usize,
    /// One for each owned plane.
    tallies: Vec<Mutex<Tally>>,
}

/// How a thread gets at the Hessian.
enum Access<'a> {
    Rows(Reader<'a>),
    Direct(Box<Sweeper<'a>>),
}

struct Worker<'a> {
    access: Access<'a>,
    workspace: Workspace,
    batch: Buffer,
    coarse_line: Option<Buffer>,
    restriction: Option<(Restriction<'a>, Freedom)>,
}

pub(crate) fn run(hessian: &Hessian, pass: Pass, destination: Destination) -> Outcome {
    let Pass { gradient, step, from_zero, prolong, sweeps, backward, relaxation, limits, .. } =
        pass;
    let (level, radius) = (hessian.level(), hessian.pattern.radius()[0]);
    let coarse =
        if let Destination::Coarse(transfer, _) = destination { Some(transfer) } else { None };
    let spread = coarse.map_or(0, |transfer| transfer.axis(0).spread());

    let prepares = from_zero || prolong.is_some() || pass.add_to_step.is_some();
    let mut order = Vec::from_iter(prepares.then_some((Stage::Prepare, 0)));
    let colours = (0..sweeps).flat_map(|_| ordered(0..hessian.colours(), backward));
    order.extend(colours.enumerate().map(|(turn, colour)| (Stage::Relax(turn, colour), radius)));
    if !matches!(destination, Destination::Nowhere) {
        order.push((Stage::Measure, radius + spread));
    }
    let (order, reaches): (Vec<_>, Vec<_>) = order.into_iter().unzip();

    let direct = hessian.direct.filter(|_| limits.is_none());
    let slots = if hessian.is_constant() { 0 } else { hessian.pattern.slots().len() };
    let stages = Stages {
        hessian,
        plan: Plan::new(hessian),
        gradient,
        from_zero,
        prolong,
        add_to_step: pass.add_to_step,
        how: Relaxation { colour: None, backward, factor: relaxation, limits },
        block: (BLOCK_VALUES / level.plane_len(slots + 2 * gradient.fields())).clamp(1, 32),
        batch: match direct.is_some() || matches!(destination, Destination::Sink(_)) {
            true => level.dims()[1] * gradient.fields(),
            false => (BATCH_VALUES / level.line().stride()).clamp(1, level.dims()[1]),
        },
        tallies: level.owned().map(|_| Mutex::default()).collect(),
    };
    prolong.iter().for_each(|(_, coarse)| coarse.fetch_halos());
    if spread > 0 {
        gradient.fetch_halos();
    }
    let keep = |depth: usize| depth + spread + stages.block;
    let worker = |depth| Worker {
        access: direct.map_or_else(
            || Access::Rows(hessian.view_reader(keep(depth))),
            |direct| Access::Direct(Box::new(direct.sweeper(&hessian.freedom, keep(depth)))),
        ),
        workspace: Workspace::new(level.line()),
        batch: Buffer::zeros(level.line().block(stages.batch)),
        coarse_line: prolong.map(|(transfer, _)| transfer.line_scratch()),
        restriction: coarse
            .map(|t| (Restriction::new(t, gradient.fields()), hessian.freedom.coarsened(t))),
    };
    let (nodes, entries) = (level.size() / level.dims()[0], hessian.pattern.couplings().count());
    let makes_rows = direct.is_none() && matches!(hessian.rows, Rows::Live(_));
    let front = grid::Stages {
        reaches: &reaches,
        block: stages.block,
        stage_cost: entries.div_ceil(4),
        pass_cost: if makes_rows { MAKING_ROWS } else { 1 },
        ends_reading: !matches!(destination, Destination::Nowhere),
    };
    wavefront(step, front, worker, |worker, number, planes, window| {
        charge(
            planes.len()
                * nodes
                * match order[number] {
                    Stage::Prepare => 1,
                    Stage::Relax(..) => entries.div_ceil(hessian.colours()),
                    Stage::Measure => entries,
                },
        );
        match order[number] {
            Stage::Prepare => planes.for_each(|index| stages.prepare(worker, index, window)),
            Stage::Relax(turn, colour) => stages.relax(worker, (turn, colour), planes, window),
            Stage::Measure => {
                planes.for_each(|index| stages.measure(worker, index, window, &destination))
            }
        }
    });

    if pass.is_quiet {
        return Outcome::default();
    }
    let tallies =
        Vec::from_iter(stages.tallies.into_iter().filter_map(|tally| tally.into_inner().ok()));
    let Tally { sums: [slope, final_slope, _], maxima } = level.total(&tallies);
    let [residual, step, skipped] = maxima.map(|value| value.max(0.0));
    Outcome { slope, final_slope, residual, step, skipped }
}

impl Stages<'_> {
    fn prepare(&self, worker: &mut Worker, index: isize, window: &Window) {
        let values = window.plane(index);
        if self.from_zero {
            values.iter().for_each(|value| value.set(0.0));
        }
        if let Some(((transfer, coarse), scratch)) = self.prolong.zip(worker.coarse_line.as_mut()) {
            transfer.prolong_plane(coarse, index, values, scratch);
            if let Some(mask) = self.hessian.freedom.bits() {
                keep_set(values, mask.plane(index));
            }
        }
        if let Some(add) = self.add_to_step {
            add(self.wrapped(index), values);
            self.hessian.freedom.clear_cells(self.wrapped(index), values);
        }
    }

    fn relax(
        &self,
        worker: &mut Worker,
        (turn, colour): (usize, usize),
        planes: Range<isize>,
        window: &Window,
    ) {
        let (hessian, red_black) = (self.hessian, self.hessian.is_red_black());
        let how = Relaxation { colour: red_black.then_some(colour), ..self.how };
        let apart = if red_black { 1 } else { hessian.pattern.radius()[0] + 1 };
        let (mut index, mut ahead) = (planes.start, self.ahead(turn, planes.end, window));
        while index < planes.end {
            let mut next = index + 1;
            if red_black || hessian.colour_of(self.wrapped(index)) == colour {
                let skipped = match &mut worker.access {
                    Access::Direct(sweeper) => {
                        sweeper.relax(self.around(index, window), &how, window.plane(index))
                    }
                    Access::Rows(reader) => {
                        let count = self.in_step(reader, window, index..planes.end).div_ceil(apart);
                        next += ((count - 1) * apart) as isize;
                        let mut view = self.view(reader, index..next, window);
                        (view.repeats, view.ahead) = ((count, apart), ahead.take());
                        view.relax(&mut worker.workspace, &how, window.planes_from(index))
                    }
                };
                if skipped > 0.0 {
                    self.record(index, Tally { maxima: [0.0, 0.0, skipped], ..Tally::default() });
                }
            }
            index = next;
        }
    }

    /// Only the first stages would wait for memory. So the sweeps fetch the next block of the step
    /// and then of the gradient for them, a quarter in each turn.
    fn ahead<'a>(
        &'a self,
        turn: usize,
        end: isize,
        window: &Window<'a>,
    ) -> Option<(Line<'a>, usize)> {
        let level = self.hessian.level();
        let next = end + ((turn + 1) * self.hessian.pattern.radius()[0]) as isize;
        let (owned, len) = (level.owned(), self.block * level.plane_len(self.gradient.fields()));
        if next <= owned.start as isize || next + self.block as isize >= owned.end as isize {
            return None;
        }
        let block = match turn / 4 {
            0 => Some(window.read(next)).filter(|block| block.extent() >= len)?,
            1 => Line::Plain(self.gradient.planes_from(next - 1)),
            _ => return None,
        };
        Some((block.skip(turn % 4 * len / 4), len / 4))
    }

    /// How many of these planes, from the first, one band can sweep: single lines away from the
    /// ends, evenly spaced in memory.
    fn in_step(&self, reader: &Reader, window: &Window, planes: Range<isize>) -> usize {
        let Hessian { freedom, pattern, .. } = self.hessian;
        let (level, radius, free) = (freedom.level(), pattern.radius()[0], &freedom.ranges(0)[0]);
        let is_line = level.dims()[1] * freedom.fields() == 1
            && !level.line().is_periodic()
            && !self.hessian.couples_a_parity();
        let inner = free.start.max(radius)..free.end.min(level.dims()[0].saturating_sub(radius));
        let first = planes.start as usize;
        if !is_line || planes.len() == 1 || !inner.contains(&first) {
            return 1;
        }
        let steps = window.read(planes.start - radius as isize).extent() / level.plane_len(1);
        let most = planes.len().min(steps.saturating_sub(2 * radius)).min(inner.end - first);
        let len = level.plane_len(pattern.slots().len());
        (first - radius..=first)
            .map(|holder| reader.in_step(holder, len))
            .fold(most, usize::min)
            .max(1)
    }

    fn measure(&self, worker: &mut Worker, index: isize, window: &Window, to: &Destination) {
        let Worker { access, workspace, batch, restriction, .. } = worker;
        let (level, plane) = (self.hessian.level(), self.wrapped(index));
        let shape = level.line();
        let mut whole = |out: &[Cell<f64>]| {
            self.record(
                index,
                match access {
                    Access::Direct(sweeper) => {
                        sweeper.model_gradient(self.around(index, window), out)
                    }
                    Access::Rows(reader) => {
                        self.view(reader, index..index + 1, window).model_gradient(
                            (workspace, usize::MAX),
                            |lines| shape.lines_mut(out, lines),
                            |_| {},
                        )
                    }
                },
            );
        };
        match (to, restriction) {
            (Destination::Fine(planes), _) => whole(cells(
                &mut planes[plane - level.owned().start].lock().expect("one writer a plane"),
            )),
            (Destination::Sink(take), _) => {
                whole(cells(batch));
                take(plane, batch);
            }
            (Destination::Coarse(_, planes), Some((restriction, freedom))) => {
                let batch = cells(batch);
                planes.write(index, |coarse_index, out| {
                    restriction.restrict(coarse_index, out, |child, sink| {
                        // The restriction counts from within the level; the window may not.
                        let child = child + index - plane as isize;
                        let mut done = |lines| sink(lines, shape.shared(batch, 0));
                        self.record(
                            child,
                            match access {
                                Access::Direct(sweeper) => {
                                    let tally =
                                        sweeper.model_gradient(self.around(child, window), batch);
                                    done(0..self.batch);
                                    tally
                                }
                                Access::Rows(reader) => {
                                    let out = |lines: Range<usize>| {
                                        shape.lines_mut(batch, 0..lines.len())
                                    };
                                    self.view(reader, child..child + 1, window).model_gradient(
                                        (workspace, self.batch),
                                        out,
                                        done,
                                    )
                                }
                            },
                        );
                    });
                    freedom.clear_plane(coarse_index, out);
                });
            }
            _ => {}
        }
    }

    fn around<'a>(&'a self, index: isize, window: &Window<'a>) -> Around<'a> {
        let step = |at| self.hessian.level().wrap(0, at).map(|_| window.read(at));
        Around {
            index,
            steps: [index - 1, index, index + 1].map(step),
            gradient: self.gradient.plane(index),
        }
    }

    #[inline]
    fn view<'a>(
        &'a self,
        reader: &'a mut Reader,
        planes: Range<isize>,
        window: &Window<'a>,
    ) -> PlaneView<'a> {
        let gradient = Some(self.gradient.planes_from(planes.start));
        let source = |plane| window.read(plane);
        PlaneView::new((self.hessian, &self.plan), reader, planes, gradient, source)
    }

    fn wrapped(&self, index: isize) -> usize {
        self.hessian.level().wrap(0, index).expect("a plane of the level")
    }

    /// The third maximum is the sweeps'. The rest may be measured twice, at a seam.
    fn record(&self, index: isize, tally: Tally) {
        let place = self.wrapped(index).checked_sub(self.hessian.level().owned().start);
        if let Some(mut kept) = place.and_then(|place| self.tallies.get(place)?.lock().ok()) {
            let skipped = kept.maxima[2].max(tally.maxima[2]);
            *kept = tally;
            kept.maxima[2] = skipped;
        }
    }
}
