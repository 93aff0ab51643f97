//! What a trace shows of the recursion, held against Algorithm 2.1.

use crate::support::*;
use rmtr::{
    Constants, Form, Method, Observer, Options, Problem, Progress, Report, StepKind, TraceRow,
};
use std::ops::ControlFlow;

struct Recorder(bool, Vec<TraceRow>);

impl Observer for Recorder {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn wants_trace(&self) -> bool {
        self.0
    }

    fn trace(&mut self, row: &TraceRow) {
        self.1.push(*row);
    }
}

fn traced(problem: &Problem, options: &Options) -> (Report, Vec<TraceRow>) {
    let mut recorder = Recorder(true, Vec::new());
    let solution = rmtr::minimize_with(problem, options, &mut recorder).unwrap();
    (solution.report().clone(), recorder.1)
}

fn rough_film() -> Problem {
    soap_film(&[33, 33]).start("3*sin(9*x*y)")
}

#[test]
fn a_trace_ends_at_the_report_and_changes_nothing() {
    let problems = [rough_film(), membrane(grid(&[33, 33]), "1").boundary(0.0)];
    each(pairs(&ALL, &[0, 1]), |(method, index)| {
        let (problem, options) = (&problems[index], using(method).tolerance(1e-10));
        let (report, rows) = traced(problem, &options);
        let mut silent = Recorder(false, Vec::new());
        let plain = rmtr::minimize_with(problem, &options, &mut silent).unwrap().report().clone();
        assert!(silent.1.is_empty());
        assert_eq!((&report.levels, report.objective), (&plain.levels, plain.objective));

        let last = rows[rows.len() - 1];
        assert_eq!((last.objective, last.criticality), (report.objective, report.criticality));
        let finest = rows.iter().filter(|row| row.level == last.level).map(|row| row.iteration);
        assert!(finest.eq(1..=report.iterations));
        let is_own = |row: &TraceRow| match method {
            Method::Auto => row.step == StepKind::Newton,
            Method::Fm => {
                row.step != StepKind::Newton && (row.step != StepKind::Exact || row.level == 0)
            }
            _ => row.step == StepKind::Cg,
        };
        assert!(rows.iter().all(is_own));
    });
}

#[test]
fn a_visit_of_the_v_form_smooths_recurses_and_smooths_within_its_callers_radius() {
    let problem = membrane(grid(&[33, 33]), "exp(x*y)").boundary(0.0);
    let (_, rows) = traced(&problem, &using(Method::Fm).form(Form::V).tolerance(1e-12));
    let end =
        rows.iter().position(|row| row.level == 3 && row.step == StepKind::Recursive).unwrap();
    let (smoothing, recursive) = (StepKind::Smoothing, StepKind::Recursive);
    let expected = [
        (3, 1, smoothing),
        (2, 1, smoothing),
        (1, 1, smoothing),
        (0, 1, StepKind::Exact),
        (1, 2, recursive),
        (1, 3, smoothing),
        (2, 2, recursive),
        (2, 3, smoothing),
        (3, 2, recursive),
    ];
    let cycle = &rows[end - 8..=end];
    assert_eq!(
        Vec::from_iter(cycle.iter().map(|row| (row.level, row.iteration, row.step))),
        expected
    );
    assert!(
        cycle[1..].iter().all(|row| row.step_norm <= row.radius && row.radius <= rows[end].radius)
    );
    // The lower model begins at zero, and on a quadratic its decrease is the energy's.
    let (gain, model) = (cycle[0].objective - cycle[8].objective, -cycle[7].objective);
    assert!((gain / model - 1.0).abs() < 1e-6 && (cycle[8].ratio - 1.0).abs() < 1e-6);
}

fn shrinking_to(share: f64) -> Options {
    let mut constants = Constants::default();
    constants.least_shrink = share;
    using(Method::Af).constants(constants).tolerance(1e-9)
}

#[test]
fn a_failed_step_shrinks_the_radius_as_least_shrink_says() {
    each([(0.001, 0.005), (0.05, 0.25), (0.25, 0.625)], |(share, expected)| {
        let (_, rows) = traced(&rough_film(), &shrinking_to(share).line_search(false));
        let failures = Vec::from_iter(rows.windows(2).filter(|pair| !pair[0].accepted));
        assert!(!failures.is_empty());
        for pair in failures {
            assert!(pair[0].ratio < 0.01);
            assert!((pair[1].radius / pair[0].step_norm / expected - 1.0).abs() < 1e-9);
        }
    });
}

#[test]
fn the_line_search_cuts_a_step_to_no_less_than_twice_least_shrink() {
    // From 0, the model's step of 1 climbs a wall. The parabola through that asks for a tiny cut.
    let problem =
        Problem::on(grid(&[3])).boundary(0.0).interior(|at| 1e4 * at.u().powi(4) - at.u());
    each([0.001, 0.01, 0.02], |share| {
        let (_, rows) = traced(&problem, &shrinking_to(share).max_iterations(1));
        assert!(rows[0].accepted && (rows[0].step_norm / share - 2.0).abs() < 1e-9, "{rows:?}");
    });
}
