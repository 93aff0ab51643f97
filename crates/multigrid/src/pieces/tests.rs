//! The passes over a graph, against dense matrices.

use super::bounds::Bounds;
use super::graph::{GROUND, Origin};
use super::sweeps::Colour;
use super::*;
use crate::runs::Sharing;
use nalgebra::{DMatrix, DVector};
use rmtr_simd::LANES;

/// Planes of sixteen nodes, two to a block, with links of all strengths between any near ones.
fn draft(planes: usize, has_ground: bool) -> Draft {
    let bounds = Bounds::of((0..planes).map(|_| (LANES, 2 * LANES)));
    let weight =
        |a: usize, b: usize| [0.0, 0.0, 0.0, 1.0, 0.3, 1e-3, 0.0][(a * b + a + b) % 23 % 7];
    let pack = |(): &mut (), plane: usize, packer: &mut graph::Packer| {
        let near = bounds[plane.max(1) - 1].first..bounds[(plane + 1).min(planes - 1)].end;
        for node in bounds[plane].nodes() {
            let others = near.clone().filter(|&other| other != node && weight(node, other) > 0.0);
            let mut links = Vec::from_iter(others.map(|other| (other as u32, weight(node, other))));
            links.extend((has_ground && node % 11 == 0).then_some((GROUND, 40.0)));
            let block = [node as u32 / 2 % 2, node as u32 / 4 % 4];
            packer.push(&links, Origin { block, magnitude: 1.0 });
        }
    };
    Draft::pack((&bounds, [planes, 2, 4]), Sharing::of(0), || (), pack).0
}

fn matrix(graph: &Graph) -> DMatrix<f32> {
    let mut matrix = DMatrix::zeros(graph.len(), graph.len());
    for plane in &graph.planes {
        for (place, node) in plane.bounds.nodes().enumerate() {
            for (to, weight) in plane.links(place) {
                matrix[(node, node)] += weight;
                matrix[(node, to as usize)] -= if to == GROUND { 0.0 } else { weight };
            }
        }
    }
    matrix
}

fn values(len: usize, seed: f32) -> DVector<f32> {
    DVector::from_fn(len, |at, _| if at < LANES { 0.0 } else { (seed * at as f32).sin() })
}

#[track_caller]
fn assert_close(found: &[f32], expected: &[f32]) {
    let size = expected.iter().fold(0.0_f32, |most, value| most.max(value.abs()));
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-4 * size));
}

#[test]
fn passes_and_transfers_are_those_of_dense_matrices() {
    for planes in 1..6 {
        let fine = draft(planes, true);
        let (graph, (parents, coarse)) = (&fine.graph, fine.coarsen());
        let (len, full) = (graph.len(), matrix(graph));
        let is_child =
            |node: usize, parent| parents.of[node] != GROUND && parents.of[node] as usize == parent;
        let spread =
            DMatrix::from_fn(len, coarse.graph.len(), |n, parent| f32::from(is_child(n, parent)));
        assert_close(
            matrix(&coarse.graph).as_slice(),
            (spread.transpose() * &full * &spread).as_slice(),
        );

        let (load, start, mut x) = (values(len, 0.7), values(len, 1.9), DVector::zeros(len));
        graph.relax(Colour::Black, (load.as_slice(), start.as_slice()), x.as_mut_slice());
        let residual = &load - &full * &start;
        let is_black = |node: usize| {
            node >= LANES && (node / LANES).is_multiple_of(2) && full[(node, node)] > 0.0
        };
        let moved =
            |node: usize, _| if is_black(node) { residual[node] / full[(node, node)] } else { 0.0 };
        assert_close(x.as_slice(), (&start + DVector::from_fn(len, moved)).as_slice());

        let (mut sums, mut image) = (vec![0.0; coarse.graph.len()], vec![0.0; len]);
        graph.restrict((load.as_slice(), x.as_slice()), (&parents, &coarse.graph), &mut sums);
        assert_close(&sums, (spread.transpose() * (&load - &full * &x)).as_slice());
        let products = graph.products((load.as_slice(), x.as_slice()), (&mut image, false));
        let curvature = x.dot(&(&full * &x));
        assert_close(&products.map(|sum| sum as f32), &[curvature, x.dot(&load), curvature]);

        let correction = values(sums.len(), 0.3);
        let expected = &x + &spread * &correction * crate::policy::PIECE_OVERCORRECTION;
        graph.prolong(&parents, correction.as_slice(), x.as_mut_slice());
        assert_close(x.as_slice(), expected.as_slice());
    }
}

#[test]
fn elimination_is_exact_and_finds_what_floats() {
    for has_ground in [true, false] {
        let hierarchy = Hierarchy::new(draft(4, has_ground), 1 << 20).unwrap();
        let full = matrix(&hierarchy.last);
        let (load, mut x) = (&full * values(full.nrows(), 0.4), DVector::zeros(full.nrows()));
        hierarchy.elimination.solve(load.as_slice(), x.as_mut_slice());
        assert_close((&full * x).as_slice(), load.as_slice());
        let (labels, _) = hierarchy.floating_labels();
        let linked = (LANES..labels.len()).filter(|&node| full[(node, node)] > 0.0);
        assert!(linked.into_iter().all(|node| (labels[node] == 0) == has_ground));
    }
}
