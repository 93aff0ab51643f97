//! The optima, against an independent solver and against the literature.

use crate::skyline::minimiser_near;
use crate::support::*;
use rmtr::Method;
use rmtr::ndarray::Slice;

fn assert_matches_reference(method: Method) {
    each(include_str!("reference.csv").lines().skip(2), |line| {
        let [name, size, objective, largest] = Vec::from_iter(line.split(','))[..] else {
            panic!("a line has four columns");
        };
        let [objective, largest] = [objective, largest].map(|text| text.parse::<f64>().unwrap());
        // The gradients of these two carry no small cell volume.
        let tolerance = if matches!(name, "inv" | "dn") { 1e-8 } else { 1e-11 };
        let solution = solve_tightly(&builtin(name, size), using(method), tolerance);
        let allowed = match name {
            "dn" | "nc" => 1e-14,
            "inv" | "opt" => 1e-9 * objective.abs(),
            _ => 1e-10 * objective.abs(),
        };
        assert!(
            (solution.report().objective - objective).abs() <= allowed,
            "{}",
            summary(&solution)
        );

        let mut unknowns = solution.values();
        let first_axis = usize::from(name == "nc");
        unknowns.slice_each_axis_inplace(|axis| match axis.axis.index() < first_axis {
            true => Slice::from(..),
            false => Slice::new(1, Some(-1), 1),
        });
        let found = unknowns.fold(0.0_f64, |most, u| most.max(u.abs()));
        assert!((found / largest - 1.0).abs() < 1e-6, "the largest unknown is {found}");
    });
}

#[test]
fn auto_matches_the_reference() {
    assert_matches_reference(Method::Auto);
}

#[test]
fn fm_matches_the_reference() {
    assert_matches_reference(Method::Fm);
}

#[test]
fn published_optima() {
    // COPS 3, then JNLBRNG1 and MINSURFO of CUTEst, each to a unit in its last digit.
    let published = [
        ("torsion", "50x50", -0.418087, 1e-6),
        ("bearing", "98x98", -0.18057, 1e-5),
        ("obstacle", "50x25", 2.51948, 1e-5),
        ("obstacle", "50x50", 2.51488, 1e-5),
        ("obstacle", "50x100", 2.50694, 1e-5),
    ];
    each(pairs(&published, &GENERAL), |((name, size, value, digit), method)| {
        let solution = solve(&builtin(name, size), &using(method));
        assert!((solution.report().objective - value).abs() < digit, "{}", summary(&solution));
    });
}

#[test]
fn the_automatic_tolerance_keeps_its_promise() {
    let cases = [
        ("poisson", "5000"),
        ("poisson", "200x150"),
        ("poisson", "20x31x12"),
        ("torsion", "100x77"),
        ("bearing", "100x77"),
        ("obstacle", "100x77"),
    ];
    each(cases, |(name, size)| {
        let problem = builtin(name, size);
        each(GENERAL, |method| {
            let found = solve(&problem, &using(method));
            let error = error(&found, minimiser_near(&problem, found.values().to_owned()).view());
            assert!(error <= 1e-6, "off by {error:e}");
        });
    });
}

#[test]
fn bounded_problems_reach_one_answer_from_any_start() {
    // Far outside is on the bound, where there is one.
    let starts = [
        ("torsion", -9.0),
        ("torsion", 9.0),
        ("bearing", -9.0),
        ("bearing", 9.0),
        ("obstacle", -9.0),
        ("obstacle", 9.0),
    ];
    each(pairs(&starts, &GENERAL), |((name, start), method)| {
        // Each is strictly convex, so the minimiser near an answer is the only one.
        let problem = builtin(name, "50x37");
        let found = solve(&problem.clone().start(start), &using(method));
        let error = error(&found, minimiser_near(&problem, found.values().to_owned()).view());
        assert!(error <= 1e-6, "off by {error:e}");
    });
}
