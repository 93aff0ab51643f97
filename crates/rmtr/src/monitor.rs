//! Budgets and the observer: everything outside the method that can end a run.

use crate::iterate::Iterate;
use crate::trace::Attempt;
use crate::{Observer, Options, Progress, Status, TraceRow};
use std::time::Instant;

/// A grid of the multilevel start that needs more than this is no help.
const COARSE_GRID_ITERATIONS: usize = 200;

pub(crate) struct Monitor<'a> {
    options: &'a Options,
    observer: &'a mut dyn Observer,
    began: Instant,
    is_finest: bool,
    /// On the current grid.
    iterations: usize,
    /// The number of the current grid's level, if there is a trace.
    level: Option<usize>,
    asked_to_stop: bool,
    stop: Option<Status>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(
        options: &'a Options,
        observer: &'a mut dyn Observer,
        began: Instant,
    ) -> Self {
        let (is_finest, asked_to_stop) = (false, false);
        // Numbering the levels takes all ranks.
        let [is_traced] = options.ranks.any([observer.wants_trace()]);
        let level = is_traced.then_some(0);
        Self {
            options,
            observer,
            began,
            is_finest,
            iterations: 0,
            level,
            asked_to_stop,
            stop: None,
        }
    }

    pub(crate) fn begin_grid(&mut self, point: &Iterate, is_finest: bool) {
        if !(is_finest && self.is_finest) {
            (self.is_finest, self.iterations) = (is_finest, 0);
        }
        self.show(point);
    }

    /// Numbers the current grid for the trace, by the levels below it.
    pub(crate) fn number_grid(&mut self, levels_below: impl FnOnce() -> usize) {
        self.level = self.level.map(|_| levels_below());
    }

    pub(crate) fn end_iteration(&mut self, point: &Iterate, attempt: Attempt) {
        self.iterations += 1;
        self.trace(|top| top, self.iterations, point, attempt);
        self.show(point);
    }

    /// `level` gets the number of the current grid's level.
    pub(crate) fn trace(
        &mut self,
        level: impl FnOnce(usize) -> usize,
        iteration: usize,
        point: &Iterate,
        Attempt { step, radius, step_norm, ratio, accepted }: Attempt,
    ) {
        let Some(level) = self.level.map(level) else { return };
        self.observer.trace(&TraceRow {
            level,
            iteration,
            step,
            radius,
            step_norm,
            ratio,
            accepted,
            objective: point.value,
            criticality: point.criticality,
        });
    }

    fn show(&mut self, point: &Iterate) {
        let progress = Progress {
            point: &point.x,
            is_finest: self.is_finest,
            iteration: self.iterations,
            objective: point.value,
            criticality: point.criticality,
            seconds: self.seconds(),
        };
        self.asked_to_stop |= self.observer.observe(&progress).is_break();
    }

    /// Why the whole run must end, if it must. All ranks get the same answer.
    pub(crate) fn stop(&mut self) -> Option<Status> {
        if self.stop.is_none() {
            let interrupted = self.asked_to_stop || self.observer.should_stop();
            let late = self.seconds() >= self.options.max_seconds;
            self.stop = match self.options.ranks.any([interrupted, late]) {
                [true, _] => Some(Status::Interrupted),
                [_, true] => Some(Status::TimeLimit),
                _ => None,
            };
        }
        self.stop
    }

    /// Why no further iteration may begin on this grid.
    pub(crate) fn limit(&mut self) -> Option<Status> {
        let most =
            if self.is_finest { self.options.max_iterations } else { COARSE_GRID_ITERATIONS };
        self.stop().or((self.iterations >= most).then_some(Status::IterationLimit))
    }

    pub(crate) fn iterations(&self) -> usize {
        self.iterations
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }
}
