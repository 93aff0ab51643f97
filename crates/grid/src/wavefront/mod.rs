//! Runs several stages over a vector in one pass through memory.
//!
//! The result is that of running each stage over the whole level in turn. Each thread takes a run
//! of planes and leaves out, at its ends, what would need a neighbour's planes: a trapezoid of
//! stages. The triangle between two trapezoids falls to the thread that gets there last. So the
//! order of operations on any node depends neither on the threads nor on their speed.

mod grouping;
mod trapezoid;
mod window;

use crate::buffer::Buffer;
use crate::level::even_runs;
use crate::work_sharing::run_all;
use crate::{Level, Vector};
pub use grouping::Stages;
use rmtr_simd::{Line, cells};
use std::ops::Range;
use trapezoid::{Front, Job, Seam, Trapezoid};
pub use window::Window;

/// Calls `stage(worker, number, planes, window)` for every stage and owned plane. A worker is made
/// for a pass whose stages together reach so many planes.
///
/// A stage may write its planes and read those within its reach. Its result must not depend on the
/// order of the planes. On a periodic axis, plane indices may run past the ends.
pub fn wavefront<Worker>(
    vector: &mut Vector,
    stages: Stages,
    worker: impl Fn(usize) -> Worker + Sync,
    stage: impl Fn(&mut Worker, usize, Range<isize>, &Window) + Sync,
) {
    if stages.reaches.is_empty() {
        return;
    }
    let level = &vector.level().clone();
    let stage = |worker: &mut Worker, number, planes: Range<isize>, window: &Window| {
        for first in planes.clone().step_by(stages.block) {
            stage(worker, number, first..planes.end.min(first + stages.block as isize), window);
        }
    };
    let periodic = level.periodic()[0];
    let passes = Passes {
        level,
        stages,
        plane_len: level.plane_len(vector.fields()),
        open: level
            .link()
            .map_or([false; 2], |link| link.neighbours(periodic).map(|n| n.is_some())),
        period: (periodic && level.link().is_none()).then(|| level.dims()[0] as isize),
        worker: &worker,
        stage: &stage,
    };
    let (mut groups, values) = (stages.groups(level), vector.owned_mut());
    let reading = groups.pop_if(|group| stages.only_reads(group));
    groups.iter().for_each(|group| passes.run(group, values));
    passes.close_slab(0..groups.last().map_or(0, |group| group.end), values);
    reading.into_iter().for_each(|group| passes.read(group.start, values));
}

/// What the passes of one wavefront share.
struct Passes<'a, Worker> {
    level: &'a Level,
    stages: Stages<'a>,
    plane_len: usize,
    /// Whether another rank has planes below, and above.
    open: [bool; 2],
    /// Of an axis that this process has all of.
    period: Option<isize>,
    worker: &'a (dyn Fn(usize) -> Worker + Sync),
    stage: &'a trapezoid::Stage<'a, Worker>,
}

impl<Worker> Passes<'_, Worker> {
    /// Runs some stages, but for the planes that must wait for another rank.
    fn run(&self, group: &Range<usize>, values: &mut [f64]) {
        let Self { level, stages, plane_len, open, period, .. } = *self;
        let (owned, waiting) = (level.owned(), stages.depth(&(0..group.start)));
        let [low, high] = open.map(|is_open| usize::from(is_open) * waiting);
        if low + high >= owned.len() {
            return;
        }
        let (planes, margin) = (owned.start + low..owned.end - high, stages.margin(group));
        let mut values = &mut values[low * plane_len..][..planes.len() * plane_len];
        let worker = || (self.worker)(stages.depth(group));
        if let Some(end) = period.filter(|_| planes.len() < 2 * margin) {
            let window = Window::new(0, Line::Shared(cells(values)), plane_len).around(period);
            let mut worker = worker();
            return group
                .clone()
                .for_each(|number| (self.stage)(&mut worker, number, 0..end, &window));
        }

        // A thread mostly gets the triangle after its run, and the last thread has none.
        let shift = if open[0] || period.is_some() { 0 } else { stages.depth(group) / 2 };
        let around = period.map(|_| Seam::default());
        let (mut first, mut before) = (planes.start, around.clone());
        let trapezoids =
            even_runs(planes.clone(), stages.threads(level, planes.len(), group)).map(|chunk| {
                let (last, after) = match chunk.end == planes.end {
                    true => (chunk.end, around.clone()),
                    false => (chunk.end - shift, Some(Seam::default())),
                };
                let planes = std::mem::replace(&mut first, last) as isize..last as isize;
                let values =
                    values.split_off_mut(..planes.len() * plane_len).expect("owned planes");
                Job::Trapezoid(Trapezoid {
                    planes,
                    values,
                    before: std::mem::replace(&mut before, after.clone()),
                    after,
                })
            });
        let lag = |number: usize| (number, stages.depth(&(group.start..number + 1)) as isize);
        let front = Front {
            lags: &Vec::from_iter(group.clone().map(lag)),
            margin: margin as isize,
            block: stages.block as isize,
            shortest: level.worth_a_thread().max(2 * margin) as isize,
            plane_len,
            open,
            worker: &worker,
            stage: self.stage,
        };
        run_all(trapezoids.collect(), |job, sharing| front.run(job, sharing));
    }

    /// Ranks finish their shared triangles together, stage by stage.
    fn close_slab(&self, group: Range<usize>, values: &mut [f64]) {
        let Self { level, stages, plane_len, open, .. } = *self;
        if level.link().is_none() || stages.depth(&group) == 0 {
            return;
        }
        let (start, end) = (level.owned().start as isize, level.owned().end as isize);
        let mut workers = open.map(|is_open| is_open.then(|| (self.worker)(stages.depth(&group))));
        for number in group.filter(|&number| stages.reaches[number] > 0) {
            let [low, high] = self.halos(number, values);
            let window = Window::new(start, Line::Shared(cells(values)), plane_len)
                .between([&low, &high], end);
            let lag = stages.depth(&(0..number + 1)) as isize;
            let low = if open[0] { end.min(start + lag) } else { start };
            for (worker, side) in workers.iter_mut().zip([start..low, low.max(end - lag)..end]) {
                worker
                    .iter_mut()
                    .for_each(|worker| (self.stage)(worker, number, side.clone(), &window));
            }
        }
    }

    /// Runs a stage that writes nothing, so that any thread may read any plane.
    fn read(&self, number: usize, values: &[f64]) {
        let Self { level, stages, plane_len, period, .. } = *self;
        let ([low, high], owned) = (self.halos(number, values), level.owned());
        let threads = stages.threads(level, owned.len(), &(number..number + 1));
        run_all(even_runs(owned.clone(), threads).collect(), |planes, _| {
            let window = Window::new(owned.start as isize, Line::Plain(values), plane_len);
            let window = window.between([&low, &high], owned.end as isize).around(period);
            let mut worker = (self.worker)(stages.reaches[number]);
            (self.stage)(&mut worker, number, planes.start as isize..planes.end as isize, &window);
        });
    }

    /// The other ranks' planes that a stage reads.
    fn halos(&self, number: usize, values: &[f64]) -> [Buffer; 2] {
        let len = self.level.slab().map_or(0, |_| self.stages.reaches[number] * self.plane_len);
        let [mut low, mut high] = [(); 2].map(|()| Buffer::zeros(len));
        if let Some(slab) = self.level.slab().filter(|_| len > 0) {
            slab.exchange(values, [&mut low, &mut high], self.level.periodic()[0]);
        }
        [low, high]
    }
}
