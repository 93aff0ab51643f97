//! The preconditioner of the pressure, `I + (B W Bᵀ)⁻¹`. The first term is right within a pore. The
//! second is Darcy's law with the conductances `W`, and is right from pore to pore.

use fearless_simd::{f32x8, prelude::*};

use super::conductances::{Network, ROOT_SCALE, Roots, conductances};
use super::faces::Viscous;
use super::k_cycle::{self, Level};
use super::layers::{Layers, Ring};
use super::mesh::{BLACK, CHUNK, FACING, Mesh, RED};
use super::place::Place;
use super::quad::with_simd;
use super::stokes::{Stokes, dot};
use super::storage::{Array, ByPlane};

/// Conductances overstate the flow, and a cycle falls short of the inverse, so the second term is
/// stretched by this.
pub(super) const STRETCH: f32 = 2.2;
/// Piecewise constant corrections are too stiff, and so too small.
const OVERCORRECTION: f32 = 1.6;
/// The first guess stops at a step that changes Darcy's flow by less than this share.
const ENOUGH: f64 = 0.3;
const MOST_GUESSES: usize = 30;
/// The weight of a unit conductance.
const UNIT: f32 = ROOT_SCALE * ROOT_SCALE * ROOT_SCALE * ROOT_SCALE;

pub(super) struct Darcy {
    roots: Array<Roots>,
    levels: Vec<Level>,
    ring: Ring<f32>,
}

/// The total flow by Darcy's law, and the sum of the squares of its pressures.
pub(super) struct Guess {
    pub flow: f64,
    pub squares: f64,
}

impl Darcy {
    pub fn new<I: Place>(stokes: &mut Stokes<I>) -> Self {
        let (roots, mesh) = (conductances(stokes), &stokes.faces.mesh);
        Self { levels: Level::hierarchy(&Network(mesh, &roots)), roots, ring: mesh.ring() }
    }

    /// A first guess of the pressure under a unit force, by conjugate gradients on Darcy's law
    /// alone. All pressures must be zero. The guess goes to the direction.
    pub fn guess<I: Place>(&mut self, stokes: &mut Stokes<I>, along: usize) -> Guess {
        let (faces, mesh) = (&stokes.faces, &stokes.faces.mesh);
        let (pressure, direction) = (&mut stokes.direction.pressure, &mut stokes.answer.pressure);
        let (residual, change) = (&mut stokes.residual.pressure, &mut stokes.change.pressure);
        let planes = mesh.pores.by_plane(residual);
        let [mut flow] = mesh.front.sum(1, |_, plane| {
            let volumes = [plane, plane + 1].map(|plane| faces.volume(plane)[along]);
            let roots = &self.roots[mesh.pores.plane(plane).start / CHUNK..];
            with_simd!(simd => {
                let mut flow = 0.0;
                for (load, roots) in planes.at(plane).as_chunks_mut().0.iter_mut().zip(roots) {
                    let inflow = weights(simd, &roots[along]) * volumes[0];
                    let outflow = weights(simd, &roots[3 + along]) * volumes[1];
                    *load = (inflow - outflow).to_array();
                    flow += f64::from((inflow + outflow).reduce_sum()) / 2.0;
                }
                [flow]
            })
        });
        drop(planes);

        let (mut length, mut curvature) = (0.0, f64::INFINITY);
        for _ in 0..MOST_GUESSES {
            let [coupling, slope] = self.precondition(mesh, [residual, change], length, 0.0);
            let step = [length, -coupling / curvature].map(|factor| factor as f32);
            curvature = self.turn(mesh, [pressure, direction, change], step);
            length = if curvature > 0.0 { slope / curvature } else { 0.0 };
            flow -= length * slope;
            if length * slope <= ENOUGH * flow.abs() {
                break;
            }
        }
        let [pressure, direction, residual, change] =
            [pressure, direction, residual, change].map(|values| mesh.pores.by_plane(values));
        let [squares] = mesh.front.sum(1, |_, plane| {
            let (mut pressure, mut direction) = (pressure.at(plane), direction.at(plane));
            pressure.iter_mut().zip(&**direction).for_each(|(p, d)| *p += length as f32 * d);
            direction.fill(0.0);
            [&residual, &change].iter().for_each(|scratch| scratch.at(plane).fill(0.0));
            [dot(&pressure, &pressure)]
        });
        Guess { flow: flow / f64::from(UNIT), squares }
    }

