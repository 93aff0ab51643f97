//! Coarse networks for Darcy's law. A node is a strongly connected piece of a block of the level
//! above, and a link is the sum of the links between two pieces' members.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rmtr_grid::internal::run_all;

use super::lattice::Lattice;
use super::storage::{Array, split};

/// A link is strong for a set of nodes if it has this share of the set's strongest.
const STRONG: f32 = 0.2;
/// A node needs no coarse correction if its link to ground is this many times all its others.
const HELD: f32 = 4.0;

/// Nodes are numbered plane by plane. One that no piece owns is ground to the next level.
pub(super) trait Graph: Sync {
    fn lattice(&self) -> Lattice;
    /// The first id of a plane, or the end of the last.
    fn first(&self, plane: usize) -> usize;
    /// All ids are below this.
    fn len(&self) -> usize;
    /// Visits a node, a side, the neighbour and the weight. Some weights may be zero.
    fn links(&self, plane: usize, visit: impl FnMut(usize, usize, usize, f32));
    /// Writes the piece of each node of a slab, counted from 1, or 0 for none.
    fn pieces(&self, slab: usize, owners: &mut [u32]) -> Pieces;

    fn slab(&self, slab: usize) -> Range<usize> {
        let planes = self.lattice().slab(slab);
        self.first(planes.start)..self.first(planes.end)
    }
}

/// The pieces of one slab. Each has the colour of its block on a chessboard, red first.
#[derive(Default)]
pub(super) struct Pieces {
    /// The row and the column of each.
    pub blocks: Vec<[u32; 2]>,
    pub reds: usize,
}

/// A side nearly always faces one piece. Node 0 is ground.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    pub to: [u32; 6],
    pub weight: [f32; 6],
}

/// A link for which its row has no room.
#[derive(Clone, Copy)]
pub(super) struct Spill {
    pub node: u32,
    pub to: u32,
    pub weight: f32,
    side: u8,
}

pub(super) struct Slab {
    /// Where the red nodes start, where the black start, and the end.
    pub bounds: [usize; 3],
    blocks: Vec<[u32; 2]>,
    /// In the order of their nodes.
    pub spills: Vec<Spill>,
    /// Whether any two pieces of one block are linked.
    pub is_mixed: bool,
}

pub(super) struct Coarse {
    lattice: Lattice,
    pub slabs: Vec<Slab>,
    pub rows: Array<Row>,
    /// For each node of the level above, the node that owns it, or 0.
    pub owners: Array<u32>,
}

impl Coarse {
    pub fn below(graph: &impl Graph) -> Self {
        let lattice = graph.lattice().coarser();
        let lengths = || (0..lattice.dims[0]).map(|slab| graph.slab(slab).len());
        let mut owners = Array::<u32>::zeros(graph.len());
        let mut found = Vec::from_iter(lengths().map(|_| Pieces::default()));
        let jobs = split(&mut owners[graph.first(0)..], lengths()).zip(&mut found).enumerate();
        run_all(jobs.collect(), |(slab, (owners, found)), _| *found = graph.pieces(slab, owners));

        let (mut len, mut slabs) = (1, Vec::new());
        for Pieces { blocks, reds } in found {
            let bounds = [len, len + reds, len + blocks.len()];
            slabs.push(Slab { bounds, blocks, spills: Vec::new(), is_mixed: false });
            len = bounds[2];
        }
        let jobs = split(&mut owners[graph.first(0)..], lengths()).zip(&slabs);
        run_all(jobs.collect(), |(owners, slab), _| {
            let shift = slab.bounds[0] as u32 - 1;
            owners.iter_mut().for_each(|owner| *owner += if *owner > 0 { shift } else { 0 });
        });

        let mut rows = Array::<Row>::zeros(len);
        let parts = Vec::from_iter(split(&mut rows[1..], slabs.iter().map(|s| s.blocks.len())));
        let jobs = parts.into_iter().zip(&mut slabs).enumerate();
        run_all(jobs.collect(), |(index, (rows, slab)), _| slab.join(graph, index, &owners, rows));
        Self { lattice, slabs, rows, owners }
    }
}

