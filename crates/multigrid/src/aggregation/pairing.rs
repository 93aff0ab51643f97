//! Joins values in pairs, and pairs in fours, wherever a sweep can take care of their difference.

use super::sparse::{EachRow, NONE, Sparse};

/// The worst quality of a pair: about the condition number that it may leave to the cycle.
const WORST_QUALITY: f64 = 6.0;
/// A value whose diagonal is this many times the rest of its row needs no coarse level.
const DOMINANT: f64 = 5.0;
/// Pairing is repeated until a level is this many times smaller, but at most this often.
const REDUCTION: f64 = 3.2;
const MOST_ROUNDS: usize = 4;

pub(super) struct Coarsening {
    /// For each fine value.
    pub(super) aggregates: Vec<u32>,
    pub(super) matrix: Sparse,
}

/// Sums a value of each member over its aggregate.
pub(super) fn gather(aggregates: &[u32], values: impl Iterator<Item = f64>, sums: &mut [f64]) {
    sums.fill(0.0);
    for (&aggregate, value) in aggregates.iter().zip(values) {
        if let Some(sum) = sums.get_mut(aggregate as usize) {
            *sum += value;
        }
    }
}

/// `diagonal` is zero where there is no row.
pub(super) fn coarsen(each_row: EachRow, diagonal: &[f64]) -> Coarsening {
    let rows = diagonal.iter().filter(|&&d| d != 0.0).count();
    let (mut aggregates, count) = pair(each_row, diagonal, WORST_QUALITY, true);
    let mut matrix = Sparse::galerkin(each_row, &aggregates, count);
    for round in 1..MOST_ROUNDS {
        if matrix.len() as f64 * REDUCTION <= rows as f64 {
            break;
        }
        let mut weights = vec![0.0; matrix.len()];
        gather(&aggregates, diagonal.iter().copied(), &mut weights);
        let each_row: EachRow = &|visit| matrix.each_row(visit);
        let (pairs, count) = pair(each_row, &weights, WORST_QUALITY * round as f64, false);
        matrix = Sparse::galerkin(each_row, &pairs, count);
        aggregates.iter_mut().filter(|a| **a != NONE).for_each(|a| *a = pairs[*a as usize]);
    }
    Coarsening { aggregates, matrix }
}

/// Gives each value, in turn, its best partner among those still single. `weights` are the
/// diagonals that the sweeps see.
fn pair(each_row: EachRow, weights: &[f64], worst: f64, drop_dominant: bool) -> (Vec<u32>, usize) {
    let (mut aggregates, mut passed, mut count) =
        (vec![NONE; weights.len()], vec![false; weights.len()], 0);
    each_row(&mut |row| {
        let ((own, diagonal), others) = (row[0], &row[1..]);
        let rest = others.iter().map(|entry| entry.1.abs()).sum::<f64>();
        let is_needless = diagonal <= 0.0 || (drop_dominant && diagonal >= DOMINANT * rest);
        if std::mem::replace(&mut passed[own], true) || is_needless {
            return;
        }
        let mut best = (worst, own);
        for &(other, value) in
            others.iter().filter(|&&(other, value)| value < 0.0 && !passed[other])
        {
            let quality =
                weights[own] * weights[other] / ((weights[own] + weights[other]) * -value);
            // Among near equals the first wins, which keeps the aggregates regular.
            if quality > 0.0 && quality < 0.9 * best.0 {
                best = (quality, other);
            }
        }
        (aggregates[own], aggregates[best.1], passed[best.1]) = (count, count, true);
        count += 1;
    });
    (aggregates, count as usize)
}
