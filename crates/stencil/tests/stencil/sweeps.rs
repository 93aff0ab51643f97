//! Sweeps and fused passes against coordinate minimisation, on every level.

use crate::case::small;
use crate::reference::poisoned_data;
use crate::sparse::{Rung, descend};
use crate::support::{assert_close, config, dot, free_noise, largest, plain, unflat, vector};
use proptest::prelude::*;
use rmtr_stencil::internal::{Limits, Pass};

/// The free values in the order that `Hessian::sweep` documents.
fn sweep_order(rung: &Rung) -> Vec<usize> {
    let (level, red_black) = (rung.hessian.level(), rung.hessian.is_red_black());
    let description = format!("{:?}", rung.hessian);
    let radius = description.split_once("radius: [").unwrap().1.split_once(',').unwrap().0;
    let (period, planes) = (radius.parse::<usize>().unwrap() + 1, level.dims()[0]);
    let regular = if level.periodic()[0] { planes / period * period } else { planes };
    let mut order: Vec<_> = (0..rung.free.len()).filter(|&place| rung.free[place]).collect();
    order.sort_by_cached_key(|&place| {
        let ((field, index), mut node) = (unflat(level.nodes(), place), [0; 3]);
        level.axes().iter().zip(index).for_each(|(&inner, i)| node[inner] = i);
        let [i, j, k] = node;
        let of_plane = if i < regular { i % period } else { period + i };
        (if red_black { (i + j + k) % 2 } else { of_plane }, i, j, field, k % 2, k)
    });
    order
}

/// Where the curvature is all rounding error, so is the step.
fn is_degenerate(rung: &Rung) -> bool {
    let both = plain(&rung.hessian.diagonal()).into_iter().chain(rung.matrix.diagonal());
    both.into_iter().any(|curvature| curvature != 0.0 && curvature.abs() < 1e-5)
}

fn check_sweep(rung: Rung) {
    let Rung { hessian, matrix, free, .. } = rung;
    let (g, mut s, diagonal) = (free_noise(1, free), free_noise(2, free), matrix.diagonal());
    let model = |s: &[f64]| dot(&g, s) + dot(s, &matrix.times(s)) / 2.0;
    let (before, mut step) = (model(&s), vector(hessian.level(), &s));
    hessian.sweep(&vector(hessian.level(), &g), &mut step).unwrap();
    for i in sweep_order(&rung).into_iter().filter(|&i| diagonal[i] > 0.0) {
        s[i] -= (g[i] + matrix.row_times(i, &s)) / diagonal[i];
    }
    assert_close(&format!("sweep of {hessian:?}"), &plain(&step), &s);
    assert!(model(&plain(&step)) <= before + 1e-9 * (1.0 + before.abs()));
}

fn check_pass(rung: Rung, sweeps: usize, options: [bool; 6]) {
    let [from_zero, prolong, backward, over_relax, limited, restrict] = options;
    let Rung { hessian, matrix, free, coarser } = rung;
    let (level, relaxation) = (hessian.level(), if over_relax { 1.2 } else { 1.0 });
    let (g, start, x) = (free_noise(1, free), free_noise(2, free), free_noise(3, free));
    let (lower, upper) = (vec![-1.0; x.len()], vec![1.1; x.len()]);

    let mut s = if from_zero { vec![0.0; g.len()] } else { start.clone() };
    let correction = coarser.filter(|_| prolong).map(|(transfer, p, free)| {
        let coarse = free_noise(4, free);
        s.iter_mut().zip(p.times(&coarse)).for_each(|(s, added)| *s += added);
        (transfer, vector(transfer.coarse(), &coarse))
    });
    let (mut order, diagonal, mut skipped) = (sweep_order(&rung), matrix.diagonal(), 0.0_f64);
    if backward {
        order.reverse();
    }
    for i in order.repeat(sweeps) {
        let slope = g[i] + matrix.row_times(i, &s);
        if diagonal[i] > 0.0 {
            s[i] -= relaxation * slope / diagonal[i];
        } else {
            skipped = skipped.max(slope.abs());
        }
        if limited {
            s[i] = s[i].clamp(lower[i] - x[i], upper[i] - x[i]);
        }
    }
    let r: Vec<_> = matrix.times(&s).iter().zip(&g).map(|(hs, g)| hs + g).collect();

    let [gradient, mut step, mut out, x, lower, upper] =
        [&g, &start, &start, &x, &lower, &upper].map(|values| vector(level, values));
    let mut restricted = coarser.filter(|_| restrict).map(|(transfer, p, free)| {
        let expected = p.transposed(free.len()).times(&r);
        (transfer, vector(transfer.coarse(), &vec![1.0; free.len()]), expected)
    });
    let outcome = hessian.by_rows().run(Pass {
        from_zero,
        prolong: correction.as_ref().map(|(transfer, coarse)| (*transfer, coarse)),
        sweeps,
        backward,
        relaxation,
        limits: limited.then_some(Limits { x: &x, lower: &lower, upper: &upper }),
        model_gradient: restricted.is_none().then_some(&mut out),
        restrict: restricted.as_mut().map(|(transfer, coarse, _)| (*transfer, coarse)),
        ..Pass::new(&gradient, &mut step)
    });
    assert_close(&format!("step of {hessian:?}"), &plain(&step), &s);
    match restricted {
        Some((_, found, expected)) => assert_close("restriction", &plain(&found), &expected),
        None => assert_close("model gradient", &plain(&out), &r),
    }
    assert_close("slopes", &[outcome.slope, outcome.final_slope], &[dot(&g, &s), dot(&r, &s)]);
    let maxima = [outcome.residual, outcome.step, outcome.skipped];
    assert_close("maxima", &maxima, &[largest(&r), largest(&s), skipped]);
    let curvature = dot(&s, &matrix.times(&s));
    let expected = [-dot(&g, &s) - curvature / 2.0, curvature];
    assert_close("model", &[outcome.decrease(), outcome.curvature()], &expected);
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn a_sweep_is_coordinate_minimisation(case in small()) {
        descend(&case, &case.data(), |rung| if !is_degenerate(&rung) { check_sweep(rung) });
    }

    #[test]
    fn a_pass_is_its_steps_in_turn(case in small(), sweeps in 0..3_usize, options: [bool; 6]) {
        descend(&case, &poisoned_data(&case), |rung| if !is_degenerate(&rung) {
            check_pass(rung, sweeps, options);
        });
    }
}
