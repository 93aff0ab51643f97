//! The kernels under measurement, stated once for criterion and for the bandwidth table, and what
//! the binaries share.

mod exit;
mod problem_arguments;

pub use exit::exit_with;
pub use problem_arguments::ProblemArguments;

use rmtr_grid::{Grid, Transfer, Vector};
use rmtr_stencil::{Energy, Region, Term};
use std::error::Error;
use std::hint::black_box;

/// One pass over a grid.
pub struct Kernel<'a> {
    /// The built-in problem whose energy it resembles.
    pub problem: &'static str,
    /// What it computes.
    pub name: &'static str,
    /// The least traffic for each fine node: every vector read once and written once, as needed.
    pub bytes_per_node: f64,
    /// Makes the pass.
    pub run: &'a mut dyn FnMut(),
}

/// Hands every kernel on a grid of these nodes to `measure`: for `poisson`, whose coefficients are
/// constant, and for `surf`, whose Hessian is made from the point as it is used.
pub fn each_kernel(nodes: &[usize], mut measure: impl FnMut(Kernel)) -> Result<(), Box<dyn Error>> {
    let grid = Grid::unit(nodes)?;
    let faces = Vec::from_iter(grid.faces());
    let coarse_share = 0.5_f64.powi(nodes.len() as i32);
    let poisson = Term::new(Region::Cells, |at| at.gradient_squared() / 2.0);
    let surf = Term::new(Region::Cells, |at| (1.0 + at.gradient_squared()).sqrt());

    for (problem, term, varying) in [("poisson", poisson, false), ("surf", surf, true)] {
        let energy = Energy::on(&grid).field("u", &faces).term(term).build()?;
        let point = Vector::from_fn(energy.level(), 1, |_, index| {
            index.iter().zip(nodes).map(|(&i, &n)| (3.0 * i as f64 / n as f64).sin()).product()
        });
        let (mut gradient, mut out) = (energy.zeros(), energy.zeros());
        let hessian = energy.hessian(&point)?;
        let transfer = Transfer::new(energy.level());
        let mut coarse = Vector::zeros(transfer.coarse(), 1);
        // Filled here, since a filter may skip the kernels that would: untouched pages read fast.
        energy.gradient(&point, &mut gradient)?;
        transfer.restrict(&gradient, &mut coarse)?;

        let mut kernel = |name, vectors: f64, run: &mut dyn FnMut()| {
            measure(Kernel { problem, name, bytes_per_node: 8.0 * vectors, run });
        };
        let reads_point = f64::from(varying);
        kernel("gradient", 2.0, &mut || {
            black_box(energy.gradient(&point, &mut out).unwrap());
        });
        kernel("product", 2.0 + reads_point, &mut || hessian.product(&gradient, &mut out).unwrap());
        kernel("sweep", 3.0 + reads_point, &mut || hessian.sweep(&gradient, &mut out).unwrap());
        // Transfers do not depend on the energy, and constant coefficients coarsen without a pass.
        if varying {
            let stored_half = (3_f64.powi(nodes.len() as i32) + 1.0) / 2.0;
            kernel("galerkin", 1.0 + stored_half * coarse_share, &mut || {
                black_box(hessian.coarsen(&transfer).unwrap());
            });
        } else {
            kernel("restriction", 1.0 + coarse_share, &mut || {
                transfer.restrict(&gradient, &mut coarse).unwrap();
            });
            kernel("prolongation", 2.0 + coarse_share, &mut || {
                transfer.add_prolonged(&coarse, &mut out).unwrap();
            });
        }
    }
    Ok(())
}
