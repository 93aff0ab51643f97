//! The bricks' product and their first coarse level, against the energy's own Hessian.

use super::*;
use crate::bodies::blocks::{Six, dot};
use crate::krylov::Search;
use crate::noise::noise;
use crate::work::Ledger;
use rmtr_grid::{Axis, Element as Shape, Face, Grid, Vector};
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Energy, Region, Term};
use std::sync::Arc;

/// A stretched solid with voids and two Poisson ratios, whose fields are held on different faces.
fn solid(nodes: &[usize], wraps: usize) -> Energy {
    let periodic = Axis::ALL.into_iter().zip(nodes).filter(|(a, _)| wraps >> a.index() & 1 == 1);
    let grid = periodic
        .fold(Grid::unit(nodes).unwrap(), |grid, (axis, _)| grid.with_periodic(axis).unwrap());
    let grid = grid
        .with_spacing(&[1.0, 0.7, 1.3][..nodes.len()])
        .unwrap()
        .with_element(Shape::Multilinear);
    let names = &["u", "v", "w"][..nodes.len()];
    let fields = names.iter().map(|&name| name.into()).collect();
    let mut scope = Scope::new(&grid, fields, Vec::new(), [].iter(), None).unwrap();
    let hash = |index: &[usize]| index.iter().fold(7, |hash, i| (hash * 31 + i * i + i / 2) % 101);
    for (name, phases) in [("mu", [1.0, 0.2, 0.0, 1.0]), ("lam", [1.5, 0.1, 0.0, 0.4])] {
        let values = Vector::from_fn(scope.level(), 1, |_, index| phases[hash(index) % 4]);
        scope.add_cell_data(name, Datum::Varying(Arc::new(values))).unwrap();
    }
    let term = Term::new(Region::Cells, |at| {
        let slope = |i: usize, j: usize| match j {
            0 => at.field(names[i]).dx(),
            1 => at.field(names[i]).dy(),
            _ => at.field(names[i]).dz(),
        };
        let pairs = (0..names.len()).flat_map(|i| (0..names.len()).map(move |j| (i, j)));
        let strain = pairs
            .map(|(i, j)| (slope(i, j) + slope(j, i)).powi(2) / 4.0)
            .reduce(|a, b| a + b)
            .unwrap();
        let dilation = (0..names.len()).map(|i| slope(i, i)).reduce(|a, b| a + b).unwrap();
        at.data("mu") * strain + at.data("lam") * dilation.powi(2) / 2.0
    });
    let faces = Vec::from_iter(grid.faces());
    let held = Vec::from_iter(
        (0..names.len()).map(|f| faces.iter().copied().skip(f).take(1).collect::<Vec<Face>>()),
    );
    let mut energy = Energy::new(&scope, &[term], &held).unwrap();
    energy.set_freedom(energy.reached(false));
    energy
}

fn each_solid(test: impl Fn(&rmtr_stencil::Hessian, &Bricks)) {
    let flat = [[2, 9], [6, 7], [9, 17], [11, 3]].map(Vec::from);
    let deep = [[2, 3, 9], [6, 7, 6], [9, 2, 7], [3, 10, 3]].map(Vec::from);
    for nodes in flat.into_iter().chain(deep) {
        for energy in (0..1 << nodes.len()).map(|wraps| solid(&nodes, wraps)) {
            let zero = energy.zeros();
            let rows = energy.hessian(&zero).unwrap();
            let hessian = Hessian::new(Arc::new(rows.clone()), &Ledger::default());
            test(&rows, &Bricks::of(&hessian, |_| true).expect("an elastic solid"));
        }
    }
}

#[test]
fn a_proposal_has_the_slope_and_the_curvature_that_the_rows_give_it() {
    each_solid(|rows, bricks| {
        let (mut gradient, mut step, mut image) = (rows.zeros(), rows.zeros(), rows.zeros());
        rows.multiply(None, &noise(rows.freedom(), 1), &mut gradient);
        let ((proposal, norms), _) = bricks.solve((&mut gradient.clone(), &mut step), |search| {
            (search.propose(false), search.advance(0.0, 1.0))
        });
        rows.multiply(None, &step, &mut image);
        let (slope, curvature) = (gradient.inner(&step), image.inner(&step));
        image.axpy(1.0, &gradient);
        let pairs = [
            (proposal.slope, slope),
            (proposal.curvature, curvature),
            (norms.residual, image.max_norm()),
        ];
        assert!(
            pairs.iter().all(|(a, b)| (a - b).abs() <= 1e-3 * b.abs()),
            "{:?}: {pairs:?}",
            rows.level()
        );
    });
}

#[test]
fn the_coarse_step_is_the_galerkin_step() {
    each_solid(|_, Bricks { mesh, element, smoother, transfer, below, .. }| {
        // The forces that some motions of the bodies cause, and the work that those do.
        let forces = |motions: &[Six]| {
            let (mut moves, mut forces) = (vec![[0.0; 4]; mesh.len()], vec![[0.0; 4]; mesh.len()]);
            transfer.prolong((mesh, &smoother.inverses), motions, &mut moves);
            mesh.multiply((&element.stiffness, &moves), &mut forces, |plane, product, out| {
                let inverses = &smoother.inverses[mesh.planes[plane].nodes.clone()];
                for ((out, force), inverse) in out.iter_mut().zip(product).zip(inverses) {
                    *out = std::array::from_fn(|c| if inverse[c] == 0 { 0.0 } else { force[c] });
                }
                Default::default()
            });
            let work = moves
                .as_flattened()
                .iter()
                .zip(forces.as_flattened())
                .map(|(&a, &b)| f64::from(a * b));
            (transfer.restrict(mesh, &forces), work.sum::<f64>())
        };
        let bodies = 0..below.sizes().next().unwrap();
        let motions = Vec::from_iter(
            bodies.map(|body| std::array::from_fn(|i| ((7 * body + i) as f64).sin())),
        );
        let (load, work) = forces(&motions);
        assert!((dot(&motions, &load) - work).abs() <= 1e-4 * work, "restriction is the transpose");
        let found = below.solve(load, &mut vec![0; below.sizes().count()]);
        let gap = Vec::from_iter(
            found.iter().zip(&motions).map(|(a, b)| std::array::from_fn(|i| a[i] - b[i])),
        );
        assert!(forces(&gap).1.abs() <= 1e-6 * work);
    });
}
