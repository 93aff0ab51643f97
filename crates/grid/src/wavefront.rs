//! Runs several stages over a vector in one pass through memory.
//!
//! The result is that of running each stage over the whole level in turn. Each thread takes a run
//! of planes and leaves out, at its ends, what would need a neighbour's planes: a trapezoid of
//! stages. The triangles left between the trapezoids come second. So the order of operations on
//! any node does not depend on the number of threads.

use crate::Vector;
use crate::level::run_all;
use rmtr_simd::cells;
use std::cell::Cell;
use std::ops::Range;

/// The planes that a stage may read and write.
pub struct Window<'a> {
    first: isize,
    planes: Vec<&'a [Cell<f64>]>,
    /// The number of planes, if the window is a whole periodic axis.
    period: Option<isize>,
}

impl<'a> Window<'a> {
    fn new(first: isize, planes: &'a mut [&mut [f64]]) -> Self {
        Self { first, planes: planes.iter_mut().map(|plane| cells(plane)).collect(), period: None }
    }

    /// A plane within the stage's reach.
    #[inline]
    pub fn plane(&self, index: isize) -> &'a [Cell<f64>] {
        self.planes[self.period.map_or(index - self.first, |n| index.rem_euclid(n)) as usize]
    }
}

/// Calls `stage(worker, number, plane, window)` for every stage and owned plane.
///
/// Stage `n` may write its plane and read those within `reaches[n]`, which must not decrease with
/// `n`. Its result must not depend on the order of the planes. On a periodic axis, plane indices
/// may run past the ends.
pub fn wavefront<Worker>(
    vector: &mut Vector,
    reaches: &[usize],
    worker: impl Fn() -> Worker + Sync,
    stage: impl Fn(&mut Worker, usize, isize, &Window) + Sync,
) {
    let level = vector.level().clone();
    let lags: Vec<isize> =
        (1..=reaches.len()).map(|n| reaches[..n].iter().sum::<usize>() as _).collect();
    let Some(&deepest) = lags.last() else { return };
    let margin = deepest as usize + reaches[reaches.len() - 1];
    let run = |worker: &mut Worker, window: &Window, range: &dyn Fn(isize) -> Range<isize>| {
        let ranges: Vec<_> = lags.iter().map(|&lag| range(lag)).collect();
        let end = ranges.iter().zip(&lags).map(|(range, lag)| range.end + lag).max();
        for front in ranges[0].start..end.unwrap_or(0) {
            for (number, (range, lag)) in ranges.iter().zip(&lags).enumerate() {
                if range.contains(&(front - lag)) {
                    stage(worker, number, front - lag, window);
                }
            }
        }
    };

    let (owned, periodic) = (level.owned(), level.periodic()[0]);
    let (start, end) = (owned.start as isize, owned.end as isize);
    let open = level.slab().map_or([periodic; 2], |s| s.neighbours(periodic).map(|n| n.is_some()));
    let ring = periodic && level.slab().is_none();
    let mut stored = vector.stored_planes_mut();
    let planes = &mut stored[level.halo()..][..owned.len()];
    if ring && owned.len() < 2 * margin {
        let window = Window { period: Some(end), ..Window::new(0, planes) };
        let mut worker = worker();
        for number in 0..lags.len() {
            (0..end).for_each(|plane| stage(&mut worker, number, plane, &window));
        }
        return;
    }

    let chunks = level.chunks(2 * margin);
    let mut rest = &mut *planes;
    let jobs = chunks.iter().map(|chunk| {
        let planes = rest.split_off_mut(..chunk.len()).expect("owned planes");
        (chunk.start as isize, chunk.end as isize, planes)
    });
    run_all(jobs.collect(), |(first, last, planes)| {
        let cut = [first > start || open[0], last < end || open[1]].map(isize::from);
        run(&mut worker(), &Window::new(first, planes), &|lag| {
            first + cut[0] * lag..last - cut[1] * lag
        });
    });

    // Turned so that the seam across the ends of a periodic axis is in one piece too.
    let turn = if ring { margin } else { 0 };
    planes.rotate_right(turn);
    let (mut rest, mut next) = (planes, start - turn as isize);
    let seams = chunks.iter().skip(usize::from(!ring)).map(|chunk| {
        let first = chunk.start as isize - margin as isize;
        let skipped = (first - std::mem::replace(&mut next, first + 2 * margin as isize)) as usize;
        let planes = rest.split_off_mut(..skipped + 2 * margin).expect("planes of a seam");
        (chunk.start as isize, &mut planes[skipped..])
    });
    run_all(seams.filter(|_| deepest > 0).collect(), |(seam, planes)| {
        let window = Window::new(seam - margin as isize, planes);
        run(&mut worker(), &window, &|lag| seam - lag..seam + lag);
    });

    if level.slab().is_some() {
        // Ranks finish their shared triangles together, stage by stage.
        let mut workers = [worker(), worker()];
        for (number, &lag) in lags.iter().enumerate().filter(|&(_, &lag)| lag > 0) {
            vector.exchange(reaches[number]);
            let mut planes = vector.stored_planes_mut();
            let window = Window::new(start - level.halo() as isize, &mut planes);
            let low = if open[0] { end.min(start + lag) } else { start };
            let high = if open[1] { low.max(end - lag) } else { end };
            for (worker, side) in workers.iter_mut().zip([start..low, high..end]) {
                side.for_each(|plane| stage(worker, number, plane, &window));
            }
        }
        vector.refresh_halo();
    }
}
