//! The Lagrangian in double precision, with the red velocities at their best.
//!
//! At the solution it is the total flow. Its error is of second order, so single precision suffices
//! for the unknowns.

use fearless_simd::{f64x4, prelude::*};

use super::faces::{Faces, Viscous};
use super::layers::{Layers, Ring};
use super::mesh::{BLACK, FACING, RED};
use super::place::Place;
use super::quad::{Quad, with_simd};
use super::vector::Vector;

/// The first vector plus a multiple of the second.
pub(super) type Combination<'a> = (&'a Vector, f64, &'a Vector);

/// Without a force the pressures are left out too, which gives minus the velocities' energy.
pub(super) fn lagrangian<I: Place>(
    faces: &Faces<I>,
    ring: &mut Ring<Quad>,
    point: Combination,
    force: Option<Quad>,
) -> f64 {
    let ring = ring.lend(&faces.mesh.front);
    let [total] = faces.mesh.front.sum(2, |stage, plane| {
        if stage == 0 {
            spread(faces, &ring, plane, point, f32::from(force.is_some()));
            return [0.0];
        }
        let force = force.unwrap_or_default();
        [[RED, BLACK].map(|colour| share(faces, &ring, (plane, colour), force)).iter().sum()]
    });
    total
}

fn spread<I: Place>(
    faces: &Faces<I>,
    ring: &Layers<Quad>,
    plane: usize,
    (first, factor, second): Combination,
    of_pressure: f32,
) {
    let (pores, factor) = (&faces.mesh.pores, factor as f32);
    let pressures = |colour| {
        let [a, b] = [first, second].map(|vector| &vector.pressure[pores.ids(plane, colour)]);
        a.iter().zip(b).map(move |(a, b)| of_pressure * (a + factor * b))
    };
    for (own, pressure) in ring.own(plane, RED).iter_mut().zip(pressures(RED)) {
        *own = [0.0, 0.0, 0.0, pressure];
    }
    let [a, b] = [first, second].map(|vector| &vector.velocity[pores.black(plane)]);
    let values = a.iter().zip(b).zip(pressures(BLACK));
    for (own, ((a, b), pressure)) in ring.own(plane, BLACK).iter_mut().zip(values) {
        *own = [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], pressure];
    }
}

#[inline(always)]
fn wide<S: Simd>(simd: S, [a, b, c, d]: Quad) -> f64x4<S> {
    f64x4::load_array(simd, [a.into(), b.into(), c.into(), d.into()])
}

/// The terms of one colour of a plane. The links between the colours go with the red.
fn share<I: Place>(
    faces: &Faces<I>,
    ring: &Layers<Quad>,
    (plane, colour): (usize, usize),
    force: Quad,
) -> f64 {
    let (own, around) = (ring.read(plane, colour), ring.around(plane, colour));
    let (around, (codes, table)) = (around.planes(), faces.coded(plane, colour));
    with_simd!(simd => {
        let (volume, zero) = (wide(simd, faces.volume(plane)), f64x4::splat(simd, 0.0));
        let (force, mut sum, around) = (wide(simd, force) * volume, zero, I::windows(around));
        for ((to, &code), &own) in faces.mesh.links(plane, colour).iter().zip(codes).zip(&**own) {
            let near = |side: usize| to[side].fetch(around[FACING[side]]);
            let lower = wide(simd, [near(0)[3], near(1)[3], near(2)[3], 0.0]);
            let push = force + lower - f64::from(own[3]);
            let diagonal = wide(simd, table[usize::from(code)]);
            let term = if colour == RED {
                let across = (wide(simd, near(1)) + wide(simd, near(4)))
                    + (wide(simd, near(2)) + wide(simd, near(5)));
                let pull = push + (wide(simd, near(0)) + wide(simd, near(3))) + volume * across;
                pull * pull / diagonal
            } else {
                let u = wide(simd, own);
                u * (push + push - diagonal * u)
            };
            sum += diagonal.simd_gt(zero).select(term, zero);
        }
        sum.reduce_sum()
    })
}
