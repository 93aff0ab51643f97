//! Small pieces that no strong link leaves. Sweeps cannot turn such a piece, and on coarser levels
//! its hats would only repeat each other. So it is solved for here, and goes on as a single node.

use super::border::{ABOVE, BELOW};
use super::cholesky::Cholesky;
use super::kernel::{EARLIER, LATER};
use super::matrix::{Matrix, own_block};
use super::parallel::{self, MANY, Values, for_fields};
use super::pieces;
use super::shape::STRONG;
use super::source::squared_strength;
use super::sweeps::Swept;
use rmtr_grid::internal::charge;
use std::iter::repeat_n;

/// A piece of four nodes along each axis, in three fields.
const MOST_UNKNOWNS: usize = 192;

pub(super) struct Patch {
    /// In ascending order.
    pub(super) nodes: Vec<u32>,
    factors: Cholesky,
}

/// The patches, and whether the border between two ranks cuts a piece that is small, or will be on the
/// next level. `noise` is how many times the rounding of an entry exceeds that of its own size.
pub(super) fn find(matrix: &Matrix, noise: f64) -> (Vec<Patch>, bool) {
    let (fields, most) = (matrix.fields, (MOST_UNKNOWNS / matrix.fields).clamp(8, 64));
    let diagonal =
        with_copies(matrix, matrix.planes.iter().flat_map(|rows| &rows.diagonal).copied());
    let of = |node: usize| &diagonal[node * fields..][..fields];
    let roots = pieces::find(matrix, |node, other, block| {
        squared_strength::<MANY>(block, of(node), of(other)) >= STRONG * STRONG
    });
    let mut sizes = vec![0; roots.len()];
    roots[..matrix.nodes].iter().for_each(|&root| sizes[root as usize] += 1);
    let is_cut = cuts_a_piece(matrix, &roots, &sizes, 8 * most);
    let sent = matrix.border.iter().flat_map(|border| border.sent.iter().flatten());
    sent.for_each(|&node| sizes[roots[node as usize] as usize] = 0);
    let is_small = |size: usize| size > 1 && size <= most;
    let mut members =
        Vec::from_iter((0..matrix.nodes).map(|node| (roots[node] as usize, node as u32)));
    members.retain(|&(root, _)| is_small(sizes[root]));
    members.sort_unstable();
    let pieces = Vec::from_iter(members.chunk_by(|a, b| a.0 == b.0));
    let patch = |(): &mut (), piece: usize| {
        Patch::new(matrix, pieces[piece].iter().map(|m| m.1).collect(), noise)
    };
    (parallel::map((0..pieces.len(), members.len() * MOST_UNKNOWNS), || (), patch), is_cut)
}

/// A value for each field of this rank's nodes, and then of its copies.
fn with_copies(matrix: &Matrix, own: impl Iterator<Item = f64>) -> Vec<f64> {
    let values = matrix.zeros();
    own.enumerate().for_each(|(at, value)| values.set(at, value));
    [BELOW, ABOVE].into_iter().for_each(|side| matrix.send(side, &values));
    (0..values.len()).map(|at| values.get(at)).collect()
}

/// Whether, on any rank, a piece at a border has at most so many nodes on its two sides.
fn cuts_a_piece(matrix: &Matrix, roots: &[u32], sizes: &[usize], most: usize) -> bool {
    let Some(border) = &matrix.border else { return false };
    let own = roots[..matrix.nodes]
        .iter()
        .flat_map(|&root| repeat_n(sizes[root as usize] as f64, matrix.fields));
    let (theirs, mut beyond) = (with_copies(matrix, own), vec![0; roots.len()]);
    for (copy, root) in roots.iter().map(|&root| root as usize).enumerate().skip(matrix.nodes) {
        beyond[root] = beyond[root].max(theirs[copy * matrix.fields] as usize);
    }
    let mut pieces = border.sent.iter().flatten().map(|&node| roots[node as usize] as usize);
    let is_cut = pieces.any(|root| (2..=most).contains(&(sizes[root] + beyond[root])));
    matrix.total([f64::from(is_cut)]) != [0.0]
}

