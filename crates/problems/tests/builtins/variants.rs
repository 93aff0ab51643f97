//! The paper's baselines and variants, on the paper's seven problems.

use crate::support::*;
use rmtr::ndarray::ArrayD;
use rmtr::{CoarseModel, Form, Interpolation, Method, Options};

fn variants() -> [(&'static str, Options); 11] {
    let fm = || using(Method::Fm);
    [
        ("fm", fm()),
        ("af", using(Method::Af)),
        ("mr", using(Method::Mr)),
        ("W2", fm().sweeps(2)),
        ("W3", fm().sweeps(3)),
        ("V1", fm().form(Form::V)),
        ("F1", fm().form(Form::Free)),
        ("LMOD", fm().coarse_model(CoarseModel::Linear)),
        ("QMOD", fm().coarse_model(CoarseModel::Quadratic)),
        ("NOLS", fm().line_search(false)),
        ("LINT", fm().start_interpolation(Interpolation::Linear)),
    ]
}

fn for_each_variant(test: impl Fn(Options)) {
    let variants = variants();
    each(variants.iter().map(|(name, _)| *name), |wanted| {
        test(variants.iter().find(|(name, _)| *name == wanted).unwrap().1.clone());
    });
}

fn assert_one_minimiser(name: &str, sizes: [&str; 3], tolerance: f64) {
    each(pairs(&sizes, &[false, true]), |(size, is_random)| {
        let mut problem = builtin(name, size);
        let exact = solve_tightly(&problem, using(Method::Auto), 0.0);
        if is_random {
            let mut state = 2006_u32;
            problem =
                problem.start_from(ArrayD::from_shape_simple_fn(exact.values().shape(), || {
                    state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                    f64::from(state) / f64::from(u32::MAX) - 0.5
                }));
        }
        for_each_variant(|options| {
            let solution = solve(&problem, &options.tolerance(tolerance));
            let error = error(&solution, exact.values());
            assert!(error < 1e-5, "off by {error:e}: {}", summary(&solution));
        });
    });
}

const PLANES: [&str; 3] = ["2x3", "15x15", "22x9"];

#[test]
fn dn() {
    assert_one_minimiser("dn", ["2", "31", "50"], 1e-9);
}

#[test]
fn q2() {
    assert_one_minimiser("q2", PLANES, 1e-10);
}

#[test]
fn q3() {
    assert_one_minimiser("q3", ["2x1x3", "7x7x7", "10x5x8"], 1e-11);
}

#[test]
fn surf() {
    assert_one_minimiser("surf", PLANES, 1e-10);
}

#[test]
fn inv() {
    assert_one_minimiser("inv", PLANES, 1e-9);
}

#[test]
fn opt() {
    assert_one_minimiser("opt", PLANES, 1e-10);
}

#[test]
fn nc() {
    assert_one_minimiser("nc", PLANES, 1e-10);
}

#[test]
fn each_variant_changes_the_work() {
    // The line search matters only where steps fail or fall short, as they do from a rough start.
    let problems = [builtin("surf", "31x31").start("3*sin(9*x*y)"), builtin("opt", "31x31")];
    let work = variants().map(|(name, options)| {
        (name, problems.each_ref().map(|problem| solve(problem, &options).report().levels.clone()))
    });
    for (index, (name, levels)) in work.iter().enumerate() {
        let twin = work[..index].iter().find(|(_, other)| other == levels);
        assert!(twin.is_none(), "{name} does the work of {}", twin.unwrap().0);
    }
}

#[test]
fn the_baselines_never_sweep_and_af_has_one_level() {
    let [af, mr] =
        [Method::Af, Method::Mr].map(|method| solve(&builtin("surf", "31x31"), &using(method)));
    let (af, mr) = (&af.report().levels, &mr.report().levels);
    assert!(af.len() == 1 && mr.len() > 2);
    assert!(af.iter().chain(mr).all(|level| level.sweeps == 0 && level.products > 0));
}

#[test]
fn only_the_linear_and_quadratic_models_evaluate_the_coarse_objective() {
    // From a start this good there is no multilevel start, so lower levels only recurse.
    let problem = builtin("surf", "31x31");
    let near = solve(&problem, &using(Method::Fm).tolerance(1e-7)).into_values();
    each([CoarseModel::Galerkin, CoarseModel::Linear, CoarseModel::Quadratic], |model| {
        let options = using(Method::Fm).coarse_model(model).tolerance(1e-12);
        let solution = solve(&problem.clone().start_from(near.clone()), &options);
        let (_, lower) = solution.report().levels.split_last().unwrap();
        assert!(!lower.is_empty());
        assert_eq!(lower.iter().any(|level| level.values > 0), model != CoarseModel::Galerkin);
    });
}

#[test]
fn a_gradient_just_over_the_tolerance_still_recurses() {
    // Somewhere in this range, the last gradient but one is within a few percent of the tolerance.
    let problem = builtin("q2-uniform", "255x255");
    each(0..24, |step| {
        let options = using(Method::Fm).tolerance(2e-8 * 1.1_f64.powi(step));
        let solution = solve(&problem, &options);
        assert!(solution.report().work() <= 40.0, "{}", summary(&solution));
    });
}

#[test]
fn the_linear_model_needs_no_grids_that_nest() {
    let iterations = |size| {
        let options = using(Method::Fm).coarse_model(CoarseModel::Linear);
        solve(&builtin("q2-uniform", size), &options).report().iterations
    };
    let nested = iterations("127x127");
    each(["126x126", "128x128", "129x122"], |size| {
        assert!(3 * iterations(size) <= 4 * nested, "{} and {nested}", iterations(size));
    });
}
