//! The rows of a stored level, as set-up reads them.

use super::border::Border;
use super::parallel::{self, Values};
use super::share::Share;
use rmtr_grid::internal::Tally;
use rmtr_stencil::internal::PlaneRows;

/// Some rows of each plane of a stored level.
pub(super) struct Matrix<Plane = PlaneRows> {
    pub(super) fields: usize,
    pub(super) first_plane: usize,
    pub(super) planes: Vec<Plane>,
    /// The number of each plane's first node.
    pub(super) firsts: Vec<u32>,
    pub(super) border: Option<Border>,
    /// Sweeps come to the planes from this one last, since the rank above has copies from them.
    pub(super) first_late_plane: usize,
    /// Those of this rank, and those of all.
    pub(super) nodes: usize,
    pub(super) all_nodes: usize,
    pub(super) entries: usize,
}

impl Matrix {
    pub(super) fn new(share: Share, fields: usize) -> Self {
        let (first_late_plane, all_nodes) = (share.first_late_plane(), share.all_nodes());
        let Share { first_plane, planes, border } = share;
        Self {
            nodes: planes.iter().map(|plane| plane.cells.len()).sum(),
            entries: planes.iter().map(|plane| plane.links.len() + plane.ground.len()).sum(),
            firsts: planes.iter().map(|plane| plane.first).collect(),
            fields,
            first_plane,
            planes,
            border,
            first_late_plane,
            all_nodes,
        }
    }

    /// The same level with each plane in another form.
    pub(super) fn map_planes<Plane: Send>(
        mut self,
        map: impl Fn(&Self, usize, PlaneRows) -> Plane + Sync,
    ) -> Matrix<Plane> {
        let rows = Vec::from_iter(self.planes.drain(..).map(std::sync::Mutex::new));
        let planes = self.each_plane(|plane| {
            map(&self, plane, std::mem::take(&mut rows[plane].lock().expect("one thread a plane")))
        });
        let Self {
            fields,
            first_plane,
            firsts,
            border,
            first_late_plane,
            nodes,
            all_nodes,
            entries,
            ..
        } = self;
        Matrix {
            fields,
            first_plane,
            planes,
            firsts,
            border,
            first_late_plane,
            nodes,
            all_nodes,
            entries,
        }
    }
}

impl<Plane: Sync> Matrix<Plane> {
    /// Sums over the ranks. They are added in order, so that all get the same bits.
    pub(super) fn total<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        let Some(border) = &self.border else { return mine };
        let all = border.chain.link.gather(&mine);
        std::array::from_fn(|n| all[n..].iter().step_by(N).sum())
    }

    /// Its own nodes and its copies of others.
    pub(super) fn known_nodes(&self) -> usize {
        self.nodes + self.border.iter().flat_map(|border| border.copies).sum::<usize>()
    }

    /// Renews the copies that the rank on one side has.
    pub(super) fn send(&self, side: usize, values: &Values) {
        self.border.iter().for_each(|border| border.send(side, values, self.fields));
    }

    /// A vector for it, with a last node that stays zero.
    pub(super) fn zeros(&self) -> Values {
        Values::zeros((self.known_nodes() + 1) * self.fields)
    }

    /// The plane of a node, and its place there.
    pub(super) fn locate(&self, node: u32) -> (usize, usize) {
        let plane = self.firsts.partition_point(|&first| first <= node) - 1;
        (plane, (node - self.firsts[plane]) as usize)
    }

    /// The plane of a node that mostly lies beside the plane `near`.
    #[inline]
    pub(super) fn plane_of(&self, node: u32, near: usize) -> usize {
        let guess = if node < self.firsts[near] { near - 1 } else { near + 1 };
        let is_right = self.firsts.get(guess).is_some_and(|&first| first <= node)
            && self.firsts.get(guess + 1).is_none_or(|&next| node < next);
        if is_right { guess } else { self.locate(node).0 }
    }

    pub(super) fn each_plane<T: Send>(&self, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        parallel::map((0..self.firsts.len(), self.entries), || (), |(), plane| work(plane))
    }
}

/// A node's own block of `H`, and the size of the terms of each diagonal entry.
pub(super) fn own_block(rows: &PlaneRows, node: usize, fields: usize) -> (Vec<f64>, Vec<f64>) {
    let size = fields * fields;
    let mut block = rows.ground[node * size..][..size].to_vec();
    let mut magnitudes = Vec::from_iter((0..fields).map(|f| block[f * fields + f].abs()));
    for link in rows.span(node).map(|link| &rows.links[link * size..][..size]) {
        block.iter_mut().zip(link).for_each(|(entry, link)| *entry -= link);
        (0..fields).for_each(|f| magnitudes[f] += link[f * fields + f].abs());
    }
    (block, magnitudes)
}

/// Counts the concave entries and those that are not finite, and finds the greatest cancellation.
pub(super) fn diagonals(matrix: &Matrix) -> Tally {
    Tally::total(&matrix.each_plane(|plane| {
        let (rows, mut tally) = (&matrix.planes[plane], Tally::max(0.0));
        for (&entry, &size) in rows.diagonal.iter().zip(&rows.magnitudes) {
            tally.sums[0] += f64::from(entry < -64.0 * f64::EPSILON * size);
            tally.sums[1] += f64::from(!(entry + size).is_finite());
            if entry > 0.0 {
                tally.maxima[0] = tally.maxima[0].max(size / entry);
            }
        }
        tally
    }))
}
