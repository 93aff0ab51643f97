//! Closed forms, and what the settings mean.

use ndarray::{Array2, Array3, Axis, s};
use rmtr::Status;
use rmtr_scans::{Boundary, Outside, Property, Scan, Slice, Solid};

use crate::support::{
    CONDUCTIVITY, Random, STIFFNESS, TORTUOSITY, along, assert_close, converged, with,
};

#[test]
fn a_solid_cube_is_as_stiff_as_its_plates_let_it_be() {
    // Free to widen, it has Young's modulus; unable to, λ + 2μ. Bonded plates lie between.
    for (boundary, expected) in [
        (Boundary::Frictionless, 1.0),
        (Boundary::Faces, 1.101_938_865),
        (Boundary::PeriodicSides, 0.7 / (1.3 * 0.4)),
    ] {
        let settings = with(boundary, |settings| settings.voxel_size = Some(vec![2.0]));
        let found = converged(Array3::from_elem((3, 3, 3), true), &STIFFNESS, &settings);
        found.value.iter().for_each(|&value| assert_close(value, expected, 1e-8));
        assert_close(found.force_per_displacement.unwrap()[1], expected * 36.0 / 6.0, 1e-8);
    }
}

#[test]
fn layers_have_the_tensor_of_backus() {
    let solid = |young, poisson| Some(Solid { young, poisson: Some(poisson) });
    let phases = vec![(0.0, solid(10.0, 0.2)), (1.0, solid(1.0, 0.3))];
    let layers = Array3::from_shape_fn((6, 3, 4), |(i, ..)| (i / 3) as u8);
    let property = Property::Stiffness { phases, poisson: None };
    let tensor = converged(layers, &property, &along(0, Boundary::Periodic)).tensor.unwrap();
    for (entry, expected) in [
        ([0, 0], 2.401_372_213),
        ([0, 1], 0.814_751_286),
        ([1, 1], 6.034_217_355),
        ([1, 2], 1.482_935_304),
        ([3, 3], 2.275_641_026),
        ([4, 4], 0.704_225_352),
    ] {
        assert_close(tensor[entry], expected, 1e-6);
    }
}

#[test]
fn loose_plates_have_their_moduli_within_their_plane_alone() {
    let plates = Array3::from_shape_fn((4, 3, 2), |(i, ..)| if i == 0 { 8.0 } else { 0.0 });
    let moduli = converged(plates, &STIFFNESS, &with(Boundary::Periodic, |_| ())).moduli.unwrap();
    let named = |all: &[(String, f64)], name| all.iter().find(|(axes, _)| axes == name).unwrap().1;
    assert_eq!([named(&moduli.young, "0"), named(&moduli.shear, "01")], [0.0; 2]);
    assert_close(named(&moduli.young, "2"), 2.0, 1e-6);
    assert_close(named(&moduli.shear, "12"), 2.0 / 2.6, 1e-6);
    assert_close(named(&moduli.poisson, "12"), 0.3, 1e-6);
}

#[test]
fn layers_in_series_and_in_parallel_keep_their_digits_at_a_high_contrast() {
    for (contrast, boundary) in
        [(1e3, Boundary::Faces), (1e10, Boundary::Faces), (1e10, Boundary::Periodic)]
    {
        let layers =
            Array3::from_shape_fn((20, 7, 9), |(i, ..)| if i % 10 < 5 { 1.0 } else { contrast });
        let found = converged(layers, &CONDUCTIVITY, &with(boundary, |_| ()));
        assert_close(found.value[0], 2.0 / (1.0 + 1.0 / contrast), 1e-6);
        assert_close(found.value[2], (1.0 + contrast) / 2.0, 1e-6);
    }
}

