//! The stiffness between the aggregates' rigid motions, and the joints between the aggregates.

use super::aggregates::{Aggregate, Aggregates};
use super::element::{Corners, Stiffness};
use super::image::Image;
use super::mesh::{Mesh, NONE, Numbering};
use super::smoother::Inverse;
use super::transfer::{Hold, Transfer, WHOLE, centre};
use crate::bodies::blocks::{Block, Body, add};
use crate::bodies::pairing::{Joint, Springs};
use crate::policy::BOX_CELLS;
use fearless_simd::{dispatch, f64x8, prelude::*};
use rmtr_simd::level;
use std::array::from_fn;

/// The nodes of a box and of the cells around it, along one axis.
const SIDE: usize = BOX_CELLS + 3;

/// All that the bodies are made from.
pub(crate) struct Galerkin<'a> {
    pub(crate) image: &'a Image,
    pub(crate) mesh: &'a Mesh,
    pub(crate) numbering: &'a Numbering,
    pub(crate) aggregates: &'a Aggregates,
    pub(crate) transfer: &'a Transfer,
    pub(crate) inverses: &'a [Inverse],
    pub(crate) stiffness: &'a [Stiffness<f64>; 2],
}

/// For each plane, where the holds on each node begin, and where the last end.
type Starts = Vec<Vec<u32>>;

/// A node near an aggregate, with a lane for each of that aggregate's six motions.
struct Near<'a> {
    holds: &'a [Hold],
    is_free: [bool; 3],
    moves: [[f64; 8]; 3],
    forces: [[f64; 8]; 3],
}

impl<'a> Galerkin<'a> {
    pub(crate) fn bodies(&self) -> Vec<Body> {
        let starts = |(): &mut (), plane: usize| {
            let mut starts = vec![0; self.mesh.planes[plane].nodes.len() + 1];
            self.transfer.holds[plane].iter().for_each(|hold| starts[hold.node as usize + 1] += 1);
            (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
            starts
        };
        let (sharing, planes) = (self.mesh.sharing(16), self.mesh.planes.len());
        let starts: Starts = sharing.map(planes, || (), starts);
        let mut strained = vec![Vec::new(); self.aggregates.all.len()];
        for (aggregate, place) in
            sharing.map(planes, || (), |(), at| self.strained(&starts, at)).concat()
        {
            strained[aggregate as usize].push(place);
        }
        sharing
            .map(strained.len(), Vec::new, |near, id| self.body(&starts, id, &strained[id], near))
    }

    /// The holds on the node at a corner of a cell, and which of its components are free.
    #[inline(always)]
    fn corner(&self, starts: &Starts, cell: [usize; 3], corner: usize) -> (&'a [Hold], [bool; 3]) {
        let (plane, node) = self.numbering.corner(&self.mesh.extent, cell, corner);
        let holds = starts[plane][node] as usize..starts[plane][node + 1] as usize;
        let [x, y, z, _] = self.inverses[self.mesh.planes[plane].nodes.start + node];
        (&self.transfer.holds[plane][holds], [x != 0, y != 0 || self.mesh.extent.is_flat(), z != 0])
    }

    /// The cells after a plane that any aggregate strains, each with its offset from the cell
    /// before that aggregate's box. The others move rigidly, or not at all.
    fn strained(&self, starts: &Starts, plane: usize) -> Vec<(u32, [u8; 3])> {
        let (extent, mut strained, mut met) = (&self.mesh.extent, Vec::new(), Vec::new());
        for cell in self.image.solid(plane) {
            let mut is_rigid = true;
            for (holds, is_free) in (0..8).map(|corner| self.corner(starts, cell, corner)) {
                is_rigid &= is_free == [true; 3];
                for hold in holds {
                    if !met.contains(&hold.aggregate) {
                        met.push(hold.aggregate);
                    }
                }
            }
            is_rigid &= met.len() == 1 && met[0] == self.aggregates.of(self.image, cell);
            for aggregate in met.drain(..).filter(|_| !is_rigid) {
                let origin = self.aggregates.all[aggregate as usize].origin;
                let offset = |axis: usize| match cell[axis] + 1 {
                    after if !extent.wraps[axis] => after - origin[axis],
                    after => (after + extent.cells[axis] - origin[axis]) % extent.cells[axis],
                };
                strained.push((aggregate, from_fn(|axis| offset(axis) as u8)));
            }
        }
        strained
    }

    /// A row of `PᵀHP`: the forces of an aggregate's six motions, summed on each of its neighbours.
    fn body(
        &self,
        starts: &Starts,
        id: usize,
        strained: &[[u8; 3]],
        near: &mut Vec<Near<'a>>,
    ) -> Body {
        let (Aggregate { origin, peak }, extent) = (&self.aggregates.all[id], &self.mesh.extent);
        let mut slots = [NONE; SIDE * SIDE * SIDE];
        near.clear();
        dispatch!(level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let ([first, change], splat) = (self.stiffness, |entry| f64x8::splat(simd, entry));
            let materials =
                [Stiffness::splat(first, zero, splat), Stiffness::splat(change, zero, splat)];
            let mut stiffness = materials[0];
            for offset in strained.iter().map(|offset| offset.map(usize::from)) {
                let cell = from_fn(|axis| {
                    extent.wrap(axis, (origin[axis] + offset[axis]).wrapping_sub(1))
                });
                let (mut corners, mut moves): (_, Corners<_>) = ([0; 8], [[zero; 8]; 3]);
                for corner in 0..8 {
                    let at = |axis: usize| offset[axis] + (corner >> axis & 1);
                    let slot = &mut slots[(at(0) * SIDE + at(1)) * SIDE + at(2)];
                    if *slot == NONE {
                        *slot = near.len() as u32;
                        near.push(Near::new(self.corner(starts, cell, corner), id as u32));
                    }
                    corners[corner] = *slot as usize;
                    for (moves, own) in moves.iter_mut().zip(&near[corners[corner]].moves) {
                        moves[corner] = f64x8::from_slice(simd, own);
                    }
                }
                if !self.image.mixes.is_empty() {
                    Stiffness::mixed(&materials, zero + self.image.mix(cell), &mut stiffness);
                }
                let forces = stiffness.forces(&moves, zero + self.image.weight(cell), zero);
                for corner in 0..8 {
                    for (sum, forces) in near[corners[corner]].forces.iter_mut().zip(&forces) {
                        (f64x8::from_slice(simd, sum) + forces[corner]).store_slice(sum);
                    }
                }
            }
        });
        let (centre, mut blocks) = (centre(self.mesh), Vec::<(u32, Block)>::new());
        rmtr_simd::vectorized(
            #[inline(always)]
            || near.iter().for_each(|node| node.add_to(id as u32, &mut blocks)),
        );
        blocks.sort_unstable_by_key(|block| block.0);
        let diagonal = blocks.pop_if(|block| block.0 == id as u32).unwrap_or_default().1;
        Body {
            centre: from_fn(|axis| (origin[axis] + centre[axis]) as f64),
            magnitude: peak * f64::from(WHOLE).powi(2),
            diagonal,
            lower: blocks.to_vec(),
        }
    }

