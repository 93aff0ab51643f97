//! Runs several stages over a vector in one pass through memory.
//!
//! The result is that of running each stage over the whole level in turn. Each thread takes a run
//! of planes and leaves out, at its ends, what would need a neighbour's planes: a trapezoid of
//! stages. The triangles left between the trapezoids come second. So the order of operations on
//! any node does not depend on the number of threads.

use crate::Vector;
use crate::crew::run_all;
use rmtr_simd::cells;
use std::cell::Cell;
use std::ops::Range;

/// The planes that a stage may read and write.
pub struct Window<'a> {
    /// Runs of planes in memory, each with its first index. A periodic seam has two.
    runs: [(isize, &'a [Cell<f64>]); 2],
    plane_len: usize,
    /// The number of planes, if the window is a whole periodic axis.
    period: Option<isize>,
}

impl<'a> Window<'a> {
    fn new(first: isize, values: &'a mut [f64], plane_len: usize) -> Self {
        Self { runs: [(first, cells(values)), (isize::MAX, &[])], plane_len, period: None }
    }

    /// A plane within the stage's reach.
    #[inline]
    pub fn plane(&self, index: isize) -> &'a [Cell<f64>] {
        &self.planes_from(index)[..self.plane_len]
    }

    /// A plane and those that follow it in memory. Empty past the window's end.
    #[inline]
    pub fn planes_from(&self, index: isize) -> &'a [Cell<f64>] {
        let index = self.period.map_or(index, |n| index.rem_euclid(n));
        let (first, values) = self.runs[usize::from(index >= self.runs[1].0)];
        values.get((index - first) as usize * self.plane_len..).unwrap_or(&[])
    }
}

/// Calls `stage(worker, number, planes, window)` for every stage and owned plane, with up to
/// `block` planes at a time.
///
/// Stage `n` may write its planes and read those within `reaches[n]`, which must not decrease with
/// `n`. Its result must not depend on the order of the planes. On a periodic axis, plane indices
/// may run past the ends.
pub fn wavefront<Worker>(
    vector: &mut Vector,
    (reaches, block): (&[usize], usize),
    worker: impl Fn() -> Worker + Sync,
    stage: impl Fn(&mut Worker, usize, Range<isize>, &Window) + Sync,
) {
    let level = vector.level().clone();
    let lags: Vec<isize> =
        (1..=reaches.len()).map(|n| reaches[..n].iter().sum::<usize>() as _).collect();
    let Some(&deepest) = lags.last() else { return };
    let margin = deepest as usize + reaches[reaches.len() - 1];
    let run = |worker: &mut Worker, window: &Window, range: &dyn Fn(isize) -> Range<isize>| {
        let ranges: Vec<_> = lags.iter().map(|&lag| range(lag)).collect();
        let end = ranges.iter().zip(&lags).map(|(range, lag)| range.end + lag).max();
        for front in (ranges[0].start..end.unwrap_or(0)).step_by(block) {
            for (number, (range, lag)) in ranges.iter().zip(&lags).enumerate() {
                let first = front - lag;
                let planes = first.max(range.start)..(first + block as isize).min(range.end);
                if !planes.is_empty() {
                    stage(worker, number, planes, window);
                }
            }
        }
    };
    let in_blocks = |worker: &mut Worker, number, planes: Range<isize>, window: &Window| {
        for first in planes.clone().step_by(block) {
            stage(worker, number, first..planes.end.min(first + block as isize), window);
        }
    };

    let (owned, periodic) = (level.owned(), level.periodic()[0]);
    let (start, end, len) =
        (owned.start as isize, owned.end as isize, level.plane_len(vector.fields()));
    let open = level.slab().map_or([periodic; 2], |s| s.neighbours(periodic).map(|n| n.is_some()));
    let ring = periodic && level.slab().is_none();
    let values = &mut vector.stored_mut()[level.halo() * len..][..owned.len() * len];
    if ring && owned.len() < 2 * margin {
        let window = Window { period: Some(end), ..Window::new(0, values, len) };
        let mut worker = worker();
        return (0..lags.len()).for_each(|number| in_blocks(&mut worker, number, 0..end, &window));
    }

    let chunks = level.chunks(2 * margin);
    let mut rest = &mut *values;
    let jobs = chunks.iter().map(|chunk| {
        let values = rest.split_off_mut(..chunk.len() * len).expect("owned planes");
        (chunk.start as isize, chunk.end as isize, values)
    });
    run_all(jobs.collect(), |(first, last, values)| {
        let cut = [first > start || open[0], last < end || open[1]].map(isize::from);
        run(&mut worker(), &Window::new(first, values, len), &|lag| {
            first + cut[0] * lag..last - cut[1] * lag
        });
    });

    // Each seam gets the planes before it and after it, around the ends of a periodic axis too.
    let (mut rest, mut seams) = (values, Vec::new());
    let mut before = if ring { rest.split_off_mut(rest.len() - margin * len..) } else { None };
    for (number, chunk) in chunks.iter().enumerate().filter(|_| deepest > 0) {
        let is_last = number + 1 == chunks.len();
        let mut planes = if is_last {
            std::mem::take(&mut rest)
        } else {
            rest.split_off_mut(..chunk.len() * len).expect("owned planes")
        };
        let last = if is_last { None } else { planes.split_off_mut(planes.len() - margin * len..) };
        seams.extend(
            std::mem::replace(&mut before, last)
                .map(|before| (chunk.start as isize, before, planes)),
        );
    }
    run_all(seams, |(seam, before, after)| {
        let runs = [(seam - margin as isize, cells(before)), (seam, cells(after))];
        run(&mut worker(), &Window { runs, plane_len: len, period: None }, &|lag| {
            seam - lag..seam + lag
        });
    });

    if level.slab().is_some() {
        // Ranks finish their shared triangles together, stage by stage.
        let mut workers = [worker(), worker()];
        for (number, &lag) in lags.iter().enumerate().filter(|&(_, &lag)| lag > 0) {
            vector.exchange(reaches[number]);
            let window = Window::new(start - level.halo() as isize, vector.stored_mut(), len);
            let low = if open[0] { end.min(start + lag) } else { start };
            let high = if open[1] { low.max(end - lag) } else { end };
            for (worker, side) in workers.iter_mut().zip([start..low, high..end]) {
                in_blocks(worker, number, side, &window);
            }
        }
        vector.refresh_halo();
    }
}
