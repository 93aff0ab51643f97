//! The first coarse space: the rigid motions of the aggregates, blended on the nodes that they
//! share.

use super::aggregates::Aggregates;
use super::image::Image;
use super::mesh::Mesh;
use super::product::Node;
use super::smoother::{Inverse, free_part, load, roll};
use crate::bodies::blocks::Six;
use crate::policy::BOX_CELLS;
use fearless_simd::{dispatch, f32x4, i32x4, prelude::*};
use rmtr_grid::internal::{Tally, with_room};
use rmtr_simd::level;
use std::ops::Range;

/// The sum of a node's shares. They are integers, so that rigid motions are reproduced exactly.
pub(crate) const WHOLE: i8 = 120;

/// An aggregate's hold on a node.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    /// Within its plane.
    pub(crate) node: u32,
    pub(crate) aggregate: u32,
    /// The node's offset from the centre of the aggregate's box, and then the aggregate's share.
    pub(crate) arm: [i8; 4],
}

pub(crate) struct Transfer {
    /// For each plane, by node. A node that is held altogether has none.
    pub(crate) holds: Vec<Vec<Hold>>,
    /// The aggregates of each slab of boxes.
    slabs: Vec<Range<usize>>,
}

/// How far the centre of a box lies from its first node. The one row of a flat grid has no turns.
pub(crate) fn centre(mesh: &Mesh) -> [usize; 3] {
    [BOX_CELLS / 2, if mesh.extent.is_flat() { 0 } else { BOX_CELLS / 2 }, BOX_CELLS / 2]
}

#[inline(always)]
fn cross<S: Simd>(a: f32x4<S>, b: f32x4<S>) -> f32x4<S> {
    roll(a.mul_sub(roll(b), roll(a) * b))
}

impl Hold {
    /// The arm, and the share in every lane.
    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S) -> (f32x4<S>, f32x4<S>) {
        let [x, y, z, share] = self.arm;
        let arm = simd
            .cvt_f32_i32x4(i32x4::from_slice(simd, &[x.into(), y.into(), z.into(), share.into()]));
        (arm, f32x4::splat(simd, arm[3]))
    }
}

impl Transfer {
    /// An aggregate's share of a node is that of its cells' weights around it.
    pub(crate) fn new(
        (image, mesh): (&Image, &Mesh),
        aggregates: &Aggregates,
        inverses: &[Inverse],
    ) -> Self {
        let centre = centre(mesh);
        let plane = |(holds, shares): &mut (Vec<Hold>, Vec<(Hold, f64)>), plane: usize| {
            let inverses = &inverses[mesh.planes[plane].nodes.clone()];
            holds.clear();
            for (number, node) in
                mesh.nodes(plane).filter(|(number, _)| inverses[*number] != [0; 4])
            {
                image.around(node, |cell, corner, weight| {
                    let aggregate = aggregates.of(image, cell);
                    if let Some(share) = shares.iter_mut().find(|own| own.0.aggregate == aggregate)
                    {
                        return share.1 += weight;
                    }
                    let arm = |axis: usize| {
                        (cell[axis] % BOX_CELLS + (corner >> axis & 1)) as i8 - centre[axis] as i8
                    };
                    shares.push((
                        Hold { node: number as u32, aggregate, arm: [arm(0), arm(1), arm(2), 0] },
                        weight,
                    ));
                });
                let (total, mut sum, mut given) =
                    (shares.iter().map(|own| own.1).sum::<f64>(), 0.0, 0);
                for (mut hold, weight) in shares.drain(..) {
                    sum += weight;
                    hold.arm[3] = (sum / total * f64::from(WHOLE) + 0.5) as i8 - given;
                    given += hold.arm[3];
                    holds.extend((hold.arm[3] > 0).then_some(hold));
                }
            }
            let mut exact = with_room(holds.len());
            exact.extend_from_slice(holds);
            exact
        };
        let holds = mesh.sharing(8).map(mesh.planes.len(), Default::default, plane);
        Self { holds, slabs: aggregates.slabs.clone() }
    }

    /// The force and the moment on each aggregate, of a residual that is zero where values are
    /// held.
    pub(crate) fn restrict(&self, mesh: &Mesh, residual: &[Node<f32>]) -> Vec<Six> {
        let sums = |(): &mut (), slab: usize| {
            let (own, first) = (&self.slabs[slab], slab * BOX_CELLS);
            let mut sums = vec![[[0.0; 4]; 2]; own.len()];
            let planes = first..=mesh.extent.cells[0].min(first + BOX_CELLS);
            for plane in planes.take(mesh.planes.len()).map(|at| mesh.extent.wrap(0, at)) {
                let residual = &residual[mesh.planes[plane].nodes.clone()];
                dispatch!(level(), simd => {
                    for hold in &self.holds[plane] {
                        if let Some([force, moment]) =
                            sums.get_mut((hold.aggregate as usize).wrapping_sub(own.start))
                        {
                            let (arm, share) = hold.lanes(simd);
                            let pull = load(simd, &residual[hold.node as usize]) * share;
                            (load(simd, force) + pull).store_slice(force);
                            (load(simd, moment) + cross(arm, pull)).store_slice(moment);
                        }
                    }
                });
            }
            sums
        };
        let slabs = mesh.sharing(2).map(self.slabs.len(), || (), sums);
        let six =
            |&[[x, y, z, _], [a, b, c, _]]: &[Node<f32>; 2]| [x, y, z, a, b, c].map(f64::from);
        slabs.iter().flatten().map(six).collect()
    }

    /// Adds the aggregates' motions to the free values.
    pub(crate) fn prolong(
        &self,
        (mesh, inverses): (&Mesh, &[Inverse]),
        motions: &[Six],
        out: &mut [Node<f32>],
    ) {
        let narrow = |&[x, y, z, a, b, c]: &Six| {
            [[x, y, z, 0.0], [a, b, c, 0.0]].map(|half| half.map(|v| v as f32))
        };
        let motions = Vec::from_iter(motions.iter().map(narrow));
        mesh.sharing(2).each(mesh.parts(out), |index, out| {
            let plane = &mesh.planes[index];
            let inverses = &inverses[plane.nodes.clone()];
            dispatch!(level(), simd => {
                for hold in &self.holds[index] {
                    let ((arm, share), [shift, turn]) =
                        (hold.lanes(simd), &motions[hold.aggregate as usize]);
                    let motion = free_part(
                        &inverses[hold.node as usize],
                        load(simd, shift) + cross(load(simd, turn), arm),
                    );
                    let node = &mut out[hold.node as usize];
                    motion.mul_add(share, load(simd, node)).store_slice(node);
                }
            });
            plane.copy_to_twins(out);
            Tally::default()
        });
    }
}
