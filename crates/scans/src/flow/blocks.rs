//! Coarse levels for the velocity, and a fixed W-cycle on them, for all components at once.
//!
//! A node is a block of 2×2×2 that holds any pore. Walls govern this operator, so links can all
//! weigh 1 as long as the walls' drag is kept.

use fearless_simd::{f32x4, prelude::*};

use super::faces::Viscous;
use super::layers::{Layers, Ring};
use super::mesh::{BLACK, Mesh, Pores, RED};
use super::place::Place;
use super::quad::{Lanes, Quad, Star, load, with_simd};
use super::storage::{Array, ByPlane, split};

/// Walls are further from the middle of a block than from its members, so their drag is cut: on the
/// first level, and below it. Above a half, a second visit cannot undo the first.
const DRAG: [f32; 2] = [0.6, 0.55];
/// Black nodes are over-relaxed.
const OVERRELAXATION: f32 = 1.3;

pub(super) struct Blocks<I> {
    mesh: Mesh<I>,
    /// For each black node of the level above, its block's place in its plane. Red nodes are
    /// relaxed exactly, and need none.
    owners: Array<u32>,
    /// What the residuals are multiplied by, so that links weigh 1 here too.
    scale: f32,
    diagonal: Array<Quad>,
    load: Array<Quad>,
    answer: Array<Quad>,
}

/// A level, as the one above hands it residuals.
pub(super) struct Restriction<'a> {
    above: &'a Pores,
    owners: &'a [u32],
    pub scale: f32,
    loads: ByPlane<&'a mut [Quad]>,
}

impl<'a> Restriction<'a> {
    /// Prepares for the residuals of a plane above, in an earlier stage.
    pub fn clear(&self, plane: usize) {
        if self.above.opens_slab(plane) {
            self.loads.at(self.above.slab_of(plane)).fill([0.0; 4]);
        }
    }

    /// The owners of a plane's black nodes, and the loads that they index.
    pub fn of(&self, plane: usize) -> (&[u32], std::sync::MutexGuard<'_, &'a mut [Quad]>) {
        (&self.owners[self.above.black(plane)], self.loads.at(self.above.slab_of(plane)))
    }
}

#[inline(always)]
pub(super) fn add_to<S: Simd>(sum: &mut Quad, term: f32x4<S>) {
    *sum = (load(term.simd, sum) + term).to_array();
}

impl<I: Place> Blocks<I> {
    /// All levels below the finest, down to one where smoothing is enough.
    pub fn hierarchy(finest: &impl Viscous<I>) -> Vec<Self> {
        let is_walled = !finest.mesh().pores.lattice.wraps[2];
        let mut levels = vec![Self::below(finest, DRAG[0])];
        while let Some(last) = levels.last().filter(|l| !l.mesh.pores.lattice.is_thin(is_walled)) {
            levels.push(Self::below(last, DRAG[1]));
        }
        levels
    }

    fn below(above: &impl Viscous<I>, drag: f32) -> Self {
        let fine = &above.mesh().pores;
        let mesh = Mesh::new(fine.coarser());
        // A block of 2ᵈ nodes has 2ᵈ⁻¹ links a side, and they are twice as long.
        let halved = fine.lattice.dims.iter().filter(|&&len| len > 1).count();
        let scale = 4.0 / f32::from(1_u8 << halved.max(1));
        let [diagonal, load, answer] = [(); 3].map(|()| Array::zeros(mesh.pores.len()));
        let owners = Array::zeros(fine.blacks());
        let mut level = Self { mesh, owners, scale, diagonal, load, answer };
        level.gather_drag(above);
        level.set_diagonal(scale * drag);
        level
    }

