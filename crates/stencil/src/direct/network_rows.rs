//! The rows of a network. No row sum is taken, so a piece has no ground only if nothing holds it.

use super::Ground;
use crate::rows::PlaneRows;
use rmtr_grid::Level;

/// The line on one side of a line, as far as there is one.
struct Side<'a> {
    conductivity: &'a [f64],
    free: &'a [u32],
    /// The number of its first node.
    first: usize,
    weight: f64,
}

impl Ground<'_> {
    /// Appends the rows of a line whose plane has been required. `free(plane, row)` is not zero at
    /// the nodes that may move.
    pub(crate) fn append_rows<'f>(
        &self,
        (level, [i, j]): (&Level, [usize; 2]),
        free: impl Fn(isize, usize) -> &'f [u32],
        rows: &mut PlaneRows,
    ) {
        let (shape, stride, plane) = (level.line(), level.line().stride(), i as isize);
        let side = |axis: usize, by: isize| {
            let [beside, row] = [
                plane + if axis == 0 { by } else { 0 },
                j as isize + if axis == 1 { by } else { 0 },
            ];
            let (other, row) = level
                .wrap(0, beside)
                .zip(level.wrap(1, row))
                .filter(|_| self.weight(axis, [i, j]) != 0.0)?;
            Some(Side {
                conductivity: self.conductivity(beside, row),
                free: free(beside, row),
                first: (other * level.dims()[1] + row) * stride,
                weight: self.weight(axis, [i, j]),
            })
        };
        let across = Vec::from_iter(
            [(0, -1), (1, -1), (1, 1), (0, 1)].into_iter().filter_map(|(axis, by)| side(axis, by)),
        );
        let (along, own, movable) = (side(2, 0), self.conductivity(plane, j), free(plane, j));
        let (shares, grounds, mut end) =
            (self.shares(), self.diagonal(plane, j), rows.columns.len());
        let room = end + 6 * movable.iter().filter(|&&free| free != 0).count();
        rows.columns.resize(room, 0);
        rows.links.resize(room, 0.0);
        let (columns, links) = (&mut rows.columns[..], &mut rows.links[..]);
        for at in 0..stride {
            if movable[at] != 0 {
                let (node, here) = (j * stride + at, own[at]);
                let (mut ground, mut diagonal) = (grounds[at], grounds[at]);
                // Whether a link exists is as good as random, so it is written either way.
                let mut link = |side: &Side, there: usize, share: f64| {
                    let other = side.conductivity[there];
                    let stiffness = here * other / (here + other).max(f64::MIN_POSITIVE)
                        * (side.weight * share);
                    let is_free = side.free[there] != 0;
                    (columns[end], links[end]) = ((side.first + there) as u32, -stiffness);
                    end += usize::from(is_free & (stiffness != 0.0));
                    ground += stiffness * f64::from(!is_free);
                    diagonal += stiffness;
                };
                across.iter().for_each(|side| link(side, at, shares[at]));
                for by in [-1, 1] {
                    if let Some((side, k)) =
                        along.as_ref().zip(level.wrap(2, rows.cells[node][1] as isize + by))
                    {
                        link(side, shape.position(k), 1.0);
                    }
                }
                (rows.ground[node], rows.diagonal[node]) = (ground, diagonal);
            }
            rows.starts.push(end as u32);
        }
        rows.columns.truncate(end);
        rows.links.truncate(end);
    }
}
