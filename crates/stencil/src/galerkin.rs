//! The Galerkin operator `PᵀHP`: first along the lines, then across them.
//!
//! Fine rows stream past and are never all in memory. Held values are dropped from `P`.

use crate::Hessian;
use crate::hessian::{Reader, Rows};
use crate::pattern::{Coupling, Entry, Pattern};
use crate::table::Table;
use rmtr_grid::internal::{Buffer, Mask, Ring};
use rmtr_grid::{Level, Transfer, Vector};
use rmtr_simd::{LANES, LineShape, LineSum, cells, keep_set};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeMap;
use std::sync::Arc;

impl Hessian<'_> {
    pub(crate) fn coarse_pattern(&self, transfer: &Transfer) -> Pattern {
        self.pattern.mapped(|axis, offset| transfer.axis(axis).coarse_offsets(offset))
    }

    /// [`Self::coarsen`] for a transfer that is known to fit.
    #[doc(hidden)]
    pub fn galerkin(&self, transfer: &Transfer) -> Hessian<'static> {
        let (freedom, pattern) = (self.freedom.coarsened(transfer), self.coarse_pattern(transfer));
        let constant = match &self.rows {
            Rows::Stored(table) if !self.freedom.is_masked() => table.miniature().zip(Some(table)),
            _ => None,
        };
        let table = match constant {
            Some((miniature, table)) => {
                let short = transfer.shortened(self.shortest_alike(miniature, transfer));
                let values =
                    self.triple_product(&short, &pattern, || Reader::Stored(table, short.fine()));
                Table::constant(values, &pattern, &freedom)
            }
            None => Table::varying(self.triple_product(transfer, &pattern, || self.reader(1))),
        };
        Hessian {
            freedom,
            pattern: Arc::new(pattern),
            rows: Rows::Stored(Arc::new(table)),
            direct: None,
            structure: None,
        }
    }

    /// The fewest fine planes and rows whose coarsening still has every kind of coarse row.
    fn shortest_alike(&self, miniature: &Level, transfer: &Transfer) -> [usize; 3] {
        std::array::from_fn(|axis| {
            let (nodes, kept) = (self.level().dims()[axis], miniature.dims()[axis]);
            let radius = self.pattern.radius()[axis];
            // How far from an end coarse rows differ: by its irregular interval, or its fine rows.
            let depth = (radius + 2).max((kept / 2 + radius + 2).div_ceil(2));
            match transfer.axis(axis) {
                along if along.is_kept() => kept,
                along if along.is_halved() && axis < 2 => nodes.min(4 * depth + 4 - nodes % 2),
                _ => nodes,
            }
        })
    }

    fn triple_product<'r>(
        &self,
        transfer: &Transfer,
        coarse: &Pattern,
        reader: impl Fn() -> Reader<'r> + Sync,
    ) -> Vector {
        let along = AlongLines::new(&self.pattern, transfer);
        let (fine, shape) = (transfer.fine(), transfer.coarse().line());
        let (radius, slots) = (self.pattern.radius()[0], along.pattern.slots().len());
        let mut values = Vector::zeros(transfer.coarse(), coarse.slots().len());
        let state = || {
            let capacity = 2 * transfer.axis(0).spread() + 1 + radius;
            let spare = Buffer::zeros(fine.line().block(self.pattern.slots().len() + 1));
            (
                reader(),
                Ring::new(capacity, shape.block(fine.dims()[1] * slots)),
                spare,
                AcrossLines::new(transfer, &along.pattern, coarse),
            )
        };
        transfer.write_coarse(&mut values, |planes| {
            fine.visit(state, |(reader, ring, spare, across), i| {
                planes.write(i as isize, |index, out| {
                    let children = transfer.axis(0).children(index);
                    let needed = children[0].0 - radius as isize..=children[children.len() - 1].0;
                    for plane in needed.filter(|&plane| fine.wrap(0, plane).is_some()) {
                        if let Some(out) = ring.claim(plane) {
                            self.coarsen_plane(&along, reader, plane, spare, out);
                        }
                    }
                    across.coarsen(ring, index, out);
                });
            })
        });
        values
    }

    fn coarsen_plane(
        &self,
        along: &AlongLines,
        reader: &mut Reader,
        plane: isize,
        spare: &mut [f64],
        out: &mut [f64],
    ) {
        let (level, slots) = (along.transfer.fine(), self.pattern.slots().len());
        let (shape, coarse_shape) = (level.line(), along.transfer.coarse().line());
        reader.require(plane..plane + 1);
        for row in 0..level.dims()[1] {
            let mut lines = &reader.plane(plane)[reader.row(row) * slots * shape.stride()..];
            let (masked, run) = spare.split_at_mut(shape.block(slots));
            if let Some(mask) = self.freedom.bits() {
                self.truncate(mask, (plane, row), lines, masked);
                lines = masked;
            }
            let first = row * along.pattern.slots().len();
            along.coarsen(lines, run, &mut out[first * coarse_shape.stride()..]);
        }
    }

    /// Copies a row's coefficients, with zeros where either end is held.
    fn truncate(&self, mask: &Mask, (plane, row): (isize, usize), lines: &[f64], out: &mut [f64]) {
        let (level, shape) = (self.level(), self.level().line());
        let mut shifted: SmallVec<[u8; 256]> = smallvec![0; shape.stride() / LANES];
        for (slot, entry) in self.pattern.slots().iter().enumerate() {
            let ([i, j, k], out) = (entry.offset, &mut out[shape.span(slot)]);
            let Some(other) = level.wrap(0, plane + i).and(level.wrap(1, row as isize + j)) else {
                out.fill(0.0);
                continue;
            };
            shape.shift_bits(mask.line(plane + i, other, entry.column), k, &mut shifted);
            let here = mask.bytes(plane, row, entry.row);
            shifted.iter_mut().zip(here).for_each(|(there, here)| *there &= here);
            out.copy_from_slice(&lines[shape.span(slot)]);
            keep_set(cells(out), &shifted);
        }
    }
}

