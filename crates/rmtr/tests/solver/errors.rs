//! A mistake in a problem is an error about the part that holds it.

use crate::support::*;
use rmtr::ndarray::{Array1, Array2};
use rmtr::{Face, Method, Part, Problem, Region, Values};

fn good() -> Problem {
    membrane(grid(&[9, 12]), "1").boundary(0.0)
}

fn error_of(problem: &Problem) -> rmtr::Error {
    let error = rmtr::minimize(problem, &using(Method::Auto)).unwrap_err();
    assert_eq!(rmtr::check(problem, &using(Method::Auto)).unwrap_err(), error);
    error
}

#[test]
fn bad_values_name_their_part() {
    type Place = fn(Values) -> Problem;
    let u = || "u".to_owned();
    let places: [(Place, Part); 7] = [
        (|v| good().data("load", v), Part::Data("load".into())),
        (|v| good().start(v), Part::Start(u())),
        (|v| good().boundary(v), Part::Boundary(u(), None)),
        (|v| good().boundary_on(Face::YMax, v), Part::Boundary(u(), Some(Face::YMax))),
        (|v| good().fixed(v), Part::Fixed(u())),
        (|v| good().lower(v), Part::Lower(u())),
        (|v| good().upper(v), Part::Upper(u())),
    ];
    let unreadable = Values::from_reader([9, 12], |_, _| Err(std::io::Error::other("gone")));
    let values = [
        f64::NAN.into(),
        "1 +".into(),
        "nonesuch".into(),
        Array2::zeros((12, 9)).into(),
        unreadable,
    ];
    each(pairs(&places, &values), |((place, part), values)| {
        let error = error_of(&place(values));
        assert_eq!(error.part(), Some(&part), "{error}");
    });
}

#[test]
fn other_mistakes_name_their_part() {
    let cases = [
        (good().parameter("k", f64::NAN), Part::Parameter("k".into())),
        (good().formula(Region::Nodes, "u_x^2"), Part::Term(Region::Nodes)),
        (good().formula(Region::Interior, "log(u)"), Part::Term(Region::Interior)),
        (good().cells(|at| at.gradient_squared().sqrt()), Part::Term(Region::Cells)),
        (good().face(Face::ZMin, |at| at.u()), Part::Term(Region::Face(Face::ZMin))),
        (good().boundary_on(Face::ZMax, 0.0), Part::Boundary("u".into(), Some(Face::ZMax))),
        (good().lower(f64::INFINITY), Part::Lower("u".into())),
        (good().field("two words"), Part::Field("two words".into())),
        (good().start_from(Array1::zeros(9)), Part::StartFrom),
        (good().start_from(Array2::zeros((0, 4))), Part::StartFrom),
        (good().start_from(Array2::from_elem((4, 4), f64::NAN)), Part::StartFrom),
    ];
    each(cases, |(problem, part)| {
        let error = error_of(&problem);
        assert_eq!(error.part(), Some(&part), "{error}");
    });
}

#[test]
fn nan_in_data_names_the_node() {
    let mut load = Array2::ones((9, 12));
    load[[3, 8]] = f64::NAN;
    let error = error_of(&good().data("load", load));
    assert!(error.message().contains("[3, 8]"), "{error}");
}

#[test]
fn a_misspelt_name_has_its_span_and_a_suggestion() {
    let error = error_of(&good().formula(Region::Nodes, "2*laod*u"));
    assert_eq!(error.span(), Some(2..6));
    assert!(error.help().is_some_and(|help| help.contains("load")), "{error}");
}

#[test]
fn an_energy_needs_terms_or_an_objective() {
    assert!(error_of(&Problem::on(grid(&[9]))).message().contains("no term"));
}

#[test]
fn an_unknown_name_in_a_closure_names_its_term() {
    let error = error_of(&good().nodes(|at| at.data("nonesuch") * at.u()));
    assert_eq!(error.part(), Some(&Part::Term(Region::Nodes)), "{error}");
}
