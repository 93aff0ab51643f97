//! The inverse of a small symmetric matrix, without the directions whose curvature is rounding.

/// What is left of a pivot below this share of its magnitude is rounding.
const LEAST_PIVOT: f64 = 16.0 * f64::EPSILON;

/// `LDLᵀ` with the greatest relative pivot first.
pub(super) struct Cholesky {
    /// The unknown of each pivot, the pivot's reciprocal, and its column of `L`.
    pivots: Vec<(usize, f64, Vec<f64>)>,
    /// The greatest ratio of a magnitude to its pivot.
    pub(super) cancellation: f64,
}

impl Cholesky {
    /// `magnitudes` are the sizes of the terms that were summed for each diagonal entry.
    pub(super) fn new(mut matrix: Vec<f64>, magnitudes: &[f64]) -> Self {
        let size = magnitudes.len();
        let (mut pivots, mut cancellation) = (Vec::new(), 1.0_f64);
        let mut left = Vec::from_iter((0..size).filter(|&i| magnitudes[i] > 0.0));
        loop {
            let share = |i: usize| matrix[i * size + i] / magnitudes[i];
            let best = (0..left.len()).max_by(|&a, &b| share(left[a]).total_cmp(&share(left[b])));
            let Some(best) = best.filter(|&best| share(left[best]) > LEAST_PIVOT) else {
                return Self { pivots, cancellation };
            };
            let pivot = left.swap_remove(best);
            cancellation = cancellation.max(share(pivot).recip());
            let (inverse, mut column) = (matrix[pivot * size + pivot].recip(), vec![0.0; size]);
            left.iter().for_each(|&i| column[i] = matrix[pivot * size + i] * inverse);
            for &i in &left {
                let factor = matrix[pivot * size + i];
                matrix[i * size..][..size]
                    .iter_mut()
                    .zip(&column)
                    .for_each(|(a, l)| *a -= factor * l);
            }
            pivots.push((pivot, inverse, column));
        }
    }

    /// Replaces a right-hand side by a solution, which is zero at the unknowns without a pivot.
    pub(super) fn solve(&self, values: &mut [f64]) {
        let mut scaled = Vec::with_capacity(self.pivots.len());
        for (pivot, inverse, column) in &self.pivots {
            let value = values[*pivot];
            values.iter_mut().zip(column).for_each(|(other, l)| *other -= l * value);
            scaled.push(value * inverse);
        }
        values.fill(0.0);
        for ((pivot, _, column), value) in self.pivots.iter().zip(scaled).rev() {
            values[*pivot] = value - column.iter().zip(&*values).map(|(l, x)| l * x).sum::<f64>();
        }
    }
}
