//! Runs other programs, and turns their failures into errors that name the command.

use anyhow::{Context, Result, ensure};
use std::process::{Command, Stdio};

pub trait Run {
    /// Shows the command and its output.
    fn run(&mut self) -> Result<()>;
    /// Returns its standard output.
    fn read(&mut self) -> Result<String>;
    /// Whether it exists and succeeds. It shows nothing.
    fn works(&mut self) -> bool;
    /// The command, for a message.
    fn line(&self) -> String;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let line = self.line();
        eprintln!("$ {line}");
        let status =
            self.stdin(Stdio::null()).status().with_context(|| format!("cannot start `{line}`"))?;
        ensure!(status.success(), "`{line}` failed: {status}");
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let line = self.line();
        let output = self.stderr(Stdio::inherit()).output();
        let output = output.with_context(|| format!("cannot start `{line}`"))?;
        ensure!(output.status.success(), "`{line}` failed: {}", output.status);
        Ok(String::from_utf8(output.stdout)?)
    }

    fn works(&mut self) -> bool {
        self.output().is_ok_and(|output| output.status.success())
    }

    fn line(&self) -> String {
        let words = [self.get_program()].into_iter().chain(self.get_args());
        Vec::from_iter(words.map(|word| word.to_string_lossy())).join(" ")
    }
}