    /// Finds the owners. Leaves in `load` what the operator above makes of a uniform flow, and in
    /// `answer` the number of open faces.
    fn gather_drag(&mut self, above: &impl Viscous<I>) {
        let (fine, coarse) = (above.mesh(), &self.mesh.pores);
        let mut ring = Ring::<Quad>::new(&fine.front, fine.pores.widest());
        let ring = ring.lend(&fine.front);
        let (drags, counts) = (coarse.by_plane(&mut self.load), coarse.by_plane(&mut self.answer));
        let kept = ByPlane::from_iter(split(&mut self.owners, fine.pores.black_lengths()));
        // The sums are made in an even stage, whose order the threads do not change.
        fine.front.pass(3, &|stage, plane| match stage {
            0 => {
                for colour in [RED, BLACK] {
                    let (mut open, diagonal) =
                        (ring.own(plane, colour), above.diagonals(plane, colour));
                    for place in 0..fine.links(plane, colour).len() {
                        open[place] = diagonal(place).map(|entry| f32::from(entry > 0.0));
                    }
                }
            }
            1 => {}
            _ => {
                let (slab, owners) =
                    (fine.pores.slab_of(plane), owners(&fine.pores, coarse, plane));
                kept.at(plane).copy_from_slice(&owners[BLACK]);
                let (mut drags, mut counts) = (drags.at(slab), counts.at(slab));
                for colour in [RED, BLACK] {
                    let (own, around) = (ring.read(plane, colour), ring.around(plane, colour));
                    let (around, diagonal) = (around.planes(), above.diagonals(plane, colour));
                    let nodes = fine.links(plane, colour).iter().zip(&owners[colour]).enumerate();
                    with_simd!(simd => {
                        let volume = load(simd, &above.volume(plane));
                        for (place, (to, &owner)) in nodes {
                            let near = Star::gather(simd, to, around).sum(volume);
                            let open = load(simd, &own[place]);
                            let entry = load(simd, &diagonal(place));
                            add_to(&mut drags[owner as usize], open * (entry - near));
                            add_to(&mut counts[owner as usize], open);
                        }
                    });
                }
            }
        });
    }

    fn set_diagonal(&mut self, of_drag: f32) {
        let (mesh, drags, counts) = (&self.mesh, &self.load[..], &self.answer[..]);
        let diagonals = ByPlane::from_iter(mesh.pores.halves(&mut self.diagonal));
        mesh.front.pass(1, &|_, plane| {
            for (colour, diagonal) in diagonals.at(plane).iter_mut().enumerate() {
                let ids = mesh.pores.ids(plane, colour);
                let around = mesh.around(plane, colour).map(|ids| &counts[ids]);
                let nodes = diagonal.iter_mut().zip(mesh.links(plane, colour)).zip(ids);
                with_simd!(simd => for ((diagonal, to), id) in nodes {
                    let mut sum = load(simd, &drags[id]) * of_drag;
                    for near in Star::gather(simd, to, around).0 {
                        sum += f32x4::splat(simd, 1.0).only(near);
                    }
                    *diagonal = sum.only(load(simd, &counts[id])).to_array();
                });
            }
        });
    }

    pub fn restriction<'a>(&'a mut self, above: &'a Pores) -> Restriction<'a> {
        let loads = self.mesh.pores.by_plane(&mut self.load);
        Restriction { above, owners: &self.owners, scale: self.scale, loads }
    }

    /// The owners of the black nodes of a plane above, and the corrections that they index.
    pub fn corrections(&self, above: &Pores, plane: usize) -> (&[u32], &[Quad]) {
        let slab = self.mesh.pores.plane(above.slab_of(plane));
        (&self.owners[above.black(plane)], &self.answer[slab])
    }

    fn sweeper(&mut self) -> Sweeper<'_, I> {
        let halves = split(&mut self.answer, self.mesh.pores.half_lengths());
        let answer = Layers::new(halves, &self.mesh.front, &[[0.0; 4]]);
        Sweeper { mesh: &self.mesh, diagonal: &self.diagonal, load: &self.load, answer }
    }
}

/// For each colour of a plane, the place of each node's block among both colours of its own plane.
fn owners(fine: &Pores, coarse: &Pores, plane: usize) -> [Vec<u32>; 2] {
    let (slab, columns) = (fine.slab_of(plane), coarse.lattice.dims[2]);
    let mut places = vec![0; coarse.lattice.dims[1] * columns];
    for (colour, first) in [(RED, 0), (BLACK, coarse.ids(slab, RED).len())] {
        coarse.each(slab, colour, |place, j, k| places[j * columns + k] = (first + place) as u32);
    }
    [RED, BLACK].map(|colour| {
        let (mut owners, lattice) = (vec![0; fine.ids(plane, colour).len()], fine.lattice);
        fine.each(plane, colour, |place, row, column| {
            owners[place] = places[lattice.block(1, row) * columns + lattice.block(2, column)];
        });
        owners
    })
}

impl<I: Place> Viscous<I> for Blocks<I> {
    fn mesh(&self) -> &Mesh<I> {
        &self.mesh
    }

    fn volume(&self, _: usize) -> Quad {
        [1.0; 4]
    }

