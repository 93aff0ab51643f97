//! Assembled matrices, and the hierarchy that they give.

use crate::case::Case;
use crate::reference::assemble;
use crate::support::{flat, unflat, vector};
use rmtr_grid::Transfer;
use rmtr_stencil::Hessian;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Matrix(pub Vec<BTreeMap<usize, f64>>);

impl Matrix {
    pub fn zeros(rows: usize) -> Self {
        Self(vec![BTreeMap::new(); rows])
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.0[row].entry(column).or_default() += value;
    }

    pub fn row_times(&self, row: usize, v: &[f64]) -> f64 {
        self.0[row].iter().map(|(&column, value)| value * v[column]).sum()
    }

    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        (0..self.0.len()).map(|row| self.row_times(row, v)).collect()
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.0.iter().enumerate().map(|(i, row)| row.get(&i).copied().unwrap_or(0.0)).collect()
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.0.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |(&j, &v)| (i, j, v)))
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut transposed = Self::zeros(columns);
        self.entries().for_each(|(i, j, value)| transposed.add(j, i, value));
        transposed
    }

    fn product(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.0.len());
        for (i, k, a) in self.entries() {
            other.0[k].iter().for_each(|(&j, b)| product.add(i, j, a * b));
        }
        product
    }
}

/// One level: the crate's operator beside the assembled one.
pub struct Rung<'a> {
    pub hessian: &'a Hessian<'a>,
    pub matrix: &'a Matrix,
    pub free: &'a [bool],
    /// The transfer, its `P` without the held values, and the free coarse values.
    pub coarser: Option<(&'a Transfer, &'a Matrix, &'a [bool])>,
}

/// Visits every level, from the finest to the coarsest.
pub fn descend(case: &Case, data: &[f64], mut visit: impl FnMut(Rung)) {
    let energy = case.energy(data, None);
    let x = vector(energy.level(), &case.point());
    let mut hessian = energy.hessian(&x).unwrap();
    let (mut matrix, mut free) = (assemble(case, data).hessian, case.free());
    while let Some(transfer) = hessian.transfer() {
        assert!(transfer.coarse().size() < transfer.fine().size());
        let coarse_free = case.off_faces(transfer.coarse().nodes());
        let p = prolongation(&transfer, &free, &coarse_free);
        let coarser = Some((&transfer, &p, &coarse_free[..]));
        visit(Rung { hessian: &hessian, matrix: &matrix, free: &free, coarser });
        matrix = p.transposed(coarse_free.len()).product(&matrix.product(&p));
        (hessian, free) = (hessian.coarsen(&transfer).unwrap(), coarse_free);
    }
    visit(Rung { hessian: &hessian, matrix: &matrix, free: &free, coarser: None });
}

fn prolongation(transfer: &Transfer, free: &[bool], coarse_free: &[bool]) -> Matrix {
    let (fine, coarse) = (transfer.fine(), transfer.coarse().nodes());
    let mut p = Matrix::zeros(free.len());
    for row in (0..free.len()).filter(|&row| free[row]) {
        let (field, index) = unflat(fine.nodes(), row);
        for corner in 0..1 << index.len() {
            let (mut parent, mut weight) = (Vec::new(), 1.0);
            for (axis, &inner) in fine.axes().iter().enumerate() {
                let (at, w) = transfer.axis(inner).parents(index[axis] as _)[corner >> axis & 1];
                parent.push(at as usize % coarse[axis]);
                weight *= w;
            }
            let column = flat(coarse, field, &parent);
            if weight != 0.0 && coarse_free[column] {
                p.add(row, column, weight);
            }
        }
    }
    p
}
