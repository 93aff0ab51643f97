//! One side of a plane with its links, a chunk of voxels at a time.
//!
//! Every vector is zero where a voxel is not live. So in a uniform network no link needs a weight
//! of its own: a sum may take in all neighbours.

use super::cells::LIVE;
use super::layout::Layout;
use super::network::Network;
use super::ring::Ring;
use super::sparse::Sparse;
use crate::precision::Precision;
use fearless_simd::{SimdFloat, f32x8, f64x8, i32x8, prelude::*};
use rmtr_simd::LANES;

/// Weights in either precision. In `f32` they are multiples of the network's unit.
pub(crate) trait Real: Precision + Default {
    fn weight(value: f64, per_unit: f64) -> Self;
    fn weights<S: Simd>(values: f64x8<S>, per_unit: f64) -> Self::Lanes<S>;
    fn counts<S: Simd>(counts: i32x8<S>) -> Self::Lanes<S>;
}

impl Real for f64 {
    fn weight(value: f64, _: f64) -> Self {
        value
    }

    #[inline(always)]
    fn weights<S: Simd>(values: f64x8<S>, _: f64) -> f64x8<S> {
        values
    }

    #[inline(always)]
    fn counts<S: Simd>(counts: i32x8<S>) -> f64x8<S> {
        let (low, high) = counts.simd.widen_f32x8(f32::counts(counts));
        low.combine(high)
    }
}

impl Real for f32 {
    fn weight(value: f64, per_unit: f64) -> Self {
        (value * per_unit) as f32
    }

    #[inline(always)]
    fn weights<S: Simd>(values: f64x8<S>, per_unit: f64) -> f32x8<S> {
        let (low, high) = (values * per_unit).split();
        values.simd.narrow_f64x4(low, high)
    }

    #[inline(always)]
    fn counts<S: Simd>(counts: i32x8<S>) -> f32x8<S> {
        counts.simd.cvt_f32_i32x8(counts)
    }
}

#[inline(always)]
pub(crate) fn widen<S: Simd>(simd: S, bytes: &[u8; LANES]) -> i32x8<S> {
    let mut lanes = [0; LANES];
    lanes.iter_mut().zip(bytes).for_each(|(lane, &byte)| *lane = byte.into());
    i32x8::from_slice(simd, &lanes)
}

/// `value / diagonal`, or zero at a voxel that is not live.
#[inline(always)]
pub(crate) fn over<S: Simd, T: Real>(value: T::Lanes<S>, diagonal: T::Lanes<S>) -> T::Lanes<S> {
    let zero = T::Lanes::<S>::splat(diagonal.token(), T::default());
    diagonal.simd_gt(zero).select(value / diagonal, zero)
}

/// A chunk of voxels: the weight of each link, and the value at its other end.
pub(crate) struct Site<V, const N: usize, const IS_UNIFORM: bool> {
    pub(crate) weights: [V; N],
    pub(crate) values: [V; N],
    pub(crate) ground: V,
    /// Zero where a voxel is not live.
    pub(crate) diagonal: V,
}

impl<V, const N: usize, const IS_UNIFORM: bool> Site<V, N, IS_UNIFORM> {
    /// If so, links to voxels that are not live have a weight too.
    pub(crate) fn is_uniform(&self) -> bool {
        IS_UNIFORM
    }

    /// The weighted sum of the values.
    #[inline(always)]
    pub(crate) fn sum<S: Simd>(&self) -> V
    where
        V: SimdFloat<S>,
    {
        let (weights, values) = (&self.weights, &self.values);
        let mut sum = weights[0] * if IS_UNIFORM { values[0] + values[1] } else { values[0] };
        for link in 1..N {
            sum = match (IS_UNIFORM, link % 2) {
                (false, _) => weights[link].mul_add(values[link], sum),
                (true, 0) => weights[link].mul_add(values[link] + values[link + 1], sum),
                (true, _) => sum,
            };
        }
        sum
    }

    /// The force on voxels with these values. Where weights vary, it is a sum of differences, in
    /// which the stiff links do not drown the soft.
    #[inline(always)]
    pub(crate) fn force<S: Simd>(&self, own: V) -> V
    where
        V: SimdFloat<S>,
    {
        if IS_UNIFORM {
            return self.sum() - self.diagonal * own;
        }
        let mut force = -(self.ground * own);
        for link in 0..N {
            force = self.weights[link].mul_add(self.values[link] - own, force);
        }
        force
    }
}

/// Runs a loop over the sites of a stencil, compiled for its links and its weights.
macro_rules! each_site {
    ($stencil:expr, $simd:ident, $others:expr, |$chunk:ident, $site:ident| $body:block) => {
        match $stencil.form() {
            (4, true) => each_site!(@ 4, true, $stencil, $simd, $others, $chunk, $site, $body),
            (4, false) => each_site!(@ 4, false, $stencil, $simd, $others, $chunk, $site, $body),
            (_, true) => each_site!(@ 6, true, $stencil, $simd, $others, $chunk, $site, $body),
            (_, false) => each_site!(@ 6, false, $stencil, $simd, $others, $chunk, $site, $body),
        }
    };
    (@ $links:literal, $uniform:literal, $stencil:expr, $simd:ident, $others:expr, $chunk:ident,
        $site:ident, $body:block) => {
        $stencil.sites::<_, $links, $uniform>(
            $simd,
            $others,
            #[inline(always)]
            |$chunk, $site| $body,
        )
    };
}
pub(crate) use each_site;

