//! Measures what is the least value of an energy: its grid, its data, and when it is known.

use std::ops::ControlFlow;
use std::sync::Arc;

use rmtr::{Axis, Element, Grid, Options, Problem, Solution, Solver, Status, Values};
use rmtr_files::internal::diagnostic::Diagnostic;

use crate::experiment::{Experiment, Response};
use crate::fields::Field;
use crate::mask::Mask;
use crate::matter::Coefficient;
use crate::run::Run;
use crate::sample::dims_of;

/// Each further round lowers the gradient by this, and the change that it makes is the error.
const TIGHTENING: f64 = 1e-2;
const MOST_ROUNDS: usize = 10;
/// A value this far below the softest matter's is that of a mechanism, such as a hinge: zero.
const NEGLIGIBLE: f64 = 1e-18;
/// Below this many voxels no solve can outgrow the memory, so its limits need not be read.
const NEGLIGIBLE_VOXELS: usize = 50_000;

/// The physics of an experiment, on the scale of the greatest coefficient.
pub(crate) trait Energy {
    fn mesh(&self) -> &Mesh;
    /// If the sample is periodic, its results are the sums of the flux or the stress in the
    /// direction of each load. That of `load` itself is twice the energy.
    fn problem(&self, load: usize) -> Problem;
    fn fields(&self, load: usize, solution: &Solution) -> Result<Vec<Field>, rmtr::Error>;
}

/// The grid of an experiment. Its shortest spacing is 1.
pub(crate) struct Mesh {
    pub grid: Grid,
    /// An axis with too few voxels for a grid has them twice, which changes no mean.
    pub voxels: Vec<usize>,
    /// The length that a spacing of 1 stands for.
    pub unit_length: f64,
    body: Arc<Mask>,
}

impl Mesh {
    /// The unknowns are at the voxels' corners, or else at their centres.
    pub fn of(experiment: &Experiment, has_corners: bool) -> Result<Self, Diagnostic> {
        let sample = experiment.sample;
        let closing = |axis| usize::from(has_corners && !experiment.wraps(axis));
        let axes = || 0..sample.axes();
        let voxels = Vec::from_iter(axes().map(|axis| sample.shape[axis].max(2 - closing(axis))));
        let unit_length = sample.voxel_size.iter().copied().fold(f64::INFINITY, f64::min);
        let build = || {
            let mut grid = Grid::unit(Vec::from_iter(axes().map(|a| voxels[a] + closing(a))))?;
            for axis in axes().filter(|&axis| experiment.wraps(axis)) {
                grid = grid.with_periodic(Axis::ALL[axis])?;
            }
            grid =
                if has_corners { grid.with_element(Element::Multilinear) } else { grid.centred()? };
            grid.with_spacing(Vec::from_iter(sample.voxel_size.iter().map(|h| h / unit_length)))
        };
        let grid = build().map_err(rmtr::Error::from)?;
        Ok(Self { grid, voxels, unit_length, body: experiment.body.clone() })
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.voxels[axis] as f64 * self.grid.spacing(Axis::ALL[axis])
    }

    fn volume(&self) -> f64 {
        (0..self.voxels.len()).map(|axis| self.length(axis)).product()
    }

    /// The coefficient in the body, and zero elsewhere. It is made as it is read.
    pub fn data(&self, coefficient: &Coefficient) -> Values {
        let (body, coefficient) = (self.body.clone(), coefficient.clone());
        let ([_, rows, columns], [own_planes, own_rows, own_columns]) =
            (dims_of(&self.voxels), body.dims());
        Values::from_reader(&self.voxels, move |mut first, mut run| {
            while !run.is_empty() {
                let (row, column) = (first / columns, first % columns % own_columns);
                let row = row / rows % own_planes * own_rows + row % rows % own_rows;
                let (part, rest) = run.split_at_mut((own_columns - column).min(run.len()));
                coefficient.fill(row * own_columns + column, part);
                let words = body.row(row);
                for (at, value) in (column..).zip(part.iter_mut()) {
                    let keep = 0_u64.wrapping_sub(words[at / 64] >> (at % 64) & 1);
                    *value = f64::from_bits(value.to_bits() & keep);
                }
                (first, run) = (first + part.len(), rest);
            }
            Ok(())
        })
    }
}

/// Solves for each load in turn, in the same memory, until all are done or the run is over.
pub(crate) fn respond(
    energy: &impl Energy,
    experiment: &Experiment,
    run: &mut Run,
) -> Result<Vec<Response>, Diagnostic> {
    let mut trial = Trial::new(energy, experiment, run)?;
    let (done, error) = (run.done, run.error);
    let mut responses = trial.all_loads(run)?;
    // The entries beside the diagonal are of first order in the fields' error. Each is found twice.
    if run.status == Status::Converged && asymmetry(&responses) > run.settings.tolerance {
        (run.done, run.error, trial.checks_every_mean) = (done, error, true);
        responses = trial.all_loads(run)?;
    }
    if run.status == Status::Converged {
        run.settle(asymmetry(&responses));
    }
    Ok(responses)
}

fn asymmetry(responses: &[Response]) -> f64 {
    let mean = |i: usize, j: usize| responses[i].means[j];
    let pairs = (0..responses.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let gap = |(i, j)| {
        let scale = mean(i, i).sqrt() * mean(j, j).sqrt();
        if scale > 0.0 { (mean(i, j) - mean(j, i)).abs() / scale } else { 0.0 }
    };
    pairs.map(gap).fold(0.0, f64::max)
}

struct Trial<'a, E> {
    energy: &'a E,
    experiment: &'a Experiment<'a>,
    solver: Solver,
    options: Options,
    /// Whether further rounds are to show that all means have settled, and not the energy alone.
    checks_every_mean: bool,
}

