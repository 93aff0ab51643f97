//! The order in which the last level's bodies are eliminated: that of about the least fill.

use super::blocks::Body;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The size of a factor, and the multiply-adds that make it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub(crate) entries: usize,
    pub(crate) flops: usize,
}

/// Bodies that are eliminated together.
pub(crate) struct Front {
    /// Its own, and then those that they are coupled to, all in the order of elimination.
    pub(crate) bodies: Vec<u32>,
    pub(crate) own: usize,
    /// The front that eliminates the first of those others.
    pub(crate) parent: Option<usize>,
}

fn firmness(bodies: &[Body], body: u32) -> (u64, u32) {
    (bodies[body as usize].magnitude.to_bits(), body)
}

/// These go last. A loose piece is pinned where its pivots vanish, and a soft body would give way
/// there to the rounding of the stiff ones' forces.
fn firmest_of_each_piece(bodies: &[Body], graph: &[Vec<u32>]) -> Vec<bool> {
    let (mut is_seen, mut is_firmest) = (vec![false; graph.len()], vec![false; graph.len()]);
    for first in 0..graph.len() as u32 {
        let (mut pending, mut firmest) = (vec![first], None);
        while let Some(body) = pending.pop() {
            if !std::mem::replace(&mut is_seen[body as usize], true) {
                firmest = firmest.max(Some(firmness(bodies, body)));
                pending.extend(&graph[body as usize]);
            }
        }
        firmest.into_iter().for_each(|(_, body)| is_firmest[body as usize] = true);
    }
    is_firmest
}

/// The fronts in turn, unless they would cost more than the budget.
pub(crate) fn fronts(bodies: &[Body], budget: Cost) -> Option<Vec<Front>> {
    if 36 * bodies.iter().map(|body| body.lower.len() + 1).sum::<usize>() > budget.entries {
        return None;
    }
    // Each body is among its own neighbours.
    let mut graph = Vec::from_iter((0..bodies.len() as u32).map(|body| vec![body]));
    for (body, own) in bodies.iter().zip(0..) {
        for &(other, _) in &body.lower {
            graph[own as usize].push(other);
            graph[other as usize].push(own);
        }
    }
    let is_last = firmest_of_each_piece(bodies, &graph);
    let score_of = |body: usize, fill: usize| if is_last[body] { usize::MAX } else { fill };
    let mut scores = Vec::from_iter((0..graph.len()).map(|b| score_of(b, graph[b].len().pow(2))));
    let mut queue =
        BinaryHeap::from_iter(scores.iter().enumerate().map(|(body, &s)| Reverse((s, body))));
    let (mut homes, mut marks) = (vec![usize::MAX; bodies.len()], vec![usize::MAX; bodies.len()]);
    let (mut fronts, mut total) = (Vec::new(), Cost::default());
    while let Some(Reverse((score, next))) = queue.pop() {
        if homes[next] != usize::MAX || score != scores[next] {
            continue;
        }
        // Neighbours that have no other neighbours go along with it. The rest become a clique.
        let clique = std::mem::take(&mut graph[next]);
        clique.iter().for_each(|&body| marks[body as usize] = next);
        clique.iter().for_each(|&body| graph[body as usize].retain(|&b| marks[b as usize] != next));
        let is_end = clique.iter().all(|&body| graph[body as usize].is_empty());
        let goes = |body: usize| graph[body].is_empty() && (is_end || !is_last[body]);
        let (own, border): (Vec<u32>, Vec<u32>) =
            clique.iter().partition(|&&body| goes(body as usize));
        own.iter().for_each(|&body| homes[body as usize] = fronts.len());
        for body in border.iter().map(|&body| body as usize) {
            graph[body].extend(&border);
            scores[body] = score_of(body, graph[body].len().pow(2) - border.len().pow(2));
            queue.push(Reverse((scores[body], body)));
        }
        for height in border.len() + 1..=clique.len() {
            total = Cost {
                entries: total.entries + 36 * height,
                flops: total.flops + 108 * height * height,
            };
        }
        if total.entries > budget.entries || total.flops > budget.flops {
            return None;
        }
        fronts.push(Front { bodies: clique, own: own.len(), parent: None });
    }
    for front in &mut fronts {
        front.bodies.sort_by_key(|&body| (homes[body as usize], firmness(bodies, body)));
        front.parent = front.bodies.get(front.own).map(|&body| homes[body as usize]);
    }
    Some(fronts)
}

/// The fronts with each after its children, and each subtree in one run. Few updates then wait at
/// once.
pub(crate) fn depth_first(fronts: &[Front]) -> Vec<usize> {
    let (mut children, mut pending) = (vec![Vec::new(); fronts.len()], Vec::new());
    for (index, front) in fronts.iter().enumerate() {
        front.parent.map_or(&mut pending, |parent| &mut children[parent]).push(index);
    }
    let mut order = Vec::with_capacity(fronts.len());
    while let Some(front) = pending.pop() {
        order.push(front);
        pending.extend(&children[front]);
    }
    order.reverse();
    order
}
