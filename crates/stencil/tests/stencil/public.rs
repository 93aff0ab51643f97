//! Solvers that are built from the public calls alone.

use crate::support::{assert_close, noise, plain, vector};
use rmtr_grid::{Face, Grid, LevelNorm, Transfer, Vector};
use rmtr_stencil::{Energy, Hessian, Region, Term};

/// Diffusion with a coefficient from 0.05 to 20, and a well that is concave if `depth` is large.
fn energy(nodes: [usize; 2], depth: f64) -> Energy {
    let coefficient = ndarray::Array2::from_shape_fn(nodes, |(i, j)| {
        (3.0 * (7.0 * i as f64 / nodes[0] as f64).sin() * (5.0 * j as f64 / nodes[1] as f64).cos())
            .exp()
    });
    Energy::on(&Grid::unit(nodes).unwrap())
        .field("u", &Face::ALL[..3])
        .data("k", coefficient)
        .term(Term::new(Region::Cells, |at| at.data("k") * at.gradient_squared() / 2.0))
        .term(Term::new(Region::Nodes, |at| -depth * at.u().powi(2) - at.u()))
        .build()
        .unwrap()
}

/// It is not zero where values are held.
fn random(hessian: &Hessian, seed: u64) -> Vector {
    let size = hessian.level().nodes().iter().product();
    vector(hessian.level(), &Vec::from_iter((0..size).map(|index| noise(seed, index))))
}

fn product(hessian: &Hessian, vector: &Vector) -> Vector {
    let mut image = hessian.zeros();
    hessian.product(vector, &mut image).unwrap();
    image
}

fn cycle(hessian: &Hessian, coarser: &[(Transfer, Hessian)], gradient: &Vector) -> Vector {
    let (mut step, mut residual) = (hessian.zeros(), hessian.zeros());
    hessian.sweep(gradient, &mut step).unwrap();
    if let [(transfer, coarse), rest @ ..] = coarser {
        let mut restricted = coarse.zeros();
        hessian.model_gradient(gradient, &step, &mut residual).unwrap();
        transfer.transpose(&residual, &mut restricted).unwrap();
        transfer.add_prolonged(&cycle(coarse, rest, &restricted), &mut step).unwrap();
    }
    hessian.sweep_backward(gradient, &mut step).unwrap();
    step
}

#[test]
fn a_cycle_with_a_backward_sweep_preconditions_conjugate_gradients() {
    let energy = energy([150, 107], 0.0);
    let (zero, mut residual) = (energy.zeros(), energy.zeros());
    let (hessian, mut coarser) = (energy.hessian(&zero).unwrap(), Vec::new());
    let mut last = hessian.clone();
    while let Some(transfer) = last.transfer() {
        last = last.coarsen(&transfer).unwrap();
        coarser.push((transfer, last.clone()));
    }
    let [a, b] = [1, 2].map(|seed| random(&hessian, seed));
    let [ab, ba] = [(&a, &b), (&b, &a)].map(|(a, b)| cycle(&hessian, &coarser, a).dot(b).unwrap());
    assert_close("the cycle's symmetry", &[ab], &[ba]);

    energy.gradient(&zero, &mut residual).unwrap();
    let (first, mut direction, mut old) = (residual.norm(), energy.zeros(), 1.0);
    for _ in 0..29 {
        let proposal = cycle(&hessian, &coarser, &residual);
        let gain = -proposal.dot(&residual).unwrap();
        direction.scale(gain / std::mem::replace(&mut old, gain));
        direction.add_scaled(1.0, &proposal).unwrap();
        let image = product(&hessian, &direction);
        residual.add_scaled(gain / image.dot(&direction).unwrap(), &image).unwrap();
    }
    assert!(residual.norm() < 1e-10 * first, "{:e}", residual.norm() / first);
}

#[test]
fn products_are_symmetric_on_vectors_that_are_not_zero_where_held() {
    let energy = energy([9, 12], 0.0);
    let zero = energy.zeros();
    let hessian = energy.hessian(&zero).unwrap();
    let [a, b] = [1, 2].map(|seed| random(&hessian, seed));
    let [ab, ba] = [(&a, &b), (&b, &a)].map(|(a, b)| product(&hessian, a).dot(b).unwrap());
    assert_close("the symmetry", &[ab], &[ba]);

    let (held, diagonal) = (hessian.held_mask().to_array(), hessian.diagonal().to_array());
    for (i, j) in (0..9).flat_map(|i| (0..12).map(move |j| (i, j))) {
        assert_eq!(held[[i, j]], f64::from(i == 0 || i == 8 || j == 0));
        let unit = Vector::from_fn(hessian.level(), 1, |_, node| f64::from(node == [i, j]));
        assert_close(
            "the diagonal",
            &[diagonal[[i, j]]],
            &[product(&hessian, &unit).dot(&unit).unwrap()],
        );
    }
}

#[test]
fn the_scm_step_keeps_its_radius_and_gains_what_the_steepest_axis_does() {
    for (depth, radius) in [0.0, 400.0].into_iter().flat_map(|d| [1e-3, 0.3, 1e3].map(|r| (d, r))) {
        let energy = energy([11, 8], depth);
        let (zero, mut step) = (energy.zeros(), energy.zeros());
        let (hessian, norm) =
            (energy.hessian(&zero).unwrap(), LevelNorm::euclidean(energy.level()));
        let gradient = random(&hessian, 3);
        let found = hessian.scm_step(&gradient, &norm, radius, 2, &mut step).unwrap();
        let model =
            gradient.dot(&step).unwrap() + 0.5 * product(&hessian, &step).dot(&step).unwrap();
        assert_close("the step", &[found.decrease, found.length], &[-model, step.norm()]);
        assert!(found.length <= radius * (1.0 + 1e-12));

        let [slopes, held, diagonal] =
            [&gradient, &hessian.held_mask(), &hessian.diagonal()].map(plain);
        let slope = |i: usize| slopes[i].abs() * (1.0 - held[i]);
        let axis = (0..slopes.len()).max_by(|&a, &b| slope(a).total_cmp(&slope(b))).unwrap();
        let moved =
            if diagonal[axis] > 0.0 { radius.min(slope(axis) / diagonal[axis]) } else { radius };
        assert!(
            found.decrease >= moved * (slope(axis) - 0.5 * moved * diagonal[axis]) * (1.0 - 1e-12)
        );
        assert!(hessian.scm_step(&gradient, &norm, f64::NAN, 1, &mut step).is_err());
    }
}
