//! Solves each experiment once, however many tables show it.

use crate::product::{Level, Product, Report};
use crate::size::Size;
use anyhow::Result;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

pub struct Runs {
    product: Product,
    budget: f64,
    done: HashMap<String, Report>,
}

impl Runs {
    pub fn new(product: Product, budget: f64) -> Self {
        Self { product, budget, done: HashMap::new() }
    }

    pub fn get(&mut self, problem: &str, size: &Size, flags: &str) -> Result<&Report> {
        let flags = flags.trim();
        Ok(match self.done.entry(format!("{problem} {size} {flags}")) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let mut solve = self.product.solve_builtin(problem, size);
                solve.args(flags.split(' ')).arg(format!("--max-seconds={}", self.budget));
                let report = Report::of(&mut solve)?;
                eprintln!("{}: {} in {:.2} s", entry.key(), report.status, report.seconds);
                entry.insert(report)
            }
        })
    }

    pub fn summary(&self) -> String {
        let converged = self.done.values().filter(|report| report.converged()).count();
        let (runs, budget) = (self.done.len(), self.budget);
        format!("Of {runs} runs, {converged} converged within a budget of {budget} s each.")
    }
}

/// The count on the level of this size, or a dash if the run had no such level.
pub fn count(report: &Report, size: &Size, read: fn(&Level) -> u64) -> String {
    let nodes = size.with_boundary().0;
    let level = report.levels.iter().find(|level| level.nodes == nodes);
    level.map_or("–".into(), |level| read(level).to_string())
}
