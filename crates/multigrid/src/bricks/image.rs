//! The weights of all cells, for as long as the set-up lasts.

use super::extent::Extent;
use super::materials::Materials;
use crate::policy::BRICK_CONTRAST;
use crate::runs::{Numbers, Sharing};
use rmtr_grid::internal::Tally;
use rmtr_stencil::Hessian;

pub(crate) struct Image {
    pub(crate) extent: Extent,
    /// In multiples of `unit`, which is about the greatest.
    pub(crate) weights: Numbers<f64>,
    /// Each cell's share of the second material. It is empty if there is only one.
    pub(crate) mixes: Numbers<f64>,
    pub(crate) unit: f64,
    /// Between the greatest and the least that is not zero.
    pub(crate) contrast: f64,
    pub(crate) has_voids: bool,
}

impl Image {
    /// `None` if a weight is negative, or their contrast too great.
    pub(crate) fn of(hessian: &Hessian, materials: &Materials) -> Option<Self> {
        let level = hessian.level();
        let extent = Extent::of(level);
        let [planes, rows, columns] = extent.cells;
        let (mut weights, sharing) =
            (Numbers::zeros(planes * rows * columns), Sharing::of(level.size()));
        let mut mixes = Numbers::zeros(weights.len() * usize::from(materials.are_two()));
        let parts =
            mixes.chunks_mut(rows * columns).chain(std::iter::repeat_with(Default::default));
        let mut parts = Vec::from_iter(weights.chunks_mut(rows * columns).zip(parts));
        let tally = sharing.runs(&mut parts, |run, parts, tallies| {
            let mut reader = hessian.cells().expect("a Hessian of scaled cells");
            for ((plane, (weights, mixes)), tally) in run.zip(parts).zip(tallies) {
                materials.write((hessian, &mut reader), plane, (weights, mixes));
                let (mut least, mut most, mut voids, mut unsuited) = (f64::INFINITY, 0.0, 0, 0);
                for &weight in weights.iter() {
                    least = if weight > 0.0 && weight < least { weight } else { least };
                    most = if weight > most { weight } else { most };
                    voids += u32::from(weight == 0.0);
                    unsuited += u32::from(!(0.0..f64::INFINITY).contains(&weight));
                }
                *tally = Tally {
                    sums: [voids.into(), unsuited.into(), 0.0],
                    maxima: [-least, most, 0.0],
                };
            }
        });
        let Tally { sums: [voids, unsuited, _], maxima: [least, most, _] } = tally;
        let (unit, contrast) = (most.log2().round().exp2(), most / -least);
        if unsuited > 0.0 || !unit.is_normal() || contrast > BRICK_CONTRAST {
            return None;
        }
        sharing.each(weights.chunks_mut(rows * columns), |_, weights| {
            weights.iter_mut().for_each(|weight| *weight *= unit.recip());
            Tally::default()
        });
        Some(Self { extent, weights, mixes, unit, contrast, has_voids: voids > 0.0 })
    }

    #[inline(always)]
    pub(crate) fn weight(&self, cell: [usize; 3]) -> f64 {
        self.weights[self.extent.index(cell)]
    }

    #[inline(always)]
    pub(crate) fn mix(&self, cell: [usize; 3]) -> f64 {
        self.mixes.get(self.extent.index(cell)).copied().unwrap_or(0.0)
    }

    /// Visits each solid cell around a node, with the corner that it has there and its weight.
    #[inline(always)]
    pub(crate) fn around(&self, node: [usize; 3], mut visit: impl FnMut([usize; 3], usize, f64)) {
        for corner in 0..8 {
            if let Some(cell) = self.extent.cell_at(node, corner).filter(|&c| self.weight(c) > 0.0)
            {
                visit(cell, corner, self.weight(cell));
            }
        }
    }
}
