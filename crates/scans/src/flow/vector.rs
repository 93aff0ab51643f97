//! The unknowns that are stored: velocities of the black pores, and pressures of all.

use super::mesh::Pores;
use super::quad::Triple;
use super::storage::{Array, split};

pub(super) struct Vector {
    pub velocity: Array<Triple>,
    pub pressure: Array<f32>,
}

/// One plane of a vector.
pub(super) struct Plane<'a> {
    pub velocity: &'a mut [Triple],
    /// By colour.
    pub pressure: [&'a mut [f32]; 2],
}

impl Vector {
    pub fn zeros(pores: &Pores) -> Self {
        Self { velocity: Array::zeros(pores.blacks()), pressure: Array::zeros(pores.len()) }
    }

    pub fn planes<'a>(&'a mut self, pores: &'a Pores) -> impl Iterator<Item = Plane<'a>> {
        let velocities = split(&mut self.velocity, pores.black_lengths());
        let planes = velocities.zip(pores.halves(&mut self.pressure));
        planes.map(|(velocity, pressure)| Plane { velocity, pressure })
    }

    fn parts(&self) -> [&[f32]; 2] {
        [self.velocity.as_flattened(), &self.pressure]
    }

    fn parts_mut(&mut self) -> [&mut [f32]; 2] {
        [self.velocity.as_flattened_mut(), &mut self.pressure]
    }

    pub fn clear(&mut self) {
        self.parts_mut().into_iter().for_each(|part| part.fill(0.0));
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.parts_mut().into_iter().zip(other.parts()) {
            own.iter_mut().zip(other).for_each(|(own, other)| *own += factor as f32 * other);
        }
    }

    /// The largest velocity and the largest pressure.
    pub fn magnitudes(&self) -> [f64; 2] {
        // The bits of magnitudes are in their order, and integers' maxima are vectorised.
        let largest = |part: &[f32]| part.iter().map(|value| value.abs().to_bits()).max();
        self.parts().map(|part| f32::from_bits(largest(part).unwrap_or(0)).into())
    }
}
