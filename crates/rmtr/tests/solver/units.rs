//! A change of units changes neither the minimiser nor, by much, the work.

use crate::support::*;
use rmtr::{Method, Problem};

#[derive(Clone, Copy, Debug)]
struct Units {
    energy: f64,
    offset: f64,
    length: f64,
    unknown: f64,
}

const PLAIN: Units = Units { energy: 1.0, offset: 0.0, length: 1.0, unknown: 1.0 };

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Linear,
    Nonlinear,
    Bounded,
}

fn state(kind: Kind, Units { energy, offset, length, unknown }: Units) -> Problem {
    let density = energy / (length * length);
    let problem = Problem::on(grid(&[65, 50]).with_domain([[0.0, length]; 2]).unwrap())
        .boundary(move |p: rmtr::Point| unknown * p.x / length * (1.0 - p.x / length))
        .cells(|at| {
            let slope = at.gradient_squared() * (length / unknown).powi(2);
            density * if kind == Kind::Nonlinear { (1.0 + slope).sqrt() } else { slope / 2.0 }
        })
        .nodes(|at| density * (offset - 3.0 * (6.0 * at.x() / length).sin() * at.u() / unknown));
    if kind == Kind::Bounded { problem.lower(0.0).upper(0.12 * unknown) } else { problem }
}

fn assert_invariant(changes: &[Units]) {
    each(pairs(&GENERAL, &[Kind::Linear, Kind::Nonlinear, Kind::Bounded]), |(method, kind)| {
        let exact = tight(&state(kind, PLAIN));
        let work = solve(&state(kind, PLAIN), &using(method)).report().work();
        // The paper's first radius is 1 in any units, and takes some steps to adapt.
        let room = if method == Method::Auto { 1.5 } else { 3.0 };
        each(changes, |&units| {
            let solution = solve(&state(kind, units), &using(method));
            assert_accurate(&solution, &(&exact * units.unknown));
            assert!(
                solution.report().work() <= room * work,
                "from {work:.0}: {}",
                summary(&solution)
            );
        });
    });
}

#[test]
fn scaled_energy() {
    assert_invariant(&[1e-10, 1e10].map(|energy| Units { energy, ..PLAIN }));
}

#[test]
fn shifted_energy() {
    assert_invariant(&[-1e9, 1e9].map(|offset| Units { offset, ..PLAIN }));
}

#[test]
fn scaled_unknowns() {
    assert_invariant(&[1e-9, 1e9].map(|unknown| Units { unknown, ..PLAIN }));
}

#[test]
fn si_units_on_a_micrometre() {
    assert_invariant(&[Units { energy: 7e-14, offset: 0.0, length: 1e-6, unknown: 1e-6 }]);
}

#[test]
fn each_field_may_have_units_of_its_own() {
    let state = |unit: f64| {
        let problem =
            Problem::on(grid(&[40, 33])).field("u").boundary(0.0).field("v").boundary(0.0);
        problem
            .cells(|at| at.gradient_squared() + at.field("v").gradient_squared() / (unit * unit))
            .nodes(|at| 10.0 * (at.u() - at.field("v").value() / unit).powi(2) - at.u())
    };
    each(pairs(&GENERAL, &[1e-9, 1e9]), |(method, unit)| {
        let mut exact = tight(&state(1.0));
        exact.index_axis_mut(rmtr::ndarray::Axis(0), 1).mapv_inplace(|v| v * unit);
        assert_accurate(&solve(&state(unit), &using(method)), &exact);
    });
}