    /// Steps along the direction, turns it towards `change`, and leaves its product there. Returns
    /// its curvature.
    fn turn<I: Place>(&mut self, mesh: &Mesh<I>, vectors: [&mut [f32]; 3], step: [f32; 2]) -> f64 {
        let [pressure, direction, change] =
            vectors.map(|v| ByPlane::from_iter(mesh.pores.halves(v)));
        let sweeper = Sweeper { mesh, roots: &self.roots, ring: self.ring.lend(&mesh.front) };
        let [curvature] = mesh.front.sum(2, |stage, plane| {
            let (mut p, mut d, mut m) = (pressure.at(plane), direction.at(plane), change.at(plane));
            let mut sum = 0.0;
            for colour in [RED, BLACK] {
                let (p, d, m) = (&mut *p[colour], &mut *d[colour], &mut *m[colour]);
                if stage == 0 {
                    for ((p, d), m) in p.iter_mut().zip(&mut *d).zip(m) {
                        (*p, *d) = (*p + step[0] * *d, *m + step[1] * *d);
                    }
                    sweeper.ring.own(plane, colour)[..d.len()].copy_from_slice(d);
                } else {
                    sum += sweeper.multiply((plane, colour), d, m);
                }
            }
            [sum]
        });
        curvature
    }

    /// Subtracts `length` times the change from the residual, and replaces the change by the
    /// preconditioned residual, in which the first term weighs `local`. Returns the products of the
    /// new change with the old one, and with the residual.
    pub fn precondition<I: Place>(
        &mut self,
        mesh: &Mesh<I>,
        vectors: [&mut [f32]; 2],
        length: f64,
        local: f32,
    ) -> [f64; 2] {
        let [residual, change] = vectors.map(|v| ByPlane::from_iter(mesh.pores.halves(v)));
        let sweeper = Sweeper { mesh, roots: &self.roots, ring: self.ring.lend(&mesh.front) };
        let (next, pores) = (&self.levels[0], &mesh.pores);
        mesh.front.pass(3, &|stage, plane| {
            let mut residual = residual.at(plane);
            match stage {
                0 => {
                    // The outlet's pressure is no unknown.
                    let length = if plane < pores.lattice.dims[0] { length as f32 } else { 0.0 };
                    for (residual, change) in residual.iter_mut().zip(&*change.at(plane)) {
                        residual.iter_mut().zip(&**change).for_each(|(r, m)| *r -= length * m);
                    }
                    if pores.opens_slab(plane) {
                        next.clear_load(pores.slab_of(plane));
                    }
                    sweeper.start(plane, residual[RED], None);
                }
                1 => sweeper.relax((plane, BLACK), residual[BLACK]),
                _ => sweeper.restrict(plane, next),
            }
        });
        k_cycle::solve(&self.levels);
        mesh.front.sum(4, |stage, plane| {
            let residual = residual.at(plane);
            match stage {
                0 => sweeper.start(plane, residual[RED], Some(next)),
                1 | 2 => sweeper.relax((plane, stage % 2), residual[stage % 2]),
                _ => return sweeper.combine(plane, &residual, &mut change.at(plane), local),
            }
            [0.0; 2]
        })
    }
}

#[inline(always)]
fn weights<S: Simd>(simd: S, roots: &[u8; CHUNK]) -> f32x8<S> {
    let mut wide = [0.0; CHUNK];
    for lane in 0..CHUNK {
        wide[lane] = f32::from(roots[lane]);
    }
    let root = f32x8::load_array(simd, wide);
    let square = root * root;
    square * square
}

/// The diagonals of a chunk of nodes, and the weighted sums of their neighbours.
#[inline(always)]
fn pull<S: Simd, I: Place>(
    simd: S,
    (roots, links): (&Roots, &[[I; 6]; CHUNK]),
    around: [&[f32]; 3],
) -> [f32x8<S>; 2] {
    let [mut diagonal, mut sum] = [f32x8::splat(simd, 0.0); 2];
    macro_rules! add_sides {
        ($($side:literal)*) => {$(
            let mut near = [0.0; CHUNK];
            for lane in 0..CHUNK {
                near[lane] = links[lane][$side].fetch(around[FACING[$side]]);
            }
            let weight = weights(simd, &roots[$side]);
            diagonal += weight;
            sum += weight * f32x8::load_array(simd, near);
        )*};
    }
    add_sides!(0 1 2 3 4 5);
    [diagonal, sum]
}

/// Zero where a node has no links.
#[inline(always)]
fn only<S: Simd>(values: f32x8<S>, diagonal: f32x8<S>) -> [f32; CHUNK] {
    let zero = f32x8::splat(values.simd, 0.0);
    diagonal.simd_gt(zero).select(values, zero).to_array()
}

struct Sweeper<'a, I> {
    mesh: &'a Mesh<I>,
    roots: &'a [Roots],
    ring: Layers<'a, f32>,
}

