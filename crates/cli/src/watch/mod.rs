//! The observer of a solve: progress, history, checkpoints and Ctrl-C.

mod checkpointer;
mod progress_line;

use std::fmt::Display;
use std::ops::ControlFlow;

use rmtr::{Observer, Progress, TraceRow};

pub use self::checkpointer::Checkpointer;
pub use self::progress_line::ProgressLine;
use crate::console;
use crate::ranks::Ranks;
use crate::signals::StopRequest;

pub struct Watcher {
    stop: StopRequest,
    checkpointer: Option<Checkpointer>,
    line: ProgressLine,
    ranks: usize,
    /// The criticality by iteration, on the finest grid.
    history: Vec<(u64, f64)>,
    /// Every iteration on every level, if that is asked for.
    pub trace: Option<Vec<TraceRow>>,
}

impl Watcher {
    pub fn new(
        stop: StopRequest,
        checkpointer: Option<Checkpointer>,
        ranks: &Ranks,
        show_progress: bool,
    ) -> Self {
        let line = ProgressLine::new(show_progress);
        Self { stop, checkpointer, line, ranks: ranks.size(), history: Vec::new(), trace: None }
    }

    fn note(&mut self, text: impl Display) {
        self.line.erase();
        console::note(text);
    }

    fn note_if_unsplit(&mut self, progress: &Progress) {
        let ranks = self.ranks;
        if ranks > 1 && progress.slab().len() == progress.nodes()[0] {
            self.note(format_args!(
                "this problem does not split into {ranks} slabs along x, so each rank solves all \
                 of it; use fewer ranks and more threads"
            ));
        }
    }

    pub fn finish(mut self) -> (Vec<(u64, f64)>, Option<Checkpointer>) {
        self.line.erase();
        (self.history, self.checkpointer)
    }
}

impl Observer for Watcher {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.line.show(progress);
        if progress.is_finest() {
            if self.history.is_empty() {
                self.note_if_unsplit(progress);
            }
            self.history.push((progress.iteration() as u64, progress.criticality()));
        }
        let is_stopping = self.should_stop();
        let checkpointer = self.checkpointer.as_mut();
        if let Some(failure) = checkpointer.and_then(|c| c.save_if_due(progress, is_stopping)) {
            let cause = failure.summary();
            self.note(format_args!("the run goes on without a new checkpoint: {cause}"));
        }
        if is_stopping { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn should_stop(&mut self) -> bool {
        self.stop.is_raised()
    }

    fn wants_trace(&self) -> bool {
        self.trace.is_some()
    }

    fn trace(&mut self, row: &TraceRow) {
        self.trace.iter_mut().for_each(|rows| rows.push(*row));
    }
}
