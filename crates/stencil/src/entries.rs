//! The rows of a Hessian one by one, to be added to rows that are given in that way.

use crate::Hessian;
use crate::hessian::Reader;

/// The planes that stay in hand behind the last row, so that a short step back makes none anew.
const PLANES_BEHIND: usize = 4;

/// Access to single rows. It is fastest if their planes come in order.
pub struct Entries<'a> {
    hessian: &'a Hessian<'a>,
    reader: Reader<'a>,
}

impl<'a> Entries<'a> {
    /// For a Hessian on a level that ranks have not split.
    pub fn of(hessian: &'a Hessian<'a>) -> Self {
        Self { hessian, reader: hessian.reader(1 + PLANES_BEHIND) }
    }

    /// Calls `visit` with the node, the field and the value of each entry in a row, those of held
    /// values included.
    pub fn row(
        &mut self,
        node: [usize; 3],
        field: usize,
        mut visit: impl FnMut([usize; 3], usize, f64),
    ) {
        let (level, pattern) = (self.hessian.level(), &self.hessian.pattern);
        let node = node.map(|index| index as isize);
        self.reader.require(node[0] - pattern.radius()[0] as isize..node[0] + 1);
        for coupling in pattern.row(field) {
            let other =
                [0, 1, 2].map(|axis| level.wrap(axis, node[axis] + coupling.entry.offset[axis]));
            if let [Some(i), Some(j), Some(k)] = other {
                let value = self.hessian.coefficient(&self.reader, node, coupling);
                visit([i, j, k], coupling.entry.column, value);
            }
        }
    }
}
