//! Splits each coarse function by the connected pieces of its own support.
//!
//! A function that spans two pieces with no material between them cannot move one without the
//! other. Nodes that strong links join form a piece. A piece then joins a neighbour that pulls on
//! it as strongly, relative to the softer of the two: soft matter follows stiff, but never ties two
//! stiff pieces together.

use super::parallel::{MANY, known};
use super::parents::Member;
use super::sets::Sets;
use super::shape::{Halving, STRONG, Shape};
use super::source::{Window, squared_strength};
use std::ops::Range;

/// The coarse nodes of one coarse plane.
#[derive(Default)]
pub(super) struct Functions {
    pub(super) cells: Vec<[u32; 2]>,
    /// Where the members of each end.
    pub(super) ends: Vec<u32>,
    pub(super) members: Vec<Member>,
    /// No member lies outside.
    span: Range<usize>,
}

impl Functions {
    pub(super) fn members(&self, function: usize) -> &[Member] {
        let start = function.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.members[start as usize..self.ends[function] as usize]
    }

    pub(super) fn reaches(&self, nodes: &Range<usize>) -> bool {
        self.span.start < nodes.end && nodes.start < self.span.end
    }

    pub(super) fn push(&mut self, cell: [u32; 2], members: impl Iterator<Item = Member>) {
        self.cells.push(cell);
        for member in members {
            let node = member.node as usize;
            self.span = self.span.start.min(node)..self.span.end.max(node + 1);
            self.members.push(member);
        }
        self.ends.push(self.members.len() as u32);
    }
}

/// What to split: the fine planes under one coarse plane.
pub(super) struct Slice<'a> {
    pub(super) window: &'a Window<'a>,
    pub(super) planes: Range<usize>,
    pub(super) fields: usize,
    pub(super) halving: Halving,
    /// By node: those that no function is to move. It may be empty.
    pub(super) left_out: &'a [bool],
}

/// One thread's workspace. A slot is a fine node within one of the functions that move it.
#[derive(Default)]
pub(super) struct Splitter {
    sets: Sets,
    /// For each fine node: its cell, its diagonal, and the sum of that, or zero if it takes no part.
    cells: Vec<[u32; 2]>,
    diagonal: Vec<f64>,
    traces: Vec<f64>,
    /// Two slots, and the stiffness between them.
    weak_links: Vec<(u32, u32, f64)>,
    /// For each set: the sum of its traces, and then its function.
    stiffness: Vec<f64>,
    numbers: Vec<u32>,
}

impl Slice<'_> {
    /// Calls `visit(slot, coarse cell)` for each function that moves a node.
    #[inline(always)]
    fn each_slot<S: Shape>(
        &self,
        node: usize,
        cell: [u32; 2],
        mut visit: impl FnMut(usize, [usize; 2]),
    ) {
        for row in self.halving.parents::<S>(1, cell[0] as usize) {
            for place in self.halving.parents::<S>(2, cell[1] as usize) {
                visit(slot::<S>(node, [row, place]), [row, place]);
            }
        }
    }

    /// The coarse rows or places that move both of two nodes.
    #[inline(always)]
    fn shared<S: Shape>(&self, axis: usize, cells: [[u32; 2]; 2]) -> Range<usize> {
        let a = self.halving.parents::<S>(axis, cells[0][axis - 1] as usize);
        let b = self.halving.parents::<S>(axis, cells[1][axis - 1] as usize);
        a.start.max(b.start)..a.end.min(b.end)
    }
}

#[inline(always)]
fn slot<S: Shape>(node: usize, [row, place]: [usize; 2]) -> usize {
    (node * S::PARENTS + row % S::PARENTS) * S::PARENTS + place % S::PARENTS
}

impl Splitter {
    pub(super) fn split<S: Shape>(&mut self, slice: &Slice) -> Functions {
        self.read_diagonals(slice);
        self.sets.reset(self.cells.len() * S::PARENTS * S::PARENTS);
        match slice.fields {
            1 => self.join_strong::<S, 1>(slice),
            3 => self.join_strong::<S, 3>(slice),
            _ => self.join_strong::<S, MANY>(slice),
        }
        self.attach_soft::<S>(slice);
        self.functions::<S>(slice)
    }

    fn read_diagonals(&mut self, slice: &Slice) {
        self.cells.clear();
        self.diagonal.clear();
        for rows in slice.planes.clone().map(|plane| slice.window.plane(plane)) {
            self.cells.extend(&rows.cells);
            self.diagonal.extend(&rows.diagonal);
        }
        let trace = |diagonal: &[f64]| diagonal.iter().filter(|&&entry| entry > 0.0).sum::<f64>();
        self.traces.clear();
        self.traces.extend(self.diagonal.chunks_exact(slice.fields).map(trace));
        let first = slice.window.plane(slice.planes.start).first as usize;
        let left_out = self.traces.iter_mut().zip(slice.left_out.iter().skip(first));
        left_out.filter(|(_, is_left_out)| **is_left_out).for_each(|(trace, _)| *trace = 0.0);
    }