pub(crate) struct Stencil<'a, T> {
    network: &'a Network,
    layout: &'a Layout,
    plane: isize,
    side: usize,
    ground: &'a Sparse,
    pub(crate) per_unit: f64,
    /// Those of each link, from the first voxel on, unless they are uniform.
    weights: Option<[&'a [T]; 6]>,
}

impl Network {
    /// A side of a plane, if there is that plane. A ring must have it, and the one before it.
    #[inline]
    pub(crate) fn stencil<'a, T: Real>(
        &'a self,
        weights: Option<&'a Ring<T>>,
        plane: isize,
        side: usize,
    ) -> Option<Stencil<'a, T>> {
        let (layout, per_unit) = (&self.layout, self.per_unit);
        let ground = &self.grounds[layout.wrap(plane)?][side];
        let weights = weights.map(|ring| ring.of_side(layout, plane, side));
        Some(Stencil { network: self, layout, plane, side, ground, per_unit, weights })
    }
}

impl<'a, T: Real> Stencil<'a, T> {
    /// The links of a voxel, and whether they are uniform.
    pub(crate) fn form(&self) -> (usize, bool) {
        (self.layout.links(), self.weights.is_none())
    }

    #[inline(always)]
    fn cut<'v, U>(&self, values: &'v [U]) -> &'v [[U; LANES]] {
        &values.as_chunks().0[..self.layout.chunks]
    }

    /// The chunks of a side.
    #[inline(always)]
    pub(crate) fn chunks<'v, U>(&self, values: &'v [U]) -> &'v [[U; LANES]] {
        self.cut(&values[self.layout.margin..])
    }

    #[inline(always)]
    pub(crate) fn chunks_mut<'v, U>(&self, values: &'v mut [U]) -> &'v mut [[U; LANES]] {
        &mut values[self.layout.margin..].as_chunks_mut().0[..self.layout.chunks]
    }

    pub(crate) fn wrap_around<U: Copy>(&self, values: &mut [U]) {
        self.layout.wrap_around(self.side, values);
    }

    /// The cells at the other end of each link.
    #[inline(always)]
    pub(crate) fn far_cells(&self) -> [&'a [[u8; LANES]]; 6] {
        let [a, b, c, d, e, f] = self.network.cells.beside(self.layout, self.plane, self.side);
        [self.cut(a), self.cut(b), self.cut(c), self.cut(d), self.cut(e), self.cut(f)]
    }

    /// `others` has the other colour: on the plane before this one, on itself and on the next.
    #[inline(always)]
    pub(crate) fn sites<S: Simd, const N: usize, const IS_UNIFORM: bool>(
        &self,
        simd: S,
        others: [&[T]; 3],
        mut visit: impl FnMut(usize, Site<T::Lanes<S>, N, IS_UNIFORM>),
    ) {
        let (ends, zero) =
            (self.layout.ends(self.side, others), T::Lanes::<S>::splat(simd, T::default()));
        let cells = self.chunks(self.network.cells.side(self.layout, self.plane, self.side));
        let (mut values, mut weights) = ([&[][..]; N], [&[][..]; N]);
        let (uniform, is_isotropic) =
            (self.network.uniform.unwrap_or_default(), self.network.is_isotropic);
        let mut uniform_weights = [zero; N];
        for link in 0..N {
            values[link] = self.cut(ends[link]);
            match self.weights {
                Some(all) if !IS_UNIFORM => weights[link] = self.cut(all[link]),
                _ => uniform_weights[link] = zero + T::weight(uniform[link / 2], self.per_unit),
            }
        }
        for (chunk, cells) in cells.iter().enumerate() {
            let cells = widen(simd, cells);
            let mut site =
                Site { weights: uniform_weights, values: [zero; N], ground: zero, diagonal: zero };
            for link in 0..N {
                site.values[link] = T::Lanes::<S>::from_slice(simd, &values[link][chunk]);
                if !IS_UNIFORM {
                    site.weights[link] = T::Lanes::<S>::from_slice(simd, &weights[link][chunk]);
                    site.diagonal = if link == 0 {
                        site.weights[0]
                    } else {
                        site.diagonal + site.weights[link]
                    };
                }
            }
            if !IS_UNIFORM {
                site.diagonal *= T::counts((cells & i32::from(LIVE)) >> LIVE.ilog2());
            } else if is_isotropic {
                site.diagonal = site.weights[0] * T::counts(cells & i32::from(LIVE - 1));
            } else {
                for link in (0..N).step_by(2) {
                    site.diagonal = site.weights[link]
                        .mul_add(T::counts(cells >> link as u32 & 3), site.diagonal);
                }
            }
            if let Some(ground) = self.ground.chunk(chunk) {
                site.ground = T::weights(f64x8::from_slice(simd, ground), self.per_unit);
                site.diagonal += site.ground;
            }
            visit(chunk, site);
        }
    }
}