impl Patch {
    fn new(matrix: &Matrix, nodes: Vec<u32>, noise: f64) -> Self {
        let (fields, size) = (matrix.fields, nodes.len() * matrix.fields);
        let (mut dense, mut magnitudes) = (vec![0.0; size * size], Vec::new());
        for (row, (plane, node)) in nodes.iter().map(|&node| matrix.locate(node)).enumerate() {
            let rows = &matrix.planes[plane];
            let mut put = |column: usize, block: &[f64]| {
                for (f, values) in block.chunks_exact(fields).enumerate() {
                    let entries = &mut dense[(row * fields + f) * size + column * fields..];
                    entries.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                }
            };
            let (block, sizes) = own_block(rows, node, fields);
            put(row, &block);
            magnitudes.extend(sizes.into_iter().map(|size| noise * size));
            for link in rows.span(node) {
                if let Ok(column) = nodes.binary_search(&rows.columns[link]) {
                    put(column, &rows.links[link * fields * fields..][..fields * fields]);
                }
            }
        }
        Self { nodes, factors: Cholesky::new(dense, &magnitudes) }
    }

    pub(super) fn cancellation(&self) -> f64 {
        self.factors.cancellation
    }

    /// The plane, row and place of its middle node.
    pub(super) fn position(&self, matrix: &Matrix) -> [usize; 3] {
        let (plane, node) = matrix.locate(self.nodes[self.nodes.len() / 2]);
        let [row, place] = matrix.planes[plane].cells[node];
        [matrix.first_plane + plane, row as usize, place as usize]
    }

    /// Minimises the model over its nodes. `residual`, if given, is `g + Hs` and stays so.
    pub(super) fn relax(
        &self,
        matrix: &Swept,
        gradient: &Values,
        step: &Values,
        residual: Option<&Values>,
    ) {
        for_fields!(matrix.fields, self.relax_fields(matrix, gradient, step, residual));
    }

    fn relax_fields<const F: usize>(
        &self,
        matrix: &Swept,
        gradient: &Values,
        step: &Values,
        residual: Option<&Values>,
    ) {
        let fields = matrix.fields;
        let rows = || {
            self.nodes
                .iter()
                .map(|&node| matrix.locate(node))
                .map(|(plane, node)| (matrix.rows::<F>(plane), node))
        };
        let mut change = Vec::with_capacity(self.nodes.len() * fields);
        for (rows, node) in rows() {
            let (at, force) =
                ((rows.first + node) * fields, rows.force::<false>(node, step.view()));
            change.extend((0..fields).map(|f| -(gradient.get(at + f) + force[f])));
        }
        self.factors.solve(&mut change);
        charge(change.len() * change.len());
        for (&node, change) in self.nodes.iter().zip(change.chunks_exact(fields)) {
            (0..fields).for_each(|f| step.add(node as usize * fields + f, change[f]));
        }
        let Some(residual) = residual else { return };
        for ((rows, node), change) in rows().zip(change.chunks_exact(fields)) {
            let (at, force) =
                ((rows.first + node) * fields, rows.force::<false>(node, step.view()));
            (0..fields).for_each(|f| residual.set(at + f, gradient.get(at + f) + force[f]));
            let kinds = [EARLIER, LATER].map(|kind| rows.links(kind, node));
            let links = kinds.into_iter().flat_map(|(others, blocks)| {
                others.iter().zip(blocks.chunks_exact(fields * fields))
            });
            for (&other, block) in
                links.filter(|(other, _)| self.nodes.binary_search(other).is_err())
            {
                for g in 0..fields {
                    let force = (0..fields).map(|f| block[f * fields + g] * change[f]).sum();
                    residual.add(other as usize * fields + g, force);
                }
            }
        }
    }
}
