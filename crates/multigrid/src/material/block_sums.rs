//! The rows of `PᵀHP` for one field and functions that are constant on blocks: sums of links.

use super::galerkin::Ancestry;
use super::source::Window;
use super::split::Functions;
use rmtr_stencil::internal::PlaneRows;
use std::ops::Range;

/// One thread's workspace. Links are sorted without branches, since where they lead is as good as random.
pub(super) struct BlockSums<'a> {
    window: Window<'a>,
    ancestry: &'a Ancestry<'a>,
    /// For each link of each fine plane in hand, the coarse node at its other end.
    ends: Vec<Vec<u32>>,
    /// For each coarse node, and then for no node: the sum of the present function's links to it, and
    /// the last function that had one.
    sums: Vec<(f64, u32)>,
    reached: Vec<u32>,
    rows: PlaneRows,
}

impl<'a> BlockSums<'a> {
    pub(super) fn new(window: Window<'a>, ancestry: &'a Ancestry, coarse_nodes: usize) -> Self {
        let sums = vec![(0.0, 0); coarse_nodes + 1];
        Self {
            window,
            ancestry,
            ends: Vec::new(),
            sums,
            reached: Vec::new(),
            rows: PlaneRows::default(),
        }
    }

    /// The rows of some functions, whose numbers begin at `first` and whose members lie on these planes.
    pub(super) fn rows(
        &mut self,
        functions: &Functions,
        first: usize,
        planes: Range<usize>,
    ) -> PlaneRows {
        let Self { window, ancestry, ends, sums, reached, rows: out } = self;
        window.load(planes.clone());
        let (fine, unmoved) =
            (Vec::from_iter(planes.map(|plane| window.plane(plane))), sums.len() - 1);
        ends.resize(fine.len(), Vec::new());
        fine.iter()
            .zip(&mut *ends)
            .for_each(|(rows, ends)| ancestry.labels(rows, unmoved as u32, ends));
        let count = functions.cells.len();
        let [mut ground, mut diagonal, mut magnitudes] =
            [(); 3].map(|()| Vec::with_capacity(count));
        let mut starts = Vec::with_capacity(count + 1);
        starts.push(0);
        out.columns.clear();
        out.links.clear();
        for (function, own) in (0..count).zip(first..) {
            let (mut held, mut size, mut found, stamp) = (0.0, 0.0, 0, own as u32 + 1);
            let mut is_grounded = false;
            (sums[own].1, sums[unmoved]) = (stamp, (0.0, stamp));
            for member in functions.members(function) {
                let plane =
                    fine.iter().rposition(|rows| rows.first <= member.node).expect("its plane");
                let (rows, node) = (fine[plane], (member.node - fine[plane].first) as usize);
                held += rows.ground[node];
                is_grounded |= rows.ground[node] != 0.0;
                size += rows.magnitudes.get(node).unwrap_or(&rows.diagonal[node]).abs();
                if reached.len() <= found + rows.span(node).len() {
                    reached.resize(2 * (found + rows.span(node).len()) + 1, 0);
                }
                for (&end, &link) in
                    ends[plane][rows.span(node)].iter().zip(&rows.links[rows.span(node)])
                {
                    let (sum, last) = &mut sums[end as usize];
                    reached[found] = end;
                    found += usize::from(std::mem::replace(last, stamp) != stamp);
                    *sum += link;
                }
            }
            (held, sums[own].0) = (held - sums[unmoved].0, 0.0);
            if is_grounded && held == 0.0 {
                // Grounds of both signs have cancelled, which must not pass for a floating piece.
                held = f64::EPSILON * size;
            }
            let start = out.links.len();
            out.columns.extend(&reached[..found]);
            out.links.extend(
                reached[..found].iter().map(|&end| std::mem::take(&mut sums[end as usize].0)),
            );
            ground.push(held);
            diagonal.push(held - out.links[start..].iter().sum::<f64>());
            magnitudes.push(size);
            starts.push(out.links.len() as u32);
        }
        let (cells, columns, links) =
            (functions.cells.clone(), out.columns.clone(), out.links.clone());
        PlaneRows {
            first: first as u32,
            cells,
            starts,
            columns,
            links,
            ground,
            diagonal,
            magnitudes,
        }
    }
}
