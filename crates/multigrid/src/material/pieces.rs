//! The connected pieces of a stored level.

use super::matrix::Matrix;
use super::parallel;
use super::sets::Sets;
use rmtr_grid::internal::{charge, with_room};

/// For each node and each copy of another rank's, the least node that links join it to. Only those
/// links count for which `holds(node, other, block)`.
pub(super) fn find(
    matrix: &Matrix,
    holds: impl Fn(usize, usize, &[f64]) -> bool + Sync,
) -> Vec<u32> {
    let size = matrix.fields * matrix.fields;
    // Each plane's own pieces, and then the few distinct links between the pieces of two planes.
    let within = matrix.each_plane(|plane| {
        let rows = &matrix.planes[plane];
        let (first, mut sets) = (rows.first as usize, Sets::singles(rows.cells.len()));
        for node in 0..rows.cells.len() {
            for link in rows.span(node) {
                let other = (rows.columns[link] as usize).wrapping_sub(first);
                if other < node
                    && sets.find(node) != sets.find(other)
                    && holds(first + node, first + other, &rows.links[link * size..][..size])
                {
                    sets.join(node, other);
                }
            }
        }
        Vec::from_iter((0..rows.cells.len()).map(|node| (first + sets.find(node)) as u32))
    });
    let mut roots = with_room(matrix.known_nodes());
    within.into_iter().for_each(|plane| roots.extend(plane));
    roots.extend(matrix.nodes as u32..matrix.known_nodes() as u32);
    let across = parallel::map(
        (0..matrix.planes.len(), matrix.entries),
        || (),
        |(), plane| {
            let (rows, mut pairs) = (&matrix.planes[plane], Vec::new());
            for (index, node) in (0..rows.cells.len()).zip(rows.first as usize..) {
                for (link, other) in
                    rows.span(index).map(|link| (link, rows.columns[link] as usize))
                {
                    if other < rows.first as usize || other >= matrix.nodes {
                        let pair = [roots[node], roots[other]];
                        if pairs.last() != Some(&pair)
                            && holds(node, other, &rows.links[link * size..][..size])
                        {
                            pairs.push(pair);
                        }
                    }
                }
            }
            pairs
        },
    );
    let mut sets = Sets::of_parents(roots);
    across.iter().flatten().for_each(|&[a, b]| _ = sets.join(a as usize, b as usize));
    charge(matrix.nodes + across.iter().map(Vec::len).sum::<usize>());
    sets.into_roots()
}
