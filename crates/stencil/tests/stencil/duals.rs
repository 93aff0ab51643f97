//! The primal-dual Hessian of roots. Large formulas guard against a preparation that explodes.

use crate::support::{assert_close, noise, plain, vector};
use rmtr_grid::{Grid, Vector};
use rmtr_stencil::{Energy, Expr, Region, Term};

/// The energy `Σ density(Σ|∇f|²)` of so many fields.
fn energy(fields: usize, density: impl Fn(Expr) -> Expr) -> Energy {
    let names = Vec::from_iter((0..fields).map(|field| format!("f{field}")));
    let term = Term::new(Region::Cells, |at| {
        density(names.iter().map(|name| at.field(name).gradient_squared()).sum())
    });
    let builder = Energy::on(&Grid::unit([3, 4]).unwrap()).term(term);
    names.iter().fold(builder, |builder, name| builder.field(name, &[])).build().unwrap()
}

/// With duals of zero, `√(c + |∇f|²)` has the Hessian of `|∇f|²/(2ρ)`, where `ρ` is its value.
fn assert_lags(fields: usize, constants: &[f64]) {
    let roots = energy(fields, |squares| constants.iter().map(|&c| (squares + c).sqrt()).sum());
    // Each field has the slope 1.
    let x = Vector::from_fn(roots.level(), fields, |_, index| index[0] as f64 / 2.0);
    let diffusivity: f64 = constants.iter().map(|c| (c + fields as f64).sqrt().recip()).sum();
    let lagged = energy(fields, |squares| diffusivity * squares / 2.0);

    let step = vector(roots.level(), &Vec::from_iter((0..12 * fields).map(|at| noise(1, at))));
    let (duals, mut found, mut expected) = (roots.duals().unwrap(), roots.zeros(), roots.zeros());
    roots.dual_hessian(&x, &duals, roots.freedom().clone()).product(&step, &mut found).unwrap();
    lagged.hessian(&x).unwrap().product(&step, &mut expected).unwrap();
    assert_close("product", &plain(&found), &plain(&expected));
}

#[test]
fn the_most_fields_under_one_root() {
    assert_lags(Energy::MAX_FIELDS, &[1.0]);
}

#[test]
fn a_thousand_roots() {
    assert_lags(1, &Vec::from_iter((1..=1000).map(f64::from)));
}
