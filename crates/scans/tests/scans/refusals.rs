//! Bad input names its cause.

use ndarray::{Array1, Array2, Array3};
use rmtr_scans::{Boundary, Outside, Property, Scan, Settings, Slice};

use crate::support::{CONDUCTIVITY, PERMEABILITY, TORTUOSITY, along, with};

#[track_caller]
fn refuses(scan: impl Into<Scan>, property: &Property, settings: &Settings, cause: &str) {
    let error = rmtr_scans::measure(scan.into(), property, settings).unwrap_err();
    assert!(error.message().contains(cause) && error.help().is_some(), "{error}");
}

#[test]
fn unexpected_labels_are_listed_with_their_shares() {
    let (scan, plain) =
        (Array2::from_shape_fn((4, 5), |(i, _)| 85 * u8::from(i > 0)), Settings::default());
    for property in [
        TORTUOSITY,
        Property::Tortuosity { pores: vec![0.0, 1.0] },
        Property::Conductivity { phases: vec![(0.0, 1.0), (255.0, 2.0)] },
    ] {
        refuses(scan.clone(), &property, &plain, "0 (25.0%), 85 (75.0%)");
    }
    let grey = Array2::from_shape_fn((20, 20), |(i, j)| (20 * i + j) as u16);
    refuses(grey, &Property::Tortuosity { pores: vec![0.0] }, &plain, "not segmented");
}

#[test]
fn each_misuse_names_its_cause() {
    let (scan, plain) = (Array2::from_elem((4, 5), true), Settings::default());
    let changed = |change: fn(&mut Settings)| with(Boundary::Faces, change);
    for (settings, cause) in [
        (along(2, Boundary::Faces), "no axis 2"),
        (along(0, Boundary::Frictionless), "only stiffness"),
        (changed(|s| s.axes = Some(vec![1, 1])), "twice"),
        (changed(|s| s.voxel_size = Some(vec![1.0, 2.0])), "cubic voxels"),
        (changed(|s| s.voxel_size = Some(vec![1.0; 3])), "has 3"),
        (changed(|s| s.voxel_size = Some(vec![0.0])), "positive length"),
        (changed(|s| s.tolerance = f64::NAN), "tolerance"),
        (changed(|s| s.crop = Some(vec![Slice { start: Some(9), stop: None }; 2])), "nothing"),
        (changed(|s| s.outside = Some(Outside::Label(1.0))), "every voxel"),
        (changed(|s| s.outside = Some(Outside::Mask(Array2::<u8>::zeros((5, 4)).into()))), "5x4"),
    ] {
        refuses(scan.clone(), &PERMEABILITY, &settings, cause);
    }
    refuses(scan, &Property::Stiffness { phases: Vec::new(), poisson: None }, &plain, "Poisson");
    refuses(Array1::<u8>::zeros(5), &CONDUCTIVITY, &plain, "shape");
    refuses(Array2::from_elem((2, 2), -1.0), &CONDUCTIVITY, &plain, "no conductivity");
}

#[test]
fn a_scan_that_cannot_fit_is_told_what_it_needs() {
    let settings = with(Boundary::Faces, |settings| settings.max_memory = Some(100_000));
    for property in [TORTUOSITY, PERMEABILITY] {
        refuses(Array3::from_elem((40, 40, 40), true), &property, &settings, "needs about");
    }
}
