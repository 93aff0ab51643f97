//! Finds the pieces of the solid that nothing holds along some axis.

use super::Bricks;
use crate::floating::{Floating, Runs};
use rmtr_grid::Level;

/// A union-find forest of nodes, in which a root is the first node of its set.
struct Pieces(Vec<u32>);

impl Pieces {
    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] as usize != node {
            self.0[node] = self.0[self.0[node] as usize];
            node = self.0[node] as usize;
        }
        node
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}

impl Bricks {
    pub(crate) fn loose_pieces(&self, level: &Level) -> Option<Floating> {
        let (mesh, planes) = (&self.mesh, &self.mesh.planes);
        let mut pieces = Pieces((0..mesh.len() as u32).collect());
        for (index, plane) in planes.iter().enumerate() {
            let firsts = [plane.nodes.start, planes[(index + 1) % planes.len()].nodes.start];
            for (batch, lane) in
                plane.batches.iter().flat_map(|batch| (0..8).map(move |lane| (batch, lane)))
            {
                let corner = |c: usize| firsts[c & 1] + batch.edges[c & 3][lane] as usize + c / 4;
                (1..8).for_each(|c| pieces.join(corner(0), corner(c)));
            }
            plane
                .twins
                .iter()
                .for_each(|&[a, b]| pieces.join(firsts[0] + a as usize, firsts[0] + b as usize));
        }
        // Pieces are numbered in order, and each has a bit for every component that is held in it.
        let (Pieces(mut labels), mut held) = (pieces, Vec::new());
        for node in 0..labels.len() {
            labels[node] = match labels[node] as usize {
                parent if parent < node => labels[parent],
                _ => {
                    held.push(0);
                    held.len() as u32 - 1
                }
            };
        }
        for (index, plane) in planes.iter().enumerate() {
            for node in mesh.nodes(index).map(|(number, _)| plane.nodes.start + number) {
                let inverse = self.smoother.inverses[node];
                (0..3).for_each(|c| held[labels[node] as usize] |= u8::from(inverse[c] == 0) << c);
            }
        }
        let runs = |(): &mut (), index: usize| {
            let mut runs = Runs::default();
            for (c, parity) in
                (0..6).map(|n| (n / 2, n % 2)).filter(|_| held.iter().any(|&bits| bits != 7))
            {
                for (number, node) in mesh.nodes(index).filter(|(_, node)| node[2] % 2 == parity) {
                    let piece = labels[planes[index].nodes.start + number];
                    if held[piece as usize] >> c & 1 == 0 {
                        self.places(level, node)[c]
                            .into_iter()
                            .for_each(|at| runs.push(at, 3 * piece + c as u32));
                    }
                }
            }
            runs
        };
        Floating::new(mesh.sharing(4).map(planes.len(), || (), runs), None)
    }
}
