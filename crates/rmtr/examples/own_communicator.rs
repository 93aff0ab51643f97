//! Two groups of ranks solve two problems at once, and each rank sees its own slab.
//!
//! Build it with `--features mpi`, and start it with `mpirun -n 4`.

use rmtr::mpi::topology::{Color, Communicator};
use rmtr::mpi::{self, Threading};
use rmtr::{Face, Grid, Options, Problem, Values};
use std::error::Error;

const NODES: usize = 129;

fn main() -> Result<(), Box<dyn Error>> {
    let (universe, _) = mpi::initialize_with_threading(Threading::Serialized).ok_or("no MPI")?;
    let group = universe.world().rank() % 2;
    let ours = universe.world().split_by_color(Color::with_value(group)).ok_or("no group")?;

    // Each rank is asked only for the part that it works on, so this could read a huge file.
    let load = f64::from(group + 1);
    let loads = Values::from_reader([NODES, NODES], move |_offset, run| {
        run.fill(load);
        Ok(())
    });
    let membrane = Problem::on(Grid::unit([NODES, NODES])?)
        .data("load", loads)
        .boundary_on(Face::XMin, 0.0)
        .boundary_on(Face::XMax, 0.0)
        .cells(|at| at.gradient_squared() / 2.0)
        .nodes(|at| -at.data("load") * at.u());

    let options = Options::default().threads(1).communicator(&ours)?;
    let solution = rmtr::minimize(&membrane, &options)?;
    assert_eq!(solution.report().ranks, ours.size() as usize);

    let (slab, heights) = (solution.slab(), solution.values());
    for (i, row) in slab.clone().zip(heights.outer_iter()) {
        let x = i as f64 / (NODES - 1) as f64;
        assert!(row.iter().all(|u| (u - load * x * (1.0 - x) / 2.0).abs() < 1e-6));
    }
    println!("load {load}: rank {} holds {slab:?}", ours.rank());
    Ok(())
}
