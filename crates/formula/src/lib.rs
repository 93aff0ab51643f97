//! Parse, differentiate and evaluate pointwise formulas with SIMD.
