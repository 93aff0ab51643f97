//! Nodes that a mask holds.

use crate::support::*;
use rmtr::{Method, Point, Problem};

fn radius(p: Point) -> f64 {
    (p.x - 0.5).hypot(p.y - 0.5)
}

/// A membrane on a disc, with `far` for values and data that are well outside it.
fn disc(far: f64, quartic: f64) -> Problem {
    let or_far = move |near: f64| move |p| if radius(p) > 0.45 { far } else { near };
    Problem::on(grid(&[61, 50]))
        .fixed(|p| f64::from(radius(p) > 0.35))
        .start(or_far(-0.0))
        .data("load", or_far(30.0))
        .cells(|at| at.gradient_squared() / 2.0)
        .nodes(|at| quartic * at.u().powi(4) - at.data("load") * at.u())
}

#[test]
fn held_values_come_back_bit_for_bit() {
    let values = [-0.0, 1e-310, 0.1, f64::NAN, f64::INFINITY];
    each(pairs(&ALL, &pairs(&values, &[0.0, 1.0])), |(method, (far, quartic))| {
        let solution = solve(&disc(far, quartic), &using(method));
        for (&r, u) in sample(&grid(&[61, 50]), radius).iter().zip(solution.values()) {
            let held = if r > 0.45 { far } else { -0.0 };
            assert!(if r > 0.35 { u.to_bits() == held.to_bits() } else { *u > 0.0 }, "{u} at {r}");
        }
    });
}

#[test]
fn nan_that_is_held_out_does_no_harm() {
    let variants = pairs(&[0.0, 1.0], &[false, true]);
    each(pairs(&GENERAL, &variants), |(method, (quartic, bounded))| {
        let state = |far| if bounded { disc(far, quartic).upper(0.5) } else { disc(far, quartic) };
        let [clean, dirty] = [0.0, f64::NAN].map(|far| solve(&state(far), &using(method)));
        let inside = dirty.values().mapv(|u| if u.is_nan() { 0.0 } else { u });
        assert!(distance(inside.view(), tight(&state(0.0)).view()) < 1e-6 * range(clean.values()));
        assert!((dirty.report().objective / clean.report().objective - 1.0).abs() < 1e-9);
        assert!(dirty.report().work() <= 2.0 * clean.report().work(), "{}", summary(&dirty));
    });
}

#[test]
fn held_values_are_exempt_from_bounds() {
    each(GENERAL, |method| {
        let problem = membrane(grid(&[21]), "0").boundary(-1.0).fixed("x == 0.5").start(3.0);
        let u = solve(&problem.lower(0.0).upper(1.0), &using(method)).into_values();
        assert_eq!([u[[0]], u[[1]], u[[9]], u[[10]]], [-1.0, 0.0, 1.0, 3.0]);
    });
}

#[test]
fn a_single_pinned_node_anchors_a_free_membrane() {
    each([&[300][..], &[100, 100], &[24, 21, 26]], |nodes| {
        let mut pin = sample(&grid(nodes), |_| 0.0);
        pin[&[7, 13, 5][..nodes.len()]] = 1.0;
        let problem = membrane(grid(nodes), "1").fixed(pin);
        let solution = solve(&problem, &using(Method::Auto));
        assert_accurate(&solution, &tight(&problem));
        assert_eq!(solution.report().unknowns, nodes.iter().product::<usize>() - 1);
        assert!(solution.report().work() <= 400.0, "{}", summary(&solution));
    });
}

#[test]
fn a_mask_may_hold_everything() {
    each(ALL, |method| {
        let solution = solve(&soap_film(&[20, 9]).fixed(1.0).start(4.0), &using(method));
        assert!(solution.values().iter().all(|&u| u == 4.0) && solution.report().unknowns == 0);
    });
}
