//! The coarse levels of a solid: rigid bodies, welded into larger ones until a factor is cheap.

pub(crate) mod blocks;
mod cholesky;
mod cycle;
mod matrix;
mod ordering;
pub(crate) mod pairing;
#[cfg(test)]
mod tests;
mod weld;

use crate::policy::{BODY_SHRINKAGE, FACTOR_BUDGET, FORCED_FACTOR};
use blocks::{Body, Pivots};
use cholesky::Factor;
use matrix::Matrix;
use ordering::Cost;
use pairing::{Groups, Joint};
use weld::{Place, coupled, weld};

struct Level {
    matrix: Matrix,
    parents: Vec<Place>,
}

pub(crate) struct Hierarchy {
    /// From fine to coarse, but for the last.
    levels: Vec<Level>,
    /// The bodies of the last, and their factor.
    last: (usize, Factor),
    pub(crate) pivots: Pivots,
}

impl Hierarchy {
    /// For so many nodes, among cells of this contrast. `None` if the bodies can neither be welded
    /// nor factored.
    pub(crate) fn new(
        mut bodies: Vec<Body>,
        mut joints: Vec<Joint>,
        (nodes, contrast): (usize, f64),
    ) -> Option<Self> {
        let (mut levels, mut pivots, nodes) =
            (Vec::new(), Pivots::new(contrast), nodes.max(FACTOR_BUDGET.2));
        let allowed = |times: usize| Cost {
            entries: times * FACTOR_BUDGET.0 * nodes,
            flops: times.pow(2) * FACTOR_BUDGET.1 * nodes,
        };
        let factor = loop {
            // Each level is visited twice as often as the one above.
            let budget = Cost { entries: allowed(1).entries >> levels.len(), ..allowed(1) };
            if let Some(factor) = Factor::new(&bodies, budget, &mut pivots) {
                break factor;
            }
            let groups = Groups::new(&coupled(&bodies), joints);
            if BODY_SHRINKAGE * groups.count > bodies.len() {
                break Factor::new(&bodies, allowed(FORCED_FACTOR), &mut pivots)?;
            }
            let (welded, parents) = weld(&bodies, &groups);
            levels.push(Level { matrix: Matrix::new(bodies, &mut pivots), parents });
            (bodies, joints) = (welded, groups.joints);
        };
        Some(Self { levels, last: (bodies.len(), factor), pivots })
    }

    /// The bodies of each level.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = usize> {
        self.levels.iter().map(|level| level.parents.len()).chain([self.last.0])
    }
}
