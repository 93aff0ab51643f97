//! The two passes over the velocities.
//!
//! Red velocities are eliminated: they are made from the black ones where they are used, and never
//! stored. That leaves the system `K = [A Bᵀ; B −C]`. The passes apply it to the direction `d`, a
//! cycle `Â⁻¹` to the result, and `K` again. This is Bramble and Pasciak's positive operator:
//! `M d = K (t, 0) − K d`, where `t = Â⁻¹ (K d)ᵤ`.

use fearless_simd::{f32x4, prelude::*};

use super::blocks::{self, Blocks, Restriction, add_to};
use super::faces::{Faces, Viscous};
use super::layers::{Layers, Ring};
use super::mesh::{BLACK, RED};
use super::place::Place;
use super::quad::{Lanes, Quad, Star, batches, join, load, with_simd};
use super::storage::ByPlane;
use super::vector::{Plane, Vector};

/// Black velocities are over-relaxed.
const OVERRELAXATION: f32 = 1.2;

pub(super) struct Stokes<I> {
    pub faces: Faces<I>,
    levels: Vec<Blocks<I>>,
    pub ring: Ring<Quad>,
    /// It lags one step behind.
    pub answer: Vector,
    pub direction: Vector,
    /// The velocity's residual after the cycle, and the pressure's before its own.
    pub residual: Vector,
    /// First `K d`. Then the change of the residual for a unit step. Last, the pressure's part of
    /// the next direction.
    pub change: Vector,
}

/// What one call of [`Stokes::advance`] is to do.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The step along the last direction.
    pub length: f64,
    /// The share of that direction in the next.
    pub turn: f64,
    /// With a force, `K d − f` stands for `K d`, so that a unit step leads from zero to the
    /// residual of `d`.
    pub force: Quad,
    /// The direction in which flow is counted.
    pub along: Quad,
    /// What the cycle is multiplied by.
    pub overshoot: f32,
}

/// The sums that steer conjugate gradients.
pub(super) struct Products {
    /// The flow that the direction carries.
    pub flow: f64,
    /// `d·(c − M x)` and `d·M d`.
    pub slope: f64,
    pub curvature: f64,
    /// The velocity's parts of the residual and of its change, times `M d`.
    pub of_residual: f64,
    pub of_change: f64,
}

impl<I: Place> Stokes<I> {
    pub fn new(faces: Faces<I>) -> Self {
        let (levels, ring) = (Blocks::hierarchy(&faces), faces.mesh.ring());
        let [answer, direction, residual, change] =
            [(); 4].map(|()| Vector::zeros(&faces.mesh.pores));
        Self { faces, levels, ring, answer, direction, residual, change }
    }

    /// Takes the last step, turns the direction, and applies `M` to it.
    pub fn advance(&mut self, step: Step) -> Products {
        let (faces, front, pores) = (&self.faces, &self.faces.mesh.front, &self.faces.mesh.pores);
        let vectors = (self.answer.planes(pores).zip(self.direction.planes(pores)))
            .zip(self.residual.planes(pores).zip(self.change.planes(pores)))
            .map(|((answer, direction), (residual, change))| [answer, direction, residual, change]);
        let pass = Pass { faces, step, ring: self.ring.lend(front), vectors: vectors.collect() };

        let next = self.levels[0].restriction(pores);
        let [flow] = front.sum(5, |stage, plane| [pass.descend(stage, plane, &next)]);
        drop(next);
        blocks::cycle(&mut self.levels, true);
        let next = &self.levels[0];
        let [pull, curvature, of_residual, of_change] =
            front.sum(5, |stage, plane| pass.ascend(stage, plane, next));
        Products { flow, slope: pull - flow, curvature, of_residual, of_change }
    }

    /// Makes the answer after a last step the direction, and forgets all else.
    pub fn restart(&mut self, length: f64) {
        self.answer.add(length, &self.direction);
        std::mem::swap(&mut self.answer, &mut self.direction);
        [&mut self.answer, &mut self.residual, &mut self.change]
            .into_iter()
            .for_each(Vector::clear);
    }
}

