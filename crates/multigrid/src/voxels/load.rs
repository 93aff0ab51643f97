//! The right side of a solve, which is often zero but for a few planes.

use super::cells::LIVE;
use super::network::Network;
use super::sparse::Sparse;
use crate::runs::Sharing;
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_simd::{LANES, max_abs};

pub(crate) struct Load {
    pub(crate) planes: Vec<[Sparse; 2]>,
    /// Its max norm.
    pub(crate) size: f64,
    /// The same among the voxels that have no link, and so are left out.
    pub(crate) skipped: f64,
}

impl Load {
    /// The opposite of a gradient.
    pub(crate) fn against(gradient: &Vector, network: &Network) -> Self {
        let layout = &network.layout;
        gradient.fetch_halos();
        let plane = |sides: &mut Vec<f64>, index: usize| {
            let lines =
                (index < layout.real[0]).then(|| gradient.plane((layout.first + index) as isize));
            let (size, mut skipped) = (lines.map_or(0.0, max_abs), 0.0_f64);
            let Some(lines) = lines.filter(|_| size != 0.0) else { return Default::default() };
            layout.copy_in(gradient.level(), lines, sides);
            let sparse = [0, 1].map(|side| {
                let (values, mut sparse) =
                    (&sides[side * layout.len() + layout.margin..], Sparse::default());
                let cells = &network.cells.side(layout, index as isize, side)[layout.margin..];
                let chunks = values.as_chunks::<LANES>().0.iter().zip(cells.as_chunks::<LANES>().0);
                for (chunk, (values, cells)) in chunks.take(layout.chunks).enumerate() {
                    let mut loads = values.map(|value| -value);
                    for (load, cell) in loads.iter_mut().zip(cells) {
                        if cell & LIVE == 0 {
                            skipped = skipped.max(std::mem::take(load).abs());
                        }
                    }
                    sparse.set((chunk, layout.chunks), loads);
                }
                sparse.finish()
            });
            (sparse, [size, skipped])
        };
        let room = || vec![0.0; 2 * layout.len()];
        let found = Sharing::of(layout.voxels()).map(layout.dims[0], room, plane);
        let (mut planes, norms): (_, Vec<[f64; 2]>) = found.into_iter().unzip();
        let [size, skipped] = [0, 1].map(|kind| norms.iter().map(|n| n[kind]).fold(0.0, f64::max));
        let [size, skipped, _] =
            layout.total(Tally { maxima: [size, skipped, 0.0], ..Tally::default() }).maxima;
        layout.append_halos(&mut planes);
        Self { planes, size, skipped }
    }
}
