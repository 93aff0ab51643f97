//! A hand-written objective that can make mistakes, and that notes where it is evaluated.

use rmtr::{Axis, Grid, Objective};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// Which derivative is wrong, and at which node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mistake {
    Gradient(usize),
    Product(usize),
    Row(usize),
}

/// `cells(u′²/2) + interior(u⁴/4 − 60 sin(2πx) u)` on a line whose ends are held.
#[derive(Clone, Default)]
pub struct Chain {
    pub rows: bool,
    pub coarsens: bool,
    pub mistake: Option<Mistake>,
    /// For each number of nodes, the least and the greatest unknown that any call has seen.
    pub seen: Arc<Mutex<BTreeMap<usize, [f64; 2]>>>,
}

impl Chain {
    /// The spacing.
    fn visit(&self, u: &[f64]) -> f64 {
        let mut seen = self.seen.lock().unwrap();
        let span = seen.entry(u.len()).or_insert([f64::INFINITY, f64::NEG_INFINITY]);
        u[1..u.len() - 1].iter().for_each(|&u| *span = [span[0].min(u), span[1].max(u)]);
        1.0 / (u.len() - 1) as f64
    }

    fn slip(&self, mistake: Mistake) -> f64 {
        if self.mistake == Some(mistake) { 1.5 } else { 1.0 }
    }
}

fn load(x: f64) -> f64 {
    60.0 * (std::f64::consts::TAU * x).sin()
}

impl Objective for Chain {
    fn value(&self, u: &[f64]) -> f64 {
        let h = self.visit(u);
        let nodes = (1..u.len() - 1).map(|i| h * (u[i].powi(4) / 4.0 - load(i as f64 * h) * u[i]));
        u.windows(2).map(|ends| (ends[1] - ends[0]).powi(2) / (2.0 * h)).chain(nodes).sum()
    }

    fn gradient(&self, u: &[f64], out: &mut [f64]) {
        let h = self.visit(u);
        for i in 1..u.len() - 1 {
            out[i] =
                (2.0 * u[i] - u[i - 1] - u[i + 1]) / h + h * (u[i].powi(3) - load(i as f64 * h));
            out[i] *= self.slip(Mistake::Gradient(i));
        }
    }

    fn hessian_product(&self, u: &[f64], v: &[f64], out: &mut [f64]) {
        let h = self.visit(u);
        for i in 1..u.len() - 1 {
            out[i] = (2.0 * v[i] - v[i - 1] - v[i + 1]) / h + 3.0 * h * u[i] * u[i] * v[i];
            out[i] *= self.slip(Mistake::Product(i));
        }
    }

    fn has_rows(&self) -> bool {
        self.rows
    }

    fn hessian_row(&self, u: &[f64], i: usize, entries: &mut Vec<(usize, f64)>) {
        let h = 1.0 / (u.len() - 1) as f64;
        // The diagonal comes in two parts, which must add up.
        entries.extend([(i, self.slip(Mistake::Row(i)) * 2.0 / h), (i, 3.0 * h * u[i] * u[i])]);
        let neighbours = [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < u.len());
        entries.extend(neighbours.map(|j| (j, -1.0 / h)));
    }

    fn on_grid(&self, grid: &Grid) -> Option<Box<dyn Objective>> {
        assert_eq!(grid.domain(Axis::X), [0.0, 1.0]);
        self.coarsens.then(|| Box::new(self.clone()) as _)
    }
}