struct Pass<'a, I> {
    faces: &'a Faces<I>,
    step: Step,
    ring: Layers<'a, Quad>,
    /// The answer, the direction, the residual and the change.
    vectors: ByPlane<[Plane<'a>; 4]>,
}

impl<I: Place> Pass<'_, I> {
    /// Updates the vectors, finds `K d`, smooths and restricts. Returns the direction's flow.
    fn descend(&self, stage: usize, plane: usize, next: &Restriction) -> f64 {
        let colour = (stage + 1) % 2;
        let (mut own, mut vectors) = (self.ring.own(plane, colour), self.vectors.at(plane));
        if stage == 0 {
            next.clear(plane);
            with_simd!(simd => update(simd, self.step, &mut vectors, &mut own));
            return 0.0;
        }
        let (around, [_, direction, _, change]) = (self.ring.around(plane, colour), &mut *vectors);
        with_simd!(simd => {
            let half = Half::new(simd, self.faces, (plane, colour), around.planes(), self.step);
            match stage {
                1 => return half.eliminate(&mut own, direction.pressure[RED], change.pressure[RED]),
                2 => return half.apply(&mut own, change),
                3 => half.follow(&mut own),
                _ => half.restrict(change, next, plane),
            }
            0.0
        })
    }

    /// Corrects, smooths and finds `M d`. Returns `f·t − x·M d`, and the products of `M d` with the
    /// direction, the residual and the change. The first gives the slope at the true answer, so the
    /// velocity's part of `c − M x` is never stored.
    fn ascend(&self, stage: usize, plane: usize, next: &Blocks<I>) -> [f64; 4] {
        let colour = (stage + 1) % 2;
        let (mut own, mut vectors) = (self.ring.own(plane, colour), self.vectors.at(plane));
        let pores = &self.faces.mesh.pores;
        let around = (stage > 0).then(|| self.ring.around(plane, colour));
        let around = around.as_ref().map_or(self.ring.nothing_around(), |around| around.planes());
        with_simd!(simd => {
            let half = Half::new(simd, self.faces, (plane, colour), around, self.step);
            let mut sums = [0.0; 4];
            match stage {
                0 => half.correct(&mut own, &vectors[3], next.corrections(pores, plane)),
                1 => half.follow(&mut own),
                2 => half.relax(&mut own, &vectors[3], self.step.overshoot),
                3 => sums[0] = half.follow_with_inflow(&mut own, vectors[3].pressure[RED]),
                _ => sums = half.finish(&own, &mut vectors),
            }
            sums
        })
    }
}

/// Steps and turns, and puts the black part of the new direction in the ring.
#[inline(always)]
fn update<S: Simd>(simd: S, step: Step, vectors: &mut [Plane; 4], own: &mut [Quad]) {
    let (length, turn, [x, d, z, t]) = (step.length as f32, step.turn as f32, vectors);
    for colour in [RED, BLACK] {
        let moved = x.pressure[colour].iter_mut().zip(&mut *d.pressure[colour]);
        for ((x, d), t) in moved.zip(&*t.pressure[colour]) {
            (*x, *d) = (*x + length * *d, t + turn * *d);
        }
    }
    let moved = x.velocity.as_flattened_mut().iter_mut().zip(d.velocity.as_flattened_mut());
    let changed = z.velocity.as_flattened_mut().iter_mut().zip(t.velocity.as_flattened());
    for ((x, d), (z, t)) in moved.zip(changed) {
        *z -= length * t;
        (*x, *d) = (*x + length * *d, *z + turn * *d);
    }
    for ((own, velocity), &pressure) in own.iter_mut().zip(&*d.velocity).zip(&*d.pressure[BLACK]) {
        *own = join(simd, velocity, pressure).to_array();
    }
}

/// One colour of one plane, with the other colour around it.
pub(super) struct Half<'a, S: Simd, I> {
    simd: S,
    links: &'a [[I; 6]],
    codes: &'a [u8],
    table: &'a [Quad; 256],
    around: [&'a [Quad]; 3],
    pub volume: f32x4<S>,
    force: f32x4<S>,
    along: f32x4<S>,
}

