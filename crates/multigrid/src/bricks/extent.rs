//! The cells of a grid, and which of them lie around a node.

use rmtr_grid::Level;

/// The cells along each inner axis, and whether the last touches the first.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) cells: [usize; 3],
    /// The one row of a flat grid counts as periodic.
    pub(crate) wraps: [bool; 3],
}

impl Extent {
    pub(crate) fn of(level: &Level) -> Self {
        let wraps = [0, 1, 2].map(|axis| level.periodic()[axis] || level.dims()[axis] == 1);
        Self { cells: [0, 1, 2].map(|axis| level.dims()[axis] - usize::from(!wraps[axis])), wraps }
    }

    pub(crate) fn is_flat(&self) -> bool {
        self.wraps[1] && self.cells[1] == 1
    }

    /// The node or the cell that an index stands for, which may be one before the first or the
    /// last.
    #[inline(always)]
    pub(crate) fn wrap(&self, axis: usize, index: usize) -> usize {
        match self.wraps[axis] {
            true if index == self.cells[axis] => 0,
            true if index == usize::MAX => self.cells[axis] - 1,
            _ => index,
        }
    }

    /// The cell that has this corner at a node.
    #[inline(always)]
    pub(crate) fn cell_at(&self, node: [usize; 3], corner: usize) -> Option<[usize; 3]> {
        let along = |axis: usize| self.wrap(axis, node[axis].wrapping_sub(corner >> axis & 1));
        let [cell, count] = [[along(0), along(1), along(2)], self.cells];
        let is_inside = cell[0] < count[0] && cell[1] < count[1] && cell[2] < count[2];
        (is_inside && !(self.is_flat() && corner & 2 != 0)).then_some(cell)
    }

    #[inline(always)]
    pub(crate) fn index(&self, [plane, row, column]: [usize; 3]) -> usize {
        (plane * self.cells[1] + row) * self.cells[2] + column
    }
}
