//! Stored rows of a Hessian.
//!
//! With constant coefficients, all rows away from the boundary are alike. The table then belongs
//! to a miniature of the level, whose middle plane and row stand for all the others.

use crate::pattern::Pattern;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Level, Vector};
use std::ops::Range;

pub(crate) struct Table {
    /// One component for each slot of the pattern.
    values: Vector,
    constant: bool,
    /// The nodes of any line that have the coefficients of its middle node.
    uniform: Range<usize>,
}

impl Table {
    /// A row for every node of the level.
    pub(crate) fn varying(values: Vector) -> Self {
        Self { values, constant: false, uniform: 0..0 }
    }

    /// The rows of a miniature.
    pub(crate) fn constant(values: Vector, pattern: &Pattern, freedom: &Freedom) -> Self {
        Self { uniform: uniform_nodes(&values, pattern, freedom), values, constant: true }
    }

    pub(crate) fn miniature(&self) -> Option<&Level> {
        self.constant.then(|| self.values.level())
    }

    #[inline]
    pub(crate) fn uniform(&self) -> Range<usize> {
        self.uniform.clone()
    }

    #[inline]
    fn class(&self, level: &Level, axis: usize, index: usize) -> usize {
        let (kept, nodes) = (self.values.level().dims()[axis], level.dims()[axis]);
        let middle = (kept - 1) / 2;
        if index <= middle { index } else { (index + kept).saturating_sub(nodes).max(middle) }
    }

    #[inline]
    pub(crate) fn plane(&self, level: &Level, index: isize) -> &[f64] {
        match self.constant {
            true => self.values.plane(self.class(level, 0, level.wrap(0, index).unwrap_or(0)) as _),
            false => self.values.plane(index),
        }
    }

    /// Where a row of the level lies in its plane of the table.
    #[inline]
    pub(crate) fn row(&self, level: &Level, index: usize) -> usize {
        self.class(level, 1, index)
    }
}

fn uniform_nodes(values: &Vector, pattern: &Pattern, freedom: &Freedom) -> Range<usize> {
    let (shape, [planes, rows, len]) = (values.level().line(), values.level().dims());
    // Faces and the irregular last interval change no coefficient further in than this.
    let margin = 2 * pattern.radius()[2] + 4;
    if len < 4 * margin {
        return 0..0;
    }
    let differs = |&node: &usize| {
        let fields = (0..freedom.fields()).filter(|&f| freedom.ranges(f)[2].contains(&node));
        fields.flat_map(|field| pattern.row(field)).any(|coupling| {
            let inside = |by| node.checked_add_signed(by).filter(|&k| k < len);
            // Past the ends a coefficient meets only zeros.
            let holder = inside(coupling.entry.offset[2]).and(inside(coupling.holder[2]));
            holder.is_some_and(|k| {
                let mut lines =
                    (0..planes * rows).map(|r| values.values([r / rows, r % rows], coupling.slot));
                lines.any(|line| line[shape.position(k)] != line[shape.position(len / 2)])
            })
        })
    };
    let start = (0..margin).rev().find(differs).map_or(0, |node| node + 1);
    start..(len - margin..len).find(differs).unwrap_or(len)
}
