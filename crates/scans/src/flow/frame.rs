//! How a sample is laid out for the solver, and its fields on their way back.

use std::array::from_fn;
use std::sync::Arc;

use ndarray::ArrayD;

use super::faces::{Faces, Viscous};
use super::lattice::Lattice;
use super::mesh::{BLACK, FACING, Pores, RED};
use super::place::Place;
use super::quad::Quad;
use super::vector::Vector;
use crate::experiment::Experiment;
use crate::fields;
use crate::mask::Mask;

/// Held faces lie across the planes. An odd period is taken twice, which makes it even.
pub(super) struct Frame<'a> {
    experiment: &'a Experiment<'a>,
    /// The sample's direction for each of the solver's.
    order: [usize; 3],
    pub lattice: Lattice,
}

impl<'a> Frame<'a> {
    pub fn of(experiment: &'a Experiment) -> Self {
        let sample = experiment.sample;
        let order = match experiment.held_axis().map(|axis| sample.direction(axis)) {
            Some(1) => [1, 0, 2],
            Some(2) => [2, 1, 0],
            _ => [0, 1, 2],
        };
        let wraps = order.map(|direction| {
            (0..sample.axes()).any(|a| sample.direction(a) == direction && experiment.wraps(a))
        });
        let own = order.map(|direction| experiment.body.dims()[direction]);
        let dims = from_fn(|d| if wraps[d] && own[d] % 2 == 1 { 2 * own[d] } else { own[d] });
        Self { experiment, order, lattice: Lattice { dims, wraps, has_rows: sample.axes() == 3 } }
    }

    /// The solver's direction along an axis of the sample. Each order is its own inverse.
    pub fn direction(&self, axis: usize) -> usize {
        self.order[self.experiment.sample.direction(axis)]
    }

    pub fn voxels(&self) -> usize {
        self.lattice.dims.iter().product()
    }

    pub fn pores(&self) -> Pores {
        let (body, dims) = (&self.experiment.body, self.lattice.dims);
        let own = body.dims();
        let rearranged = || {
            Mask::from_rows(dims, |row, flags| {
                for (column, flag) in flags.iter_mut().enumerate().take(own[self.order[2]]) {
                    let at = [row / dims[1], row % dims[1], column];
                    let [i, j, k] = from_fn(|d| at[self.order[d]] % own[d]);
                    *flag = body.contains(i * own[1] + j, k).into();
                }
                if dims[2] > own[self.order[2]] {
                    flags.copy_within(..dims[2] / 2, dims[2] / 2);
                }
            })
        };
        let is_same = self.order == [0, 1, 2] && dims == own;
        let mask = if is_same { body.clone() } else { Arc::new(rearranged()) };
        Pores::new(self.lattice, mask, !self.lattice.wraps[0])
    }

    /// The pressure and the velocity at the voxels' centres, under a unit force along an axis.
    pub fn fields<I: Place>(&self, faces: &Faces<I>, x: &Vector, load: usize) -> [ArrayD<f64>; 2] {
        let (sample, mesh) = (self.experiment.sample, &faces.mesh);
        let (own, size) = (self.experiment.body.dims(), sample.voxel_size[0]);
        let (values, voxels) = (with_red(faces, x, self.direction(load)), own.iter().product());
        let (mut pressure, mut velocity) = (vec![0.0; voxels], vec![0.0; sample.axes() * voxels]);
        for (plane, colour) in (0..self.lattice.dims[0]).flat_map(|i| [(i, RED), (i, BLACK)]) {
            let around = mesh.around(plane, colour).map(|ids| &values[ids]);
            let (here, links) = (&values[mesh.pores.ids(plane, colour)], mesh.links(plane, colour));
            mesh.pores.each(plane, colour, |place, row, column| {
                let [i, j, k] = from_fn(|d| [plane, row, column][self.order[d]] % own[d]);
                let voxel = (i * own[1] + j) * own[2] + k;
                pressure[voxel] = size * f64::from(here[place][3]);
                for axis in 0..sample.axes() {
                    let face = self.direction(axis);
                    let upper = around[FACING[3 + face]][links[place][3 + face].get()][face];
                    let mean = f64::from(here[place][face]).midpoint(upper.into());
                    velocity[axis * voxels + voxel] = size * size * mean;
                }
            });
        }
        let shaped = |shape, values| ArrayD::from_shape_vec(shape, values).expect("made for it");
        let mut pressure = shaped(sample.shape.clone(), pressure);
        fields::add_unit_fall(&mut pressure, sample, load);
        fields::clear_beyond(&mut pressure, &self.experiment.body);
        [pressure, shaped([&[sample.axes()], &sample.shape[..]].concat(), velocity)]
    }
}

/// The velocities and the pressure of every node.
fn with_red<I: Place>(faces: &Faces<I>, x: &Vector, along: usize) -> Vec<Quad> {
    let (mesh, pores) = (&faces.mesh, &faces.mesh.pores);
    let mut values = Vec::from_iter(x.pressure.iter().map(|&pressure| [0.0, 0.0, 0.0, pressure]));
    for plane in 0..pores.planes {
        let blacks = values[pores.ids(plane, BLACK)].iter_mut();
        blacks.zip(&x.velocity[pores.black(plane)]).for_each(|(to, u)| to[..3].copy_from_slice(u));
    }
    for plane in 0..pores.planes {
        let (starts, volume) = (mesh.around(plane, RED).map(|ids| ids.start), faces.volume(plane));
        let (ids, diagonals) = (pores.ids(plane, RED), faces.diagonals(plane, RED));
        for (place, (id, to)) in ids.zip(mesh.links(plane, RED)).enumerate() {
            let near: [_; 6] = from_fn(|s| values[starts[FACING[s]] + to[s].get()].map(f64::from));
            for face in (0..3).filter(|&face| diagonals(place)[face] > 0.0) {
                let across: f64 = [1, 2, 4, 5].map(|side| near[side][face]).iter().sum();
                let pull = f64::from(volume[face]) * (across + f64::from(face == along))
                    + (near[0][face] + near[3][face])
                    + (near[face][3] - f64::from(values[id][3]));
                values[id][face] = (pull / f64::from(diagonals(place)[face])) as f32;
            }
        }
    }
    values
}
