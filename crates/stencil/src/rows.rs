//! The rows of a Hessian, one by one, for coarsenings that do not follow the grid.

use crate::Hessian;
use crate::hessian::Reader;
use crate::pattern::Coupling;

/// One coupling along a whole line.
struct Band<'a> {
    coupling: &'a Coupling,
    coefficients: &'a [f64],
    /// Where the line of its other ends begins, counted as [`Hessian::each_row`] counts.
    first: usize,
    free: std::ops::Range<usize>,
    mask: Option<&'a [f64]>,
}

/// Takes the columns and the values of one row.
pub type RowVisitor<'a> = &'a mut dyn FnMut(&[(usize, f64)]);

#[doc(hidden)]
impl Hessian<'_> {
    /// Calls `visit` with the entries of each free value's row, the diagonal first, and without
    /// those of held values. A column is a value's place in the planes of a vector, laid end to
    /// end. The level must not be split among ranks.
    pub fn each_row(&self, visit: RowVisitor) {
        let (level, shape, fields) = (self.level(), self.level().line(), self.freedom.fields());
        let (mut reader, mut entries) = (self.reader(1), Vec::new());
        for i in 0..level.dims()[0] {
            reader.require(i as isize - self.pattern.radius()[0] as isize..i as isize + 1);
            for (j, field) in (0..level.dims()[1] * fields).map(|l| (l / fields, l % fields)) {
                let couplings = self.pattern.row(field).iter();
                let bands: Vec<_> =
                    couplings.filter_map(|c| self.band(&reader, [i, j], c)).collect();
                for k in self.freedom.line([i, j], field) {
                    let entry = |band: &Band| {
                        let other = level.wrap(2, k as isize + band.coupling.entry.offset[2])?;
                        let at = shape.position(other);
                        let is_free =
                            band.free.contains(&other) && band.mask.is_none_or(|m| m[at] != 0.0);
                        let holder =
                            if band.coupling.holder[2] == 0 { shape.position(k) } else { at };
                        is_free.then(|| (band.first + at, band.coefficients[holder]))
                    };
                    if let Some(diagonal) = entry(&bands[0]) {
                        entries.clear();
                        entries.push(diagonal);
                        entries.extend(bands[1..].iter().filter_map(entry).filter(|e| e.1 != 0.0));
                        visit(&entries);
                    }
                }
            }
        }
    }
}

impl Hessian<'_> {
    fn band<'r>(
        &'r self,
        reader: &'r Reader,
        [i, j]: [usize; 2],
        coupling: &'r Coupling,
    ) -> Option<Band<'r>> {
        let (level, shape, entry) = (self.level(), self.level().line(), &coupling.entry);
        let other = [
            level.wrap(0, i as isize + entry.offset[0])?,
            level.wrap(1, j as isize + entry.offset[1])?,
        ];
        let holder = reader.row(if coupling.holder[1] == 0 { j } else { other[1] });
        let slot = shape.span(holder * self.pattern.slots().len() + coupling.slot);
        let fields = self.freedom.fields();
        Some(Band {
            coupling,
            coefficients: &reader.plane(i as isize + coupling.holder[0])[slot],
            first: other[0] * level.plane_len(fields)
                + shape.span(other[1] * fields + entry.column).start,
            free: self.freedom.line(other, entry.column),
            mask: self.freedom.mask().map(|mask| mask.values(other, entry.column)),
        })
    }
}