/// How each coefficient of a row is coarsened along the line.
struct AlongLines<'a> {
    transfer: &'a Transfer,
    pattern: Pattern,
    /// For each slot: fine slots, their shifts from node `2K`, and weights.
    regular: Vec<Vec<(usize, isize, f64)>>,
    /// Where those do not hold: a place in the coarse row, and places in the fine one with weights.
    irregular: Vec<(usize, Vec<(usize, f64)>)>,
}

impl<'a> AlongLines<'a> {
    fn new(fine: &Pattern, transfer: &'a Transfer) -> Self {
        let (axis, level) = (transfer.axis(2), transfer.fine());
        let pattern = fine.mapped(|a, d| if a == 2 { axis.coarse_offsets(d) } else { vec![d] });
        let place = |shape: &LineShape, slot, node| shape.span(slot).start + shape.position(node);
        let hat = |distance: isize| (1.0 - 0.5 * distance.abs() as f64).max(0.0);
        let (mut regular, mut irregular) = (Vec::new(), Vec::new());
        for (slot, entry) in pattern.slots().iter().enumerate() {
            let same_lines = |c: &&Coupling| {
                c.entry.column == entry.column && c.entry.offset[..2] == entry.offset[..2]
            };
            let couplings: Vec<_> = fine.row(entry.row).iter().filter(same_lines).collect();
            let terms = couplings.iter().flat_map(|c| {
                let far = c.entry.offset[2] - 2 * entry.offset[2];
                (-1..=1).map(move |t| (c.slot, t + c.holder[2], hat(t) * hat(t + far)))
            });
            regular.push(terms.filter(|term| term.2 != 0.0).collect());
            for node in axis.irregular(pattern.radius()[2]).take_while(|_| !axis.is_kept()) {
                let mut terms = Vec::new();
                for (child, a) in axis.children(node) {
                    for coupling in &couplings {
                        for (parent, b) in axis.parents(child + coupling.entry.offset[2]) {
                            let holder = level.wrap(2, child + coupling.holder[2]);
                            let meets = b != 0.0 && parent - node as isize == entry.offset[2];
                            let at = holder
                                .filter(|_| meets)
                                .map(|k| place(level.line(), coupling.slot, k));
                            terms.extend(at.map(|at| (at, a * b)));
                        }
                    }
                }
                irregular.push((place(transfer.coarse().line(), slot, node), terms));
            }
        }
        Self { transfer, pattern, regular, irregular }
    }

