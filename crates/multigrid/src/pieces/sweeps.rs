//! The passes over a graph. Each reads one vector and writes another, so that a link between two
//! nodes of one colour sees the old value, however the planes are shared out.

use super::coarsen::Parents;
use super::graph::{GROUND, Graph, Plane};
use crate::policy::PIECE_OVERCORRECTION;
use crate::runs::Sharing;
use fearless_simd::{dispatch, f32x8, prelude::*};
use rmtr_grid::internal::Tally;
use rmtr_simd::{LANES, gather, level, vectorized};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Colour {
    Red,
    Black,
}

impl Plane {
    #[inline(always)]
    fn chunks<'v, T>(&self, vector: &'v [T]) -> &'v [[T; LANES]] {
        vector[self.bounds.nodes()].as_chunks().0
    }
}

impl Graph {
    /// Writes each plane's part of a vector, in a pass that costs so many plain ones.
    pub(crate) fn write(
        &self,
        (out, cost): (&mut [f32], usize),
        work: impl Fn(&Plane, &mut [f32]) -> Tally + Sync,
    ) -> Tally {
        let sharing = Sharing::of(cost * self.len() / 4);
        sharing.each(self.parts(out), |plane, out| work(&self.planes[plane], out))
    }

    /// Relaxes the red nodes from zero, which needs no links.
    pub(crate) fn begin(&self, load: &[f32], out: &mut [f32]) {
        self.write((out, 1), |plane, out| {
            let (reds, blacks) = out.split_at_mut(plane.red_chunks() * LANES);
            let known = plane.inverse.iter().zip(&load[plane.bounds.nodes()]);
            vectorized(
                #[inline(always)]
                || reds.iter_mut().zip(known).for_each(|(x, (inverse, b))| *x = inverse * b),
            );
            blacks.fill(0.0);
            Tally::default()
        });
    }

    /// Writes `x` with the nodes of one colour relaxed.
    pub(crate) fn relax(&self, colour: Colour, (load, x): (&[f32], &[f32]), out: &mut [f32]) {
        self.write((out, 4), |plane, out| {
            let (load, own, out) = (plane.chunks(load), plane.chunks(x), out.as_chunks_mut().0);
            let (reds, blacks) = (0..plane.red_chunks(), plane.red_chunks()..own.len());
            let (moved, kept) = if colour == Colour::Red { (reds, blacks) } else { (blacks, reds) };
            out[kept.clone()].copy_from_slice(&own[kept]);
            let inverse = plane.inverse.as_chunks::<LANES>().0;
            dispatch!(level(), simd => {
                for chunk in moved {
                    let own = f32x8::from_slice(simd, &own[chunk]);
                    let residual =
                        f32x8::from_slice(simd, &load[chunk]) - plane.product(chunk, own, x);
                    let relaxed = f32x8::from_slice(simd, &inverse[chunk]).mul_add(residual, own);
                    relaxed.store_slice(&mut out[chunk]);
                }
            });
            Tally::default()
        });
    }

    /// Sums the residuals over the nodes of the coarser graph. The black nodes were relaxed last,
    /// and so have none, unless they are linked to each other.
    pub(crate) fn restrict(
        &self,
        (load, x): (&[f32], &[f32]),
        (parents, coarse): (&Parents, &Self),
        out: &mut [f32],
    ) {
        Sharing::of(self.len()).each(coarse.parts(out), |slab, sums| {
            let first = coarse.planes[slab].bounds.first;
            sums.fill(0.0);
            for plane in self.planes.iter().skip(slab * parents.slab).take(parents.slab) {
                let (load, own, parents) =
                    (plane.chunks(load), plane.chunks(x), plane.chunks(&parents.of));
                let chunks =
                    (0..own.len()).filter(|&c| c < plane.red_chunks() || plane.is_mixed[c]);
                dispatch!(level(), simd => {
                    for chunk in chunks {
                        let product = plane.product(chunk, f32x8::from_slice(simd, &own[chunk]), x);
                        let residuals =
                            (f32x8::from_slice(simd, &load[chunk]) - product).to_array();
                        for (parent, residual) in parents[chunk].into_iter().zip(residuals) {
                            if parent != GROUND {
                                sums[parent as usize - first] += residual;
                            }
                        }
                    }
                });
            }
            Tally::default()
        });
    }

    /// Adds the coarser graph's correction.
    pub(crate) fn prolong(&self, parents: &Parents, correction: &[f32], x: &mut [f32]) {
        self.write((x, 2), |plane, x| {
            let chunks = x.as_chunks_mut::<LANES>().0.iter_mut().zip(plane.chunks(&parents.of));
            dispatch!(level(), simd => {
                for (x, parents) in chunks {
                    let own = f32x8::from_slice(simd, x);
                    gather(simd, correction, parents)
                        .mul_add(PIECE_OVERCORRECTION, own)
                        .store_slice(x);
                }
            });
            Tally::default()
        });
    }

    /// The products of `x` with `Hx`, with the load and with `image`. If there is no image yet,
    /// `Hx` becomes it.
    pub(crate) fn products(
        &self,
        (load, x): (&[f32], &[f32]),
        (image, has_image): (&mut [f32], bool),
    ) -> [f64; 3] {
        let tally = self.write((image, 8), |plane, image| {
            let (load, own) = (plane.chunks(load), plane.chunks(x));
            let sums = dispatch!(level(), simd => {
                let mut sums = [f32x8::splat(simd, 0.0); 3];
                for (chunk, image) in image.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let own = f32x8::from_slice(simd, &own[chunk]);
                    let product = plane.product(chunk, own, x);
                    if !has_image {
                        product.store_slice(image);
                    }
                    sums[0] = own.mul_add(product, sums[0]);
                    sums[1] = own.mul_add(f32x8::from_slice(simd, &load[chunk]), sums[1]);
                    sums[2] = own.mul_add(f32x8::from_slice(simd, image), sums[2]);
                }
                [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum()]
            });
            Tally { sums: sums.map(f64::from), ..Tally::default() }
        });
        self.total(tally).sums
    }

    /// Makes `x` a combination of itself and `other`. With a factor of zero, it may hold anything.
    pub(crate) fn combine(&self, (own, x): (f64, &mut [f32]), (factor, other): (f64, &[f32])) {
        let (own, factor) = (own as f32, factor as f32);
        self.write((x, 1), |plane, x| {
            let pairs = x.iter_mut().zip(&other[plane.bounds.nodes()]);
            vectorized(
                #[inline(always)]
                || {
                    pairs.for_each(|(x, y)| {
                        *x = factor * y + if own == 0.0 { 0.0 } else { own * *x }
                    })
                },
            );
            Tally::default()
        });
    }
}