    /// A spring at each node that two aggregates share. Around a periodic end they are never
    /// welded.
    pub(crate) fn joints(&self) -> Vec<Joint> {
        let (mut lists, centre) =
            (vec![Vec::<Joint>::new(); self.aggregates.all.len()], centre(self.mesh));
        let place = |hold: &Hold| {
            let origin = self.aggregates.all[hold.aggregate as usize].origin;
            from_fn(|axis| (origin[axis] + centre[axis]).wrapping_add_signed(hold.arm[axis].into()))
        };
        let nodes =
            self.transfer.holds.iter().flat_map(|holds| holds.chunk_by(|a, b| a.node == b.node));
        for holds in nodes.filter(|holds| holds.len() > 1) {
            let (node, mut stiffness): ([usize; 3], _) = (place(&holds[0]), 0.0);
            self.image
                .around(from_fn(|axis| self.mesh.extent.wrap(axis, node[axis])), |_, _, w| {
                    stiffness += w
                });
            let pairs = holds.iter().flat_map(|a| holds.iter().map(move |b| (a, b)));
            for (a, b) in pairs.filter(|(a, b)| a.aggregate > b.aggregate && place(a) == place(b)) {
                let (ends, list) = ([a.aggregate, b.aggregate], &mut lists[a.aggregate as usize]);
                let stiffness = stiffness * f64::from(a.arm[3]) * f64::from(b.arm[3]);
                let spring = Springs::at(
                    place(a).map(|at| at as f64),
                    stiffness,
                    self.mesh.extent.is_flat(),
                );
                match list.iter_mut().find(|joint| joint.0 == ends) {
                    Some(joint) => joint.1.add(&spring),
                    None => list.push((ends, spring)),
                }
            }
        }
        lists.concat()
    }
}

impl<'a> Near<'a> {
    #[inline(always)]
    fn new((holds, is_free): (&'a [Hold], [bool; 3]), id: u32) -> Self {
        let hold = holds.iter().find(|hold| hold.aggregate == id);
        let [x, y, z, share] = hold.map_or([0.0; 4], |hold| hold.arm.map(f64::from));
        let mut moves = [
            [1.0, 0.0, 0.0, 0.0, z, -y, 0.0, 0.0],
            [0.0, 1.0, 0.0, -z, 0.0, x, 0.0, 0.0],
            [0.0, 0.0, 1.0, y, -x, 0.0, 0.0, 0.0],
        ];
        for (moves, is_free) in moves.iter_mut().zip(is_free) {
            moves.iter_mut().for_each(|lane| *lane *= if is_free { share } else { 0.0 });
        }
        Self { holds, is_free, moves, forces: [[0.0; 8]; 3] }
    }

    /// Adds its forces, and their moments, to the blocks of the aggregates up to `id` that hold it.
    #[inline(always)]
    fn add_to(&self, id: u32, blocks: &mut Vec<(u32, Block)>) {
        let force = |i: usize| -> [f64; 6] {
            from_fn(|lane| if self.is_free[i] { self.forces[i][lane] } else { 0.0 })
        };
        for hold in self.holds.iter().filter(|hold| hold.aggregate <= id) {
            let [x, y, z, share] = hold.arm.map(f64::from);
            let [a, b, c] =
                [force(0), force(1), force(2)].map(|force| force.map(|lane| lane * share));
            let moment = |p: &[f64; 6], s: f64, q: &[f64; 6], t: f64| {
                from_fn(|lane| p[lane] * s - q[lane] * t)
            };
            let term = [a, b, c, moment(&c, y, &b, z), moment(&a, z, &c, x), moment(&b, x, &a, y)];
            match blocks.iter_mut().find(|block| block.0 == hold.aggregate) {
                Some(block) => add(&mut block.1, &term),
                None => blocks.push((hold.aggregate, term)),
            }
        }
    }
}
