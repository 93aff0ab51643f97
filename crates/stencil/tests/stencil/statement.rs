//! Unusual energies, and those that cannot be built.

use crate::support::{assert_close, plain};
use ndarray::{Array2, array};
use rmtr_grid::{Axis, Face, Grid, GridError, Vector};
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Energy, EnergyBuilder, EnergyError, Region, Stencil, Term};

fn square() -> EnergyBuilder {
    Energy::on(&Grid::unit([5, 5]).unwrap())
}

#[test]
fn energies_without_curvature_have_a_zero_hessian_on_every_level() {
    for (term, value, total_slope) in [
        (Term::new(Region::Nodes, |_| 3.0.into()), 3.0, 0.0),
        (Term::new(Region::Nodes, |_| 0.0.into()), 0.0, 0.0),
        (Term::new(Region::Cells, |at| at.x() + at.z() + at.dz()), 0.5, 0.0),
        (Term::new(Region::Cells, |at| at.u()), -2.0, 1.0),
        (Term::new(Region::Nodes, |at| at.u().abs()), 2.0, -1.0),
        (Term::new(Region::Face(Face::YMax), |at| at.u() * at.spacing(Axis::X)), -0.5, 0.25),
    ] {
        let energy = square().term(term).build().unwrap();
        let (x, mut gradient) = (Vector::from_fn(energy.level(), 1, |_, _| -2.0), energy.zeros());
        assert_close("value", &[energy.gradient(&x, &mut gradient).unwrap()], &[value]);
        assert_close("gradient", &[plain(&gradient).iter().sum()], &[total_slope]);
        let mut next = Some(energy.hessian(&x).unwrap());
        while let Some(hessian) = next {
            let (ones, mut out) =
                (Vector::from_fn(hessian.level(), 1, |_, _| 1.0), hessian.zeros());
            hessian.product(&ones, &mut out).unwrap();
            hessian.sweep(&ones, &mut out).unwrap();
            assert_eq!(out.max_norm(), 0.0);
            next = hessian.transfer().map(|transfer| hessian.coarsen(&transfer).unwrap());
        }
    }
}

#[test]
fn data_are_sampled_from_formulas_and_earlier_data() {
    let grid = Grid::unit([3, 2]).unwrap();
    let edge = Stencil::new(array![[1.0], [1.0], [0.0]]).unwrap().zero_beyond_faces();
    let terms = [
        Term::new(Region::Nodes, |at| at.data("c") + 1.0),
        Term::new(Region::Nodes, |at| at.apply("edge", "c") + at.x() + 10.0 * at.y()),
    ];
    let operators = vec![("edge".into(), edge)];
    let mut scope = Scope::new(&grid, vec!["u".into()], operators, terms.iter(), None).unwrap();
    scope.add_data("c", Datum::Constant(2.0)).unwrap();
    assert!(matches!(scope.sample(&terms[0]), Ok(Datum::Constant(3.0))));
    let Ok(Datum::Varying(values)) = scope.sample(&terms[1]) else { panic!("it varies") };
    assert_close("samples", &plain(&values), &[2.0, 12.0, 4.5, 14.5, 5.0, 15.0]);
}

#[test]
fn faulty_statements_are_refused() {
    use EnergyError::*;
    let fault = |builder: EnergyBuilder| builder.build().unwrap_err();
    let of_term = |term| fault(square().term(term));
    assert_eq!(of_term(Term::new(Region::Nodes, |at| at.data("f"))), UnknownName("f".into()));
    assert_eq!(of_term(Term::new(Region::Nodes, |at| at.dx())), MisplacedSlope(Region::Nodes));
    assert_eq!(of_term(Term::new(Region::Cells, |at| at.lap())), MisplacedOperator(Region::Cells));
    assert_eq!(of_term(Term::new(Region::Face(Face::ZMin), |at| at.u())), NoSuchFace(Face::ZMin));
    assert_eq!(fault(square().field("u", &[Face::ZMax])), NoSuchFace(Face::ZMax));
    assert_eq!(fault(square().data("u", Array2::zeros((5, 5)))), DuplicateName("u".into()));
    assert!(matches!(
        fault(square().data("f", Array2::zeros((5, 4)))),
        Grid(GridError::Shape { .. })
    ));
}

#[test]
fn unsuitable_stencils_are_refused() {
    assert!(Stencil::new(array![1.0, 1.0]).is_err());
    assert!(Stencil::new(array![f64::NAN]).is_err());
    assert!(Stencil::new(Array2::zeros((33, 33))).is_err());
    let flat = square().operator("op", Stencil::new(array![1.0]).unwrap());
    let ring = Energy::on(&Grid::unit([2]).unwrap().with_periodic(Axis::X).unwrap())
        .term(Term::new(Region::Nodes, |at| at.lap().powi(2)));
    for builder in [flat, ring] {
        assert!(matches!(builder.build(), Err(EnergyError::Stencil(_))));
    }
}
