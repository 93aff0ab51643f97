//! The last level: exact elimination by star-mesh transforms, the least linked node first.
//!
//! Nothing is subtracted, so any contrast is safe, and a floating cluster ends in a pivot of
//! exactly zero.

use super::graph::{Draft, GROUND, add_link};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An eliminated node: `x[node] = inverse · load[node] + Σ share · x[other]`.
struct Pivot {
    node: usize,
    inverse: f64,
    shares: Vec<(u32, f64)>,
}

pub(crate) struct Elimination {
    pivots: Vec<Pivot>,
    /// The greatest ratio of the magnitudes that meet in a pivot to the pivot.
    pub(crate) cancellation: f64,
}

impl Elimination {
    /// Gives up as soon as it is clear that it takes more than `budget` updates of a link.
    pub(crate) fn new(draft: &Draft, mut budget: usize) -> Option<Self> {
        let (mut links, mut ground, mut magnitudes) = unpack(draft);
        let linked = (0..links.len()).filter(|&n| ground[n] > 0.0 || !links[n].is_empty());
        let mut queue = BinaryHeap::from_iter(linked.map(|n| Reverse((links[n].len(), n))));
        let (count, mut pivots, mut cancellation) = (queue.len(), Vec::new(), 1.0_f64);
        let (mut is_done, mut places) = (vec![false; links.len()], vec![0; links.len()]);
        while let Some(Reverse((degree, node))) = queue.pop() {
            if is_done[node] || degree != links[node].len() {
                continue;
            }
            if degree * degree * (count - pivots.len()) / 3 > budget {
                return None;
            }
            let star = std::mem::take(&mut links[node]);
            let diagonal = ground[node] + star.iter().map(|link| link.1).sum::<f64>();
            let inverse = if diagonal > 0.0 { diagonal.recip() } else { 0.0 };
            let shares = Vec::from_iter(star.iter().map(|&(to, weight)| (to, weight * inverse)));
            for &(other, weight) in &star {
                let row = &mut links[other as usize];
                budget = budget.saturating_sub(row.len() + degree);
                row.retain(|link| link.0 as usize != node);
                row.iter().enumerate().for_each(|(at, link)| places[link.0 as usize] = at);
                for &(to, share) in shares.iter().filter(|share| share.0 != other) {
                    match row.get_mut(places[to as usize]) {
                        Some(link) if link.0 == to => link.1 += weight * share,
                        _ => row.push((to, weight * share)),
                    }
                }
                ground[other as usize] += weight * inverse * ground[node];
                magnitudes[other as usize] += weight * inverse * magnitudes[node];
                queue.push(Reverse((row.len(), other as usize)));
            }
            (is_done[node], cancellation) = (true, cancellation.max(magnitudes[node] * inverse));
            pivots.push(Pivot { node, inverse, shares });
        }
        Some(Self { pivots, cancellation })
    }

    /// The last node of a floating cluster gets zero.
    pub(crate) fn solve(&self, load: &[f32], x: &mut [f32]) {
        let mut values = Vec::from_iter(load.iter().map(|&value| f64::from(value)));
        for Pivot { node, shares, .. } in &self.pivots {
            let own = values[*node];
            shares.iter().for_each(|&(to, share)| values[to as usize] += share * own);
        }
        for Pivot { node, inverse, shares } in self.pivots.iter().rev() {
            let others: f64 = shares.iter().map(|&(to, share)| share * values[to as usize]).sum();
            values[*node] = values[*node] * inverse + others;
            x[*node] = values[*node] as f32;
        }
    }

    /// Gives the nodes of each floating cluster a label from `fresh`.
    pub(crate) fn label_floating(&self, labels: &mut [u32], fresh: &mut impl FnMut() -> u32) {
        for Pivot { node, inverse, shares } in self.pivots.iter().rev() {
            labels[*node] = match shares.first() {
                Some(&(other, _)) => labels[other as usize],
                None if *inverse == 0.0 => fresh(),
                None => 0,
            };
        }
    }
}

type Row = Vec<(u32, f64)>;

/// Each node's links to other nodes, its link to ground, and its magnitude.
fn unpack(draft: &Draft) -> (Vec<Row>, Vec<f64>, Vec<f64>) {
    let len = draft.graph.len();
    let (mut rows, mut ground, mut magnitudes) =
        (vec![Row::new(); len], vec![0.0; len], vec![0.0; len]);
    for plane in &draft.graph.planes {
        for (place, node) in plane.bounds.nodes().enumerate() {
            // Around a short period, two links can lead to one node.
            let mut links = Vec::new();
            plane.links(place).for_each(|(to, weight)| add_link(&mut links, to, weight));
            for (to, weight) in links {
                match to {
                    GROUND => ground[node] = weight.into(),
                    _ => rows[node].push((to, weight.into())),
                }
            }
            magnitudes[node] = draft.origins[node].magnitude.into();
        }
    }
    (rows, ground, magnitudes)
}
