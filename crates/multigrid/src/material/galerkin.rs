//! The rows of `PᵀHP` for split functions. Links inside a function that is constant drop out
//! exactly, so a stiff piece keeps its weak ties at any contrast.

use super::parallel::known;
use super::parents::{Member, Parents};
use super::source::Window;
use super::split::Functions;
use rmtr_stencil::internal::PlaneRows;

/// The parents of every fine node that the rows of this process reach.
pub(super) struct Ancestry<'a> {
    /// In ascending order of nodes: a plane, the number of its first node, and its parents.
    planes: Vec<(usize, usize, &'a Parents)>,
}

impl<'a> Ancestry<'a> {
    pub(super) fn new(planes: impl Iterator<Item = (usize, usize, &'a Parents)>) -> Self {
        let mut planes = Vec::from_iter(planes.filter(|(_, _, parents)| parents.len() > 0));
        planes.sort_by_key(|&(_, first, _)| first);
        Self { planes }
    }

    pub(super) fn parents(&self, node: usize) -> Vec<Member> {
        let ((_, first, parents), mut found) = (self.planes[self.locate(node, 0)], Vec::new());
        parents.each(node - first, |node, weight| {
            found.push(Member { node: node as u32, weight: weight as f32 })
        });
        found
    }

    /// Writes the one parent of the other end of each link, or else `none`.
    pub(super) fn labels(&self, rows: &PlaneRows, none: u32, labels: &mut Vec<u32>) {
        labels.clear();
        if rows.columns.is_empty() {
            return;
        }
        // Nearly all links end on these three planes, so their labels are laid end to end.
        let own = self.locate(rows.first as usize, 0);
        let (mut first, mut near) = (0, Vec::new());
        for &(_, start, parents) in
            &self.planes[own.saturating_sub(1)..self.planes.len().min(own + 2)]
        {
            match parents {
                Parents::Single(more) if near.is_empty() || start == first + near.len() => {
                    first = start - near.len();
                    near.extend(more);
                }
                _ => {}
            }
        }
        let far = |node: usize| {
            let ((_, first, parents), mut label) = (self.planes[self.locate(node, own)], none);
            parents.each(node - first, |parent, _| label = parent as u32);
            label
        };
        labels.extend(rows.columns.iter().map(|&node| {
            match near.get((node as usize).wrapping_sub(first)) {
                Some(&label) => none.min(label),
                None => far(node as usize),
            }
        }));
    }

    /// The place in `planes` of a node, which is mostly at or beside `near`.
    #[inline(always)]
    fn locate(&self, node: usize, near: usize) -> usize {
        let holds = |at: usize| {
            self.planes
                .get(at)
                .is_some_and(|(_, first, parents)| node.wrapping_sub(*first) < parents.len())
        };
        let guess = near.wrapping_add_signed(match self.planes[near] {
            (_, first, _) if node < first => -1,
            (_, first, parents) => isize::from(node - first >= parents.len()),
        });
        if holds(guess) { guess } else { self.planes.partition_point(|plane| plane.1 <= node) - 1 }
    }
}

/// One thread's workspace.
pub(super) struct Multiplier<'a> {
    pub(super) window: Window<'a>,
    ancestry: &'a Ancestry<'a>,
    fields: usize,
    /// For each coarse node, its last place among the links being made.
    places: Vec<u32>,
    rows: PlaneRows,
}

impl<'a> Multiplier<'a> {
    pub(super) fn new(
        window: Window<'a>,
        ancestry: &'a Ancestry,
        fields: usize,
        coarse_nodes: usize,
    ) -> Self {
        Self { window, ancestry, fields, places: vec![0; coarse_nodes], rows: PlaneRows::default() }
    }

    /// The rows of some functions, whose numbers begin at `first`. The window must hold their members.
    pub(super) fn rows<const F: usize>(
        &mut self,
        functions: &Functions,
        first: usize,
    ) -> PlaneRows {
        let Self { window, ancestry, places, rows: out, .. } = self;
        let (fields, count) = (known::<F>(self.fields), functions.cells.len());
        let size = fields * fields;
        let (mut ground, mut diagonal) = (vec![0.0; count * size], vec![0.0; count * fields]);
        let mut magnitudes = diagonal.clone();
        let (mut own_block, mut starts, mut near) = (vec![0.0; size], vec![0], 0);
        out.columns.clear();
        out.links.clear();
        for (function, ground) in ground.chunks_exact_mut(size).enumerate() {
            let start = out.columns.len();
            let mut add = |parent: usize, weight: f64, block: &[f64]| {
                if parent == first + function {
                    return;
                }
                let mut place = places[parent] as usize;
                if place < start || out.columns.get(place) != Some(&(parent as u32)) {
                    place = out.columns.len();
                    places[parent] = place as u32;
                    out.columns.push(parent as u32);
                    out.links.extend((0..size).map(|_| 0.0));
                }
                let link = &mut out.links[place * size..][..size];
                (0..size).for_each(|entry| link[entry] += weight * block[entry]);
            };
            for member in functions.members(function) {
                near = ancestry.locate(member.node as usize, near);
                let (plane, plane_first, parents) = ancestry.planes[near];
                let (rows, node) = (window.plane(plane), member.node as usize - plane_first);
                let (weight, own_block) = (f64::from(member.weight), &mut own_block[..size]);
                own_block.copy_from_slice(&rows.ground[node * size..][..size]);
                (0..size).for_each(|entry| ground[entry] += weight * own_block[entry]);
                let sizes =
                    if rows.magnitudes.is_empty() { &rows.diagonal } else { &rows.magnitudes };
                (0..fields).for_each(|f| {
                    magnitudes[function * fields + f] += weight * sizes[node * fields + f].abs()
                });
                for link in rows.span(node) {
                    let (other, block) =
                        (rows.columns[link] as usize, &rows.links[link * size..][..size]);
                    let (_, first, parents) = ancestry.planes[ancestry.locate(other, near)];
                    let mut is_moved = false;
                    parents.each(other - first, |parent, share| {
                        is_moved = true;
                        add(parent, weight * share, block);
                    });
                    (0..size).for_each(|entry| own_block[entry] -= block[entry]);
                    if !is_moved {
                        (0..size).for_each(|entry| ground[entry] -= weight * block[entry]);
                    }
                }
                parents.each(node, |parent, share| add(parent, weight * share, own_block));
            }
            for f in 0..fields {
                let links =
                    (start..out.columns.len()).map(|link| out.links[link * size + f * fields + f]);
                diagonal[function * fields + f] = ground[f * fields + f] - links.sum::<f64>();
            }
            starts.push(out.columns.len() as u32);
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
