//! The Dirichlet-to-Neumann problem: find the values on one side of a square whose harmonic
//! extension has a given flux there. Its Hessian is dense, but diagonal in the sine basis.

use crate::Builtin;
use rmtr::{Grid, GridError, Objective, Problem};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "dn",
    summary: "Dirichlet-to-Neumann inversion, with a dense Hessian",
    dimensions: 1..=1,
    default_size: &[511],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    let grid = grid.with_domain([[0.0, PI]])?;
    let objective = Misfit { size: grid.nodes()[0] - 2, parts: OnceLock::new() };
    Ok(Problem::on(grid).boundary(0.0).objective(objective).tolerance(1e-7))
}

/// `h‖Ta − φ‖²` over the interior nodes.
struct Misfit {
    size: usize,
    /// Made on first use, so that a size beyond memory is refused before it is allocated.
    parts: OnceLock<Parts>,
}

struct Parts {
    spacing: f64,
    fft: Arc<dyn Fft<f64>>,
    /// Of `T`, for each sine.
    eigenvalues: Vec<f64>,
    flux: Vec<f64>,
    /// The Hessian is `cosines[|i − j|] − cosines[i + j]`: Toeplitz minus Hankel.
    cosines: Vec<f64>,
}

impl Parts {
    fn new(size: usize) -> Self {
        let (h, cells) = (PI / (size + 1) as f64, (size + 1) as f64);
        let eigenvalue = |k: usize| {
            // `sinh(nμ)/sinh((n+1)μ) − 1`, without overflow or cancellation.
            let mu = 2.0 * (k as f64 * h / 2.0).sin().asinh();
            let decay = (-(2.0 * cells - 1.0) * mu).exp();
            -(-mu).exp_m1() * (1.0 + decay) / (-2.0 * cells * mu).exp_m1() / h
        };
        let flux = |x: f64| (1..=15).chain([40]).map(|k| (f64::from(k) * x).sin()).sum();
        let mut parts = Self {
            spacing: h,
            fft: FftPlanner::new().plan_fft_forward(2 * (size + 1)),
            eigenvalues: (1..=size).map(eigenvalue).collect(),
            flux: (1..=size).map(|i| flux(i as f64 * h)).collect(),
            cosines: Vec::new(),
        };
        let weights = parts.eigenvalues.iter().map(|value| 2.0 * h * value * value / cells);
        parts.cosines = parts.transform(weights).iter().map(|sum| sum.re).collect();
        parts
    }

    /// `Σₖ vₖ exp(−i·m·k·h)` for each `m`, with `k` from 1.
    fn transform(&self, values: impl Iterator<Item = f64>) -> Vec<Complex<f64>> {
        let mut sums = vec![Complex::ZERO; self.fft.len()];
        sums[1..].iter_mut().zip(values).for_each(|(sum, value)| sum.re = value);
        self.fft.process(&mut sums);
        sums
    }

    /// `factor · Tᵖ` times interior values, by two sine transforms.
    fn apply(&self, values: &[f64], power: i32, factor: f64) -> Vec<f64> {
        let sines = self.transform(values.iter().copied());
        let scaled =
            sines[1..].iter().zip(&self.eigenvalues).map(|(s, value)| s.im * value.powi(power));
        let factor = factor * 2.0 / (values.len() + 1) as f64;
        self.transform(scaled)[1..=values.len()].iter().map(|sum| factor * sum.im).collect()
    }

    fn residual(&self, x: &[f64]) -> Vec<f64> {
        let image = self.apply(&x[1..x.len() - 1], 1, 1.0);
        image.iter().zip(&self.flux).map(|(image, flux)| image - flux).collect()
    }
}

impl Misfit {
    fn parts(&self) -> &Parts {
        self.parts.get_or_init(|| Parts::new(self.size))
    }
}

impl Objective for Misfit {
    fn value(&self, x: &[f64]) -> f64 {
        self.parts().spacing * self.parts().residual(x).iter().map(|r| r * r).sum::<f64>()
    }

    fn gradient(&self, x: &[f64], out: &mut [f64]) {
        let parts = self.parts();
        out[1..=self.size].copy_from_slice(&parts.apply(
            &parts.residual(x),
            1,
            2.0 * parts.spacing,
        ));
    }

    fn hessian_product(&self, _: &[f64], vector: &[f64], out: &mut [f64]) {
        let (parts, interior) = (self.parts(), 1..=self.size);
        out[interior.clone()].copy_from_slice(&parts.apply(
            &vector[interior],
            2,
            2.0 * parts.spacing,
        ));
    }

    fn has_rows(&self) -> bool {
        true
    }

    fn hessian_row(&self, _: &[f64], i: usize, entries: &mut Vec<(usize, f64)>) {
        let cosines = &self.parts().cosines;
        entries.extend((1..=self.size).map(|j| (j, cosines[i.abs_diff(j)] - cosines[i + j])));
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn on_grid(&self, grid: &Grid) -> Option<Box<dyn Objective>> {
        Some(Box::new(Self { size: grid.nodes()[0] - 2, parts: OnceLock::new() }))
    }
}
