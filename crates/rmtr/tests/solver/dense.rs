//! A plain dense solver for convex energies with bounds. It shares no code with the library.

use nalgebra::{DMatrix, DVector};

/// `weight · (Σ coefficient · x[index])^power / power`.
struct Power {
    weight: f64,
    power: i32,
    form: Vec<(usize, f64)>,
}

#[derive(Default)]
pub struct Dense {
    terms: Vec<Power>,
    /// Equal bounds hold a value.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Dense {
    pub fn add(&mut self, weight: f64, power: i32, form: &[(usize, f64)]) {
        self.terms.push(Power { weight, power, form: form.to_vec() });
    }

    /// The value, the gradient and the Hessian.
    pub fn expand(&self, x: &[f64]) -> (f64, DVector<f64>, DMatrix<f64>) {
        let n = x.len();
        let (mut value, mut gradient, mut hessian) = (0.0, DVector::zeros(n), DMatrix::zeros(n, n));
        for &Power { weight, power, ref form } in &self.terms {
            let sum: f64 = form.iter().map(|&(i, a)| a * x[i]).sum();
            value += weight * sum.powi(power) / f64::from(power);
            let bend = weight * f64::from(power - 1) * sum.powi((power - 2).max(0));
            for &(i, a) in form {
                gradient[i] += weight * sum.powi(power - 1) * a;
                form.iter().for_each(|&(j, b)| hessian[(i, j)] += bend * a * b);
            }
        }
        (value, gradient, hessian)
    }

    /// Newton's method. On a quadratic, its later steps refine away the rounding of the first.
    pub fn minimiser(&self) -> Vec<f64> {
        let mut x =
            Vec::from_iter(self.lower.iter().zip(&self.upper).map(|(l, u)| l.max(0.0).min(*u)));
        let mut pinned = Vec::from_iter(
            self.lower.iter().zip(&self.upper).map(|(&l, &u)| (l == u).then_some(l)),
        );
        for _ in 0..100 {
            let next = self.model_minimiser(&x, &mut pinned);
            let change = x.iter().zip(&next).fold(0.0_f64, |most, (a, b)| most.max((a - b).abs()));
            x = next;
            if change <= 1e-11 * x.iter().fold(1e-30_f64, |most, x| most.max(x.abs())) {
                return x;
            }
        }
        panic!("the reference did not converge");
    }

    /// Principal pivoting: all wrong guesses change at first, and then one at a time, which ends.
    fn model_minimiser(&self, x: &[f64], pinned: &mut [Option<f64>]) -> Vec<f64> {
        let (_, gradient, hessian) = self.expand(x);
        for round in 0..5000 {
            let free = Vec::from_iter((0..x.len()).filter(|&i| pinned[i].is_none()));
            let mut step = DVector::from_fn(x.len(), |i, _| pinned[i].map_or(0.0, |at| at - x[i]));
            let factor = hessian.select_rows(&free).select_columns(&free).cholesky().unwrap();
            let solved = factor.solve(&(&gradient + &hessian * &step).select_rows(&free));
            free.iter().zip(&solved).for_each(|(&i, s)| step[i] = -s);
            let force = &gradient + &hessian * &step;
            let mut is_settled = true;
            for i in 0..x.len() {
                let (low, up, at) = (self.lower[i], self.upper[i], x[i] + step[i]);
                pinned[i] = match pinned[i] {
                    None if at < low - 1e-13 || at > up + 1e-13 => Some(at.clamp(low, up)),
                    Some(at) if (at < up && force[i] < 0.0) || (at > low && force[i] > 0.0) => None,
                    _ => continue,
                };
                is_settled = false;
                if round > 30 {
                    break;
                }
            }
            if is_settled {
                return (0..x.len()).map(|i| pinned[i].unwrap_or(x[i] + step[i])).collect();
            }
        }
        panic!("the reference found no active set");
    }
}
