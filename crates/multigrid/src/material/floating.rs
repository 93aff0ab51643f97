//! The pieces of material that nothing holds. A constant on one, in one field, costs no energy.

use super::border::{ABOVE, BELOW, Border};
use super::matrix::Matrix;
use super::parallel::Values;
use super::pieces;
use rmtr_grid::internal::Link;
use std::sync::Arc;

const HELD: u32 = u32::MAX;
/// The label of a piece that is held. Any other has the least number of its values, over all ranks.
const HELD_LABEL: f64 = -1.0;

/// The free constants, as sums of the first coarse level's functions.
pub(super) struct Floating {
    /// For each of this rank's values of that level, the constant that it is part of.
    constants: Vec<u32>,
    /// On all ranks.
    count: usize,
    link: Option<Arc<dyn Link>>,
}

impl Floating {
    pub(super) fn find(matrix: &Matrix) -> Option<Self> {
        let (fields, link) =
            (matrix.fields, matrix.border.as_ref().map(|border| border.chain.link.clone()));
        // Functions that overlap are linked, but their link may happen to be zero.
        let pieces = pieces::find(matrix, |_, _, _| true);
        let root = |value: usize| pieces[value / fields] as usize * fields + value % fields;
        let first = link.as_ref().map_or(0, |link| link.rank() * matrix.all_nodes * fields);
        let (own, mut labels) = (matrix.nodes * fields, vec![f64::INFINITY; pieces.len() * fields]);
        (0..own).for_each(|value| labels[value] = (first + value) as f64);
        for rows in &matrix.planes {
            for entry in (0..rows.ground.len()).filter(|&entry| rows.ground[entry] != 0.0) {
                let node = rows.first as usize + entry / (fields * fields);
                labels[root(node * fields + entry % fields)] = HELD_LABEL;
            }
        }
        matrix.border.iter().for_each(|border| agree(matrix, border, &root, &mut labels));

        let names =
            |&value: &usize| root(value) == value && labels[value] == (first + value) as f64;
        let mut floating = Vec::from_iter((0..own).filter(names).map(|value| labels[value]));
        if let Some(link) = &link {
            let most = link.gather(&[floating.len() as f64]).into_iter().fold(1.0, f64::max);
            floating.resize(most as usize, HELD_LABEL);
            floating =
                link.gather(&floating).into_iter().filter(|&label| label != HELD_LABEL).collect();
        }
        let constant = |value| match labels[root(value)] {
            HELD_LABEL => HELD,
            label => floating.partition_point(|&known| known < label) as u32,
        };
        (!floating.is_empty()).then(|| Self {
            constants: (0..own).map(constant).collect(),
            count: floating.len(),
            link,
        })
    }

    /// The sum of a restricted vector over each constant.
    pub(super) fn sums(&self, restricted: &Values) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for (value, &constant) in self.constants.iter().enumerate().filter(|&(_, &c)| c != HELD) {
            sums[constant as usize] += restricted.get(value);
        }
        self.link.iter().for_each(|link| link.sum(&mut sums));
        sums
    }

    pub(super) fn spread(&self, amounts: &[f64], out: &Values) {
        let amount = |at: usize| amounts.get(*self.constants.get(at)? as usize).copied();
        out.fill(|at| amount(at).unwrap_or(0.0));
    }
}

/// Passes the labels from rank to rank, until each piece has the least of its parts'.
fn agree(matrix: &Matrix, border: &Border, root: &impl Fn(usize) -> usize, labels: &mut [f64]) {
    let (fields, messages) = (matrix.fields, matrix.zeros());
    loop {
        for value in
            border.sent.iter().flatten().flat_map(|&node| (node as usize * fields..).take(fields))
        {
            messages.set(value, labels[root(value)]);
        }
        [BELOW, ABOVE].into_iter().for_each(|side| matrix.send(side, &messages));
        let mut changes = 0.0;
        for copy in matrix.nodes * fields..labels.len() {
            if messages.get(copy) < labels[root(copy)] {
                (labels[root(copy)], changes) = (messages.get(copy), 1.0);
            }
        }
        if matrix.total([changes]) == [0.0] {
            return;
        }
    }
}
