//! Values, gradients and Hessian products on the finest level.

use crate::case::{Case, Weight, small, wide};
use crate::reference::{assemble, poisoned_data};
use crate::support::{assert_close, config, free_noise, largest, plain, vector};
use proptest::prelude::*;

fn check(case: &Case, data: &[f64]) {
    let (energy, expected) = (case.energy(data, None), assemble(case, data));
    let level = energy.level();
    let (x, mut out) = (vector(level, &case.point()), vector(level, &case.point()));
    assert_close("value", &[energy.value(&x).unwrap()], &[expected.value]);
    let evaluation = energy.evaluate(&x, Some(&mut out));
    assert_close("gradient", &plain(&out), &expected.gradient);
    assert_close("value with gradient", &[evaluation.value], &[expected.value]);
    assert_close("steepest", &[evaluation.steepest], &[largest(&expected.gradient)]);
    assert!(evaluation.magnitude * (1.0 + 1e-12) >= evaluation.value.abs());
    assert!(energy.find_undefined(&x).is_none());

    let (hessian, v) = (energy.hessian(&x).unwrap(), free_noise(5, &case.free()));
    hessian.product(&vector(level, &v), &mut out).unwrap();
    assert_close("product", &plain(&out), &expected.hessian.times(&v));
    assert_eq!(hessian.unknowns(), case.free().iter().filter(|&&free| free).count());
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn derivatives_match_plain_loops(case in small()) {
        check(&case, &case.data());
    }

    #[test]
    fn nan_in_held_out_data_does_no_harm(case in small()) {
        check(&case, &poisoned_data(&case));
    }

    #[test]
    fn constant_coefficients_are_found_from_the_terms(case in small()) {
        let energy = case.energy(&case.data(), None);
        let quadratic = case.densities.iter().all(|density| density.wave == 0.0);
        let constant = case.densities.iter().all(|density| density.weight == Weight::One);
        assert_eq!(energy.is_quadratic(), quadratic);
        assert_eq!(energy.hessian(&energy.zeros()).unwrap().is_constant(), quadratic && constant);
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn wide_stencils_match_plain_loops(case in wide()) {
        check(&case, &case.data());
        check(&case, &poisoned_data(&case));
    }
}
