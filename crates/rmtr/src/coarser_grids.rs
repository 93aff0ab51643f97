//! The uniform grids below a problem's own.

use crate::Problem;
use crate::problem::Instance;
use rmtr_grid::Grid;

/// No axis is coarsened below this many intervals.
const FEWEST_INTERVALS: usize = 4;

/// The grids below `finest`, from the coarsest up.
pub(crate) fn coarser_grids(finest: &Grid) -> Vec<Grid> {
    let mut grids = vec![finest.clone()];
    loop {
        let grid = &grids[grids.len() - 1];
        let halve = |axis: rmtr_grid::Axis| {
            let closed = usize::from(!(grid.is_periodic(axis) || grid.is_centred()));
            let intervals = grid.nodes()[axis.index()] - closed;
            intervals.div_ceil(2).max(FEWEST_INTERVALS.min(intervals)) + closed
        };
        match grid.with_nodes(Vec::from_iter(grid.axes().map(halve))) {
            Ok(coarser) if coarser.nodes() != grid.nodes() => grids.push(coarser),
            _ => return grids.into_iter().skip(1).rev().collect(),
        }
    }
}

/// Whether there is a coarser grid, and the problem cannot be stated on it.
pub(crate) fn lacks_coarse_form(problem: &Problem) -> bool {
    coarser_grids(problem.grid())
        .last()
        .is_some_and(|grid| Instance::on(problem, grid, None).is_err())
}
