//! Options that are out of range, or of no use to the method.

use crate::support::*;
use rmtr::{CoarseModel, Constants, Form, Interpolation, Method, Options, TaylorStep};

fn constants(change: fn(&mut Constants)) -> Options {
    let mut constants = Constants::default();
    change(&mut constants);
    using(Method::Fm).constants(constants)
}

#[test]
fn bad_options_are_refused_by_name() {
    let (auto, fm) = (Options::default, || using(Method::Fm));
    let cases = [
        (auto().tolerance(-1.0), "tolerance"),
        (auto().tolerance(f64::NAN), "tolerance"),
        (auto().tolerance(f64::INFINITY), "tolerance"),
        (auto().max_seconds(-1.0), "time"),
        (auto().max_seconds(f64::NAN), "time"),
        (auto().threads(0), "threads"),
        (auto().threads(usize::MAX), "threads"),
        (fm().sweeps(0), "sweeps"),
        (fm().sweeps(101), "sweeps"),
        (auto().form(Form::V), "fm"),
        (using(Method::Mr).taylor_step(TaylorStep::Tcg), "fm"),
        (fm().taylor_step(TaylorStep::Tcg).sweeps(2), "sweeps"),
        (fm().levels(0), "levels"),
        (auto().levels(3), "levels"),
        (using(Method::Af).levels(3), "levels"),
        (auto().line_search(false), "line search"),
        (using(Method::Mr).sweeps(2), "fm"),
        (using(Method::Af).coarse_model(CoarseModel::Linear), "fm"),
        (using(Method::Af).start_interpolation(Interpolation::Linear), "start"),
        (constants(|c| c.recursion_share = 1.0), "recursion_share"),
        (constants(|c| c.radius_margin = 0.0), "radius_margin"),
        (constants(|c| c.successful = 0.99), "successful"),
        (constants(|c| c.very_successful = f64::NAN), "very_successful"),
        (constants(|c| c.least_shrink = 0.0), "least_shrink"),
        (constants(|c| c.mild_shrink = 1.5), "mild_shrink"),
        (constants(|c| c.first_radius = f64::INFINITY), "first_radius"),
        (constants(|c| c.hessian_reuse = -1.0), "hessian_reuse"),
    ];
    each(cases, |(options, word)| {
        let error = options.validate().unwrap_err();
        assert!(error.to_string().contains(word), "{error}");
        assert_eq!(rmtr::minimize(&soap_film(&[5, 5]), &options).unwrap_err(), error);
        assert_eq!(rmtr::check(&soap_film(&[5, 5]), &options).unwrap_err(), error);
    });
}

#[test]
fn other_constants_change_the_path_but_not_the_minimiser() {
    let problem = soap_film(&[40, 33]);
    let plain = solve(&problem, &using(Method::Fm));
    let cases = [
        constants(|c| c.recursion_share = 0.9),
        constants(|c| c.first_radius = 1e-6),
        constants(|c| c.hessian_reuse = 0.0),
    ];
    each(cases, |options| {
        let solution = solve(&problem, &options);
        assert_accurate(&solution, &tight(&problem));
        assert_ne!(solution.report().levels, plain.report().levels);
    });
}

#[test]
fn constants_are_set_by_name() {
    let mut constants = Constants::default();
    constants.set("least_shrink", 0.125).unwrap();
    assert_eq!(constants.least_shrink, 0.125);
    assert!(constants.set("gamma", 0.1).unwrap_err().help().unwrap().contains("mild_shrink"));
}

#[test]
fn the_number_of_levels_limits_the_recursion_and_the_start() {
    let problem = soap_film(&[33, 33]);
    let exact = tight(&problem);
    each(pairs(&[Method::Fm, Method::Mr], &[1, 2, 3, 99]), |(method, levels)| {
        let solution = solve(&problem, &using(method).levels(levels).tolerance(1e-11));
        assert_accurate(&solution, &exact);
        let sides = Vec::from_iter(solution.report().levels.iter().map(|level| level.nodes[0]));
        assert_eq!(sides, [5, 9, 17, 33][4_usize.saturating_sub(levels)..]);
    });
}

#[test]
fn conjugate_gradients_smooth_with_work_that_does_not_grow() {
    let [small, large] = [33, 257].map(|side| {
        let problem = membrane(grid(&[side; 2]), "8").boundary(0.0);
        let tolerance = 1e-5 / (side * side) as f64;
        let options = using(Method::Fm).taylor_step(TaylorStep::Tcg).tolerance(tolerance);
        solve(&problem, &options).report().clone()
    });
    assert!(large.levels.iter().all(|level| level.sweeps == 0));
    assert!(large.work() <= 1.3 * small.work(), "{} and {}", small.work(), large.work());
}

#[test]
fn a_problem_beyond_the_memory_is_refused_with_the_amount() {
    let options = Options::default().max_memory(1 << 30);
    let error = rmtr::minimize(&soap_film(&[100_000, 100_000]), &options).unwrap_err();
    assert!(["GB", "GiB"].iter().any(|unit| error.message().contains(unit)), "{error}");
}
