//! Arithmetic on whole vectors.

use crate::tally::Tally;
use crate::work_sharing::run_all;
use crate::{GridError, Vector};
use rmtr_simd::vectorized;

impl Vector {
    /// Sets every value to zero.
    pub fn clear(&mut self) {
        self.update([], |_, []| 0.0);
    }

    /// Multiplies by a number.
    pub fn scale(&mut self, factor: f64) {
        // Not `0 · ∞`: the padding must survive any factor.
        self.update([], |value, []| if value == 0.0 { 0.0 } else { factor * value });
    }

    /// Adds `factor · other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) -> Result<(), GridError> {
        other.expect(self.level(), self.fields())?;
        self.axpy(factor, other);
        Ok(())
    }

    /// The sum of the products of the two vectors' values.
    pub fn dot(&self, other: &Self) -> Result<f64, GridError> {
        other.expect(self.level(), self.fields())?;
        Ok(self.inner(other))
    }

    /// The Euclidean norm.
    pub fn norm(&self) -> f64 {
        self.inner(self).sqrt()
    }

    /// The largest magnitude, or infinity if any value is NaN.
    pub fn max_norm(&self) -> f64 {
        let plane = |(): &mut (), i| Tally::max(rmtr_simd::max_abs(self.plane(i as isize)));
        self.level().tally(|| (), plane).maxima[0]
    }
}

/// The same for vectors that are known to match.
#[doc(hidden)]
impl Vector {
    /// Replaces each value by `rule(value, the others' values there)`, which must keep zeros zero.
    pub fn update<const N: usize>(
        &mut self,
        others: [&Self; N],
        rule: impl Fn(f64, [f64; N]) -> f64 + Sync,
    ) {
        let len = self.level().segment_len(self.level().plane_len(self.fields()));
        self.fill_planes(
            || (),
            |(), i, plane| {
                let others = |first: usize| others.map(|other| &other.plane(i as isize)[first..]);
                if len >= plane.len() {
                    return update_run(plane, others(0), &rule);
                }
                let segments = plane.chunks_mut(len).zip((0..).step_by(len)).collect();
                run_all(segments, |(run, first), _| update_run(run, others(first), &rule));
            },
        );
    }

    /// The sum and the largest magnitude of `rule(values)`, which must keep zeros zero.
    pub fn measure<const N: usize>(
        vectors: [&Self; N],
        rule: impl Fn([f64; N]) -> f64 + Sync,
    ) -> (f64, f64) {
        let total = vectors[0].level().tally(
            || vec![0.0; vectors[0].level().plane_len(vectors[0].fields())],
            |scratch, i| {
                let planes = vectors.map(|vector| vector.plane(i as isize));
                update_run(scratch, planes, &|_, values| rule(values));
                let sum = rmtr_simd::sum_and_magnitude(scratch).0;
                Tally { sums: [sum; 3], ..Tally::max(rmtr_simd::max_abs(scratch)) }
            },
        );
        (total.sums[0], total.maxima[0])
    }

    /// Copies another vector's values.
    pub fn assign(&mut self, other: &Self) {
        self.update([other], |_, [value]| value);
    }

    /// Adds `factor · other`.
    pub fn axpy(&mut self, factor: f64, other: &Self) {
        self.update([other], |value, [b]| if b == 0.0 { value } else { value + factor * b });
    }

    /// The plain inner product.
    pub fn inner(&self, other: &Self) -> f64 {
        let plane = |i: isize| Tally::sum(rmtr_simd::dot(self.plane(i), other.plane(i)));
        self.level().tally(|| (), |(), i| plane(i as isize)).sums[0]
    }

    /// The least and the greatest value of a field, and the largest magnitude that `other` has in
    /// it. NaN is passed over.
    pub fn extremes(&self, field: usize, other: &Self) -> [f64; 3] {
        let (level, shape) = (self.level(), self.level().line());
        let plane = |(): &mut (), i| {
            let mut tally = Tally::default();
            for j in 0..level.dims()[1] {
                let line = self.values([i, j], field);
                let [low, high] = rmtr_simd::extremes(
                    [0, 1].map(|parity| &line[parity * shape.half()..][..shape.count(parity)]),
                );
                let largest = rmtr_simd::max_abs(other.values([i, j], field));
                tally.merge(&Tally { maxima: [-low, high, largest], ..Tally::default() });
            }
            tally
        };
        let [low, high, largest] = level.tally(|| (), plane).maxima;
        [-low, high, largest]
    }

    /// The first node and field at which the values meet `test`, which zeros must fail.
    pub fn find<const N: usize>(
        vectors: [&Self; N],
        test: impl Fn([f64; N]) -> bool + Sync,
    ) -> Option<([usize; 3], usize)> {
        let (level, fields) = (vectors[0].level(), vectors[0].fields());
        let shape = level.line();
        level.find(|i| {
            let len = level.plane_len(fields);
            let planes = vectors.map(|vector| &vector.plane(i as isize)[..len]);
            let any = vectorized(
                #[inline(always)]
                || {
                    let (mut any, mut values) = (false, [0.0; N]);
                    #[allow(clippy::needless_range_loop)]
                    for at in 0..len {
                        for n in 0..N {
                            values[n] = planes[n][..len][at];
                        }
                        any |= test(values);
                    }
                    any
                },
            );
            (0..if any { level.dims()[1] * fields } else { 0 }).find_map(|line| {
                let at = |k| shape.span(line).start + shape.position(k);
                let place = (0..shape.nodes()).find(|&k| test(planes.map(|plane| plane[at(k)])));
                place.map(|k| [line / fields, k, line % fields])
            })
        })
    }
}

/// Replaces each value of a run by `rule(value, the others' values there)`.
#[inline]
pub fn update_run<const N: usize>(
    run: &mut [f64],
    others: [&[f64]; N],
    rule: &impl Fn(f64, [f64; N]) -> f64,
) {
    vectorized(
        #[inline(always)]
        || {
            let mut others = others;
            for other in &mut others {
                *other = &other[..run.len()];
            }
            // Plain loops, since an array's `map` may stay a call, and the compiler then gives up
            // on vectors.
            #[allow(clippy::needless_range_loop)]
            for at in 0..run.len() {
                let mut values = [0.0; N];
                for n in 0..N {
                    values[n] = others[n][at];
                }
                run[at] = rule(run[at], values);
            }
        },
    );
}
