//! What the level keeps of the network: a byte for each voxel, and the links to ground. A link to a
//! held voxel is one of those.

use super::cells::{Cells, merge_counts};
use super::layout::{HALO, Layout};
use super::sparse::Sparse;
use super::survey::{Findings, Spread, Survey, reader};
use super::weights::WeightPlanes;
use crate::policy::{VOXEL_CONTRAST, VOXEL_GROUNDS};
use crate::runs::Sharing;
use rmtr_grid::internal::Tally;
use rmtr_stencil::Hessian;

pub(crate) struct Network {
    pub(crate) layout: Layout,
    pub(crate) cells: Cells,
    /// For each side of each plane.
    pub(crate) grounds: Vec<[Sparse; 2]>,
    /// The weight of each pair of links, if any two live neighbours have that one, as in pores.
    pub(crate) uniform: Option<[f64; 3]>,
    /// Whether those weights are all the same.
    pub(crate) is_isotropic: bool,
    /// Whether the energy has links that end at a held voxel.
    has_cuts: bool,
    /// The weights in the halos, unless they are uniform. This rank lacks the data to make them.
    halo_weights: Vec<f64>,
    /// A power of two that brings the stiffest link near one, so that `f32` serves in any units.
    pub(crate) per_unit: f64,
}

impl Network {
    /// `None` unless the Hessian is a network of positive links that `f32` can tell apart.
    pub(crate) fn of(hessian: &Hessian) -> Option<Self> {
        hessian.conductances()?;
        let layout = Layout::new(hessian.level());
        let mut cells = Cells::zeros(&layout);
        let blank = |cells| (cells, <[Sparse; 2]>::default(), Findings::NONE);
        let mut planes = Vec::from_iter(cells.planes_mut(&layout).map(blank));
        Sharing { nodes: 4 * layout.voxels(), shortest: 2 }.runs(&mut planes, |run, planes, _| {
            let mut survey = Survey::new(&layout, hessian);
            for (index, (cells, grounds, findings)) in run.zip(planes) {
                *grounds = survey.plane(index, cells, findings);
            }
        });
        let mine = planes.iter().fold(Findings::NONE, |all, plane| all.join(plane.2));
        let Findings { along, ground, has_cuts, has_gaps } =
            layout.ranks.as_ref().map_or(mine, |ranks| mine.of_all(ranks));
        let mut grounds = planes.into_iter().map(|plane| plane.1).collect();

        let Spread(least, most) = along.into_iter().fold(Spread::EMPTY, Spread::join);
        let per_unit = (-most.log2().round()).exp2();
        let is_in_range = |weight: f64| VOXEL_GROUNDS.contains(&(weight * per_unit));
        let suits = per_unit.is_normal()
            && least * VOXEL_CONTRAST >= most
            && (ground.0 == f64::INFINITY || (is_in_range(ground.0) && is_in_range(ground.1)));
        let is_uniform = !has_gaps && along.iter().all(|spread| spread.0 >= spread.1);
        let (uniform, is_isotropic) =
            (is_uniform.then(|| along.map(|s| s.1)), is_uniform && least == most);
        if is_isotropic {
            Sharing::of(layout.voxels() / 8).each(cells.planes_mut(&layout), |_, cells| {
                merge_counts(cells);
                Tally::default()
            });
        }
        let uniform = if is_isotropic { Some([most; 3]) } else { uniform };
        suits.then_some(())?;
        cells.fetch_halos(&layout);
        layout.append_halos(&mut grounds);
        let mut network = Self {
            layout,
            cells,
            grounds,
            uniform,
            is_isotropic,
            has_cuts,
            halo_weights: Vec::new(),
            per_unit,
        };
        network.halo_weights = network.borrow_weights(hessian).unwrap_or_default();
        Some(network)
    }

    fn borrow_weights(&self, hessian: &Hessian) -> Option<Vec<f64>> {
        let layout = &self.layout;
        let mut weights = layout.ranks.as_ref().and_then(|_| self.weights(hessian, [1, 0]))?;
        Some(layout.borrow([layout.links() * layout.len(), HALO], |plane, out: &mut [f64]| {
            weights.make(plane as isize);
            out.copy_from_slice(weights.doubles.plane(plane as isize));
        }))
    }

    /// What makes the weights, unless they are uniform. It keeps so many planes in `f64` and `f32`.
    pub(crate) fn weights<'a>(
        &'a self,
        hessian: &'a Hessian,
        kept: [usize; 2],
    ) -> Option<WeightPlanes<'a>> {
        let voxels = (&self.layout, self.has_cuts.then_some(&self.cells));
        self.uniform.is_none().then(|| {
            let mut weights = WeightPlanes::new(voxels, reader(hessian), kept);
            weights.halos = &self.halo_weights;
            weights
        })
    }
}