#[test]
fn a_blocked_sample_is_an_answer() {
    let pores = Array2::from_shape_fn((9, 70), |(i, j)| j != 64 && i != 4 || j < 2);
    let found = converged(pores, &TORTUOSITY, &with(Boundary::Faces, |_| ()));
    assert_eq!((found.value[1], found.percolates), (f64::INFINITY, vec![true, false]));
    assert_eq!(found.connected_fraction, [(8.0 * 64.0 + 2.0) / 630.0, 0.0]);
    assert_eq!(found.volume_fraction, (8.0 * 69.0 + 2.0) / 630.0);
}

#[test]
fn what_is_outside_counts_in_no_mean_and_the_crop_comes_first() {
    let mut core =
        Array3::from_shape_fn((8, 6, 6), |(_, j, k)| [255, 0, 9][j.min(k).min(2)] as u16);
    core.slice_mut(s![6.., .., ..]).fill(300);
    let mask = Scan::from(core.mapv(|label| label == 255));
    for outside in [Outside::Label(255.0), Outside::Mask(mask)] {
        let mut settings = along(0, Boundary::Faces);
        let front = Slice { start: None, stop: Some(-2) };
        (settings.outside, settings.crop) =
            (Some(outside), Some(vec![front, Slice::default(), Slice::default()]));
        let property = Property::Conductivity { phases: vec![(0.0, 0.0), (9.0, 5.0)] };
        let found = converged(core.clone(), &property, &settings);
        assert_eq!((&found.shape[..], found.volume_fraction), (&[6, 6, 6][..], 16.0 / 25.0));
        assert_close(found.value[0], 5.0 * 16.0 / 25.0, 1e-9);
    }
}

#[test]
fn the_mean_of_each_field_is_the_property() {
    let solid = Random(3).rock(&[10, 9, 8], 0.6);
    for boundary in [Boundary::Faces, Boundary::Periodic] {
        let mut settings = along(1, boundary);
        (settings.fields, settings.voxel_size) = (true, Some(vec![2.0, 3.0, 2.5]));
        let scan = solid.mapv(|is_solid| 7.0 * f64::from(is_solid));
        let found = converged(scan.clone(), &CONDUCTIVITY, &settings);
        let flux = found.fields[1].values.index_axis(Axis(0), 1);
        assert_close(flux.mean().unwrap(), found.value[0], 1e-4);

        let found = converged(scan, &STIFFNESS, &settings);
        assert_eq!(found.fields[0].values.shape(), [3, 11, 10, 9]);
        assert_close(2.0 * found.fields[2].values.mean().unwrap(), found.value[0], 1e-6);
    }
}

#[test]
fn a_pore_that_hangs_on_a_face_has_its_potential() {
    let pores = Array2::from_shape_fn((4, 3), |(i, j)| j == 0 || j == 2 && i != 2);
    let mut settings = along(0, Boundary::Faces);
    settings.fields = true;
    let found = converged(pores, &TORTUOSITY, &settings);
    let expected = [3.5, 0.0, 4.0, 2.5, 0.0, 4.0, 1.5, 0.0, 0.0, 0.5, 0.0, 0.0];
    found.fields[0]
        .values
        .iter()
        .zip(expected)
        .for_each(|(&u, exact)| assert_close(u, exact, 1e-5));

    let folder = tempfile::tempdir().unwrap();
    found.save(folder.path().join("all.npy")).unwrap();
    let saved = Scan::open(folder.path().join("all.npy"), &Default::default()).unwrap();
    assert_eq!(saved.shape(), [3, 4, 3]);
}

#[test]
fn a_run_without_time_claims_no_value() {
    let pores = Random(1).rock(&[24, 24, 24], 0.5);
    for property in [TORTUOSITY, crate::support::PERMEABILITY] {
        let settings = with(Boundary::Faces, |settings| settings.max_seconds = Some(0.0));
        let found = rmtr_scans::measure(pores.clone().into(), &property, &settings).unwrap();
        assert_eq!((found.status, found.error_estimate), (Status::TimeLimit, None));
        assert!(found.value[2].is_nan());
    }
}
