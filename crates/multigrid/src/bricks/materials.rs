//! Writes each cell's stiffness as a weight times a mix of two extreme materials.
//!
//! That is so for isotropic cells, whatever their moduli, since they have only two. All that holds
//! for both extremes then holds for every cell.

use super::extent::Extent;
use crate::runs::Sharing;
use rmtr_stencil::Hessian;
use rmtr_stencil::internal::{CellReader, ElementMatrix};

/// Cells whose matrices differ by less than this share are of one material.
const SAME_MATERIAL: f64 = 1e-14;

/// A material: the weights of the matrices that give a trace of one.
#[derive(Clone)]
struct Extreme {
    /// Its resistance to a change of volume, by which materials are put in order.
    bulk: f64,
    shares: Vec<f64>,
}

pub(crate) struct Materials {
    /// For each matrix: its trace, its resistance to a change of volume, and its greatest entry.
    measures: Vec<[f64; 3]>,
    extremes: [Extreme; 2],
}

fn measure(matrix: &ElementMatrix, axes: &[usize]) -> [f64; 3] {
    let swelling = |at: usize| axes.get(at / 8).map_or(0.0, |axis| (at >> axis & 1) as f64);
    let entries = || (0..24 * 24).map(|n| (n / 24, n % 24, matrix[n / 24][n % 24]));
    let bulk = entries().map(|(r, c, entry)| swelling(r) * entry * swelling(c)).sum();
    [
        (0..24).map(|at| matrix[at][at]).sum(),
        bulk,
        entries().fold(0.0, |most, e| e.2.abs().max(most)),
    ]
}

/// A cell in a row of them.
#[derive(Clone, Copy)]
struct Cell<'a> {
    lines: &'a [f64],
    stride: usize,
    place: usize,
}

impl Cell<'_> {
    #[inline(always)]
    fn weight(self, matrix: usize) -> f64 {
        self.lines[matrix * self.stride + self.place]
    }

    /// Its trace, and its resistance to a change of volume over that.
    #[inline(always)]
    fn measured(self, measures: &[[f64; 3]]) -> (f64, f64) {
        let add = |(a, b), (m, own): (usize, &[f64; 3])| {
            (a + self.weight(m) * own[0], b + self.weight(m) * own[1])
        };
        let (trace, bulk) = measures.iter().enumerate().fold((0.0, 0.0), add);
        (trace, bulk / trace)
    }
}

#[inline(always)]
fn each_cell(
    hessian: &Hessian,
    reader: &mut CellReader,
    plane: usize,
    mut visit: impl FnMut(Cell),
) {
    let (shape, [_, rows, columns]) = (hessian.level().line(), Extent::of(hessian.level()).cells);
    for row in 0..rows {
        let (lines, stride) = (reader.weights([plane, row]), shape.stride());
        (0..columns)
            .for_each(|column| visit(Cell { lines, stride, place: shape.position(column) }));
    }
}

impl Materials {
    /// `None` if no cell is stiff.
    pub(crate) fn of(hessian: &Hessian) -> Option<Self> {
        let (level, matrices) = (hessian.level(), hessian.cells()?.matrices());
        let measures = Vec::from_iter(matrices.iter().map(|matrix| measure(matrix, level.axes())));
        if let [[trace, bulk, _]] = measures[..] {
            let only = Extreme { bulk: bulk / trace, shares: vec![trace.recip()] };
            return Some(Self { measures, extremes: [only.clone(), only] });
        }
        let plane = |reader: &mut Option<CellReader>, plane: usize| {
            let mut ends: [Option<Extreme>; 2] = [None, None];
            each_cell(hessian, reader.as_mut()?, plane, |cell| {
                let (trace, bulk) = cell.measured(&measures);
                for (end, sign) in ends.iter_mut().zip([-1.0, 1.0]).filter(|_| trace > 0.0) {
                    if end.as_ref().is_none_or(|end| sign * bulk > sign * end.bulk) {
                        let shares = (0..measures.len()).map(|m| cell.weight(m) / trace).collect();
                        *end = Some(Extreme { bulk, shares });
                    }
                }
            });
            Some(ends)
        };
        let ends =
            Sharing::of(level.size()).map(Extent::of(level).cells[0], || hessian.cells(), plane);
        let mut ends = Vec::from_iter(ends.into_iter().flatten().flatten().flatten());
        ends.sort_by(|a, b| a.bulk.total_cmp(&b.bulk));
        let (least, most) = (ends.first()?, ends.last()?);
        let most = if most.bulk - least.bulk <= SAME_MATERIAL * most.bulk { least } else { most };
        Some(Self { extremes: [least.clone(), most.clone()], measures })
    }

    pub(crate) fn are_two(&self) -> bool {
        self.extremes[0].bulk != self.extremes[1].bulk
    }

    /// Those of the extremes, at a weight of one.
    pub(crate) fn matrices(&self, reader: &CellReader) -> [ElementMatrix; 2] {
        self.extremes.each_ref().map(|Extreme { shares, .. }| {
            let entry = |r: usize, c: usize| {
                reader.matrices().iter().zip(shares).map(|(m, s)| s * m[r][c]).sum()
            };
            std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
        })
    }

    /// Writes the weights of a plane's cells, and their shares of the second material if there are
    /// two. A cell that is no such mix gets NaN.
    pub(crate) fn write(
        &self,
        (hessian, reader): (&Hessian, &mut CellReader),
        plane: usize,
        (weights, mixes): (&mut [f64], &mut [f64]),
    ) {
        let ([first, second], mut weights, mut mixes) =
            (&self.extremes, weights.iter_mut(), mixes.iter_mut());
        let per_bulk = if self.are_two() { (second.bulk - first.bulk).recip() } else { 0.0 };
        each_cell(hessian, reader, plane, |cell| {
            let (trace, bulk) = cell.measured(&self.measures);
            let mix = if trace > 0.0 { (bulk - first.bulk) * per_bulk } else { 0.0 };
            let fits = self.measures.iter().enumerate().all(|(m, [.., greatest])| {
                let share = first.shares[m] + mix * (second.shares[m] - first.shares[m]);
                (cell.weight(m) - trace * share).abs() * greatest <= SAME_MATERIAL * trace
            });
            weights.next().into_iter().for_each(|out| *out = if fits { trace } else { f64::NAN });
            mixes.next().into_iter().for_each(|out| *out = mix);
        });
    }
}
