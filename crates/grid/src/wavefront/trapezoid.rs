//! One thread's way through a run of planes, and the seams where it meets the others.

use super::Window;
use crate::schedule;
use crate::work_sharing::WorkSharing;
use rmtr_simd::{Line, cells};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// Where the first of two neighbours to arrive leaves its planes for the other.
#[derive(Clone, Default)]
pub(super) struct Seam<'a>(Arc<Mutex<Option<Side<'a>>>>);

/// Some planes, and where the path of a recording stood when they were ready.
type Side<'a> = (&'a mut [f64], u64);

impl<'a> Seam<'a> {
    /// This side's planes and the other's, if those are there.
    fn meet(self, mine: &'a mut [f64]) -> Option<[&'a mut [f64]; 2]> {
        let mut left = self.0.lock().expect("nothing panics under this lock");
        if let Some((theirs, ready)) = left.take() {
            schedule::resume(schedule::pause(), ready);
            return Some([mine, theirs]);
        }
        *left = Some((mine, schedule::here().map_or(0, |mark| mark.path)));
        None
    }
}

pub(super) struct Trapezoid<'a> {
    pub(super) planes: Range<isize>,
    pub(super) values: &'a mut [f64],
    pub(super) before: Option<Seam<'a>>,
    pub(super) after: Option<Seam<'a>>,
}

pub(super) enum Job<'a> {
    Trapezoid(Trapezoid<'a>),
    /// The first plane after a seam, and the planes on both sides.
    Triangle(isize, [&'a mut [f64]; 2]),
}

pub(super) type Stage<'a, Worker> = dyn Fn(&mut Worker, usize, Range<isize>, &Window) + Sync + 'a;

/// What all trapezoids share.
pub(super) struct Front<'a, Worker> {
    /// Each stage, and how many planes it is behind the front.
    pub(super) lags: &'a [(usize, isize)],
    /// The planes that a triangle touches on each side of its seam.
    pub(super) margin: isize,
    pub(super) block: isize,
    /// The fewest planes to give to an idle thread.
    pub(super) shortest: isize,
    pub(super) plane_len: usize,
    /// Whether the planes go on before the first trapezoid, and after the last.
    pub(super) open: [bool; 2],
    pub(super) worker: &'a (dyn Fn() -> Worker + Sync),
    pub(super) stage: &'a Stage<'a, Worker>,
}

impl<Worker> Front<'_, Worker> {
    pub(super) fn run<'v>(&self, job: Job<'v>, sharing: &WorkSharing<Job<'v>>) {
        match job {
            Job::Trapezoid(trapezoid) => self.advance_along(trapezoid, sharing),
            Job::Triangle(seam, sides) => self.close(&mut (self.worker)(), seam, sides),
        }
    }

    fn advance_along<'v>(&self, mut trapezoid: Trapezoid<'v>, sharing: &WorkSharing<Job<'v>>) {
        let (first, mut worker) = (trapezoid.planes.start, (self.worker)());
        let low = isize::from(trapezoid.before.is_some() || self.open[0]);
        let mut front = first;
        loop {
            let (last, high) =
                (trapezoid.planes.end, isize::from(trapezoid.after.is_some() || self.open[1]));
            let window = Window::new(
                trapezoid.planes.start,
                Line::Shared(cells(trapezoid.values)),
                self.plane_len,
            );
            self.advance(&mut worker, front, &window, |lag| first + low * lag..last - high * lag);
            front += self.block;
            let is_done = front >= last + (1 - high) * self.deepest();
            if is_done || front >= first + 2 * self.margin {
                self.leave_head(&mut trapezoid, sharing);
            }
            if is_done {
                break;
            }
            let middle = (front + last - self.deepest()).div_euclid(2).max(front);
            let is_long = middle >= first + 2 * self.margin && last - middle >= self.shortest;
            if is_long && sharing.claim_idle_thread() {
                sharing.hand_over(Job::Trapezoid(self.split(&mut trapezoid, middle)));
            }
        }
        if let Some(seam) = trapezoid.after {
            let kept = trapezoid.values.len() - self.values_in(self.margin);
            if let Some(sides) = seam.meet(&mut trapezoid.values[kept..]) {
                // This worker still has the rows of the planes before the seam.
                self.close(&mut worker, trapezoid.planes.end, sides);
            }
        }
    }

    /// Gives each stage its turn at one front, within its `range` for its lag.
    fn advance(
        &self,
        worker: &mut Worker,
        front: isize,
        window: &Window,
        range: impl Fn(isize) -> Range<isize>,
    ) {
        for &(number, lag) in self.lags {
            let range = range(lag);
            let planes = (front - lag).max(range.start)..(front - lag + self.block).min(range.end);
            if !planes.is_empty() {
                (self.stage)(worker, number, planes, window);
            }
        }
    }

    /// Gives up the first planes, once no stage of the trapezoid reads them.
    fn leave_head<'v>(&self, trapezoid: &mut Trapezoid<'v>, sharing: &WorkSharing<Job<'v>>) {
        let Some(seam) = trapezoid.before.take() else { return };
        let head = trapezoid
            .values
            .split_off_mut(..self.values_in(self.margin))
            .expect("a long trapezoid");
        let here = schedule::here();
        if let Some([after, before]) = seam.meet(head) {
            // The thread before this one has finished, so it is free to take the triangle.
            sharing.claim_idle_thread();
            sharing.hand_over(Job::Triangle(trapezoid.planes.start, [before, after]));
            schedule::pause();
            schedule::resume(here, 0);
        }
        trapezoid.planes.start += self.margin;
    }

    /// Makes a new trapezoid of the planes from `middle`, which no stage has touched.
    fn split<'v>(&self, trapezoid: &mut Trapezoid<'v>, middle: isize) -> Trapezoid<'v> {
        let (seam, kept) = (Seam::default(), self.values_in(middle - trapezoid.planes.start));
        Trapezoid {
            planes: middle..std::mem::replace(&mut trapezoid.planes.end, middle),
            values: trapezoid.values.split_off_mut(kept..).expect("a plane of the trapezoid"),
            after: trapezoid.after.replace(seam.clone()),
            before: Some(seam),
        }
    }

    /// Runs the triangle at a seam.
    fn close(&self, worker: &mut Worker, seam: isize, sides: [&mut [f64]; 2]) {
        let window = Window::across(seam, sides, self.plane_len);
        for front in (seam..seam + 2 * self.deepest()).step_by(self.block as usize) {
            self.advance(worker, front, &window, |lag| seam - lag..seam + lag);
        }
    }

    fn deepest(&self) -> isize {
        self.lags[self.lags.len() - 1].1
    }

    fn values_in(&self, planes: isize) -> usize {
        planes as usize * self.plane_len
    }
}
