//! A vector with some of every mode in it.

use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;

/// Values between −1 and 1 without a pattern, the same for any threads or ranks, and zero where
/// values are held.
pub fn noise(freedom: &Freedom, seed: u64) -> Vector {
    let mut vector = Vector::from_fn(freedom.level(), freedom.fields(), |field, index| {
        let mix = |state: u64, &value: &usize| {
            let state = (state ^ value as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            state ^ (state >> 29)
        };
        let state = index.iter().chain(&[field, 1]).fold(!seed, mix);
        (state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    });
    freedom.clear_held(&mut vector);
    vector
}
