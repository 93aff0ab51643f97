//! Solves on a 1D level by banded elimination, without keeping the factors.
//!
//! Linear interpolation fails on high differences, but a line needs no coarse level. The way forward
//! keeps only the few rows in hand at the start of each segment. The way back factors each segment
//! again from those.

use crate::Hessian;
use crate::hessian::Reader;
use rmtr_grid::Vector;
use rmtr_grid::internal::{Buffer, filled};
use rmtr_simd::LineShape;

/// The rows that are factored at a time, in widths of the band.
const SEGMENT_WIDTHS: usize = 64;
/// Each diagonal entry grows by this share, so that rounding makes no pivot of a null space negative.
const SHIFT: f64 = 16.0 * f64::EPSILON;

/// The lower half of a band, by rows that end with the diagonal.
struct Band<'a> {
    hessian: &'a Hessian<'a>,
    reader: Reader<'a>,
    width: usize,
}

/// A ring is folded, so that its ends lie side by side.
fn rank(shape: &LineShape, node: usize) -> usize {
    if shape.is_periodic() { (2 * node).min(2 * (shape.nodes() - node) - 1) } else { node }
}

impl Band<'_> {
    /// The node and the field of an unknown.
    fn value(&self, index: usize) -> (usize, usize) {
        let (shape, fields) = (self.hessian.level().line(), self.hessian.freedom.fields());
        let node = match index / fields {
            rank if !shape.is_periodic() => rank,
            rank if rank % 2 == 0 => rank / 2,
            rank => shape.nodes() - rank.div_ceil(2),
        };
        (node, index % fields)
    }

    /// Appends a row of `LDLᵀ`, with the pivot's reciprocal last, to at least `width − 1` earlier ones.
    /// False if the pivot is negative.
    fn factor_row(&self, index: usize, rows: &mut Vec<f64>) -> bool {
        let (Hessian { freedom, pattern, .. }, width, (node, field)) =
            (self.hessian, self.width, self.value(index));
        let known = rows.len();
        rows.resize(known + width, 0.0);
        let (earlier, row) = rows[known - (width - 1) * width..].split_at_mut((width - 1) * width);
        if !freedom.is_free(0, [0, node], field) {
            return true;
        }
        for coupling in pattern.row(field) {
            let Some(other) = freedom.level().wrap(2, node as isize + coupling.entry.offset[2])
            else {
                continue;
            };
            if let Some(back) = index.checked_sub(
                rank(freedom.level().line(), other) * freedom.fields() + coupling.entry.column,
            ) {
                row[width - 1 - back] +=
                    self.hessian.coefficient(&self.reader, [0, 0, node as isize], coupling);
            }
        }
        let mut pivot = row[width - 1] * (1.0 + SHIFT * width as f64);
        for (column, above) in earlier.chunks_exact(width).enumerate() {
            row[column] -= row[..column]
                .iter()
                .zip(&above[width - 1 - column..])
                .map(|(a, l)| a * l)
                .sum::<f64>();
        }
        for (entry, above) in row.iter_mut().zip(earlier.chunks_exact(width)) {
            let scaled = *entry * above[width - 1];
            pivot -= scaled * *entry;
            *entry = scaled;
        }
        row[width - 1] = pivot.recip();
        pivot.is_normal() && pivot > 0.0
    }
}

impl Hessian<'_> {
    /// Writes `−H⁻¹g` on a 1D level. False if the Hessian is not positive.
    #[doc(hidden)]
    pub fn eliminate(&self, gradient: &Vector, step: &mut Vector) -> bool {
        let (shape, fields) = (self.level().line(), self.freedom.fields());
        let width = fields * (self.radius() * if shape.is_periodic() { 2 } else { 1 } + 1);
        let mut band = Band { hessian: self, reader: self.reader(1), width };
        band.reader.require(0..1);
        let (count, segment, in_hand) =
            (fields * shape.nodes(), SEGMENT_WIDTHS * width, (width - 1) * width);
        // After `width − 1` zeros, so that every row has as many before it.
        let (mut values, mut rows, mut starts) =
            (Buffer::zeros(count + width - 1), filled(in_hand, 0.0), Vec::new());
        for index in 0..count {
            if index % segment == 0 {
                rows.drain(..rows.len() - in_hand);
                starts.push(rows.clone());
            }
            if !band.factor_row(index, &mut rows) {
                return false;
            }
            let ((node, field), row) =
                (band.value(index), &rows[rows.len() - width..][..width - 1]);
            let known: f64 = row.iter().zip(&values[index..]).map(|(l, y)| l * y).sum();
            values[index + width - 1] =
                -gradient.values([0, 0], field)[shape.position(node)] - known;
        }
        let mut pulls = Buffer::zeros(values.len());
        for (number, mut rows) in starts.into_iter().enumerate().rev() {
            let indices = number * segment..count.min((number + 1) * segment);
            indices.clone().for_each(|index| _ = band.factor_row(index, &mut rows));
            for (index, row) in indices.zip(rows[in_hand..].chunks_exact(width)).rev() {
                let solved = values[index + width - 1] * row[width - 1] - pulls[index + width - 1];
                values[index + width - 1] = solved;
                pulls[index..]
                    .iter_mut()
                    .zip(&row[..width - 1])
                    .for_each(|(pull, l)| *pull += l * solved);
            }
        }
        step.fill_lines(|_, field, line| {
            (0..shape.nodes()).for_each(|node| {
                line[shape.position(node)] = values[rank(shape, node) * fields + field + width - 1];
            })
        });
        true
    }
}
