//! Arithmetic on whole vectors.

use crate::tally::Tally;
use crate::{GridError, Vector};
use rmtr_simd::vectorized;

impl Vector {
    /// Sets every value to zero.
    pub fn clear(&mut self) {
        self.update([], |_, []| 0.0);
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
        self.write_planes(
            || (),
            |(), i, plane| {
                update_run(plane, others.map(|other| other.plane(i as isize)), &rule);
                Tally::default()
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

    /// Multiplies by a number.
    pub fn scale(&mut self, factor: f64) {
        // Not `0 · ∞`: the padding must survive any factor.
        self.update([], |value, []| if value == 0.0 { 0.0 } else { factor * value });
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

    /// The Euclidean norm.
    pub fn norm(&self) -> f64 {
        self.inner(self).sqrt()
    }

    /// The least and the greatest value of a field, and the largest magnitude that `other` has in
    /// it. NaN is passed over.
    pub fn extremes(&self, field: usize, other: &Self) -> [f64; 3] {
        let (level, shape) = (self.level(), self.level().line());
        let plane = |(): &mut (), i| {
            let mut lanes = [[f64::NEG_INFINITY; 8]; 2];
            let mut largest: f64 = 0.0;
            for j in 0..level.dims()[1] {
                let line = self.values([i, j], field);
                for parity in 0..2 {
                    let run = &line[parity * shape.half()..][..shape.count(parity)];
                    let (vectors, rest) = run.as_chunks::<8>();
                    let mut take = |lane: usize, value: f64| {
                        let larger = |a: f64, b: f64| if a > b { a } else { b };
                        lanes[0][lane] = larger(-value, lanes[0][lane]);
                        lanes[1][lane] = larger(value, lanes[1][lane]);
                    };
                    vectors.iter().for_each(|v| (0..8).for_each(|lane| take(lane, v[lane])));
                    rest.iter().for_each(|&value| take(0, value));
                }
                largest = largest.max(rmtr_simd::max_abs(other.values([i, j], field)));
            }
            let [low, high] =
                lanes.map(|lanes| lanes.into_iter().fold(f64::NEG_INFINITY, f64::max));
            Tally { maxima: [low, high, largest], ..Tally::default() }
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
                || (0..len).fold(false, |any, at| any | test(planes.map(|plane| plane[at]))),
            );
            (0..if any { level.dims()[1] * fields } else { 0 }).find_map(|line| {
                let at = |k| shape.span(line).start + shape.position(k);
                let place = (0..shape.nodes()).find(|&k| test(planes.map(|plane| plane[at(k)])));
                place.map(|k| [line / fields, k, line % fields])
            })
        })
    }
}

#[inline]
fn update_run<const N: usize>(
    run: &mut [f64],
    others: [&[f64]; N],
    rule: &impl Fn(f64, [f64; N]) -> f64,
) {
    vectorized(
        #[inline(always)]
        || {
            let others = others.map(|other| other.as_chunks::<8>().0);
            for (at, vector) in run.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let mut loaded = [[0.0; 8]; N];
                for n in 0..N {
                    loaded[n] = others[n][at];
                }
                for lane in 0..8 {
                    vector[lane] = rule(vector[lane], std::array::from_fn(|n| loaded[n][lane]));
                }
            }
        },
    );
}
