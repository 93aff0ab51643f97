//! A plane's rows as cycles read them, and the innermost loops over those.

use super::border::ABOVE;
use super::cholesky::Cholesky;
use super::matrix::{Matrix, own_block};
use super::parallel::{ValuesView, known};
use rmtr_stencil::internal::PlaneRows;

/// Links to the nodes that a forward sweep meets before a node, and to those after it. They lie apart,
/// since half of a cycle's passes read only one kind, and memory limits those.
pub(super) const EARLIER: usize = 0;
pub(super) const LATER: usize = 1;

#[derive(Default)]
struct Links {
    starts: Vec<u32>,
    columns: Vec<u32>,
    blocks: Vec<f64>,
}

pub(super) struct SweptRows {
    first: usize,
    links: [Links; 2],
    ground: Vec<f64>,
    inverses: Vec<f64>,
}

/// Rows of one field are padded to whole pairs of links. Their lengths are then mostly alike, so the
/// processor foresees where each ends.
const fn bundle(fields: usize) -> usize {
    if fields == 1 { 2 } else { 1 }
}

impl SweptRows {
    /// `turns` says when a forward sweep comes to each plane.
    pub(super) fn new(matrix: &Matrix, (plane, rows): (usize, PlaneRows), turns: &[usize]) -> Self {
        let (fields, size) = (matrix.fields, matrix.fields * matrix.fields);
        let own = rows.first..rows.first + rows.cells.len() as u32;
        let first_above =
            matrix.border.as_ref().map_or(matrix.nodes, |border| border.first_copy(ABOVE));
        let is_earlier = |node: u32, other: u32| match own.contains(&other) {
            true => other < node,
            false if other as usize >= matrix.nodes => other as usize >= first_above,
            false => turns[matrix.plane_of(other, plane)] < turns[plane],
        };
        let links = [true, false].map(|earlier| {
            let mut links = Links { starts: vec![0], ..Links::default() };
            for (index, node) in own.clone().enumerate() {
                for link in
                    rows.span(index).filter(|&link| is_earlier(node, rows.columns[link]) == earlier)
                {
                    links.columns.push(rows.columns[link]);
                    links.blocks.extend(&rows.links[link * size..][..size]);
                }
                let end = links.columns.len().next_multiple_of(bundle(fields));
                links.columns.resize(end, matrix.known_nodes() as u32);
                links.blocks.resize(end * size, 0.0);
                links.starts.push(end as u32);
            }
            Links {
                starts: links.starts.to_vec(),
                columns: links.columns.to_vec(),
                blocks: links.blocks.to_vec(),
            }
        });
        Self {
            first: rows.first as usize,
            links,
            inverses: inverses(&rows, fields),
            ground: rows.ground,
        }
    }

    #[inline(always)]
    pub(super) fn kernel<const F: usize>(&self, fields: usize) -> RowKernel<'_, F> {
        let [earlier, later] = &self.links;
        RowKernel {
            fields,
            first: self.first,
            nodes: earlier.starts.len() - 1,
            starts: [&earlier.starts, &later.starts],
            columns: [&earlier.columns, &later.columns],
            blocks: [&earlier.blocks, &later.blocks],
            ground: &self.ground,
            inverses: &self.inverses,
        }
    }
}

fn inverses(rows: &PlaneRows, fields: usize) -> Vec<f64> {
    if fields == 1 {
        let inverse = |&entry: &f64| {
            Some(entry.recip()).filter(|i| i.is_finite()).map_or(0.0, |i| i.max(0.0))
        };
        return rows.diagonal.iter().map(inverse).collect();
    }
    let mut inverses = vec![0.0; rows.ground.len()];
    for (node, inverse) in inverses.chunks_exact_mut(fields * fields).enumerate() {
        let (block, magnitudes) = own_block(rows, node, fields);
        let factors = Cholesky::new(block, &magnitudes);
        for (f, row) in inverse.chunks_exact_mut(fields).enumerate() {
            row[f] = 1.0;
            factors.solve(row);
        }
    }
    inverses
}

/// A plane's rows as plain slices, which the compiler then keeps in registers.
#[derive(Clone, Copy)]
pub(super) struct RowKernel<'a, const F: usize> {
    fields: usize,
    pub(super) first: usize,
    pub(super) nodes: usize,
    starts: [&'a [u32]; 2],
    columns: [&'a [u32]; 2],
    blocks: [&'a [f64]; 2],
    ground: &'a [f64],
    inverses: &'a [f64],
}

impl<'a, const F: usize> RowKernel<'a, F> {
    #[inline(always)]
    pub(super) fn fields(&self) -> usize {
        known::<F>(self.fields)
    }

    /// The other ends of one kind of a node's links, and their blocks.
    #[inline(always)]
    pub(super) fn links(&self, kind: usize, node: usize) -> (&'a [u32], &'a [f64]) {
        let (start, end) = (self.starts[kind][node] as usize, self.starts[kind][node + 1] as usize);
        let size = self.fields() * self.fields();
        (&self.columns[kind][start..end], &self.blocks[kind][start * size..end * size])
    }

    /// `Hs` at one node. A sweep that goes `BACKWARD` reads the links so too, or memory would not be
    /// fetched ahead.
    #[inline(always)]
    pub(super) fn force<const BACKWARD: bool>(&self, node: usize, step: ValuesView) -> [f64; F] {
        let here = step.node::<F>(self.first + node, self.fields());
        let mut force = self.times(self.ground, node, &here);
        // The nodes that such a sweep has just moved come last, so that it waits for them least.
        self.pull::<BACKWARD>((EARLIER, node), step, Some(&here), &mut force);
        self.pull::<BACKWARD>((LATER, node), step, Some(&here), &mut force);
        force
    }

    /// The move of a node that cancels a force on it, but for its sign.
    #[inline(always)]
    pub(super) fn relief(&self, node: usize, force: &[f64; F]) -> [f64; F] {
        self.times(self.inverses, node, force)
    }

    #[inline(always)]
    fn times(&self, blocks: &[f64], node: usize, vector: &[f64; F]) -> [f64; F] {
        let (fields, mut product) = (self.fields(), [0.0; F]);
        let block = &blocks[node * fields * fields..][..fields * fields];
        (0..fields).for_each(|f| product[f] = self.dot(&block[f * fields..], vector));
        product
    }

    #[inline(always)]
    fn dot(&self, row: &[f64], vector: &[f64; F]) -> f64 {
        (1..self.fields()).fold(row[0] * vector[0], |sum, g| sum + row[g] * vector[g])
    }

    /// Adds `Σ Aᵢⱼ(sⱼ − here)` over one kind of a node's links.
    #[inline(always)]
    pub(super) fn pull<const BACKWARD: bool>(
        &self,
        (kind, node): (usize, usize),
        step: ValuesView,
        here: Option<&[f64; F]>,
        sums: &mut [f64; F],
    ) {
        let (fields, (columns, blocks)) = (self.fields(), self.links(kind, node));
        let (count, size) = (bundle(fields), fields * fields);
        let mut row = columns.chunks_exact(count).zip(blocks.chunks_exact(count * size));
        while let Some((others, blocks)) = if BACKWARD { row.next_back() } else { row.next() } {
            for link in 0..count {
                let mut there = step.node::<F>(others[link] as usize, fields);
                here.iter().for_each(|here| (0..fields).for_each(|g| there[g] -= here[g]));
                (0..fields)
                    .for_each(|f| sums[f] += self.dot(&blocks[link * size + f * fields..], &there));
            }
        }
    }
}
