//! Stored rows of a Hessian.
//!
//! With constant coefficients, all rows away from the boundary are alike. The table then belongs
//! to a miniature of the level, whose middle plane and row stand for all the others.

use crate::assembler::{Assembler, Assembly};
use crate::pattern::Pattern;
use crate::program::Program;
use crate::wide::{self, Anchors, Summand};
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Level, Vector};
use rmtr_simd::{LineSum, cells};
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
        values.fetch_halos();
        Self { values, constant: false, uniform: 0..0 }
    }

    /// The rows of constant Hessians, on a miniature that has every kind of row.
    pub(crate) fn of(programs: &[Program], pattern: &Pattern, freedom: &Freedom) -> Self {
        let [planes, rows, len] = freedom.level().dims();
        let kinds = |axis: usize| 4 * programs.iter().fold(0, |r, p| r.max(p.radius[axis])) + 3;
        let level = &freedom.level().resized([planes.min(kinds(0)), rows.min(kinds(1)), len]);
        let components = pattern.slots().len();
        let (wide, narrow): (Vec<_>, Vec<_>) = programs.iter().cloned().partition(Program::is_wide);
        let job = Assembly {
            level,
            freedom,
            pattern,
            programs: &narrow,
            components,
            x: None,
            base: None,
            overlay: None,
        };
        let mut values = Vector::zeros(level, components);
        values.fill_planes(
            || Assembler::new(job, 1),
            |assembler, i, plane| {
                assembler.require(i as isize..i as isize + 1);
                plane.copy_from_slice(assembler.plane(i as isize));
            },
        );
        wide.iter().for_each(|program| add_wide(program, pattern, &mut values));
        Self::constant(values, pattern, freedom)
    }

    /// The rows of a miniature.
    pub(crate) fn constant(values: Vector, pattern: &Pattern, freedom: &Freedom) -> Self {
        Self { uniform: uniform_nodes(&values, pattern, freedom), values, constant: true }
    }

    #[inline]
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

    /// A plane, and those that follow it in memory.
    #[inline]
    pub(crate) fn planes_from(&self, level: &Level, index: isize) -> &[f64] {
        if self.constant { self.plane(level, index) } else { self.values.planes_from(index) }
    }

    /// Of a constant table: where the planes end that share their rows with this one.
    #[inline]
    pub(crate) fn alike_until(&self, level: &Level, index: usize) -> usize {
        let kept = self.values.level().dims()[0];
        let middle = (kept - 1) / 2;
        if self.class(level, 0, index) == middle {
            level.dims()[0] + middle + 1 - kept
        } else {
            index + 1
        }
    }

    /// Where a row of the level lies in its plane of the table.
    #[inline]
    pub(crate) fn row(&self, level: &Level, index: usize) -> usize {
        self.class(level, 1, index)
    }
}

/// All rows of anchors go together, since a constant Hessian's tape gives 1 on each of them.
fn add_wide(program: &Program, pattern: &Pattern, values: &mut Vector) {
    let (form, level) = (&*program.form, &values.level().clone());
    let anchors = |[i, j]: [usize; 2]| {
        let share = form.share(level, 0, i) * form.share(level, 1, j);
        Anchors { plane: i as isize, row: j, share }
    };
    let rows = form.anchors(level, 0).flat_map(|i| form.anchors(level, 1).map(move |j| [i, j]));
    let all_anchors = Vec::from_iter(rows.map(anchors));
    let (shape, planes) = (level.line(), Vec::from_iter(values.owned_planes_mut().map(cells)));
    let result = |_, anchor| form.share(level, 2, anchor);
    wide::scatter(program, (level, pattern), &all_anchors, result, |summand| {
        let Summand { plane, row, slot, line, weight } = summand;
        let plane = planes[level.wrap(0, plane).expect("a resolved plane")];
        let mut sum = LineSum::new(shape);
        sum.push(line, 0, weight);
        sum.write(shape.line_mut(plane, row * pattern.slots().len() + slot), true);
    });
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
