//! The least system that gives a quadratic problem's answer, so that a peer does no needless work.

use rmtr::internal::NewtonSystem;
use rmtr::{Grid, Problem};
use std::error::Error;

/// An entry below this share of both its diagonal entries is what rounding left of a zero.
const ROUNDED_ZERO: f64 = 16.0 * f64::EPSILON;

/// Columns in rising order, and their entries.
type Row = Vec<(u32, f64)>;

/// The energy of a step `s` from the start is `energy_at_start + s·(rows s)/2 − load·s`.
pub struct System {
    /// The rows of a node, which stand together.
    pub fields: usize,
    pub rows: Vec<Row>,
    pub load: Vec<f64>,
    /// The coordinates of each node in turn.
    pub positions: Vec<f64>,
    pub energy_at_start: f64,
}

impl System {
    pub fn of(problem: &Problem) -> Result<Self, Box<dyn Error>> {
        let fields = problem.field_names().len();
        let NewtonSystem { value, gradient, bounds: [lower, upper], mut rows, .. } =
            NewtonSystem::of(problem, None)?;
        let mut load = Vec::from_iter(gradient.into_iter().map(|slope| -slope));
        for held in (0..rows.len()).filter(|&at| lower[at] == upper[at]) {
            (rows[held], load[held]) = (Row::new(), 0.0);
        }
        let typical_diagonal = drop_rounded_zeros(&mut rows);
        let nodes = nodes_that_move(&rows, &load, fields);
        if nodes.is_empty() {
            return Err("nothing is loaded, so there is no system to solve".into());
        }

        let values = || nodes.iter().flat_map(|node| node * fields..(node + 1) * fields);
        let mut renumbered = vec![u32::MAX; rows.len()];
        values().zip(0..).for_each(|(old, new)| renumbered[old] = new);
        let rows = Vec::from_iter(values().map(|old| {
            let mut row = std::mem::take(&mut rows[old]);
            // Blocks must be whole, so a held field of a node that moves keeps a row of its own.
            if row.is_empty() {
                row.push((old as u32, typical_diagonal));
            }
            row.iter_mut().for_each(|(column, _)| *column = renumbered[*column as usize]);
            row.sort_unstable_by_key(|&(column, _)| column);
            row
        }));
        let load = Vec::from_iter(values().map(|old| load[old]));
        let positions = positions(problem.grid(), &nodes);
        Ok(Self { fields, rows, load, positions, energy_at_start: value })
    }

    pub fn entries(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }
}

/// Returns the mean of the diagonal entries that are not zero.
fn drop_rounded_zeros(rows: &mut [Row]) -> f64 {
    let diagonal = Vec::from_iter(rows.iter().zip(0..).map(|(row, own)| {
        row.iter().find(|&&(column, _)| column == own).map_or(0.0, |&(_, entry)| entry)
    }));
    for (row, own) in rows.iter_mut().zip(&diagonal) {
        row.retain(|&(column, entry)| {
            entry.abs() > ROUNDED_ZERO * own.min(diagonal[column as usize])
        });
    }
    diagonal.iter().sum::<f64>() / diagonal.iter().filter(|&&entry| entry != 0.0).count() as f64
}

/// Those that the matrix joins to a load, in rising order. Voids and closed pores are not.
fn nodes_that_move(rows: &[Row], load: &[f64], fields: usize) -> Vec<usize> {
    let mut moves = vec![false; rows.len() / fields];
    let mut pending = Vec::new();
    let mut reach = |value: usize, pending: &mut Vec<usize>| {
        if !std::mem::replace(&mut moves[value / fields], true) {
            pending.push(value / fields);
        }
    };
    (0..load.len()).filter(|&at| load[at] != 0.0).for_each(|at| reach(at, &mut pending));
    while let Some(node) = pending.pop() {
        for &(column, _) in rows[node * fields..][..fields].iter().flatten() {
            reach(column as usize, &mut pending);
        }
    }
    Vec::from_iter((0..moves.len()).filter(|&node| moves[node]))
}

fn positions(grid: &Grid, nodes: &[usize]) -> Vec<f64> {
    let coordinates = Vec::from_iter(grid.axes().map(|axis| grid.coordinates(axis)));
    let mut positions = Vec::with_capacity(nodes.len() * coordinates.len());
    for node in nodes {
        let mut stride: usize = grid.nodes().iter().product();
        for along in &coordinates {
            stride /= along.len();
            positions.push(along[node / stride % along.len()]);
        }
    }
    positions
}
