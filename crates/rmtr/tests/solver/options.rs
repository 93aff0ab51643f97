//! Options that are out of range, or of no use to the method.

use crate::support::*;
use rmtr::{CoarseModel, Constants, Form, Interpolation, Method, Options};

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
fn a_problem_beyond_the_memory_is_refused_with_the_amount() {
    let options = Options::default().max_memory(1 << 30);
    let error = rmtr::minimize(&soap_film(&[100_000, 100_000]), &options).unwrap_err();
    assert!(["GB", "GiB"].iter().any(|unit| error.message().contains(unit)), "{error}");
}
