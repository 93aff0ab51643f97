//! Finds the voxels of the clusters that nothing holds.

use super::block::Pieces;
use super::layout::Layout;
use crate::floating::{Floating, Runs};
use crate::pieces::Hierarchy;
use crate::runs::Sharing;
use rmtr_grid::Level;

/// Given the pieces of each block.
pub(crate) fn loose_pieces(
    (level, layout): (&Level, &Layout),
    pieces: &[Pieces],
    below: &Hierarchy,
) -> Option<Floating> {
    let (labels, [_, rows, columns], shape) =
        (below.floating_labels(), layout.blocks(), level.line());
    let runs = |loose: &mut Vec<usize>, plane: usize| {
        let labels = &labels[below.graph(0).planes[plane / 2].bounds.nodes()];
        let mut runs = Runs::default();
        for row in 0..layout.real[1] {
            let blocks = &pieces[(plane / 2 * rows + row / 2) * columns..][..columns];
            let own = |column: usize| {
                &labels[blocks[column].first as usize..][..blocks[column].count.into()]
            };
            if row % 2 == 0 {
                loose.clear();
                loose.extend(
                    (0..columns).filter(|&column| own(column).iter().any(|&label| label != 0)),
                );
            }
            for parity in 0..2 {
                for &column in loose.iter().filter(|&&column| column < shape.count(parity)) {
                    let piece =
                        blocks[column].labels[plane % 2 * 4 + row % 2 * 2 + parity].checked_sub(1);
                    if let Some(cluster) =
                        piece.map(|piece| own(column)[usize::from(piece)]).filter(|&c| c != 0)
                    {
                        runs.push(shape.span(row).start + parity * shape.half() + column, cluster);
                    }
                }
            }
        }
        runs
    };
    Floating::new(Sharing::of(layout.voxels()).map(layout.real[0], Vec::new, runs))
}
