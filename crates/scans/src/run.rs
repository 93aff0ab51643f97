//! What the solves of one measurement share: the clock, the observer and the verdict so far.

use std::ops::ControlFlow;
use std::time::Instant;

use rmtr::Status;
use rmtr_files::internal::memory;

use crate::settings::Settings;

/// How far a measurement has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The solves that are finished.
    pub done: usize,
    /// All solves: one for each axis, or for each row of a tensor.
    pub solves: usize,
    /// The time since the first began.
    pub seconds: f64,
}

pub(crate) type Observer<'a> = &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send);

pub(crate) struct Run<'a> {
    pub settings: &'a Settings,
    observer: Observer<'a>,
    began: Instant,
    is_interrupted: bool,
    pub done: usize,
    pub solves: usize,
    pub iterations: usize,
    pub status: Status,
    pub reason: Option<String>,
    /// The largest of any solve. It is infinite if one has none.
    pub error: f64,
}

impl<'a> Run<'a> {
    pub fn new(settings: &'a Settings, observer: Observer<'a>) -> Self {
        Self {
            settings,
            observer,
            began: Instant::now(),
            is_interrupted: false,
            done: 0,
            solves: 0,
            iterations: 0,
            status: Status::Converged,
            reason: None,
            error: 0.0,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn seconds_left(&self) -> f64 {
        self.settings.max_seconds.map_or(f64::INFINITY, |most| (most - self.seconds()).max(0.0))
    }

    /// The bytes that a solve may take, if anything limits them.
    pub fn room(&self) -> Option<u64> {
        // Ranks must agree on a refusal, so theirs is settled beforehand.
        let available = memory::available().filter(|_| self.settings.among_ranks.is_none());
        available.map(|room| room.bytes).into_iter().chain(self.settings.max_memory).min()
    }

    /// Tells the observer, and returns whether it has ever asked to stop.
    pub fn is_interrupted(&mut self) -> bool {
        let now = Progress { done: self.done, solves: self.solves, seconds: self.seconds() };
        self.is_interrupted |= (self.observer)(&now).is_break();
        self.is_interrupted
    }

    /// For a solver that is not `rmtr`'s: notes an interruption or the end of the time.
    pub fn may_go_on(&mut self) -> bool {
        let is_late = self.seconds_left() == 0.0;
        if self.is_interrupted() || is_late {
            self.error = f64::INFINITY;
            self.fall_short(if is_late { Status::TimeLimit } else { Status::Interrupted }, None);
        }
        !self.is_over()
    }

    /// Whether a solve was cut short, so that no other is to begin.
    pub fn is_over(&self) -> bool {
        matches!(self.status, Status::Interrupted | Status::TimeLimit)
    }

    /// Notes a solve that has not converged. The first stays, unless a later one ends the run.
    pub fn fall_short(&mut self, status: Status, reason: Option<String>) {
        let reason = match status {
            Status::Interrupted => Some("the run was stopped before every value was found".into()),
            Status::TimeLimit => Some("the time ran out before every value was found".into()),
            _ if self.status != Status::Converged => return,
            _ => reason,
        };
        (self.status, self.reason) = (status, reason);
    }

    /// Notes the relative error of a value, beyond which no iteration helps.
    pub fn settle(&mut self, error: f64) {
        self.error = self.error.max(if error.is_nan() { f64::INFINITY } else { error });
        if self.error > self.settings.tolerance {
            let reason = format!(
                "rounding leaves a relative error of about {error:.0e}; ask for no more than that, \
                 or lower the contrast"
            );
            self.fall_short(Status::Stalled, Some(reason));
        }
    }
}
