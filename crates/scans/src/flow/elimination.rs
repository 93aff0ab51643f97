//! The last network is eliminated by star-mesh transforms. Nothing is ever subtracted, so a cluster
//! that floats ends in a pivot of exactly zero.

use super::pieces::{Coarse, Graph};

pub(super) struct Elimination {
    /// For each node, its links to those before it when its turn came, over their sum. Node 0 is
    /// ground.
    shares: Vec<Vec<f64>>,
    inverse_pivots: Vec<f64>,
}

impl Elimination {
    pub fn of(graph: &Coarse) -> Self {
        let mut shares = Vec::from_iter((0..graph.len()).map(|node| vec![0.0; node]));
        for plane in 0..graph.slabs.len() {
            graph.links(plane, |node, _, to, weight| {
                shares[node].get_mut(to).into_iter().for_each(|link| *link += f64::from(weight));
            });
        }
        let mut inverse_pivots = vec![0.0; graph.len()];
        for node in (1..graph.len()).rev() {
            let (earlier, [star, ..]) = shares.split_at_mut(node) else { unreachable!() };
            let pivot: f64 = star.iter().sum();
            let inverse = if pivot > 0.0 { 1.0 / pivot } else { 0.0 };
            for (mesh, weight) in earlier.iter_mut().zip(&*star).filter(|(_, w)| **w > 0.0) {
                mesh.iter_mut()
                    .zip(&*star)
                    .for_each(|(link, other)| *link += weight * inverse * other);
            }
            star.iter_mut().for_each(|weight| *weight *= inverse);
            inverse_pivots[node] = inverse;
        }
        Self { shares, inverse_pivots }
    }

    /// Turns a load into its answer.
    pub fn solve(&self, values: &mut [f64]) {
        for (node, shares) in self.shares.iter().enumerate().rev() {
            let own = values[node];
            values.iter_mut().zip(shares).for_each(|(value, share)| *value += share * own);
        }
        for (node, shares) in self.shares.iter().enumerate() {
            let pull: f64 = values.iter().zip(shares).map(|(value, share)| value * share).sum();
            values[node] = values[node] * self.inverse_pivots[node] + pull;
        }
    }
}
