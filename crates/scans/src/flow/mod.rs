//! Permeability: Stokes flow on a staggered grid, without a matrix.
//!
//! A velocity lives on each face between two pores, and a pressure in each pore. The unit pressure
//! gradient is a unit force, so the pressure that is solved for is what the pores add to it. This
//! is a saddle point and no energy, so it has a solver of its own: `solver` runs the iteration,
//! `stokes` and `blocks` are the velocity's passes and cycle, and `darcy` and `k_cycle` the
//! pressure's.

mod blocks;
mod conductances;
mod darcy;
mod elimination;
mod faces;
mod frame;
mod k_cycle;
mod lagrangian;
mod lattice;
mod layers;
mod mesh;
mod pieces;
mod place;
mod quad;
mod solver;
mod stokes;
mod storage;
mod vector;
mod wavefront;

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use ndarray::{ArrayD, Axis};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::memory::Bytes;
use rmtr_grid::internal::{OutOfMemory, Pool, Recycler};

use self::frame::Frame;
use self::lagrangian::lagrangian;
use self::mesh::{CHUNK, Pores};
use self::place::{NARROW, Place};
use self::solver::{Solver, unit_force};
use crate::experiment::{Experiment, Response};
use crate::fields;
use crate::run::Run;
use crate::settings::Boundary;

pub(crate) const FIELDS: [&str; 2] = ["pressure", "velocity"];

/// For all levels, with links of four bytes.
const BYTES_PER_PORE: usize = 120;
/// Fewer pores neither repay a thread nor outgrow the memory.
const FEW_PORES: usize = 20_000;

pub(crate) fn respond(experiment: &Experiment, run: &mut Run) -> Result<Vec<Response>, Diagnostic> {
    let has_solid = experiment.body.count() < experiment.sample.shape.iter().product();
    if !has_solid && experiment.boundary != Boundary::Faces {
        return Ok(unhindered(experiment));
    }
    let frame = Frame::of(experiment);
    let pores = frame.pores();
    admit(experiment, &pores, run)?;

    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    let threads =
        if pores.len() < FEW_PORES { 1 } else { run.settings.threads.unwrap_or_else(cores) };
    let refused = |error| Diagnostic::new(format!("cannot start {threads} threads: {error}"));
    let pool = if threads == 1 { Ok(Pool::caller()) } else { Pool::new(threads, false) };
    let [_, rows, columns] = frame.lattice.coarser().dims;
    let is_narrow = pores.widest().max(rows * columns / 2 + 2 * CHUNK) <= NARROW;
    let solve = if is_narrow { solve::<u16> } else { solve::<u32> };
    let work = || pool?.run(&mut Recycler::default(), || solve(experiment, &frame, pores, run));
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(responses) => responses.map_err(|error| refused(error).help("use fewer")),
        Err(panic) if panic.is::<OutOfMemory>() => {
            Err(Diagnostic::new("the run is out of memory").help("crop the scan, or free some"))
        }
        Err(panic) => resume_unwind(panic),
    }
}

/// Refuses what would not fit, before anything large is allocated.
fn admit(experiment: &Experiment, pores: &Pores, run: &Run) -> Result<(), Diagnostic> {
    const CURE: &str = "crop the scan, or use a machine with more";
    if i32::try_from(pores.len()).is_err() {
        return Err(Diagnostic::new("permeability takes at most 2^31 pores").help("crop the scan"));
    }
    let voxels: usize = experiment.sample.shape.iter().product();
    let shown = experiment.loads.iter().filter(|load| experiment.shown.contains(load)).count();
    let kept_answers = 10 * (experiment.loads.len() - 1) + 26 * shown.min(1);
    let needed =
        Bytes((pores.len() * (BYTES_PER_PORE + kept_answers) + 32 * shown * voxels) as u64);
    let room = if pores.len() < FEW_PORES { run.settings.max_memory } else { run.room() };
    match room.filter(|&room| room < needed.0).map(Bytes) {
        Some(room) => {
            let cause =
                format!("the flow needs about {needed} of memory, but only {room} is available");
            Err(Diagnostic::new(cause).help(CURE))
        }
        None => Ok(()),
    }
}

fn solve<I: Place>(
    experiment: &Experiment,
    frame: &Frame,
    pores: Pores,
    run: &mut Run,
) -> Vec<Response> {
    let (loads, size) = (&experiment.loads, experiment.sample.voxel_size[0]);
    let to_mean = size * size / frame.voxels() as f64;
    let (mut responses, mut answers) = (Vec::<Response>::new(), Vec::new());
    let Some(mut solver) = Solver::<I>::new(pores, run) else { return responses };
    for (place, &load) in loads.iter().enumerate() {
        let (direction, is_shown) = (frame.direction(load), experiment.shown.contains(&load));
        let flow = solver.solve(direction, is_shown, run);
        if run.is_over() {
            break;
        }
        run.settle(flow.error);
        run.done += 1;
        let mut response = Response { means: vec![f64::NAN; loads.len()], fields: Vec::new() };
        response.means[place] = flow.total * to_mean;
        if is_shown || loads.len() > 1 {
            let (answer, stokes) = (solver.take_answer(&flow), &mut solver.stokes);
            // The flow under two forces at once gives what lies beside the diagonal, and that to
            // second order too.
            for (other, earlier) in answers.iter().enumerate() {
                let mut force = unit_force(direction);
                force[frame.direction(loads[other])] = 1.0;
                let sum = (&answer, 1.0, earlier);
                let both = lagrangian(&stokes.faces, &mut stokes.ring, sum, Some(force)) * to_mean;
                let cross = (both - response.means[place] - responses[other].means[other]) / 2.0;
                (response.means[other], responses[other].means[place]) = (cross, cross);
            }
            if is_shown {
                response.fields = fields::named(FIELDS, frame.fields(&stokes.faces, &answer, load));
            }
            answers.push(answer);
        }
        responses.push(response);
    }
    responses
}

/// Without any wall, nothing holds the flow back.
fn unhindered(experiment: &Experiment) -> Vec<Response> {
    let sample = experiment.sample;
    let response = |&load: &usize| {
        let mean = |&other: &usize| if other == load { f64::INFINITY } else { 0.0 };
        let fields = experiment.shown.contains(&load).then(|| {
            let mut pressure = ArrayD::zeros(&sample.shape[..]);
            let mut velocity = ArrayD::zeros([&[sample.axes()], &sample.shape[..]].concat());
            fields::add_unit_fall(&mut pressure, sample, load);
            velocity.index_axis_mut(Axis(0), load).fill(f64::INFINITY);
            fields::named(FIELDS, [pressure, velocity])
        });
        let means = experiment.loads.iter().map(mean).collect();
        Response { means, fields: fields.unwrap_or_default() }
    };
    experiment.loads.iter().map(response).collect()
}
