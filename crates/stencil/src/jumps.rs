//! How much the stiffness of a Hessian varies, from node to node and over the whole level.

use crate::Hessian;
use crate::hessian::Reader;
use rmtr_grid::internal::{Buffer, Tally};
use rmtr_simd::{LineSum, cells, vectorized};
use std::sync::Mutex;

/// Ratios between like stiffnesses: the diagonals, or the sums of the links forward along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Variation {
    /// The greatest between two neighbours. It is infinite where the material ends.
    pub jump: f64,
    /// The pairs of neighbours whose ratio is above [`Self::SHARP`].
    pub jumps: usize,
    /// The greatest between any two that are not zero.
    pub contrast: f64,
}

impl Variation {
    /// That of constant coefficients.
    pub const NONE: Self = Self { jump: 1.0, jumps: 0, contrast: 1.0 };
    /// Linear interpolation across a jump of this ratio costs about as many more cycles as coarse
    /// functions that follow the material cost to build.
    pub const SHARP: f64 = 64.0;
    /// A jump beyond this is one to no material at all.
    pub const VOID: f64 = 1e100;
}

/// The diagonal, and then the links along each axis.
const KINDS: usize = 4;

impl Hessian<'_> {
    /// Measures the variation, in one pass over the rows.
    #[doc(hidden)]
    pub fn variation(&self) -> Variation {
        self.variation_of(true)
    }

    /// That of the diagonal, and perhaps of the links too.
    #[doc(hidden)]
    pub fn variation_of(&self, has_links: bool) -> Variation {
        if self.is_constant() {
            return Variation::NONE;
        }
        let (level, lines) = (self.level(), KINDS * self.freedom.fields());
        let extremes = Vec::from_iter((0..lines).map(|_| Mutex::new(Tally::default())));
        let state =
            || (self.reader(2), [(); 2].map(|()| Buffer::zeros(level.plane_len(lines))), None);
        let jumps = level.tally(state, |(reader, [before, here], last), i| {
            std::mem::swap(before, here);
            if i > 0 && last.replace(i) != Some(i - 1) {
                self.stiffnesses(reader, (i - 1, has_links), before);
            }
            self.stiffnesses(reader, (i, has_links), here);
            for (line, extremes) in extremes.iter().enumerate() {
                let mut found = Tally::default();
                for row in 0..level.dims()[1] {
                    let [least, most] =
                        rmtr_simd::magnitudes(&here[level.line().span(row * lines + line)]);
                    found.merge(&Tally { maxima: [-least, most, 0.0], ..Tally::default() });
                }
                extremes.lock().iter_mut().for_each(|extremes| extremes.merge(&found));
            }
            self.jumps(i, before, here)
        });
        let extremes = extremes.into_iter().filter_map(|extremes| extremes.into_inner().ok());
        let ratio = |Tally { maxima: [least, most, _], .. }| most / -least;
        let contrast = extremes.map(|extremes| ratio(level.total(&[extremes]))).fold(1.0, f64::max);
        Variation { jump: jumps.maxima[0].max(1.0), jumps: jumps.sums[0] as usize, contrast }
    }

    /// Writes [`KINDS`] lines for each field of each row of a plane. The rows on a held face are no part
    /// of the system, and often lack terms, so those beside them stand in.
    fn stiffnesses(&self, reader: &mut Reader, (plane, has_links): (usize, bool), out: &mut [f64]) {
        let (level, fields) = (self.level(), self.freedom.fields());
        let (shape, out, slots) = (level.line(), cells(out), self.pattern.slots().len());
        let nearest_free = |field: usize, axis: usize, index: usize| {
            let free = &self.freedom.ranges(field)[axis];
            if free.is_empty() { index } else { index.clamp(free.start, free.end - 1) }
        };
        let planes = (0..fields).map(|field| nearest_free(field, 0, plane) as isize);
        let (first, last) = (planes.clone().min().unwrap_or(0), planes.max().unwrap_or(0));
        reader.require(first - self.pattern.radius()[0] as isize..last + 1);
        let mut sum = LineSum::new(shape);
        for line in 0..level.dims()[1] * fields * KINDS {
            let (field, kind) = (line / KINDS % fields, line % KINDS);
            let (i, row) = (
                nearest_free(field, 0, plane) as isize,
                nearest_free(field, 1, line / KINDS / fields),
            );
            sum.clear();
            for coupling in self.pattern.row(field).iter().filter(|c| c.entry.column == field) {
                let (offset, holder) = (coupling.entry.offset, coupling.holder);
                let counts =
                    if kind == 0 { offset == [0; 3] } else { has_links && offset[kind - 1] > 0 };
                let held_at =
                    level.wrap(0, i + holder[0]).and(level.wrap(1, row as isize + holder[1]));
                if let Some(j) = held_at.filter(|_| counts) {
                    let line = reader.row(j) * slots + coupling.slot;
                    sum.push(shape.line(reader.plane(i + holder[0]), line), holder[2], 1.0);
                }
            }
            let out = shape.line_mut(out, line);
            sum.store(out);
            for end in [0, shape.nodes() - 1] {
                out[shape.position(end)]
                    .set(out[shape.position(nearest_free(field, 2, end))].get());
            }
        }
    }

    /// Links are compared along their own axis, and diagonals along all.
    fn jumps(&self, plane: usize, before: &[f64], here: &[f64]) -> Tally {
        let (level, lines) = (self.level(), KINDS * self.freedom.fields());
        let (shape, dims, mut total) = (level.line(), level.dims(), Tally::default());
        for (row, line) in (0..dims[1] * lines).map(|line| (line / lines, line)) {
            let (kind, values) = (line % KINDS, &here[shape.span(line)]);
            // The last node of an axis has no link forward.
            let end = |axis: usize| if kind == 0 { dims[axis] } else { dims[axis] - 1 };
            for axis in (0..3).filter(|&axis| kind == 0 || kind == axis + 1) {
                let (even, odd) = values.split_at(shape.half());
                let mut add = |first, second| total.merge(&compare(first, second));
                match axis {
                    0 if (1..end(0)).contains(&plane) => add(values, &before[shape.span(line)]),
                    1 if (1..end(1)).contains(&row) => add(values, &here[shape.span(line - lines)]),
                    2 => {
                        add(&even[..end(2) / 2], odd);
                        add(&odd[..end(2).saturating_sub(1) / 2], &even[1..]);
                    }
                    _ => {}
                }
            }
        }
        total
    }
}

/// The sharp pairs, and the greatest ratio within any, to a tenth. Zero and NaN count as no material.
fn compare(first: &[f64], second: &[f64]) -> Tally {
    // The bits of a number are about its logarithm, here in sixteenths.
    let exponent =
        |value: f64| ((value.to_bits() >> 48) as i32 & 0x7fff) * i32::from(value.is_finite());
    let sharp = exponent(Variation::SHARP) - exponent(1.0);
    let gaps = first.iter().zip(second).map(|(&a, &b)| (exponent(a) - exponent(b)).abs());
    let (count, gap) = vectorized(
        #[inline(always)]
        || gaps.fold((0, 0), |(count, most), gap| (count + i32::from(gap > sharp), most.max(gap))),
    );
    Tally { sums: [f64::from(count), 0.0, 0.0], ..Tally::max((f64::from(gap) / 16.0).exp2()) }
}