impl<I: Place> Sweeper<'_, I> {
    #[inline(always)]
    fn chunks(&self, half: (usize, usize)) -> impl Iterator<Item = (&Roots, &[[I; 6]; CHUNK])> {
        let roots = &self.roots[self.mesh.pores.ids(half.0, half.1).start / CHUNK..];
        roots.iter().zip(self.mesh.links(half.0, half.1).as_chunks().0)
    }

    fn owners<'l>(&self, plane: usize, next: &'l Level) -> &'l [[u32; CHUNK]] {
        next.graph.owners[self.mesh.pores.ids(plane, RED)].as_chunks().0
    }

    /// The red half-sweep from zero, and the correction of the next level if it has one.
    fn start(&self, plane: usize, loads: &[f32], next: Option<&Level>) {
        let mut own = self.ring.own(plane, RED);
        let nodes = own.as_chunks_mut().0.iter_mut().zip(loads.as_chunks().0);
        let coarse = next.map(|next| (self.owners(plane, next), next.answer.view()));
        with_simd!(simd => {
            let nodes = nodes.zip(self.chunks((plane, RED)));
            for (chunk, ((own, load), (roots, _))) in nodes.enumerate() {
                let (mut diagonal, mut corrections) = (f32x8::splat(simd, 0.0), [0.0; CHUNK]);
                for side in roots {
                    diagonal += weights(simd, side);
                }
                if let Some((owners, answer)) = coarse {
                    for (correction, owner) in corrections.iter_mut().zip(owners[chunk]) {
                        *correction = answer.get(owner as usize);
                    }
                }
                let correction = f32x8::load_array(simd, corrections) * OVERCORRECTION;
                *own = only(f32x8::load_array_ref(simd, load) / diagonal + correction, diagonal);
            }
        });
    }

    fn relax(&self, half: (usize, usize), loads: &[f32]) {
        let (mut own, around) = (self.ring.own(half.0, half.1), self.ring.around(half.0, half.1));
        let nodes = own.as_chunks_mut().0.iter_mut().zip(loads.as_chunks().0);
        with_simd!(simd => {
            let around = I::windows(around.planes());
            for ((own, load), chunk) in nodes.zip(self.chunks(half)) {
                let [diagonal, sum] = pull(simd, chunk, around);
                *own = only((f32x8::load_array_ref(simd, load) + sum) / diagonal, diagonal);
            }
        });
    }

    /// After a red and a black half-sweep from zero, the residual is the pull on the red.
    fn restrict(&self, plane: usize, next: &Level) {
        let (around, loads) = (self.ring.around(plane, RED), next.load.view());
        with_simd!(simd => {
            let around = I::windows(around.planes());
            for (owners, chunk) in self.owners(plane, next).iter().zip(self.chunks((plane, RED))) {
                let [_, residuals] = pull(simd, chunk, around);
                for (&owner, residual) in owners.iter().zip(residuals.to_array()) {
                    loads.add(owner as usize, residual);
                }
            }
        });
    }

    /// Returns the curvature.
    fn multiply(&self, half: (usize, usize), values: &[f32], products: &mut [f32]) -> f64 {
        let around = self.ring.around(half.0, half.1);
        with_simd!(simd => {
            let around = I::windows(around.planes());
            let nodes = products.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0);
            for ((product, own), chunk) in nodes.zip(self.chunks(half)) {
                let [diagonal, sum] = pull(simd, chunk, around);
                *product = (diagonal * f32x8::load_array_ref(simd, own) - sum).to_array();
            }
            dot(values, products)
        })
    }

    /// Adds the two terms.
    fn combine(
        &self,
        plane: usize,
        residual: &[&mut [f32]; 2],
        change: &mut [&mut [f32]; 2],
        local: f32,
    ) -> [f64; 2] {
        let mut sums = [[0.0; CHUNK]; 2];
        for colour in [RED, BLACK] {
            let far = self.ring.read(plane, colour);
            let given =
                residual[colour].as_chunks::<CHUNK>().0.iter().zip(far.as_chunks::<CHUNK>().0);
            let nodes = change[colour].as_chunks_mut::<CHUNK>().0.iter_mut().zip(given);
            with_simd!(_simd => for (change, (residual, far)) in nodes {
                for lane in 0..CHUNK {
                    let new = local * residual[lane] + STRETCH * UNIT * far[lane];
                    sums[0][lane] += f64::from(new * change[lane]);
                    sums[1][lane] += f64::from(new * residual[lane]);
                    change[lane] = new;
                }
            });
        }
        sums.map(|lanes| lanes.iter().sum())
    }
}
