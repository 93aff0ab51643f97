//! Notices an energy that falls without end along the null space of its Hessian.
//!
//! The paper's objectives are bounded below. On one that is not, its steps follow the null space
//! until the point is so large that rounding hides the slope, and nothing can then tell it from a
//! minimiser. So the question is put early, at the first step that is suspiciously long.

use super::scales::Scales;
use crate::auto::{self, Goal, Memory};
use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use crate::termination::Termination;
use crate::{Observer, Options, Progress, Status};
use std::ops::ControlFlow;
use std::time::Instant;

/// A step is suspicious if it is this many times longer than the Hessian explains.
const SUSPICIOUS: f64 = 100.0;
/// Once cleared, steps may grow by this factor before the question is put again.
const GRACE: f64 = 1e3;
/// `auto` settles the bounds first, and then looks along the null space.
const PROBING_ITERATIONS: usize = 3;

#[derive(Default)]
pub(super) struct LongSteps {
    /// The slope at the start. Later ones may be noise, or may be growing without limit themselves.
    first_slope: Option<f64>,
    /// Steps up to this max norm raise no question.
    cleared: f64,
}

impl LongSteps {
    /// Whether a step of this max norm calls for [`is_endless`].
    pub(super) fn suspects(&mut self, scales: Scales, step: f64) -> bool {
        let slope = *self.first_slope.get_or_insert(scales.steepest);
        let is_long = step > self.cleared.max(SUSPICIOUS * scales.compliance * slope);
        if is_long {
            self.cleared = GRACE * step;
        }
        is_long
    }
}

pub(super) fn is_endless(
    task: Task,
    point: &Iterate,
    options: &Options,
    monitor: &mut Monitor,
) -> bool {
    probe(task, point, options, monitor).is_some()
}

/// Asks `auto`, which knows the null space. It works on a copy, and no observer sees it.
pub(super) fn probe(
    task: Task,
    point: &Iterate,
    options: &Options,
    monitor: &mut Monitor,
) -> Option<Termination> {
    let mut copy = Iterate { x: point.x.clone(), gradient: point.gradient.clone(), ..*point };
    let (options, mut relay) = (options.clone().max_iterations(PROBING_ITERATIONS), Relay(monitor));
    let mut monitor = Monitor::new(&options, &mut relay, Instant::now());
    monitor.begin_grid(&copy, true);
    Some(auto::minimize(task, &mut copy, Goal::Rough, &mut Memory::default(), &mut monitor))
        .filter(|end| end.status == Status::Unbounded)
}

/// Ends the probe when the run must end.
struct Relay<'a, 'b>(&'a mut Monitor<'b>);

impl Observer for Relay<'_, '_> {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn should_stop(&mut self) -> bool {
        self.0.stop().is_some()
    }
}
