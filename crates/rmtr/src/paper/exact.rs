//! The exact trust-region step of the coarsest level, after Moré and Sorensen.

use super::step::{Step, Workspace};
use crate::StepKind;
use nalgebra::{DMatrix, DVector};
use rmtr_grid::{LevelNorm, Vector};
use rmtr_multigrid::internal::Hessian;
use rmtr_multigrid::internal::{Dense, eigen};

/// `noise` is the slope that rounding alone can give a direction of unit length.
pub(super) fn step(
    norm: &LevelNorm,
    hessian: &Hessian,
    (gradient, noise): (&Vector, f64),
    radius: f64,
    workspace: &mut Workspace,
) -> Step {
    let dense = Dense::new(hessian);
    let gram = DMatrix::from_fn(dense.places.len(), dense.places.len(), |row, column| {
        let [(a, field), (b, other)] = [row, column].map(|index| dense.places[index]);
        if field == other { norm.entry(a, b) } else { 0.0 }
    });
    // In these coordinates the level's norm is the Euclidean one.
    let (lengths, axes) = eigen(gram);
    let basis = axes * DMatrix::from_diagonal(&lengths.map(|length| length.sqrt().recip()));
    let matrix = basis.tr_mul(&dense.matrix) * &basis;
    let solution = solve(matrix, &basis.tr_mul(&dense.gather(gradient)), noise, radius);
    dense.scatter(&(basis * solution), &mut workspace.step);
    workspace.measure(StepKind::Exact, hessian, gradient, norm)
}

/// Minimises `⟨g, s⟩ + ½⟨s, Hs⟩` subject to `‖s‖ ≤ radius`: `s = −(H + λ)⁻¹g` for the least
/// `λ ≥ 0` that makes `H + λ` positive semidefinite and keeps `s` in the region.
fn solve(hessian: DMatrix<f64>, gradient: &DVector<f64>, noise: f64, radius: f64) -> DVector<f64> {
    let (mut values, vectors) = eigen(hessian);
    let mut slopes = vectors.tr_mul(gradient);
    if slopes.is_empty() {
        return slopes;
    }
    // Rounding must not make a null direction look like a way down.
    let (flat, level) = (1e-10 * values.amax(), noise.max(1e-6 * slopes.amax()));
    for (value, slope) in values.iter_mut().zip(slopes.iter_mut()) {
        if value.abs() <= flat && slope.abs() <= level {
            (*value, *slope) = (0.0, 0.0);
        }
    }
    let (lowest, least) = values.argmin();
    // Shifts are counted from the least that is allowed, so that one close to it loses no digits.
    values.add_scalar_mut(-least.min(0.0));
    let step =
        |shift: f64| slopes.zip_map(&values, |g, h| if g == 0.0 { 0.0 } else { -g / (h + shift) });
    let mut solution = step(0.0);
    if solution.norm() <= radius {
        if least < 0.0 {
            // The hard case: the gradient has nothing along the most negative curvature.
            solution[lowest] = (radius * radius - solution.norm_squared()).sqrt();
        }
        return vectors * solution;
    }
    // Newton's method on `1/‖s‖ = 1/radius` rises to the root from any shift that is too small.
    let mut shift = slopes.zip_map(&values, |g, h| g.abs() / radius - h).max().max(0.0);
    for _ in 0..100 {
        solution = step(shift);
        let length = solution.norm();
        if length <= radius * (1.0 + 1e-12) {
            break;
        }
        let softness =
            solution.zip_map(&values, |s, h| if s == 0.0 { 0.0 } else { s * s / (h + shift) });
        shift += (length / radius - 1.0) * length * length / softness.sum();
    }
    vectors * &solution * (radius / solution.norm()).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn model(h: &DMatrix<f64>, g: &DVector<f64>, s: &DVector<f64>) -> f64 {
        g.dot(s) + 0.5 * s.dot(&(h * s))
    }

    #[test]
    fn hard_case_goes_to_the_boundary_along_the_lowest_eigenvector() {
        let h = DMatrix::from_diagonal(&DVector::from_vec(vec![-2.0, 1.0]));
        let s = solve(h, &DVector::from_vec(vec![0.0, 3.0]), 0.0, 2.0);
        assert!((s[1] + 1.0).abs() < 1e-12 && (s[0].abs() - 3.0_f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn a_null_direction_is_followed_only_if_its_slope_is_more_than_noise() {
        let h = DMatrix::from_diagonal(&DVector::from_vec(vec![0.0, 1.0]));
        let g = DVector::from_vec(vec![1e-16, 1e-16]);
        assert_eq!(solve(h.clone(), &g, 1e-15, 2.0)[0], 0.0);
        assert!((solve(h, &g, 1e-17, 2.0)[0] + 2.0).abs() < 1e-12);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn no_point_of_the_region_is_lower(
            entries in prop::collection::vec(-1.0..1.0_f64, 9 + 3 + 60),
            radius in 0.01..10.0_f64,
        ) {
            let h = DMatrix::from_column_slice(3, 3, &entries[..9]);
            let (h, g) = (&h + h.transpose(), DVector::from_column_slice(&entries[9..12]));
            let s = solve(h.clone(), &g, 0.0, radius);
            prop_assert!(s.norm() <= radius * (1.0 + 1e-10));
            for offset in entries[12..].chunks(3) {
                for spread in [1e-3, 2.0] {
                    let other = &s + DVector::from_column_slice(offset) * spread * radius;
                    let other = &other * (radius / other.norm()).min(1.0);
                    prop_assert!(model(&h, &g, &s) <= model(&h, &g, &other) + 1e-10);
                }
            }
        }
    }
}
