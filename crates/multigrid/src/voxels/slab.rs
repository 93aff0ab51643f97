//! Reads the network a block at a time, for its coarsening.

use super::block::Block;
use super::cells::LIVE;
use super::network::Network;
use super::weights::WeightPlanes;
use rmtr_simd::{LANES, vectorized};
use rmtr_stencil::Hessian;

/// One thread's way through the slabs.
pub(crate) struct SlabReader<'a> {
    network: &'a Network,
    weights: Option<WeightPlanes<'a>>,
    slab: Option<usize>,
    /// For each side of each of the two planes, a byte for each voxel: [`LIVE`], and a bit for each
    /// link that leads from one live voxel to another.
    links: Vec<u8>,
    /// The same for the weights of the links to ground, if there are any.
    ground: Vec<f32>,
    has_ground: bool,
}

/// The links of a slab's voxels.
pub(crate) struct Slab<'a> {
    reader: &'a SlabReader<'a>,
    uniform: [f32; 3],
    /// For each side of each plane, those of each link, from the first voxel on.
    weights: Option<[[&'a [f32]; 6]; 4]>,
}

/// Where the corners of a block lie: for each, the side among a slab's four, and the place.
pub(crate) type Corners = [(usize, usize); 8];

impl<'a> SlabReader<'a> {
    pub(crate) fn new(network: &'a Network, hessian: &'a Hessian) -> Self {
        let (weights, len) = (network.weights(hessian, [1, 3]), 4 * network.layout.len());
        let (links, ground) = (vec![0; len], vec![0.0; len]);
        Self { network, weights, slab: None, links, ground, has_ground: false }
    }

    pub(crate) fn read(&mut self, slab: usize) -> Slab<'_> {
        let (Network { layout, cells, per_unit, .. }, first) = (self.network, 2 * slab as isize);
        let is_next = self.slab.replace(slab).is_some_and(|last| last + 1 == slab);
        if let Some(weights) = &mut self.weights {
            (first - isize::from(!is_next)..first + 2)
                .for_each(|at| weights.make_both(at, *per_unit));
        }
        let grounds = self.network.grounds[2 * slab..].as_flattened();
        self.has_ground = grounds.iter().take(4).any(|side| !side.is_zero());
        for index in 0..4 {
            let (plane, side) = (first + index as isize / 2, index % 2);
            let body =
                index * layout.len() + layout.margin..(index + 1) * layout.len() - layout.margin;
            let (links, own) =
                (&mut self.links[body.clone()], &cells.side(layout, plane, side)[layout.margin..]);
            vectorized(
                #[inline(always)]
                || {
                    links.iter_mut().zip(own).for_each(|(links, cell)| *links = cell & LIVE);
                    for (link, ends) in
                        cells.beside(layout, plane, side)[..layout.links()].iter().enumerate()
                    {
                        let bit =
                            |links: u8, end: u8| if links.min(end) == 0 { 0 } else { 1 << link };
                        links
                            .iter_mut()
                            .zip(*ends)
                            .for_each(|(links, &end)| *links |= bit(*links, end));
                    }
                },
            );
            let chunks = self.ground[body].as_chunks_mut::<LANES>().0.iter_mut().enumerate();
            for (chunk, out) in chunks.take(if self.has_ground { usize::MAX } else { 0 }) {
                let ground = grounds.get(index).and_then(|side| side.chunk(chunk));
                *out = ground.map_or([0.0; LANES], |values| values.map(|g| (g * per_unit) as f32));
            }
        }
        let weights = self.weights.as_ref().map(|weights| {
            std::array::from_fn(|at| {
                weights.singles.of_side(layout, first + at as isize / 2, at % 2)
            })
        });
        let uniform = self.network.uniform.unwrap_or_default().map(|w| (w * per_unit) as f32);
        Slab { reader: self, uniform, weights }
    }
}

impl Slab<'_> {
    /// Whether all its links are alike, and none leads to ground.
    pub(crate) fn is_pores(&self) -> bool {
        self.reader.network.is_isotropic && !self.reader.has_ground
    }

    /// A corner beyond the end of an odd axis gets a place in the margin, which has no links.
    #[inline(always)]
    pub(crate) fn corners(&self, [row, column]: [usize; 2]) -> Corners {
        let (layout, mut corners) = (&self.reader.network.layout, [(0, 0); 8]);
        for corner in 0..4 {
            let (row, column) = (2 * row + (corner >> 1), 2 * column + (corner & 1));
            let is_inside = row < layout.dims[1] && column < layout.dims[2];
            let (side, place) = if is_inside { layout.at(row, column) } else { (0, 0) };
            (corners[corner], corners[corner + 4]) = ((side, place), (side + 2, place));
        }
        corners
    }

    /// A byte for each corner: [`LIVE`], and a bit for each of its links.
    #[inline(always)]
    pub(crate) fn links(&self, corners: &Corners) -> [u8; 8] {
        let (len, mut links) = (self.reader.network.layout.len(), [0; 8]);
        for (links, (side, place)) in links.iter_mut().zip(corners) {
            *links = self.reader.links[side * len + place];
        }
        links
    }

    #[inline(always)]
    pub(crate) fn block(&self, corners: &Corners, links: [u8; 8]) -> Block {
        let (layout, mut block) = (&self.reader.network.layout, Block::default());
        for link in 0..layout.links() {
            let mut weights = [self.uniform[link / 2]; 8];
            if let Some(sides) = &self.weights {
                for (weight, &(side, place)) in weights.iter_mut().zip(corners) {
                    *weight = sides[side][link][place.saturating_sub(layout.margin)];
                }
            }
            for corner in 0..8 {
                let exists = (u32::from(links[corner]) >> link & 1).wrapping_neg();
                block.weights[link][corner] = f32::from_bits(weights[corner].to_bits() & exists);
            }
        }
        if self.reader.has_ground {
            for (ground, (side, place)) in block.ground.iter_mut().zip(corners) {
                *ground = self.reader.ground[side * layout.len() + place];
            }
        }
        block
    }
}
