//! Linear elasticity with one brick a voxel, and plane strain in 2D.

use ndarray::{ArrayD, Dimension};
use rmtr::{Axis, Face, Problem, Region, Solution};
use rmtr_files::internal::diagnostic::Diagnostic;

use crate::energy::{Energy, Mesh};
use crate::experiment::{Experiment, voigt_pairs};
use crate::fields::{self, Field};
use crate::matter::{Elasticity, lame};
use crate::settings::Boundary;

pub(crate) const FIELDS: [&str; 3] = ["displacement", "von_mises", "energy_density"];
const COMPONENTS: [&str; 3] = ["u", "v", "w"];

pub(crate) struct Bricks<'a> {
    experiment: &'a Experiment<'a>,
    mesh: Mesh,
    /// The grid with its data. The stress is `young*(2*mu*strain + lam*dilation)`.
    material: Problem,
}

impl<'a> Bricks<'a> {
    pub fn new(experiment: &'a Experiment) -> Result<Self, Diagnostic> {
        let (mesh, matter) = (Mesh::of(experiment, true)?, &experiment.sample.matter);
        let problem = Problem::on(mesh.grid.clone());
        let material = match &matter.elasticity {
            Elasticity::Ratio(ratio) => problem
                .cell_data("young", mesh.data(&matter.coefficient))
                .parameter("mu", lame(*ratio)[0])
                .parameter("lam", lame(*ratio)[1]),
            Elasticity::Lame([mu, lam]) => problem
                .parameter("young", 1.0)
                .cell_data("mu", mesh.data(mu))
                .cell_data("lam", mesh.data(lam)),
        };
        Ok(Self { experiment, mesh, material })
    }

    /// Defines each strain in Voigt's order, and their invariants.
    fn with_strains(&self, load: usize) -> Problem {
        let axes = self.mesh.voxels.len();
        let slope = |i: usize, j: usize| format!("{}_{}", COMPONENTS[i], Axis::ALL[j]);
        let (mut problem, mut squares) = (self.material.clone(), Vec::new());
        for (index, &[i, j]) in voigt_pairs(axes).iter().enumerate() {
            let mut parts = vec![slope(i, j)];
            parts.extend((i != j).then(|| slope(j, i)));
            let is_imposed = index == load && self.experiment.held_axis().is_none();
            parts.extend(is_imposed.then(|| "1".to_owned()));
            problem = problem.define(&format!("strain{index}"), &parts.join(" + "));
            squares.push(format!("strain{index}^2{}", if i == j { "" } else { "/2" }));
        }
        let normals = Vec::from_iter((0..axes).map(|axis| format!("strain{axis}")));
        problem
            .define("dilation", &normals.join(" + "))
            .define("strain_squared", &squares.join(" + "))
            .define("stored", "young*(mu*strain_squared + lam*dilation^2/2)")
    }

    fn displacement(&self, load: usize, solution: &Solution) -> ArrayD<f64> {
        let (sample, values) = (self.experiment.sample, solution.values());
        let corners = sample.shape.iter().map(|voxels| voxels + 1);
        let shape = Vec::from_iter([sample.axes()].into_iter().chain(corners));
        let is_periodic = self.experiment.held_axis().is_none();
        let mut displacement = ArrayD::from_shape_fn(shape, |mut at| {
            let is_stretched = is_periodic && at[0] == load;
            let mean =
                if is_stretched { at[1 + load] as f64 * sample.voxel_size[load] } else { 0.0 };
            at.slice_mut().iter_mut().zip(values.shape()).for_each(|(index, len)| *index %= len);
            mean + values[at] * self.mesh.unit_length
        });
        let body = &self.experiment.body;
        fields::clear_corners_beyond(&mut displacement, body, |axis| self.experiment.wraps(axis));
        displacement
    }
}

impl Energy for Bricks<'_> {
    fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    fn problem(&self, load: usize) -> Problem {
        let (axes, held_axis) = (self.mesh.voxels.len(), self.experiment.held_axis());
        let mut problem = self.with_strains(load).formula(Region::Cells, "stored");
        for (component, name) in COMPONENTS[..axes].iter().enumerate() {
            problem = problem.field(name);
            let slides = component != load && self.experiment.boundary == Boundary::Frictionless;
            if held_axis.is_some() && !slides {
                let travel = if component == load { self.mesh.length(load) } else { 0.0 };
                problem = problem
                    .boundary_on(Face::ALL[2 * load], 0.0)
                    .boundary_on(Face::ALL[2 * load + 1], travel);
            }
        }
        for &other in self.experiment.loads.iter().filter(|_| held_axis.is_none()) {
            let stress = match other {
                _ if other == load => "2*stored".to_owned(),
                _ if other < axes => format!("young*(2*mu*strain{other} + lam*dilation)"),
                _ => format!("young*mu*strain{other}"),
            };
            problem = problem.result_term(&format!("stress{other}"), Region::Cells, &stress);
        }
        problem
    }

    fn fields(&self, load: usize, solution: &Solution) -> Result<Vec<Field>, rmtr::Error> {
        let sample = self.experiment.sample;
        let in_voxels = |density| {
            let found = solution.map(Region::Cells, density)?;
            Ok::<_, rmtr::Error>(
                fields::trimmed(found.view(), &sample.shape) * sample.matter.greatest,
            )
        };
        let von_mises = in_voxels("young*mu*sqrt(max(0, 6*strain_squared - 2*dilation^2))")?;
        let displacement = self.displacement(load, solution);
        Ok(fields::named(FIELDS, [displacement, von_mises, in_voxels("stored")?]))
    }
}