    fn diagonals(&self, plane: usize, colour: usize) -> impl Fn(usize) -> Quad {
        let diagonal = &self.diagonal[self.mesh.pores.ids(plane, colour)];
        move |place| diagonal[place]
    }
}

/// Improves the answer on the first of the levels, from zero if it `is_fresh`. The cycle is linear
/// and symmetric. Lower levels are visited twice, or their shortfalls would add up in wide pores.
pub(super) fn cycle<I: Place>(levels: &mut [Blocks<I>], is_fresh: bool) {
    let Some((level, lower)) = levels.split_first_mut() else { return };
    let level = level.sweeper();
    let (front, pores) = (&level.mesh.front, &level.mesh.pores);
    let next = lower.first_mut().map(|next| next.restriction(pores));
    front.pass(5, &|stage, plane| {
        next.iter().filter(|_| stage == 0).for_each(|next| next.clear(plane));
        match stage {
            0 if is_fresh => level.start(plane),
            0..4 => level.relax(plane, (stage + 1) % 2),
            _ => next.iter().for_each(|next| level.restrict(plane, next)),
        }
    });
    drop(next);
    cycle(lower, true);
    cycle(lower, false);
    front.pass(5, &|stage, plane| match stage {
        0 => lower.first().into_iter().for_each(|next| level.correct(plane, next)),
        _ => level.relax(plane, (stage + 1) % 2),
    });
}

struct Sweeper<'a, I> {
    mesh: &'a Mesh<I>,
    diagonal: &'a [Quad],
    load: &'a [Quad],
    answer: Layers<'a, Quad>,
}

impl<I: Place> Sweeper<'_, I> {
    /// The links, the load and the diagonal of each node.
    #[inline(always)]
    fn rows(&self, plane: usize, colour: usize) -> impl Iterator<Item = (&[I; 6], (&Quad, &Quad))> {
        let ids = self.mesh.pores.ids(plane, colour);
        let entries = self.load[ids.clone()].iter().zip(&self.diagonal[ids]);
        self.mesh.links(plane, colour).iter().zip(entries)
    }

    fn start(&self, plane: usize) {
        let mut own = self.answer.own(plane, BLACK);
        let nodes = own.iter_mut().zip(self.rows(plane, BLACK));
        with_simd!(simd => for (x, (_, (b, diagonal))) in nodes {
            *x = (load(simd, b).over(load(simd, diagonal)) * OVERRELAXATION).to_array();
        });
    }

    fn relax(&self, plane: usize, colour: usize) {
        let (mut own, around) = (self.answer.own(plane, colour), self.answer.around(plane, colour));
        with_simd!(simd => {
            let (around, one) = (around.planes(), f32x4::splat(simd, 1.0));
            for (x, (to, (b, diagonal))) in own.iter_mut().zip(self.rows(plane, colour)) {
                let pull = load(simd, b) + Star::gather(simd, to, around).sum(one);
                let (old, best) = (load(simd, x), pull.over(load(simd, diagonal)));
                let new = if colour == RED { best } else { old + (best - old) * OVERRELAXATION };
                *x = new.to_array();
            }
        });
    }

    fn restrict(&self, plane: usize, next: &Restriction) {
        let (own, around) = (self.answer.read(plane, BLACK), self.answer.around(plane, BLACK));
        let (owners, mut loads) = next.of(plane);
        with_simd!(simd => {
            let (around, one, loads) = (around.planes(), f32x4::splat(simd, 1.0), &mut loads[..]);
            let nodes = own.iter().zip(owners).zip(self.rows(plane, BLACK));
            for ((x, &owner), (to, (b, diagonal))) in nodes {
                let pull = load(simd, b) + Star::gather(simd, to, around).sum(one);
                let diagonal = load(simd, diagonal);
                let residual = (pull - diagonal * load(simd, x)).only(diagonal);
                add_to(&mut loads[owner as usize], residual * next.scale);
            }
        });
    }

    fn correct(&self, plane: usize, next: &Blocks<I>) {
        let mut own = self.answer.own(plane, BLACK);
        let (owners, corrections) = next.corrections(&self.mesh.pores, plane);
        let nodes = own.iter_mut().zip(owners).zip(self.rows(plane, BLACK));
        with_simd!(simd => for ((x, &owner), (_, (_, diagonal))) in nodes {
            add_to(x, load(simd, &corrections[owner as usize]).only(load(simd, diagonal)));
        });
    }
}
