//! Runs several stages over a vector in one pass through memory.
//!
//! The result is that of running each stage over the whole level in turn. Each thread takes a run
//! of planes and leaves out, at its ends, what would need a neighbour's planes: a trapezoid of
//! stages. The triangle between two trapezoids falls to the thread that gets there last. So the
//! order of operations on any node depends neither on the threads nor on their speed.

mod leg;
mod window;

use crate::Vector;
use crate::work_sharing::run_all;
use leg::{Course, Leg, Seam};
use std::ops::Range;
pub use window::Window;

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
    let mut values = &mut vector.stored_mut()[level.halo() * len..][..owned.len() * len];
    if ring && owned.len() < 2 * margin {
        let (window, mut worker) = (Window::around(values, len), worker());
        return (0..lags.len()).for_each(|number| in_blocks(&mut worker, number, 0..end, &window));
    }

    // A thread mostly gets the triangle after its run, and the last thread has none.
    let shift = if open[0] { 0 } else { deepest / 2 };
    let around = ring.then(Seam::default);
    let (mut first, mut before) = (start, around.clone());
    let legs = level.chunks(2 * margin).into_iter().map(|chunk| {
        let (last, after) = match chunk.end as isize {
            last if last == end => (end, around.clone()),
            last => (last - shift, Some(Seam::default())),
        };
        let planes = std::mem::replace(&mut first, last)..last;
        let values = values.split_off_mut(..planes.len() * len).expect("owned planes");
        Leg { planes, values, before: std::mem::replace(&mut before, after.clone()), after }
    });
    let course = Course {
        lags: &lags,
        margin: margin as isize,
        block: block as isize,
        shortest: level.worth_a_thread().max(2 * margin) as isize,
        plane_len: len,
        open,
        worker: &worker,
        stage: &stage,
    };
    run_all(legs.collect(), |leg, sharing| course.run(leg, sharing));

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
