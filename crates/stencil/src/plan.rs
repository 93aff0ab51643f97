//! Where the entries of each row lie within the planes around it. That is the same for all planes.

use crate::Hessian;
use crate::pattern::Coupling;
use rmtr_simd::Place;
use std::ops::Range;

pub(crate) struct Plan(Vec<Stretch>);

/// Rows whose entries lie alike, each a fixed number of lines after those of the row before.
pub(crate) struct Stretch {
    pub(crate) rows: Range<usize>,
    /// Zero if the rows share their coefficients.
    pub(crate) coefficient_lines: usize,
    /// For each field, the step and the coefficients of the first row's off-diagonal entries.
    pub(crate) entries: Vec<Vec<(Place, Place)>>,
}

impl Plan {
    pub(crate) fn new(hessian: &Hessian) -> Self {
        let (rows, radius) = (hessian.level().dims()[1], hessian.pattern.radius()[1]);
        let lines_after_previous = |row: usize| {
            let before = row.checked_sub(radius + 1).filter(|_| row + radius < rows)?;
            match hessian.stored_row(row + radius) - hessian.stored_row(before) {
                0 => Some(0),
                moved => (moved == 2 * radius + 1).then_some(hessian.pattern.slots().len()),
            }
        };
        let mut stretches: Vec<Stretch> = Vec::new();
        for row in 0..rows {
            match (stretches.last_mut(), lines_after_previous(row)) {
                (Some(last), Some(lines))
                    if last.rows.len() == 1 || last.coefficient_lines == lines =>
                {
                    (last.rows.end, last.coefficient_lines) = (row + 1, lines);
                }
                _ => {
                    let fields = 0..hessian.freedom.fields();
                    let entries = fields.map(|field| entries(hessian, row, field)).collect();
                    stretches.push(Stretch { rows: row..row + 1, coefficient_lines: 0, entries });
                }
            }
        }
        Self(stretches)
    }

    #[inline]
    pub(crate) fn stretches(&self) -> &[Stretch] {
        &self.0
    }
}

/// Planes of the step count from the farthest one back; those of coefficients backwards from here.
fn entries(hessian: &Hessian, row: usize, field: usize) -> Vec<(Place, Place)> {
    let (level, pattern) = (hessian.level(), &hessian.pattern);
    let places = |coupling: &Coupling| {
        let Coupling { entry, holder, .. } = *coupling;
        let other = level.wrap(1, row as isize + entry.offset[1])?;
        let plane = pattern.radius()[0].wrapping_add_signed(entry.offset[0]);
        let source = other * hessian.freedom.fields() + entry.column;
        let (holders, held) = hessian.holder(coupling, if holder[1] == 0 { row } else { other });
        Some((
            Place::new(level.line(), plane, source, entry.offset[2]),
            Place::new(level.line(), holders, held, holder[2]),
        ))
    };
    pattern.row(field)[1..].iter().filter_map(places).collect()
}