impl Slab {
    fn join(&mut self, graph: &impl Graph, index: usize, owners: &[u32], rows: &mut [Row]) {
        let first = self.bounds[0];
        for plane in graph.lattice().slab(index) {
            graph.links(plane, |node, side, to, weight| {
                let (node, to) = (owners[node], owners[to]);
                let Some(row) = rows.get_mut((node as usize).wrapping_sub(first)) else { return };
                let is_link = (to != node) & (weight > 0.0);
                if is_link & (row.weight[side] > 0.0) & (row.to[side] != to) {
                    return self.spills.push(Spill { node, to, weight, side: side as u8 });
                }
                // Whether it is a link is as good as random, so this has no branch.
                let mask = 0_u32.wrapping_sub(is_link.into());
                row.to[side] |= to & mask;
                row.weight[side] += f32::from_bits(weight.to_bits() & mask);
            });
        }
        self.spills.sort_by_key(|spill| (spill.node, spill.to));
        self.spills.dedup_by(|later, kept| {
            let is_same = (later.node, later.to) == (kept.node, kept.to);
            kept.weight += if is_same { later.weight } else { 0.0 };
            is_same
        });
        let [red, black] = [0, 1].map(|c| self.bounds[c] as u32..self.bounds[c + 1] as u32);
        let is_mixed = |node, to| if node < black.start { &red } else { &black }.contains(&to);
        let mut nodes = (red.start..).zip(&*rows);
        self.is_mixed = nodes.any(|(node, row)| row.to.into_iter().any(|to| is_mixed(node, to)))
            || self.spills.iter().any(|spill| is_mixed(spill.node, spill.to));
    }
}

/// A piece in the making, in a forest of disjoint sets.
#[derive(Clone, Copy, Default)]
struct Set {
    parent: usize,
    block: [u32; 2],
    /// The strongest link that any member has, apart from ground.
    strongest: f32,
    to_others: f32,
    to_ground: f32,
}

impl Set {
    fn is_held(&self) -> bool {
        self.to_ground >= HELD * self.to_others
    }
}

fn root(sets: &[Set], mut node: usize) -> usize {
    while sets[node].parent != node {
        node = sets[node].parent;
    }
    node
}

impl Graph for Coarse {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn first(&self, plane: usize) -> usize {
        self.slabs.get(plane).map_or(self.len(), |slab| slab.bounds[0])
    }

    fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn links(&self, plane: usize, mut visit: impl FnMut(usize, usize, usize, f32)) {
        let (slab, rows) = (&self.slabs[plane], &self.rows[..]);
        for (node, row) in rows.iter().enumerate().take(slab.bounds[2]).skip(slab.bounds[0]) {
            (0..6).for_each(|side| visit(node, side, row.to[side] as usize, row.weight[side]));
        }
        for spill in &slab.spills {
            visit(spill.node as usize, spill.side.into(), spill.to as usize, spill.weight);
        }
    }

    fn pieces(&self, slab: usize, owners: &mut [u32]) -> Pieces {
        let (planes, ids) = (self.lattice.slab(slab), self.slab(slab));
        let positions = self.slabs[planes.clone()].iter().flat_map(|plane| &plane.blocks);
        let mut sets = Vec::from_iter(positions.enumerate().map(|(parent, at)| {
            let block = [1, 2].map(|d| self.lattice.block(d, at[d - 1] as usize) as u32);
            Set { parent, block, ..Set::default() }
        }));
        for plane in planes.clone() {
            self.links(plane, |node, _, to, weight| {
                let (set, free) = (&mut sets[node - ids.start], if to > 0 { weight } else { 0.0 });
                set.strongest = set.strongest.max(free);
                set.to_others += free;
                set.to_ground += weight - free;
            });
        }
        // A link joins two sets if it is strong for either. So a throat follows a wide pore, but
        // never ties two of them.
        for plane in planes {
            self.links(plane, |node, _, to, weight| {
                if !(ids.start..node).contains(&to) {
                    return;
                }
                let (own, other) = (node - ids.start, to - ids.start);
                if sets[own].block != sets[other].block
                    || sets[own].is_held()
                    || sets[other].is_held()
                {
                    return;
                }
                let (a, b) = (root(&sets, own), root(&sets, other));
                let (kept, joined) = (a.min(b), a.max(b));
                if weight >= STRONG * sets[a].strongest.min(sets[b].strongest) {
                    sets[kept].strongest = sets[a].strongest.max(sets[b].strongest);
                    sets[joined].parent = kept;
                }
            });
        }
        let mut pieces = Pieces::default();
        for colour in 0..2 {
            pieces.reds = pieces.blocks.len();
            for (node, set) in sets.iter().enumerate() {
                let parity = (slab + (set.block[0] + set.block[1]) as usize) % 2;
                if set.parent == node && parity == colour && !set.is_held() {
                    pieces.blocks.push(set.block);
                    owners[node] = pieces.blocks.len() as u32;
                }
            }
        }
        (0..sets.len()).for_each(|node| owners[node] = owners[root(&sets, node)]);
        pieces
    }
}
