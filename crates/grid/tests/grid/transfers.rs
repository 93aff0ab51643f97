//! The identities of prolongation, restriction and level norms, on every level.

use crate::support::{assert_close, config, grids, noise, plain};
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use rmtr_grid::internal::AxisTransfer;
use rmtr_grid::{Axis, Grid, GridError, Level, LevelNorm, Transfer, Vector};

/// Transfers down to a single node. The first coarsens only the chosen axes.
fn hierarchy(grid: &Grid, chosen: [bool; 3]) -> Vec<Transfer> {
    let axes: Vec<_> = grid.axes().filter(|axis| chosen[axis.index()]).collect();
    let first = Transfer::along(&Level::new(grid), &axes);
    let next = |last: &Transfer| (last.coarse().size() > 1).then(|| Transfer::new(last.coarse()));
    std::iter::successors(Some(first), next).collect()
}

fn prolonged(transfer: &Transfer, coarse: &Vector) -> Vector {
    let mut fine = Vector::zeros(transfer.fine(), coarse.fields());
    transfer.add_prolonged(coarse, &mut fine).unwrap();
    fine
}

/// Linear interpolation from the coarse nodes' positions, and those positions. A periodic axis
/// has length 1.
fn factor(axis: &AxisTransfer, positions: &[f64]) -> (DMatrix<f64>, Vec<f64>) {
    let coarse: Vec<_> = (0..axis.coarse()).map(|node| positions[axis.anchor(node)]).collect();
    let mut p = DMatrix::zeros(positions.len(), coarse.len());
    for (row, &at) in positions.iter().enumerate() {
        let left = coarse.iter().rposition(|&node| node <= at).unwrap();
        let end = coarse.get(left + 1).copied().unwrap_or(1.0);
        let share =
            if at == coarse[left] { 0.0 } else { (at - coarse[left]) / (end - coarse[left]) };
        p[(row, left)] += 1.0 - share;
        p[(row, (left + 1) % coarse.len())] += share;
    }
    (p, coarse)
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn prolongation_is_a_kronecker_product_of_linear_interpolations(
        grid in grids(),
        chosen: [bool; 3],
    ) {
        let mut positions: Vec<_> = grid.axes().map(|axis| grid.coordinates(axis)).collect();
        for transfer in hierarchy(&grid, chosen) {
            let (mut p, mut norm) = (DMatrix::identity(1, 1), 1.0);
            for (&inner, positions) in transfer.fine().axes().iter().zip(&mut positions) {
                let (factor, coarse) = factor(transfer.axis(inner), positions);
                norm *= factor.tr_mul(&factor).symmetric_eigenvalues().max().sqrt();
                (p, *positions) = (p.kronecker(&factor), coarse);
            }
            let (s, mut fine) = (noise(transfer.coarse(), 1, 1), noise(transfer.fine(), 1, 2));
            let expected = p * DVector::from(plain(&s)) + DVector::from(plain(&fine));
            transfer.add_prolonged(&s, &mut fine).unwrap();
            assert_close(&plain(&fine), expected.as_slice());
            // So the restriction has norm 1.
            assert_close(&[transfer.sigma() * norm], &[1.0]);
        }
    }

    #[test]
    fn restriction_is_the_scaled_transpose(
        grid in grids(),
        chosen: [bool; 3],
        fields in 1..4_usize,
    ) {
        for transfer in hierarchy(&grid, chosen) {
            let (s, g) = (noise(transfer.coarse(), fields, 1), noise(transfer.fine(), fields, 2));
            let mut restricted = s.clone();
            transfer.restrict(&g, &mut restricted).unwrap();
            let coarse: f64 = plain(&s).iter().zip(plain(&restricted)).map(|(s, r)| s * r).sum();
            let fine = prolonged(&transfer, &s).dot(&g).unwrap();
            assert_close(&[fine], &[coarse / transfer.sigma()]);
        }
    }

    #[test]
    fn a_step_keeps_its_norm_when_prolonged(
        grid in grids(),
        chosen: [bool; 3],
        fields in 1..3_usize,
    ) {
        let mut norm = LevelNorm::euclidean(&Level::new(&grid));
        for transfer in hierarchy(&grid, chosen) {
            let coarse = norm.coarsened(&transfer).unwrap();
            let s = noise(transfer.coarse(), fields, 1);
            assert_close(&[coarse.of(&s).unwrap()], &[norm.of(&prolonged(&transfer, &s)).unwrap()]);
            let ends = [[0; 3], transfer.coarse().dims().map(|nodes| nodes - 1)];
            let units = ends.map(|node| {
                let mut unit = s.zeros_like();
                unit.set(node, 0, 1.0);
                unit
            });
            assert_close(&[coarse.entry(ends[0], ends[1])], &[coarse.inner(&units[0], &units[1])]);
            norm = coarse;
        }
    }
}

#[test]
fn no_interval_grows_thin_or_wide() {
    for nodes in 3..600 {
        let grid = Grid::unit([nodes]).unwrap();
        let mut positions = grid.coordinates(Axis::X);
        for transfer in hierarchy(&grid, [true; 3]) {
            let axis = transfer.axis(2);
            positions = (0..axis.coarse()).map(|node| positions[axis.anchor(node)]).collect();
            if let [first, second, ..] = positions[..] {
                let ratio = (1.0 - positions[positions.len() - 2]) / (second - first);
                assert!((0.499..1.501).contains(&ratio), "{nodes} nodes: {ratio}");
            }
        }
    }
}

#[test]
fn vectors_of_other_levels_are_refused() {
    let transfer = Transfer::new(&Level::new(&Grid::unit([8, 8]).unwrap()));
    let mut fine = Vector::zeros(transfer.fine(), 1);
    let too_many = Vector::zeros(transfer.coarse(), 2);
    assert!(matches!(transfer.add_prolonged(&too_many, &mut fine), Err(GridError::Shape { .. })));
    let uniform = Level::new(&Grid::unit([5, 5]).unwrap());
    assert_eq!(
        transfer.restrict(&fine, &mut Vector::zeros(&uniform, 1)),
        Err(GridError::OtherLevel)
    );
    assert!(LevelNorm::euclidean(&uniform).coarsened(&transfer).is_err());
}
