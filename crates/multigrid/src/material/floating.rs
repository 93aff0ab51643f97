//! The pieces of material that nothing holds. A constant on one, in one field, costs no energy.

use super::matrix::Matrix;
use super::parallel::Values;
use super::sets::Sets;

const HELD: u32 = u32::MAX;

/// The free constants, as sums of the first coarse level's functions.
pub(super) struct Floating {
    /// For each value of that level, the constant that it is part of.
    constants: Vec<u32>,
    pub(super) count: usize,
}

impl Floating {
    pub(super) fn find(matrix: &Matrix) -> Option<Self> {
        let (fields, mut sets) = (matrix.fields, Sets::singles(matrix.nodes * matrix.fields));
        let size = fields * fields;
        let mut is_held = vec![false; matrix.nodes * fields];
        for rows in &matrix.planes {
            for (index, node) in (0..rows.cells.len()).zip(rows.first as usize..) {
                for entry in (0..size).filter(|entry| rows.ground[index * size + entry] != 0.0) {
                    is_held[node * fields + entry % fields] = true;
                }
                for link in rows.span(index).filter(|&link| (rows.columns[link] as usize) < node) {
                    // Functions that overlap are linked, but their link may happen to be zero.
                    let other = rows.columns[link] as usize;
                    (0..fields).for_each(|f| _ = sets.join(node * fields + f, other * fields + f));
                }
            }
        }
        (0..is_held.len()).for_each(|value| is_held[sets.find(value)] |= is_held[value]);
        let (mut constants, mut count) = (vec![HELD; is_held.len()], 0);
        for value in 0..constants.len() {
            let root = sets.find(value);
            if root == value && !is_held[root] {
                (constants[root], count) = (count, count + 1);
            }
            constants[value] = constants[root];
        }
        (count > 0).then_some(Self { constants, count: count as usize })
    }

    /// The sum of a restricted vector over each constant.
    pub(super) fn sums(&self, restricted: &Values) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for (value, &constant) in self.constants.iter().enumerate().filter(|&(_, &c)| c != HELD) {
            sums[constant as usize] += restricted.get(value);
        }
        sums
    }

    pub(super) fn spread(&self, amounts: &[f64], out: &Values) {
        let amount = |at: usize| amounts.get(*self.constants.get(at)? as usize).copied();
        out.fill(|at| amount(at).unwrap_or(0.0));
    }
}
