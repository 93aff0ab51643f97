//! Finding a problem, and making it at a size.

use crate::support::*;
use rmtr::Method;
use rmtr::ndarray::Array2;
use rmtr_problems::Builtin;

#[test]
fn derivatives_agree_with_differences() {
    each(
        pairs(&Vec::from_iter(Builtin::all()), &[[1; 3], [6, 9, 4], [40, 31, 12]]),
        |(builtin, size)| {
            for axes in builtin.dimensions() {
                let check =
                    rmtr::check(&builtin.problem(&size[..axes]).unwrap(), &using(Method::Auto))
                        .unwrap();
                assert!(check.derivatives_agree(), "{check}");
                let fields = if builtin.name() == "nc" { 2 } else { 1 };
                assert_eq!(check.unknowns(), fields * size[..axes].iter().product::<usize>());
            }
        },
    );
}

#[test]
fn every_problem_converges_at_its_default_size_and_at_tiny_ones() {
    each(pairs(&Vec::from_iter(Builtin::all()), &GENERAL), |(builtin, method)| {
        let usual = builtin.default_size();
        for size in [usual, &[1, 1, 1], &[2, 1, 3], &[1, 40, 2], &[40, 2, 1]] {
            solve(&builtin.problem(&size[..usual.len()]).unwrap(), &using(method));
        }
    });
}

#[test]
fn bad_names_and_sizes_are_refused() {
    assert!(Builtin::named("nonesuch").is_none());
    let surf = Builtin::named("surf").unwrap();
    let message = |size: &[usize]| surf.problem(size).unwrap_err().to_string();
    assert!(message(&[9]).contains("2 axes, not 1"));
    assert!(message(&[9, 0]).contains("interior node"));
    assert!(message(&[usize::MAX, 9]).contains("nodes"));
    assert!(Builtin::named("q2").unwrap().problem_with_data(&[9, 9], 1.0).is_err());
}

#[test]
fn data_replaces_the_source_of_poisson() {
    let source = "2*y*(1 - y) + 2*x*(1 - x)";
    let problem = Builtin::named("poisson").unwrap().problem_with_data(&[20, 13], source).unwrap();
    let exact = solve_tightly(&builtin("q2", "20x13"), using(Method::Auto), 0.0);
    assert!(error(&solve(&problem, &using(Method::Auto)), exact.values()) <= 1e-6);
}

#[test]
fn only_the_rim_of_the_data_of_surf_is_used() {
    let mut rim = Array2::from_elem((22, 15), 2.0);
    rim.slice_mut(rmtr::ndarray::s![1..21, 1..14]).fill(f64::NAN);
    let problem = Builtin::named("surf").unwrap().problem_with_data(&[20, 13], rim).unwrap();
    each(GENERAL, |method| {
        let solution = solve(&problem, &using(method));
        assert!(solution.values().iter().all(|u| (u - 2.0).abs() < 1e-6));
    });
}
