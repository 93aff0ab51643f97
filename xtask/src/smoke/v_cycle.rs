//! A crate that depends on `rmtr-grid` and `rmtr-stencil` alone: V-cycles for `u − Δu = 1`.

use rmtr_grid::{Face, Grid, GridError, Vector};
use rmtr_stencil::{Energy, Hessian, Region, Term};

/// One V-cycle from zero on the model with this gradient.
fn correction(hessian: &Hessian, gradient: &Vector) -> Result<Vector, GridError> {
    let mut step = hessian.zeros();
    hessian.sweep(gradient, &mut step)?;
    if let Some(transfer) = hessian.transfer() {
        let coarse = hessian.coarsen(&transfer)?;
        let (mut residual, mut restricted) = (hessian.zeros(), coarse.zeros());
        hessian.model_gradient(gradient, &step, &mut residual)?;
        transfer.transpose(&residual, &mut restricted)?;
        transfer.add_prolonged(&correction(&coarse, &restricted)?, &mut step)?;
    }
    hessian.sweep(gradient, &mut step)?;
    Ok(step)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let energy = Energy::on(&Grid::unit([40, 33])?)
        .field("u", &Face::ALL[..4])
        .term(Term::new(Region::Cells, |at| at.gradient_squared() / 2.0))
        .term(Term::new(Region::Nodes, |at| at.u() * (at.u() / 2.0 - 1.0)))
        .build()?;

    let (mut u, mut gradient) = (energy.zeros(), energy.zeros());
    energy.gradient(&u, &mut gradient)?;
    let first = gradient.max_norm();
    for _ in 0..10 {
        let step = correction(&energy.hessian(&u)?, &gradient)?;
        u.add_scaled(1.0, &step)?;
        energy.gradient(&u, &mut gradient)?;
    }
    let reduction = gradient.max_norm() / first;
    assert!(reduction < 1e-6, "ten cycles reduced the gradient only by {reduction:e}");
    println!("V-cycles: gradient reduced by {reduction:.1e}");
    Ok(())
}
