//! Rigid bodies, and the 6×6 blocks that couple them. These are made in `f64`, because a stiff
//! crumb in soft matter moves at a cost that `f32` would lose in rounding.

use crate::policy::{FREE_MOTION, SOFTEST_MOTION};
use std::array::from_fn;

/// A translation and a rotation, or a force and a moment.
pub(crate) type Six = [f64; 6];
/// Six columns.
pub(crate) type Block = [Six; 6];

/// A body, and its row of the lower triangle.
#[derive(Clone, Default)]
pub(crate) struct Body {
    /// The point that it turns about.
    pub(crate) centre: [f64; 3],
    /// About the size of the terms that were summed in its blocks, which sets their rounding.
    pub(crate) magnitude: f64,
    pub(crate) diagonal: Block,
    /// Its couplings to earlier bodies, in their order.
    pub(crate) lower: Vec<(u32, Block)>,
}

#[inline(always)]
pub(crate) fn axpy(factor: f64, x: &Six, y: &Six) -> Six {
    from_fn(|i| factor * x[i] + y[i])
}

#[inline(always)]
pub(crate) fn times(block: &Block, x: &Six) -> Six {
    (0..6).fold([0.0; 6], |sum, k| axpy(x[k], &block[k], &sum))
}

#[inline(always)]
pub(crate) fn transposed(block: &Block) -> Block {
    from_fn(|i| from_fn(|j| block[j][i]))
}

#[inline(always)]
pub(crate) fn add(sum: &mut Block, term: &Block) {
    sum.as_flattened_mut().iter_mut().zip(term.as_flattened()).for_each(|(sum, term)| *sum += term);
}

pub(crate) fn dot(a: &[Six], b: &[Six]) -> f64 {
    let products = |sums: Six, (a, b): (&Six, &Six)| from_fn(|i| a[i] * b[i] + sums[i]);
    a.iter().zip(b).fold([0.0; 6], products).iter().sum()
}

/// A force and a moment, taken about a point from which they act at `arm`.
#[inline(always)]
pub(crate) fn load_about([p, q, r]: [f64; 3], [x, y, z, a, b, c]: Six) -> Six {
    [x, y, z, a + q * z - r * y, b + r * x - p * z, c + p * y - q * x]
}

/// A rigid motion, as seen at `arm` from its centre.
#[inline(always)]
pub(crate) fn motion_at([p, q, r]: [f64; 3], [x, y, z, a, b, c]: Six) -> Six {
    [x + b * r - c * q, y + c * p - a * r, z + a * q - b * p, a, b, c]
}

/// Judges the pivots of factorisations, each by its share of its body's magnitude.
pub(crate) struct Pivots {
    /// Up to this share a pivot is rounding, and its motion free.
    free: f64,
    pub(crate) least_kept: f64,
}

impl Pivots {
    /// For cells whose stiffnesses have this contrast.
    pub(crate) fn new(contrast: f64) -> Self {
        Self { free: FREE_MOTION.min(SOFTEST_MOTION / contrast), least_kept: 1.0 }
    }

    pub(crate) fn keeps(&mut self, pivot: f64, body: &Body) -> bool {
        let share = Some(pivot / body.magnitude).filter(|&share| share > self.free);
        share.inspect(|&share| self.least_kept = self.least_kept.min(share)).is_some()
    }
}

impl Body {
    /// The block that couples it to an earlier body, made if it is missing.
    pub(crate) fn coupling(&mut self, other: u32) -> &mut Block {
        let at = self.lower.binary_search_by_key(&other, |block| block.0).unwrap_or_else(|at| {
            self.lower.insert(at, (other, Block::default()));
            at
        });
        &mut self.lower[at].1
    }

    /// The inverse of its own block, without its free motions.
    pub(crate) fn inverse(&self, pivots: &mut Pivots) -> Block {
        let (mut inverse, mut basis): (_, Block) =
            (Block::default(), from_fn(|i| from_fn(|j| f64::from(i == j))));
        for j in 0..6 {
            let (motion, force) = (basis[j], times(&self.diagonal, &basis[j]));
            let pivot = dot(&[motion], &[force]);
            if pivots.keeps(pivot, self) {
                inverse = from_fn(|k| axpy(motion[k] / pivot, &motion, &inverse[k]));
                for later in &mut basis[j + 1..] {
                    *later = axpy(-dot(&[*later], &[force]) / pivot, &motion, later);
                }
            }
        }
        inverse
    }
}

/// The block in a row and a column, if there is one.
pub(crate) fn entry(bodies: &[Body], row: u32, column: u32) -> Option<Block> {
    let body = &bodies[row.max(column) as usize];
    if row == column {
        return Some(body.diagonal);
    }
    let block = &body.lower[body.lower.binary_search_by_key(&row.min(column), |b| b.0).ok()?].1;
    Some(if row > column { *block } else { transposed(block) })
}
