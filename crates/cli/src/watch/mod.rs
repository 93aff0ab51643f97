//! The observer of a solve: progress, history, checkpoints and Ctrl-C.

mod checkpointer;
mod progress_line;

use std::ops::ControlFlow;

use rmtr::{Observer, Progress};

pub use self::checkpointer::Checkpointer;
use self::progress_line::ProgressLine;
use crate::console;
use crate::signals::StopRequest;

pub struct Watcher {
    stop: StopRequest,
    checkpointer: Option<Checkpointer>,
    line: ProgressLine,
    /// The criticality by iteration, on the finest grid.
    history: Vec<(u64, f64)>,
}

impl Watcher {
    pub fn new(stop: StopRequest, checkpointer: Option<Checkpointer>, show_progress: bool) -> Self {
        Self { stop, checkpointer, line: ProgressLine::new(show_progress), history: Vec::new() }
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
            self.history.push((progress.iteration() as u64, progress.criticality()));
        }
        if self.should_stop() {
            return ControlFlow::Break(());
        }
        if let Some(failure) = self.checkpointer.as_mut().and_then(|c| c.save_if_due(progress)) {
            self.line.erase();
            console::note(format_args!("the run goes on without a new checkpoint: {failure}"));
        }
        ControlFlow::Continue(())
    }

    fn should_stop(&mut self) -> bool {
        self.stop.is_raised()
    }
}
