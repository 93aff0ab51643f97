//! Newton's method with a skyline factorisation. It shares only the energy with the library, whose
//! derivatives the stencil crate's tests compare with a plain reference.

use rmtr::Problem;
use rmtr::internal::NewtonSystem;
use rmtr::ndarray::ArrayD;

/// A pivot below this share of its diagonal entry belongs to a null space.
const NULL_PIVOT: f64 = 1e-11;

/// Each row of `L` from its first entry, and the reciprocals of the pivots.
struct Factors {
    rows: Vec<Vec<f64>>,
    inverses: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|k| sums[k] += a[k] * b[k]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Factors {
    fn new(matrix: &[Vec<(u32, f64)>], is_free: &[bool]) -> Self {
        let (mut rows, mut inverses) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (i, entries) in matrix.iter().enumerate() {
            let lower = entries
                .iter()
                .map(|&(j, value)| (j as usize, value))
                .filter(|&(j, _)| j <= i && is_free[i] && is_free[j]);
            let first = lower.clone().map(|(j, _)| j).min().unwrap_or(i);
            let mut row = vec![0.0; i + 1 - first];
            lower.for_each(|(j, value)| row[j - first] += value);
            let diagonal = row.pop().unwrap();
            for (j, above) in rows.iter().enumerate().skip(first) {
                let shared = above.len().min(j - first);
                row[j - first] -=
                    dot(&above[above.len() - shared..], &row[j - first - shared..j - first]);
            }
            let scaled =
                Vec::from_iter(row.iter().zip(&inverses[first..]).map(|(a, inverse)| a * inverse));
            let pivot = diagonal - dot(&scaled, &row);
            assert!(pivot >= -1e-6 * diagonal.abs(), "the reference is at no minimum");
            inverses.push(if pivot > NULL_PIVOT * diagonal { pivot.recip() } else { 0.0 });
            rows.push(scaled);
        }
        Self { rows, inverses }
    }

    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (i, row) in self.rows.iter().enumerate() {
            values[i] -= dot(row, &values[i - row.len()..i]);
        }
        values.iter_mut().zip(&self.inverses).for_each(|(value, inverse)| *value *= inverse);
        for (i, row) in self.rows.iter().enumerate().rev() {
            let value = values[i];
            values[i - row.len()..i].iter_mut().zip(row).for_each(|(other, l)| *other -= l * value);
        }
        values
    }
}

pub fn minimiser_near(problem: &Problem, mut values: ArrayD<f64>) -> ArrayD<f64> {
    let fields = problem.field_names().len();
    let nodes = values.len() / fields;
    for _ in 0..60 {
        let NewtonSystem { x, gradient, bounds: [lower, upper], rows, .. } =
            NewtonSystem::of(problem, Some(values.clone().into())).unwrap();
        let is_free = Vec::from_iter((0..x.len()).map(|i| {
            lower[i] < upper[i]
                && (x[i] > lower[i] || gradient[i] < 0.0)
                && (x[i] < upper[i] || gradient[i] > 0.0)
        }));
        let step = Factors::new(&rows, &is_free).solve(gradient);
        let mut moved = 0.0_f64;
        for (at, value) in values.iter_mut().enumerate() {
            let i = at % nodes * fields + at / nodes;
            if is_free[i] {
                *value = (x[i] - step[i]).clamp(lower[i], upper[i]);
                moved = moved.max(step[i].abs());
            }
        }
        // A Newton step from a direct solver is the error.
        if moved <= 1e-7 * crate::support::range(values.view()) {
            return values;
        }
    }
    panic!("the reference did not converge");
}
