//! Where a rank's part of a stored level meets its neighbours'.
//!
//! A rank numbers its own nodes first, then its copies of those below, then of those above. No
//! coarse function crosses from one rank to the next, so links reach only these two neighbours.

use super::parallel::Values;
use super::parents::{Member, Parents};
use rmtr_grid::internal::Link;
use std::sync::Arc;

pub(super) const BELOW: usize = 0;
pub(super) const ABOVE: usize = 1;

/// The ranks that share a level.
#[derive(Clone)]
pub(super) struct Chain {
    pub(super) link: Arc<dyn Link>,
    pub(super) is_periodic: bool,
}

impl Chain {
    /// Sends to the neighbour on one side, and receives from that on the other.
    fn shift(&self, side: usize, sent: &[f64], received: &mut [f64]) {
        let neighbours = self.link.neighbours(self.is_periodic);
        self.link.shift(neighbours[side].zip(Some(sent)), neighbours[1 - side].zip(Some(received)));
    }

    /// Tells the neighbours which of this rank's `nodes` coarse nodes move the fine nodes beside
    /// them. Returns the border of the coarse level, and the parents of their fine nodes.
    pub(super) fn meet(
        self,
        beside: [Vec<Vec<Member>>; 2],
        nodes: usize,
    ) -> (Border, [Parents; 2]) {
        let sent = beside.each_ref().map(|fine| {
            let mut sent = Vec::from_iter(fine.iter().flatten().map(|parent| parent.node));
            sent.sort_unstable();
            sent.dedup();
            sent
        });
        let (mut copies, mut first) = ([0; 2], nodes);
        let parents = [BELOW, ABOVE].map(|from| {
            let message = write_parents(&beside[1 - from], &sent[1 - from]);
            let mut lens = [0.0; 2];
            self.shift(1 - from, &[message.len() as f64, sent[1 - from].len() as f64], &mut lens);
            let mut theirs = vec![0.0; lens[0] as usize];
            self.shift(1 - from, &message, &mut theirs);
            copies[from] = lens[1] as usize;
            first += copies[from];
            read_parents(&theirs, first - copies[from])
        });
        (Border { chain: self, nodes, sent, copies }, parents)
    }
}

fn write_parents(fine: &[Vec<Member>], sent: &[u32]) -> Vec<f64> {
    let entry = |parent: &Member| {
        [sent.partition_point(|&node| node < parent.node) as f64, f64::from(parent.weight)]
    };
    fine.iter().flat_map(|parents| parents.iter().flat_map(entry).chain([0.0; 2])).collect()
}

fn read_parents(message: &[f64], first: usize) -> Parents {
    let (mut starts, mut parents) = (vec![0], Vec::new());
    for &[node, weight] in message.as_chunks().0 {
        match weight {
            0.0 => starts.push(parents.len() as u32),
            _ => parents.push(Member { node: first as u32 + node as u32, weight: weight as f32 }),
        }
    }
    Parents::Many(starts, parents)
}

pub(super) struct Border {
    pub(super) chain: Chain,
    /// This rank's own.
    pub(super) nodes: usize,
    /// For each side, those of them that the neighbour has copies of.
    pub(super) sent: [Vec<u32>; 2],
    /// For each side, how many of the neighbour's nodes this rank has copies of.
    pub(super) copies: [usize; 2],
}

impl Border {
    pub(super) fn first_copy(&self, side: usize) -> usize {
        self.nodes + side * self.copies[BELOW]
    }

    /// Renews the copies that each rank's neighbour on one side has of a vector.
    pub(super) fn send(&self, side: usize, values: &Values, fields: usize) {
        let places =
            self.sent[side].iter().flat_map(|&node| (node as usize * fields..).take(fields));
        let mut received = vec![0.0; self.copies[1 - side] * fields];
        self.chain.shift(side, &Vec::from_iter(places.map(|at| values.get(at))), &mut received);
        (self.first_copy(1 - side) * fields..)
            .zip(received)
            .for_each(|(at, value)| values.set(at, value));
    }
}
