//! Objectives with derivatives by hand, and the checker that tests them.

use crate::chain::{Chain, Mistake};
use crate::support::*;
use rmtr::{CoarseModel, Form, Method, Problem, TaylorStep};

fn by_hand(nodes: usize, chain: Chain) -> Problem {
    Problem::on(grid(&[nodes])).boundary(0.0).objective(chain)
}

fn by_terms(nodes: usize) -> Problem {
    membrane(grid(&[nodes]), "60*sin(2*pi*x)").boundary(0.0).interior(|at| at.u().powi(4) / 4.0)
}

#[test]
fn every_method_solves_it_with_or_without_rows_and_coarse_forms() {
    let abilities = pairs(&[false, true], &[false, true]);
    each(pairs(&pairs(&ALL, &[4, 100]), &abilities), |((method, nodes), (rows, coarsens))| {
        let problem = by_hand(nodes, Chain { rows, coarsens, ..Chain::default() });
        assert_accurate(&solve(&problem, &using(method)), &tight(&by_terms(nodes)));
    });
}

#[test]
fn bounds_and_fixed_nodes_apply_with_or_without_rows() {
    let restrict = |problem: Problem| problem.lower(-0.3).upper(0.5).fixed("abs(x - 0.1) < 0.01");
    each(pairs(&GENERAL, &[false, true]), |(method, rows)| {
        let problem = restrict(by_hand(150, Chain { rows, ..Chain::default() }));
        assert_accurate(&solve(&problem, &using(method)), &tight(&restrict(by_terms(150))));
    });
}

#[test]
fn rows_make_the_method_multilevel() {
    each(GENERAL, |method| {
        let [without, with] = [false, true].map(|rows| {
            let problem = by_hand(1000, Chain { rows, ..Chain::default() });
            solve(&problem, &using(method).tolerance(1e-9)).report().clone()
        });
        assert!(without.levels.len() == 1 && with.levels.len() > 5);
        assert!(with.work() < without.work() / 4.0, "{} and {}", with.work(), without.work());
    });
}

#[test]
fn other_coarse_models_need_the_coarse_form_and_evaluate_it() {
    each([CoarseModel::Linear, CoarseModel::Quadratic], |model| {
        let (options, chain) =
            (using(Method::Fm).coarse_model(model), Chain { rows: true, ..Chain::default() });
        let error = rmtr::minimize(&by_hand(100, chain.clone()), &options).unwrap_err();
        assert!(error.to_string().contains("on_grid"), "{error}");
        let problem = by_hand(100, Chain { coarsens: true, ..chain });
        assert_accurate(&solve(&problem, &options), &tight(&by_terms(100)));
    });
}

#[test]
fn without_rows_fm_recurses_on_the_coarse_functions() {
    let [small, large] = [100, 1000].map(|nodes| {
        let problem = by_hand(nodes, Chain { coarsens: true, ..Chain::default() });
        let solution = solve(&problem, &using(Method::Fm).tolerance(1e-7 / nodes as f64));
        assert_accurate(&solution, &tight(&by_terms(nodes)));
        solution.report().clone()
    });
    assert!(large.notes.is_empty() && large.levels.iter().all(|level| level.sweeps == 0));
    assert!(large.work() <= 1.3 * small.work(), "{} and {}", small.work(), large.work());
}

#[test]
fn a_variant_that_needs_what_the_objective_lacks_is_refused() {
    let fm = || using(Method::Fm);
    let cases = [
        (true, fm().coarse_model(CoarseModel::Galerkin), "hessian_row"),
        (true, fm().coarse_model(CoarseModel::Quadratic), "hessian_row"),
        (true, fm().taylor_step(TaylorStep::Scm), "tcg"),
        (true, fm().sweeps(2), "tcg"),
        (false, fm().form(Form::V), "on_grid"),
        (false, fm().levels(3), "on_grid"),
    ];
    each(cases, |(coarsens, options, cure)| {
        let problem = by_hand(50, Chain { coarsens, ..Chain::default() });
        let error = rmtr::minimize(&problem, &options).unwrap_err();
        assert!(error.help().unwrap().contains(cure), "{error}");
        assert_eq!(rmtr::check(&problem, &options).unwrap_err(), error);
    });
}

#[test]
fn the_report_says_when_fm_has_nothing_to_recurse_on() {
    let bounded = by_hand(50, Chain { coarsens: true, ..Chain::default() }).upper(0.5);
    each([(by_hand(50, Chain::default()), "on_grid"), (bounded, "bounds")], |(problem, word)| {
        let report = solve(&problem, &using(Method::Fm)).report().clone();
        assert!(report.notes[0].contains("did not recurse") && report.notes[0].contains(word));
        assert!(report.to_string().contains(&report.notes[0]));
    });
}

#[test]
fn check_accepts_right_derivatives() {
    each(pairs(&[3, 50, 2000], &[false, true]), |(nodes, rows)| {
        let problem = by_hand(nodes, Chain { rows, ..Chain::default() });
        let check = rmtr::check(&problem, &using(Method::Auto)).unwrap();
        assert!(check.derivatives_agree(), "{check}");
        assert_eq!(check.unknowns(), nodes - 2);
    });
}

#[test]
fn check_names_the_node_of_a_mistake() {
    let mistakes = [Mistake::Gradient(17), Mistake::Product(17), Mistake::Row(17)];
    each(pairs(&[50, 2000], &mistakes), |(nodes, mistake)| {
        let chain =
            Chain { rows: mistake == Mistake::Row(17), mistake: Some(mistake), ..Chain::default() };
        let check = rmtr::check(&by_hand(nodes, chain), &using(Method::Auto)).unwrap();
        let is_gradient = mistake == Mistake::Gradient(17);
        let worst = if is_gradient { check.gradient() } else { check.hessian() };
        assert!(!check.derivatives_agree() && worst.error() > 1e-4, "{check}");
        assert_eq!((worst.field(), worst.node()), ("u", &[17][..]), "{check}");
        assert!(is_gradient || check.gradient().error() < 1e-4, "{check}");
    });
}
