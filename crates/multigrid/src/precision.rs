//! The two widths of number that kernels are compiled for.

use bytemuck::Pod;
use fearless_simd::{SimdFloat, SimdFloatElement, f32x8, f64x8, prelude::*};

pub(crate) trait Precision: Pod + SimdFloatElement + Send + Sync {
    type Lanes<S: Simd>: SimdFloat<S, Element = Self>;

    fn from_double(value: f64) -> Self;
}

impl Precision for f32 {
    type Lanes<S: Simd> = f32x8<S>;

    #[inline(always)]
    fn from_double(value: f64) -> Self {
        value as f32
    }
}

impl Precision for f64 {
    type Lanes<S: Simd> = f64x8<S>;

    #[inline(always)]
    fn from_double(value: f64) -> Self {
        value
    }
}
