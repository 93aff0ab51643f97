//! Conduction by finite volumes, with harmonic means between voxels.

use ndarray::ArrayD;
use rmtr::{Axis, Face, Problem, Region, Solution, Values};
use rmtr_files::internal::diagnostic::Diagnostic;

use crate::energy::{Energy, Mesh};
use crate::experiment::Experiment;
use crate::fields::{self, Field};

pub(crate) const FIELDS: [&str; 2] = ["potential", "flux"];

pub(crate) struct Conduction<'a> {
    experiment: &'a Experiment<'a>,
    mesh: Mesh,
    conductivity: Values,
}

impl<'a> Conduction<'a> {
    pub fn new(experiment: &'a Experiment) -> Result<Self, Diagnostic> {
        let mesh = Mesh::of(experiment, false)?;
        let conductivity = mesh.data(&experiment.sample.matter.coefficient);
        Ok(Self { experiment, mesh, conductivity })
    }

    /// How fast the potential falls along an edge. If periodic, `u` is what it adds to the mean.
    fn fall(&self, load: usize, axis: usize) -> &'static str {
        if self.experiment.held_axis().is_none() && axis == load { "(1 - u_s)" } else { "(-u_s)" }
    }
}

fn edges_along(axis: usize) -> Region {
    Region::EdgesAlong(Axis::ALL[axis])
}

impl Energy for Conduction<'_> {
    fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    fn problem(&self, load: usize) -> Problem {
        let problem = Problem::on(self.mesh.grid.clone())
            .data("k", self.conductivity.clone())
            .formula(Region::Edges, "harmonic(k)*u_s^2/2");
        if self.experiment.held_axis().is_some() {
            return problem
                .boundary_on(Face::ALL[2 * load], self.mesh.length(load))
                .boundary_on(Face::ALL[2 * load + 1], 0.0);
        }
        let mut problem = problem.formula(edges_along(load), "harmonic(k)*(1/2 - u_s)");
        for &other in &self.experiment.loads {
            let name = format!("flux{other}");
            if other != load {
                problem = problem.result_term(&name, edges_along(other), "-harmonic(k)*u_s");
                continue;
            }
            // The energy's own terms cancel in good conductors. Squares do not.
            for axis in 0..self.mesh.voxels.len() {
                let density = format!("harmonic(k)*{}^2", self.fall(load, axis));
                problem = problem.result_term(&name, edges_along(axis), &density);
            }
        }
        problem
    }

    fn fields(&self, load: usize, solution: &Solution) -> Result<Vec<Field>, rmtr::Error> {
        let (sample, unit) = (self.experiment.sample, self.mesh.unit_length);
        let mut potential = fields::trimmed(solution.values(), &sample.shape) * unit;
        match self.experiment.held_axis() {
            Some(axis) if sample.shape[axis] == 1 => potential.fill(sample.length(axis) / 2.0),
            Some(_) => {}
            None => fields::add_unit_fall(&mut potential, sample, load),
        }
        fields::clear_beyond(&mut potential, &self.experiment.body);
        let mut flux = ArrayD::zeros([&[sample.axes()], &sample.shape[..]].concat());
        for (axis, mut component) in flux.outer_iter_mut().enumerate() {
            let density = format!("harmonic(k)*{}", self.fall(load, axis));
            let found = solution.map(edges_along(axis), &density)?;
            let found = fields::trimmed(found.view(), &sample.shape);
            component.scaled_add(sample.matter.greatest, &found);
        }
        Ok(fields::named(FIELDS, [potential, flux]))
    }
}
