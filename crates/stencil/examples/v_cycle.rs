//! Solves `−Δu = 1` on the unit square by plain V-cycles.

use rmtr_grid::{Face, Grid, GridError, Transfer, Vector};
use rmtr_stencil::{Energy, Hessian, Region, Term};

/// Improves `step` as a minimiser of `⟨gradient, step⟩ + ½⟨step, H·step⟩`. The second sweep undoes
/// the order of the first, so the cycle is symmetric and can precondition conjugate gradients.
fn cycle(
    hessian: &Hessian,
    coarser: &[(Transfer, Hessian)],
    gradient: &Vector,
    step: &mut Vector,
) -> Result<(), GridError> {
    hessian.sweep(gradient, step)?;
    if let [(transfer, coarse), rest @ ..] = coarser {
        let mut residual = hessian.zeros();
        let (mut coarse_gradient, mut coarse_step) = (coarse.zeros(), coarse.zeros());
        hessian.model_gradient(gradient, step, &mut residual)?;
        transfer.transpose(&residual, &mut coarse_gradient)?;
        cycle(coarse, rest, &coarse_gradient, &mut coarse_step)?;
        transfer.add_prolonged(&coarse_step, step)?;
    }
    hessian.sweep_backward(gradient, step)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let energy = Energy::on(&Grid::unit([300, 211])?)
        .field("u", &Face::ALL[..4])
        .term(Term::new(Region::Cells, |at| at.gradient_squared() / 2.0 - at.u()))
        .build()?;

    // The energy is quadratic, so the Hessians at zero serve everywhere.
    let zero = energy.zeros();
    let finest = energy.hessian(&zero)?;
    let (mut coarser, mut last) = (Vec::new(), finest.clone());
    while let Some(transfer) = last.transfer() {
        last = last.coarsen(&transfer)?;
        coarser.push((transfer, last.clone()));
    }

    let (mut u, mut gradient) = (energy.zeros(), energy.zeros());
    for number in 0..10 {
        let value = energy.gradient(&u, &mut gradient)?;
        println!("cycle {number}: energy {value:.12}, gradient {:.1e}", gradient.max_norm());
        let mut step = energy.zeros();
        cycle(&finest, &coarser, &gradient, &mut step)?;
        u.add_scaled(1.0, &step)?;
    }
    Ok(())
}
