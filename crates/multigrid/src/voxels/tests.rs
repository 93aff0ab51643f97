//! A cycle on the voxels against one with dense matrices, at all small sizes.

use super::layout::black;
use super::*;
use crate::krylov::Search;
use crate::noise::noise;
use crate::policy::{VOXEL_OVERCORRECTION, VOXEL_RELAXATION};
use crate::work::Ledger;
use nalgebra::{DMatrix, DVector};
use rmtr_grid::{Axis, Grid, Vector};
use rmtr_stencil::{Energy, Region, Term};
use std::sync::Arc;

/// A network with voids and a weak ground. Axes of even length are periodic if `wraps` has their
/// bit.
fn energy(nodes: &[usize], wraps: usize, (phases, stretch): ([f64; 3], f64)) -> Energy {
    let periodic = Axis::ALL
        .into_iter()
        .zip(nodes)
        .filter(|(a, n)| wraps >> a.index() & 1 == 1 && n.is_multiple_of(2));
    let grid =
        periodic.fold(Grid::unit(nodes).unwrap(), |grid, (a, _)| grid.with_periodic(a).unwrap());
    let spacing = Vec::from_iter((0..nodes.len()).map(|axis| stretch.powi(axis as i32)));
    let grid = grid.centred().unwrap().with_spacing(spacing).unwrap();
    let hash = |index: &[usize]| index.iter().fold(7, |hash, i| (hash * 31 + i * i + i / 2) % 101);
    let k =
        Vector::from_fn(&rmtr_grid::Level::new(&grid), 1, |_, index| phases[hash(index) % 5 % 3]);
    let mut energy = Energy::on(&grid)
        .data("k", k.to_array())
        .field("u", &[])
        .term(Term::new(Region::Edges, |at| at.harmonic("k") * at.ds().powi(2)))
        .term(Term::new(Region::Nodes, |at| 0.05 * at.data("k") * at.u().powi(2)))
        .build()
        .unwrap();
    energy.set_freedom(energy.reached(false));
    energy
}

/// The proposal of one cycle on the black voxels, and its curvature.
fn plain_cycle(
    full: &DMatrix<f64>,
    (is_black, pieces): (&[bool], &DMatrix<f64>),
    load: &DVector<f64>,
) -> (DVector<f64>, f64) {
    let inverse = |colour: bool| {
        let entry = |at: usize, _| {
            if is_black[at] == colour && full[(at, at)] > 0.0 { 1.0 / full[(at, at)] } else { 0.0 }
        };
        DMatrix::from_diagonal(&DVector::from_fn(is_black.len(), entry))
    };
    let (schur, load) = (full - full * inverse(false) * full, load - full * inverse(false) * load);
    let smoother = inverse(true) * f64::from(VOXEL_RELAXATION);
    let mut proposal = &smoother * &load;
    let coarse = (pieces.transpose() * full * pieces).cholesky().unwrap();
    let correction = pieces * coarse.solve(&(pieces.transpose() * (&load - &schur * &proposal)));
    for at in (0..is_black.len()).filter(|&at| is_black[at]) {
        proposal[at] += f64::from(VOXEL_OVERCORRECTION) * correction[at];
    }
    proposal += &smoother * (&load - &schur * &proposal);
    let curvature = proposal.dot(&(&schur * &proposal));
    (proposal, curvature)
}

fn assert_matches_plain_cycle(energy: &Energy) {
    let zero = energy.zeros();
    let rows = energy.hessian(&zero).unwrap();
    let Some(voxels) = Voxels::of(&Hessian::new(Arc::new(rows.clone()), &Ledger::default())) else {
        return assert!(rows.unknowns() < 5, "no level for {:?}", rows.level());
    };
    let (layout, [planes, lines, columns]) = (&voxels.network.layout, rows.level().dims());
    let nodes = Vec::from_iter(
        (0..planes * lines * columns)
            .map(|n| [n / columns / lines, n / columns % lines, n % columns]),
    );
    let plain = |vector: &Vector| DVector::from_fn(nodes.len(), |at, _| vector.get(nodes[at], 0));
    let column = |&node: &[usize; 3]| {
        let (mut unit, mut image) = (zero.clone(), zero.clone());
        unit.set(node, 0, 1.0);
        rows.freedom().clear_held(&mut unit);
        rows.multiply(None, &unit, &mut image);
        plain(&image)
    };
    let full = DMatrix::from_columns(&Vec::from_iter(nodes.iter().map(column)));
    let is_black =
        Vec::from_iter(nodes.iter().map(|&[i, j, k]| layout.at(j, k).0 == black(i as isize)));

    let (blocks, found) = (layout.blocks(), voxels.network.coarsen(&rows).pieces);
    let piece = |&[i, j, k]: &[usize; 3]| {
        let block = (i / 2 * blocks[1] + j / 2) * blocks[2] + k / 2;
        Some((block, found[block].labels[i % 2 * 4 + j % 2 * 2 + k % 2])).filter(|own| own.1 > 0)
    };
    let all = Vec::from_iter(std::collections::BTreeSet::from_iter(nodes.iter().filter_map(piece)));
    let pieces = DMatrix::from_fn(nodes.len(), all.len(), |at, own| {
        f64::from(piece(&nodes[at]) == Some(all[own]))
    });

    let (mut gradient, mut step) = (noise(rows.freedom(), 3), zero.clone());
    let (expected, curvature) = plain_cycle(&full, (&is_black, &pieces), &-plain(&gradient));
    let (proposal, _) = voxels.solve(&rows, (&mut gradient, &mut step), |search| {
        let proposal = search.propose(false);
        search.advance(0.0, 1.0);
        proposal
    });
    let (found, context) = (plain(&step), rows.level());
    for at in (0..nodes.len()).filter(|&at| is_black[at]) {
        assert!(
            (found[at] - expected[at]).abs() <= 1e-4 * expected.amax(),
            "{context:?} at {:?}",
            nodes[at]
        );
    }
    assert!((proposal.curvature - curvature).abs() <= 1e-4 * curvature, "{context:?}");
}

#[test]
fn a_cycle_is_that_of_dense_matrices() {
    let flat = (2..6).flat_map(|a| [2, 3, 4, 7, 15, 16, 17].map(|b| vec![a, b]));
    let solid = (0..27).map(|n| vec![2 + n / 9 * 3 / 2, 2 + n / 3 % 3, 2 + n % 3]);
    let kinds = [([1.0, 1.0, 0.0], 1.0), ([3.0, 3.0, 0.0], 1.7), ([1.0, 0.01, 0.0], 1.0)];
    for nodes in flat.chain(solid) {
        for (wraps, kind) in (0..1 << nodes.len()).flat_map(|wraps| kinds.map(|kind| (wraps, kind)))
        {
            assert_matches_plain_cycle(&energy(&nodes, wraps, kind));
        }
    }
}
