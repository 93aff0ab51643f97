//! The norm that a coarse step has once it is prolonged to the finest level.

use crate::axis_transfer::AxisTransfer;
use crate::buffer::Buffer;
use crate::tally::Tally;
use crate::{GridError, Level, Transfer, Vector};
use rmtr_simd::{LineSum, cells};

/// A symmetric matrix in which `beside[i]` joins node `i` to the next, around the end too.
#[derive(Clone, Debug)]
pub(crate) struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
}

impl Tridiagonal {
    pub(crate) fn identity(nodes: usize) -> Self {
        Self { diagonal: vec![1.0; nodes], beside: vec![0.0; nodes] }
    }

    /// The entries of row `i`, by offset.
    fn row(&self, i: usize) -> [(isize, f64); 3] {
        let before = self.beside[i.checked_sub(1).unwrap_or(self.beside.len() - 1)];
        [(-1, before), (0, self.diagonal[i]), (1, self.beside[i])]
    }

    /// `pᵀ · self · p`.
    pub(crate) fn coarsened(&self, axis: &AxisTransfer) -> Self {
        let nodes = axis.coarse();
        let mut coarse = Self { diagonal: vec![0.0; nodes], beside: vec![0.0; nodes] };
        for i in 0..axis.fine() {
            for (offset, entry) in self.row(i) {
                for (from, a) in axis.parents(i as isize) {
                    for (to, b) in axis.parents(i as isize + offset) {
                        match to - from {
                            0 => coarse.diagonal[from as usize % nodes] += a * entry * b,
                            1 => coarse.beside[from as usize % nodes] += a * entry * b,
                            _ => {}
                        }
                    }
                }
            }
        }
        coarse
    }

    /// By bisection: power iteration would need as many steps as the square of the size.
    pub(crate) fn largest_eigenvalue(&self) -> f64 {
        let row_sum = |i| self.row(i).iter().map(|(_, entry)| entry).sum::<f64>();
        let (mut low, mut high) = (0.0, (0..self.diagonal.len()).map(row_sum).fold(0.0, f64::max));
        while high - low > 2.0 * f64::EPSILON * high {
            let middle = (low + high) / 2.0;
            *(if self.is_below(middle) { &mut high } else { &mut low }) = middle;
        }
        high
    }

    /// Whether `bound · I − self` is positive definite, by elimination. The entry that joins the
    /// ends fills in only the last column.
    fn is_below(&self, bound: f64) -> bool {
        let last = self.diagonal.len() - 1;
        let mut corner = bound - self.diagonal[last];
        let (mut pivot, mut border) = (bound - self.diagonal[0], -self.beside[last]);
        for i in 0..last {
            if pivot <= 0.0 {
                return false;
            }
            if i + 1 == last {
                border -= self.beside[i];
            }
            corner -= border * border / pivot;
            border *= self.beside[i] / pivot;
            // Subnormal numbers are slow, and could change nothing.
            border = if border.abs() < 1e-100 { 0.0 } else { border };
            pivot = bound - self.diagonal[i + 1] - self.beside[i].powi(2) / pivot;
        }
        corner > 0.0
    }
}

/// The norm `‖s‖ᵢ₋₁ = ‖Ps‖ᵢ`, which is Euclidean on the finest level.
#[derive(Clone, Debug)]
pub struct LevelNorm {
    level: Level,
    /// The Kronecker factors of the Gram matrix; none on the finest level.
    factors: Option<[Tridiagonal; 3]>,
}

impl LevelNorm {
    /// The norm of the finest level.
    pub fn euclidean(level: &Level) -> Self {
        Self { level: level.clone(), factors: None }
    }

    /// The norm on the coarse side of a transfer from this level.
    pub fn coarsened(&self, transfer: &Transfer) -> Result<Self, GridError> {
        if *transfer.fine() != self.level {
            return Err(GridError::OtherLevel);
        }
        let identity = || self.level.dims().map(Tridiagonal::identity);
        let fine = self.factors.clone().unwrap_or_else(identity);
        let factors = std::array::from_fn(|axis| fine[axis].coarsened(transfer.axis(axis)));
        Ok(Self { level: transfer.coarse().clone(), factors: Some(factors) })
    }

    /// The norm of a vector on this level.
    pub fn of(&self, vector: &Vector) -> Result<f64, GridError> {
        vector.expect(&self.level, vector.fields())?;
        Ok(self.length(vector))
    }

    /// [`Self::of`] for a vector that is known to fit.
    #[doc(hidden)]
    pub fn length(&self, vector: &Vector) -> f64 {
        self.inner(vector, vector).sqrt()
    }

    /// The inner product of this norm.
    #[doc(hidden)]
    pub fn inner(&self, a: &Vector, b: &Vector) -> f64 {
        let Some([planes, rows, along]) = &self.factors else { return a.inner(b) };
        let (level, shape) = (&self.level, self.level.line());
        let (len, half) = (shape.nodes(), shape.half());
        b.fetch_halos();
        let plane = |scratch: &mut Buffer, i: usize| {
            let mut total = 0.0;
            for (j, field) in
                (0..level.dims()[1]).flat_map(|j| (0..a.fields()).map(move |f| (j, f)))
            {
                let mut sum = LineSum::new(shape);
                for (di, p) in planes.row(i) {
                    for (dj, q) in rows.row(j).into_iter().filter(|&(_, q)| p * q != 0.0) {
                        let row = level.wrap(1, j as isize + dj).expect("a coupled row");
                        sum.push(b.line(i as isize + di, row, field), 0, p * q);
                    }
                }
                sum.store(shape.line_mut(cells(scratch), 0));
                let (u, v) = (a.values([i, j], field), &scratch[shape.span(0)]);
                for k in 0..len {
                    let here = (k & 1) * half + k / 2;
                    let next = if k + 1 == len { 0 } else { shape.position(k + 1) };
                    let across = u[here] * v[next] + u[next] * v[here];
                    total += along.diagonal[k] * u[here] * v[here] + along.beside[k] * across;
                }
            }
            Tally::sum(total)
        };
        level.tally(|| Buffer::zeros(shape.block(1)), plane).sums[0]
    }

    /// The entry of the Gram matrix between two nodes.
    #[doc(hidden)]
    pub fn entry(&self, a: [usize; 3], b: [usize; 3]) -> f64 {
        let Some(factors) = &self.factors else { return f64::from(a == b) };
        let factor = |axis: usize| -> f64 {
            let reaches =
                |offset| self.level.wrap(axis, a[axis] as isize + offset) == Some(b[axis]);
            factors[axis].row(a[axis]).iter().filter(|(d, _)| reaches(*d)).map(|(_, v)| v).sum()
        };
        (0..3).map(factor).product()
    }
}