    fn coarsen(&self, lines: &[f64], run: &mut [f64], out: &mut [f64]) {
        let (shape, coarse) = (self.transfer.fine().line(), self.transfer.coarse().line());
        if self.transfer.axis(2).is_kept() {
            let all = shape.guard()..shape.span(self.regular.len()).start;
            return out[all.clone()].copy_from_slice(&lines[all]);
        }
        let mut sum = LineSum::new(shape);
        for (slot, terms) in self.regular.iter().enumerate() {
            sum.clear();
            terms.iter().for_each(|&(from, shift, w)| sum.push(shape.line(lines, from), shift, w));
            sum.store_even(cells(run));
            rmtr_simd::split(run, shape.count(0), (coarse, coarse.line_mut(cells(out), slot)));
        }
        for (at, terms) in &self.irregular {
            out[*at] = terms.iter().map(|&(from, weight)| weight * lines[from]).sum();
        }
    }
}

/// How planes that have been coarsened along their lines are combined.
struct AcrossLines<'a> {
    transfer: &'a Transfer,
    halfway: &'a Pattern,
    coarse: &'a Pattern,
    /// For each coarse plane and row, or `None` for all those away from the ends: each slot's parts.
    recipes: BTreeMap<[Option<usize>; 2], Vec<Vec<Part>>>,
}

/// A line of coefficients that is added to a coarse one.
#[derive(Clone)]
struct Part {
    /// Its plane and row, from those that the coarse row lies on.
    offset: [isize; 2],
    slot: usize,
    shift: isize,
    weight: f64,
}

impl<'a> AcrossLines<'a> {
    fn new(transfer: &'a Transfer, halfway: &'a Pattern, coarse: &'a Pattern) -> Self {
        Self { transfer, halfway, coarse, recipes: BTreeMap::new() }
    }

    /// Writes one coarse plane.
    fn coarsen(&mut self, ring: &Ring, index: usize, out: &mut [f64]) {
        let Self { transfer, halfway, coarse, .. } = *self;
        let (fine, shape, out) = (transfer.fine(), transfer.coarse().line(), cells(out));
        let class = |axis: usize, node: usize| {
            let (along, radius) = (transfer.axis(axis), halfway.radius()[axis]);
            let end = if along.is_kept() { along.coarse() } else { along.regular_intervals() };
            Some(node).filter(|&node| node <= radius || node + radius + 1 >= end)
        };
        let mut sum = LineSum::new(shape);
        for row in 0..transfer.axis(1).coarse() {
            let [i, j] =
                [transfer.axis(0).anchor(index), transfer.axis(1).anchor(row)].map(|n| n as isize);
            let recipe = self.recipes.entry([class(0, index), class(1, row)]);
            let recipe = recipe.or_insert_with(|| parts(transfer, (halfway, coarse), [index, row]));
            for (slot, parts) in recipe.iter().enumerate() {
                sum.clear();
                for part in parts {
                    let j = fine.wrap(1, j + part.offset[1]).expect("a row that has parents");
                    let line = j * halfway.slots().len() + part.slot;
                    sum.push(
                        shape.line(ring.plane(i + part.offset[0]), line),
                        part.shift,
                        part.weight,
                    );
                }
                sum.store(shape.line_mut(out, row * recipe.len() + slot));
            }
        }
    }
}

/// What each slot of one coarse row is made of.
fn parts(
    transfer: &Transfer,
    (halfway, coarse): (&Pattern, &Pattern),
    [index, row]: [usize; 2],
) -> Vec<Vec<Part>> {
    let (planes, rows) = (transfer.axis(0), transfer.axis(1));
    let (children, row_children) = (planes.children(index), rows.children(row));
    let anchor = [planes.anchor(index) as isize, rows.anchor(row) as isize];
    let mut parts = vec![Vec::new(); coarse.slots().len()];
    for (&(i, a), &(j, b)) in children.iter().flat_map(|i| row_children.iter().map(move |j| (i, j)))
    {
        for &Coupling { entry, slot, holder } in halfway.couplings() {
            let [di, dj, k] = entry.offset;
            for (to_plane, c) in planes.parents(i + di) {
                for (to_row, d) in rows.parents(j + dj) {
                    let offset = [to_plane - index as isize, to_row - row as isize, k];
                    let entry = Entry { offset, ..entry };
                    if c * d != 0.0 && entry.is_kept() {
                        let offset = [i + holder[0] - anchor[0], j + holder[1] - anchor[1]];
                        let weight = (a * c) * (b * d);
                        parts[coarse.slot(&entry)].push(Part {
                            offset,
                            slot,
                            shift: holder[2],
                            weight,
                        });
                    }
                }
            }
        }
    }
    parts
}