impl<'a, S: Simd, I: Place> Half<'a, S, I> {
    #[inline(always)]
    pub fn new(
        simd: S,
        faces: &'a Faces<I>,
        (plane, colour): (usize, usize),
        around: [&'a [Quad]; 3],
        step: Step,
    ) -> Self {
        let (links, (codes, table)) = (faces.mesh.links(plane, colour), faces.coded(plane, colour));
        let (volume, around) = (load(simd, &faces.volume(plane)), I::windows(around));
        let (force, along) = (load(simd, &step.force) * volume, load(simd, &step.along) * volume);
        Self { simd, links, codes: &codes[..links.len()], table, around, volume, force, along }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.links.len()
    }

    #[inline(always)]
    pub fn star(&self, place: usize) -> Star<S> {
        Star::gather(self.simd, &self.links[place], self.around)
    }

    #[inline(always)]
    pub fn diagonal(&self, place: usize) -> f32x4<S> {
        load(self.simd, &self.table[usize::from(self.codes[place])])
    }

    #[inline(always)]
    fn zero(&self) -> f32x4<S> {
        f32x4::splat(self.simd, 0.0)
    }

    /// Makes the direction's red velocities, and their inflows. Returns their flow.
    #[inline(always)]
    fn eliminate(&self, own: &mut [Quad], pressure: &[f32], inflow: &mut [f32]) -> f64 {
        let (len, mut flow) = (self.len(), 0.0);
        let (own, pressure, inflow) = (&mut own[..len], &pressure[..len], &mut inflow[..len]);
        for batch in batches(len) {
            let mut sum = self.zero();
            for place in batch {
                let (star, p) = (self.star(place), f32x4::splat(self.simd, pressure[place]));
                let pull = star.sum(self.volume) + self.force + (star.lower() - p);
                let u = pull.over(self.diagonal(place));
                (own[place], inflow[place]) = (u.with_pressure(p).to_array(), star.inflow(u));
                sum += u;
            }
            flow += (sum * self.along).total();
        }
        flow
    }

    /// Finds the black part of `K d`, and the first half-sweep on it. Returns the black flow.
    #[inline(always)]
    fn apply(&self, own: &mut [Quad], change: &mut Plane) -> f64 {
        let (len, mut flow) = (self.len(), 0.0);
        let (own, products) = (&mut own[..len], &mut change.velocity[..len]);
        let inflow = &mut change.pressure[BLACK][..len];
        for batch in batches(len) {
            let mut sum = self.zero();
            for place in batch {
                let (star, diagonal) = (self.star(place), self.diagonal(place));
                let (u, p) = (load(self.simd, &own[place]), f32x4::splat(self.simd, own[place][3]));
                let product =
                    diagonal * u - star.sum(self.volume) - self.force + (p - star.lower());
                let product = product.only(diagonal);
                (products[place], inflow[place]) = (product.velocities(), star.inflow(u));
                own[place] = (product * OVERRELAXATION).over(diagonal).to_array();
                sum += u;
            }
            flow += (sum * self.along).total();
        }
        flow
    }

    /// The red velocities that go with the black ones, without any force.
    #[inline(always)]
    fn follow(&self, own: &mut [Quad]) {
        for (place, own) in own[..self.len()].iter_mut().enumerate() {
            *own = self.star(place).sum(self.volume).over(self.diagonal(place)).to_array();
        }
    }

    #[inline(always)]
    fn restrict(&self, change: &Plane, next: &Restriction, plane: usize) {
        let (owners, mut loads) = next.of(plane);
        let (products, loads) = (&change.velocity[..self.len()], &mut loads[..]);
        for (place, (product, &owner)) in products.iter().zip(owners).enumerate() {
            let left = join(self.simd, product, 0.0) * (1.0 - OVERRELAXATION);
            let residual = (left + self.star(place).sum(self.volume)).only(self.diagonal(place));
            add_to(&mut loads[owner as usize], residual * next.scale);
        }
    }

    /// The first half-sweep once more, with the coarse correction.
    #[inline(always)]
    fn correct(&self, own: &mut [Quad], change: &Plane, (owners, coarse): (&[u32], &[Quad])) {
        let nodes = own[..self.len()].iter_mut().zip(&*change.velocity).zip(owners);
        for (place, ((own, product), &owner)) in nodes.enumerate() {
            let diagonal = self.diagonal(place);
            let smoothed = join(self.simd, product, 0.0) * OVERRELAXATION / diagonal;
            *own = (smoothed + load(self.simd, &coarse[owner as usize])).only(diagonal).to_array();
        }
    }

    #[inline(always)]
    fn relax(&self, own: &mut [Quad], change: &Plane, overshoot: f32) {
        let (of_old, of_best) = (overshoot * (1.0 - OVERRELAXATION), overshoot * OVERRELAXATION);
        let nodes = own[..self.len()].iter_mut().zip(&*change.velocity);
        for (place, (own, product)) in nodes.enumerate() {
            let pull = join(self.simd, product, 0.0) + self.star(place).sum(self.volume);
            let best = pull.over(self.diagonal(place));
            *own = (load(self.simd, own) * of_old + best * of_best).to_array();
        }
    }

    /// [`Self::follow`], with the red pressures' part of `M d`. Returns the flow.
    #[inline(always)]
    fn follow_with_inflow(&self, own: &mut [Quad], inflow: &mut [f32]) -> f64 {
        let (len, mut flow) = (self.len(), 0.0);
        let (own, inflow) = (&mut own[..len], &mut inflow[..len]);
        for batch in batches(len) {
            let mut sum = self.zero();
            for place in batch {
                let star = self.star(place);
                let t = star.sum(self.volume).over(self.diagonal(place));
                (own[place], inflow[place]) = (t.to_array(), star.inflow(t) - inflow[place]);
                sum += t;
            }
            flow += (sum * self.along).total();
        }
        flow
    }

    /// The rest of `M d`, and its products.
    #[inline(always)]
    fn finish(&self, own: &[Quad], [x, d, z, change]: &mut [Plane; 4]) -> [f64; 4] {
        let (simd, len, mut totals) = (self.simd, self.len(), [0.0; 4]);
        let (own, products) = (&own[..len], &mut change.velocity[..len]);
        let (xs, ds, zs) = (&x.velocity[..len], &d.velocity[..len], &z.velocity[..len]);
        let inflow = &mut change.pressure[BLACK][..len];
        for batch in batches(len) {
            let mut sums = [self.zero(); 4];
            for place in batch {
                let (star, diagonal) = (self.star(place), self.diagonal(place));
                let (t, product) = (load(simd, &own[place]), join(simd, &products[place], 0.0));
                let m = (diagonal * t - star.sum(self.volume) - product).only(diagonal);
                (products[place], inflow[place]) = (t.velocities(), star.inflow(t) - inflow[place]);
                sums[0] += self.along * t - join(simd, &xs[place], 0.0) * m;
                sums[1] += join(simd, &ds[place], 0.0) * m;
                sums[2] += join(simd, &zs[place], 0.0) * m;
                sums[3] += t * m;
            }
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total += sum.total();
            }
        }
        for colour in [RED, BLACK] {
            totals[0] -= dot(x.pressure[colour], change.pressure[colour]);
            totals[1] += dot(d.pressure[colour], change.pressure[colour]);
        }
        totals
    }
}

/// For whole chunks, with the sum in double precision.
#[inline(always)]
pub(super) fn dot(first: &[f32], second: &[f32]) -> f64 {
    let mut sums = [0.0; super::mesh::CHUNK];
    for (first, second) in first.as_chunks::<8>().0.iter().zip(second.as_chunks::<8>().0) {
        for lane in 0..sums.len() {
            sums[lane] += f64::from(first[lane] * second[lane]);
        }
    }
    sums.iter().sum()
}
