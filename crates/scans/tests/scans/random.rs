//! Seeded small scans against the plain solvers: 2D and 3D, every axis and boundary, unequal sides
//! and voxels, blocked or not, and one voxel thick.

use ndarray::{Array2, ArrayD};
use rmtr_scans::{Boundary, Measurement, Property, Solid};

use crate::plain::Setting;
use crate::support::{CONDUCTIVITY, PERMEABILITY, Random, TORTUOSITY, converged, with};

const BOUNDARIES: [Boundary; 4] =
    [Boundary::Faces, Boundary::PeriodicSides, Boundary::Periodic, Boundary::Frictionless];

struct Case {
    seed: u64,
    shape: Vec<usize>,
    size: Vec<f64>,
    boundary: Boundary,
    /// 0 is void.
    labels: ArrayD<u8>,
}

impl Case {
    fn new(seed: u64, most: [usize; 2], boundaries: usize) -> Self {
        let mut random = Random(seed);
        let (shape, voids) = (random.shape(most), 0.6 * random.unit());
        let size = Vec::from_iter(shape.iter().map(|_| [0.5, 0.5, 0.7, 1.5][random.below(4)]));
        let label = || if random.unit() < voids { 0 } else { 1 + random.below(2) as u8 };
        let labels = ArrayD::from_shape_simple_fn(&shape[..], label);
        Self { seed, shape, size, boundary: BOUNDARIES[seed as usize % boundaries], labels }
    }

    fn setting(&self, axis: usize) -> Setting<'_> {
        Setting { shape: &self.shape, size: &self.size, boundary: self.boundary, axis }
    }

    fn measure(&self, scan: impl Into<rmtr_scans::Scan>, property: &Property) -> Measurement {
        println!("seed {}: {:?}, {}", self.seed, self.shape, self.boundary);
        converged(scan, property, &with(self.boundary, |s| s.voxel_size = Some(self.size.clone())))
    }

    /// `expected` gives a tensor whose row for the axis is right.
    fn compare(&self, found: &Measurement, expected: impl Fn(usize) -> Array2<f64>) {
        let assert_near = |found: f64, expected: f64, scale: f64| {
            assert!((found - expected).abs() <= 1e-6 * scale + 1e-11, "{found} is not {expected}");
        };
        let values = found.relative_diffusivity.as_ref().unwrap_or(&found.value);
        for (axis, &value) in values.iter().enumerate() {
            let expected = expected(axis)[[axis, axis]];
            assert_near(value, expected, expected);
            assert!(found.percolates[axis] || value == 0.0);
            let may_hinge = found.property == "stiffness";
            assert!(may_hinge || found.percolates[axis] == (expected > 1e-11));
        }
        if let Some(tensor) = &found.tensor {
            let expected = expected(0);
            for ((i, j), &entry) in tensor.indexed_iter() {
                assert_near(
                    entry,
                    expected[[i, j]],
                    (expected[[i, i]] * expected[[j, j]]).abs().sqrt(),
                );
            }
        }
    }
}

#[test]
fn conduction_agrees_with_a_plain_solver() {
    for case in (0..90).map(|seed| Case::new(seed, [12, 6], 3)) {
        let k = case.labels.mapv(|label| [0.0, 0.3, 200.0][usize::from(label)]);
        let found = case.measure(k.clone(), &CONDUCTIVITY);
        case.compare(&found, |axis| case.setting(axis).conductivity(&k));

        let found = case.measure(k.mapv(|k| k > 0.0), &TORTUOSITY);
        case.compare(&found, |axis| {
            case.setting(axis).conductivity(&k.mapv(|k| f64::from(k > 0.0)))
        });
    }
}

#[test]
fn stiffness_agrees_with_a_plain_solver() {
    for case in (0..60).map(|seed| Case::new(seed, [7, 4], 4)) {
        let solids = [(0.0, 0.0), (2.0, 0.3), (30.0, if case.seed % 3 == 0 { 0.3 } else { 0.1 })];
        let phase =
            |(label, (young, nu))| (f64::from(label), Some(Solid { young, poisson: Some(nu) }));
        let property =
            Property::Stiffness { phases: (0..).zip(solids).map(phase).collect(), poisson: None };
        let found = case.measure(case.labels.clone(), &property);
        let solids = case.labels.mapv(|label| solids[usize::from(label)]);
        case.compare(&found, |axis| case.setting(axis).stiffness(&solids));
    }
}

#[test]
fn permeability_agrees_with_a_plain_solver() {
    for mut case in (0..120).map(|seed| Case::new(seed, [11, 5], 3)) {
        case.size.fill(1.0);
        case.labels.iter_mut().take(1).for_each(|label| *label = 0);
        let (pores, axes) = (case.labels.mapv(|label| label > 0), case.shape.len());
        let rows = Vec::from_iter((0..axes).flat_map(|axis| case.setting(axis).flow(&pores).means));
        let expected = Array2::from_shape_vec((axes, axes), rows).unwrap();
        case.compare(&case.measure(pores, &PERMEABILITY), |_| expected.clone());
    }
}
