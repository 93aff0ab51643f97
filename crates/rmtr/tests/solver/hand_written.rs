//! Objectives with derivatives by hand, and the checker that tests them.

use crate::chain::{Chain, Mistake};
use crate::support::*;
use rmtr::{CoarseModel, Method, Problem};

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
