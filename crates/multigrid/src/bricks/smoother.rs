//! Chebyshev's polynomial in the stiffness over each node's own block.

use super::element::Element;
use super::image::Image;
use super::mesh::Mesh;
use super::product::Node;
use crate::policy::{BRICK_SMOOTHING_DEGREE as DEGREE, SPECTRAL_MARGIN};
use crate::runs::Numbers;
use fearless_simd::{f32x4, prelude::*, u32x4};
use nalgebra::Matrix3;
use rmtr_grid::internal::{Freedom, Tally};

/// The inverse of a node's block among its free components, and zero in the others. Each lane has
/// two floats of 16 bits: an entry of the diagonal, above the next entry in its row.
pub(crate) type Inverse = [u32; 4];

pub(crate) struct Smoother {
    pub(crate) inverses: Numbers<Inverse>,
    /// The momentum and the length of each step.
    pub(crate) steps: [(f32, f32); DEGREE],
}

impl Smoother {
    pub(crate) fn new(
        (image, mesh): (&Image, &Mesh),
        element: &Element,
        freedom: &Freedom,
    ) -> Self {
        let mut inverses = Numbers::zeros(mesh.len());
        mesh.sharing(8).each(mesh.parts(&mut inverses), |plane, inverses| {
            for (number, node @ [_, row, column]) in mesh.nodes(plane) {
                let mut block = Matrix3::zeros();
                image.around(node, |cell, corner, weight| {
                    let [first, change] = &element.diagonals;
                    block += (first[corner] + change[corner] * image.mix(cell)) * weight;
                });
                let is_free = |field| freedom.is_free(plane as isize, [row, column], field);
                inverses[number] =
                    packed_inverse(block, element.fields.map(|field| field.is_some_and(is_free)));
            }
            Tally::default()
        });
        Self { inverses, steps: chebyshev(SPECTRAL_MARGIN * element.spectral_bound) }
    }
}

fn packed_inverse(mut block: Matrix3<f64>, is_free: [bool; 3]) -> Inverse {
    for held in (0..3).filter(|&component| !is_free[component]) {
        block.fill_row(held, 0.0);
        block.fill_column(held, 0.0);
        block[(held, held)] = 1.0;
    }
    let inverse = block.try_inverse().unwrap_or_default();
    let half = |i: usize, j: usize| {
        if is_free[i] && is_free[j] {
            ((inverse[(i, j)] as f32).to_bits() + 0x8000) >> 16
        } else {
            0
        }
    };
    let lane = |i: usize| half(i, i) << 16 | half(i, (i + 1) % 3);
    [lane(0), lane(1), lane(2), 0]
}

/// For eigenvalues up to `top`.
fn chebyshev(top: f64) -> [(f32, f32); DEGREE] {
    let low = top / (2 * DEGREE * DEGREE + 3) as f64;
    let (centre, radius) = ((top + low) / 2.0, (top - low) / 2.0);
    let (mut steps, mut ratio) = ([(0.0, centre.recip() as f32); DEGREE], radius / centre);
    for step in &mut steps[1..] {
        let next = (2.0 * centre / radius - ratio).recip();
        (*step, ratio) = (((ratio * next) as f32, (2.0 * next / radius) as f32), next);
    }
    steps
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, node: &Node<f32>) -> f32x4<S> {
    f32x4::from_slice(simd, node)
}

/// Each component in the place of the one before it.
#[inline(always)]
pub(crate) fn roll<S: Simd>(node: f32x4<S>) -> f32x4<S> {
    load(node.simd, &[node[1], node[2], node[0], node[3]])
}

/// The move that would balance a node's residual.
#[inline(always)]
pub(crate) fn relaxed<S: Simd>(inverse: &Inverse, residual: f32x4<S>) -> f32x4<S> {
    let packed = u32x4::from_slice(residual.simd, inverse);
    let (diagonal, next): (f32x4<S>, f32x4<S>) = (packed.bitcast(), (packed << 16).bitcast());
    diagonal.mul_add(residual, next.mul_add(roll(residual), roll(roll(next * residual))))
}

/// A node's values, with zeros where it is held.
#[inline(always)]
pub(crate) fn free_part<S: Simd>(inverse: &Inverse, node: f32x4<S>) -> f32x4<S> {
    u32x4::from_slice(node.simd, inverse).simd_eq(0).select(f32x4::splat(node.simd, 0.0), node)
}
