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
    let ((labels, spanning), graph) = (below.floating_labels(), below.graph(0));
    let ([_, rows, columns], shape, owned) = (layout.blocks(), level.line(), level.owned());
    let runs = |loose: &mut Vec<usize>, plane: usize| {
        // A rank's last plane of the grid may be the first of the voxels above.
        let plane = owned.start + plane - layout.first;
        let own = graph.planes.get(plane / 2).map(|own| own.bounds);
        let bounds = own.or(graph.border.as_ref().map(|border| border.above));
        let labels = &labels[bounds.expect("a plane or its ghost").nodes()];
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
    Floating::new(Sharing::of(layout.voxels()).map(owned.len(), Vec::new, runs), spanning)
}