    fn join_strong<S: Shape, const F: usize>(&mut self, slice: &Slice) {
        let (fields, first) =
            (known::<F>(slice.fields), slice.window.plane(slice.planes.start).first);
        self.weak_links.clear();
        for rows in slice.planes.clone().map(|plane| slice.window.plane(plane)) {
            for (index, node) in (0..rows.cells.len()).zip((rows.first - first) as usize..) {
                for link in rows.span(index) {
                    let other = rows.columns[link].wrapping_sub(first) as usize;
                    if other >= node {
                        continue;
                    }
                    let cells = [self.cells[node], self.cells[other]];
                    let (coarse_rows, places) =
                        (slice.shared::<S>(1, cells), slice.shared::<S>(2, cells));
                    let block = &rows.links[link * fields * fields..][..fields * fields];
                    if coarse_rows.is_empty()
                        || places.is_empty()
                        || self.traces[node] == 0.0
                        || self.traces[other] == 0.0
                        || !(S::COUNTS_ANY_SIGN || fields > 1 || block[0] < 0.0)
                    {
                        continue;
                    }
                    let diagonal = |node: usize| &self.diagonal[node * fields..][..fields];
                    let squared = squared_strength::<F>(block, diagonal(node), diagonal(other));
                    for row in coarse_rows {
                        for place in places.clone() {
                            let (a, b) =
                                (slot::<S>(node, [row, place]), slot::<S>(other, [row, place]));
                            if squared >= STRONG * STRONG {
                                self.sets.join(a, b);
                            } else {
                                let stiffness = (squared * self.traces[node]).sqrt()
                                    * self.traces[other].sqrt();
                                self.weak_links.push((a as u32, b as u32, stiffness));
                            }
                        }
                    }
                }
            }
        }
    }

    fn attach_soft<S: Shape>(&mut self, slice: &Slice) {
        let Self { sets, weak_links, stiffness, cells, traces, .. } = self;
        weak_links.retain(|&(a, b, _)| sets.find(a as usize) != sets.find(b as usize));
        if weak_links.is_empty() {
            return;
        }
        stiffness.clear();
        stiffness.resize(cells.len() * S::PARENTS * S::PARENTS, 0.0);
        for (node, &trace) in traces.iter().enumerate().filter(|&(_, &trace)| trace > 0.0) {
            slice.each_slot::<S>(node, cells[node], |slot, _| stiffness[sets.find(slot)] += trace);
        }
        // The ends of a link, if it is strong enough for the softer of them.
        let mut ends = |&(a, b, link): &(u32, u32, f64), sets: &mut Sets, join: bool| {
            let (a, b) = (sets.find(a as usize), sets.find(b as usize));
            let holds = a != b && link >= S::ATTACHING * stiffness[a].min(stiffness[b]);
            if holds && join {
                stiffness[sets.join(a, b)] = stiffness[a] + stiffness[b];
            }
            holds
        };
        weak_links.retain(|link| ends(link, sets, false));
        weak_links.sort_by(|a, b| b.2.total_cmp(&a.2));
        weak_links.iter().for_each(|link| _ = ends(link, sets, true));
    }

    /// Numbers the sets as they are met, and sorts the slots by them.
    fn functions<S: Shape>(&mut self, slice: &Slice) -> Functions {
        let Self { sets, numbers, cells, traces, .. } = self;
        let mut functions = Functions::default();
        numbers.resize(cells.len() * S::PARENTS * S::PARENTS, 0);
        for node in (0..cells.len()).filter(|&node| traces[node] > 0.0) {
            slice.each_slot::<S>(node, cells[node], |slot, cell| {
                let root = sets.find(slot);
                if root == slot {
                    numbers[slot] = functions.cells.len() as u32;
                    functions.cells.push(cell.map(|at| at as u32));
                    functions.ends.push(0);
                }
                numbers[slot] = numbers[root];
                functions.ends[numbers[slot] as usize] += 1;
            });
        }
        let mut total = 0;
        for end in &mut functions.ends {
            (*end, total) = (total, total + *end);
        }
        functions.members = vec![Member::default(); total as usize];
        let first = slice.window.plane(slice.planes.start).first;
        functions.span = first as usize..first as usize + cells.len();
        for plane in slice.planes.clone() {
            let (rows, across) =
                (slice.window.plane(plane), slice.halving.parents::<S>(0, plane).len());
            let nodes =
                (rows.first - first) as usize..(rows.first - first) as usize + rows.cells.len();
            for node in nodes.filter(|&node| traces[node] > 0.0) {
                let along = |axis: usize| {
                    slice.halving.parents::<S>(axis, cells[node][axis - 1] as usize).len()
                };
                let weight = 1.0 / (across * along(1) * along(2)) as f32;
                slice.each_slot::<S>(node, cells[node], |slot, _| {
                    let end = &mut functions.ends[numbers[slot] as usize];
                    functions.members[*end as usize] = Member { node: first + node as u32, weight };
                    *end += 1;
                });
            }
        }
        functions
    }
}