impl<'a, E: Energy> Trial<'a, E> {
    fn new(energy: &'a E, experiment: &'a Experiment, run: &Run) -> Result<Self, Diagnostic> {
        let settings = run.settings;
        let options = settings.among_ranks.clone().unwrap_or_default();
        let options = settings.threads.into_iter().fold(options, Options::threads);
        let is_small = energy.mesh().voxels.iter().product::<usize>() < NEGLIGIBLE_VOXELS;
        let room = if is_small { settings.max_memory } else { run.room() };
        let options = room.into_iter().fold(options, Options::max_memory);
        let solver = Solver::new(&energy.problem(experiment.loads[0]), &options)?;
        Ok(Self { energy, experiment, solver, options, checks_every_mean: false })
    }

    fn all_loads(&mut self, run: &mut Run) -> Result<Vec<Response>, Diagnostic> {
        let mut responses = Vec::new();
        for (place, &load) in self.experiment.loads.iter().enumerate() {
            let (solution, means) = self.one_load(place, run)?;
            let is_shown = self.experiment.shown.contains(&load);
            let fields = if is_shown { self.energy.fields(load, &solution)? } else { Vec::new() };
            let greatest = self.experiment.sample.matter.greatest;
            let means = Vec::from_iter(means.iter().map(|mean| mean * greatest));
            responses.push(Response { means, fields });
            if run.is_over() {
                break;
            }
            run.done += 1;
        }
        Ok(responses)
    }

    fn one_load(
        &mut self,
        place: usize,
        run: &mut Run,
    ) -> Result<(Solution, Vec<f64>), Diagnostic> {
        let problem = self.energy.problem(self.experiment.loads[place]);
        let mut solution = self.solve(&problem, None, run)?;
        let (mut means, report) = (self.means(&solution), solution.report());
        let negligible = NEGLIGIBLE * self.experiment.sample.matter.least;
        let mut error = self.excess(&solution) / means[place];
        // Rounding can hide how far a hinge has turned, and yet leave the energy known.
        let is_known = report.status == Status::Stalled
            && !run.settings.fields
            && (error <= run.settings.tolerance || means[place] <= negligible);
        if report.status != Status::Converged && !is_known {
            run.error = f64::INFINITY;
            run.fall_short(report.status, report.reason.clone());
            return Ok((solution, means));
        }
        if self.checks_every_mean {
            error = f64::INFINITY;
        }
        for _ in 0..MOST_ROUNDS {
            let criticality = solution.report().criticality;
            if error <= run.settings.tolerance || means[place] <= negligible {
                break;
            }
            let again = problem.clone().start_from(solution.into_values());
            solution = self.solve(&again, Some(TIGHTENING * criticality), run)?;
            let before = std::mem::replace(&mut means, self.means(&solution));
            let change = |at: usize| (means[at] - before[at]).abs() / means[place];
            let watched = if self.checks_every_mean { 0..means.len() } else { place..place + 1 };
            error = watched.map(change).fold(0.0, f64::max);
            match solution.report().status {
                Status::Converged => {}
                // The gradient is down to rounding.
                Status::Stalled => break,
                status => {
                    run.error = f64::INFINITY;
                    run.fall_short(status, solution.report().reason.clone());
                    return Ok((solution, means));
                }
            }
        }
        if means[place] <= negligible {
            means.fill(0.0);
        } else {
            run.settle(error.max(self.rounding() / means[place]));
        }
        Ok((solution, means))
    }

    fn solve(
        &mut self,
        problem: &Problem,
        criticality: Option<f64>,
        run: &mut Run,
    ) -> Result<Solution, Diagnostic> {
        let options = self.options.clone().max_seconds(run.seconds_left());
        let options = criticality.into_iter().fold(options, Options::tolerance);
        let solver = self.solver.set_problem(problem).set_options(&options);
        let solution = solver.solve_with(&mut Relay(run))?;
        run.iterations += solution.report().iterations;
        Ok(solution)
    }

    fn means(&self, solution: &Solution) -> Vec<f64> {
        let (report, volume) = (solution.report(), self.energy.mesh().volume());
        match self.experiment.held_axis() {
            Some(_) => vec![2.0 * report.objective / volume],
            None => Vec::from_iter(report.results.iter().map(|(_, sum)| sum / volume)),
        }
    }

    /// About as far as the unknowns of a unit load range.
    fn range(&self) -> f64 {
        let mesh = self.energy.mesh();
        let longest = (0..mesh.voxels.len()).map(|axis| mesh.length(axis)).fold(0.0, f64::max);
        self.experiment.held_axis().map_or(longest, |axis| mesh.length(axis))
    }

    /// A bound on how far the mean lies above its least. That is the gradient times the error of
    /// the unknowns, and the report has the largest of each.
    fn excess(&self, solution: &Solution) -> f64 {
        let (report, mesh) = (solution.report(), self.energy.mesh());
        let distance = report.error_estimate.filter(|_| report.status == Status::Converged);
        let distance = distance.unwrap_or(1.0) * self.range();
        let live =
            self.experiment.body.count() as f64 / mesh.voxels.iter().product::<usize>() as f64;
        report.criticality * distance * live * report.unknowns as f64 / mesh.volume()
    }

    /// What it adds to the mean if neighbours in the stiffest matter differ by rounding.
    fn rounding(&self) -> f64 {
        (f64::EPSILON * self.range()).powi(2)
    }
}

struct Relay<'r, 'a>(&'r mut Run<'a>);

impl rmtr::Observer for Relay<'_, '_> {
    fn observe(&mut self, _: &rmtr::Progress) -> ControlFlow<()> {
        if self.should_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn should_stop(&mut self) -> bool {
        self.0.is_interrupted()
    }
}
