//! One line on a terminal's standard error, rewritten as the run goes on.

use std::io::{self, IsTerminal, Write};

use rmtr::Progress;
use rmtr_files::internal::shape;

use crate::console;

const SECONDS_BETWEEN_UPDATES: f64 = 0.1;
const BAR_WIDTH: usize = 24;

pub struct ProgressLine {
    /// When to draw next, in the run's seconds. Infinite if there is no terminal.
    due: f64,
    /// The characters now on the screen. Spaces cover them, which any terminal understands.
    width: usize,
}

impl ProgressLine {
    pub fn new(is_wanted: bool) -> Self {
        let is_seen = io::stderr().is_terminal() && !console::is_muted();
        let due = if is_wanted && is_seen { 0.0 } else { f64::INFINITY };
        Self { due, width: 0 }
    }

    pub fn show(&mut self, progress: &Progress) {
        if !self.is_due(progress.seconds()) {
            return;
        }
        self.draw(&format!(
            "{:.1}s  {}  iteration {}  objective {:.6e}  criticality {:.1e}",
            progress.seconds(),
            shape::display(progress.nodes()),
            progress.iteration(),
            progress.objective(),
            progress.criticality(),
        ));
    }

    /// For solves in turn, of which so many are `done`.
    pub fn show_bar(&mut self, seconds: f64, done: usize, solves: usize) {
        if self.is_due(seconds) {
            let bar = "=".repeat(BAR_WIDTH * done / solves.max(1)) + ">";
            let current = solves.min(done + 1);
            self.draw(&format!("[{bar:BAR_WIDTH$}] {seconds:.1}s  solve {current} of {solves}"));
        }
    }

    fn is_due(&mut self, seconds: f64) -> bool {
        let is_due = seconds >= self.due;
        if is_due {
            self.due = seconds + SECONDS_BETWEEN_UPDATES;
        }
        is_due
    }

    pub fn erase(&mut self) {
        if self.width > 0 {
            self.draw("");
        }
    }

    fn draw(&mut self, text: &str) {
        // A line that wrapped could not be rewritten.
        let columns = terminal_size::terminal_size_of(io::stderr()).map(|(columns, _)| columns.0);
        let room = usize::from(columns.unwrap_or(80)).saturating_sub(1);
        let line = format!("\r{text:width$.room$}\r", width = self.width);
        _ = io::stderr().write_all(line.as_bytes());
        self.width = text.len().min(room);
    }
}
