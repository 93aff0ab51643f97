//! Permeability: closed forms, published drag, work, threads and fields.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use ndarray::Array3;
use rmtr::Status;
use rmtr_scans::{Boundary, Prepared, Unit};

use crate::plain::Setting;
use crate::support::{PERMEABILITY, Random, along, assert_close, converged, with};

#[test]
fn a_slit_and_a_duct_have_their_discrete_poiseuille_flows() {
    // The mean of the discrete parabola in a slit of width w is (w² + 2)/12.
    let slit = Array3::from_shape_fn((5, 24, 3), |(_, j, _)| (4..20).contains(&j));
    let found = converged(slit, &PERMEABILITY, &with(Boundary::PeriodicSides, |_| ()));
    assert_close(found.value[0], 258.0 / 12.0 * 16.0 / 24.0, 1e-6);
    assert_eq!(found.value[1], 0.0);

    let duct = Array3::from_shape_fn((24, 24, 6), |(i, j, _)| i.max(j) < 16);
    let mut settings = along(2, Boundary::Faces);
    (settings.voxel_size, settings.unit) = (Some(vec![1000.0]), Some(Unit::Nanometre));
    let found = converged(duct, &PERMEABILITY, &settings);
    assert_close(found.value[0], 4.058_471_32e6, 1e-6);
    assert_close(found.millidarcy.unwrap()[0], 4112.246, 1e-6);
}

#[test]
fn without_any_wall_it_is_infinite() {
    for boundary in [Boundary::Periodic, Boundary::PeriodicSides] {
        let found =
            converged(Array3::from_elem((3, 4, 5), true), &PERMEABILITY, &along(1, boundary));
        assert_eq!(found.value, [f64::INFINITY]);
    }
}

/// Zick and Homsy (1982) give a drag of 7.442 times Stokes's at a solid fraction of 0.216.
#[test]
fn a_cubic_array_of_spheres_tends_to_its_published_drag() {
    let miss = |cell: usize| {
        let radius = cell as f64 * (0.216 * 0.75 / PI).cbrt();
        let square = |index: usize| (index as f64 + 0.5 - cell as f64 / 2.0).powi(2);
        let is_pore = |(i, j, k)| square(i) + square(j) + square(k) > radius * radius;
        let pores = Array3::from_shape_fn([cell; 3], is_pore);
        let found = converged(pores, &PERMEABILITY, &along(0, Boundary::Periodic));
        ((cell as f64).powi(3) / (6.0 * PI * radius * found.value[0]) / 7.442 - 1.0).abs()
    };
    let [coarse, fine] = [16, 64].map(miss);
    assert!(fine < 0.015 && fine < coarse / 2.0, "{coarse} and {fine}");
}

#[test]
fn iterations_do_not_grow_with_the_sample() {
    for (boundary, solves) in [(Boundary::Faces, 1), (Boundary::Periodic, 3)] {
        for shape in [[30, 30, 30], [76, 74, 72]] {
            let found = converged(Random(1).rock(&shape, 0.3), &PERMEABILITY, &along(0, boundary));
            assert!(found.iterations <= 15 * solves, "{} for {shape:?}", found.iterations);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let pores = Random(2).rock(&[94, 42, 38], 0.7);
    for boundary in [Boundary::Faces, Boundary::Periodic] {
        let [one, several] = [1, 3].map(|threads| {
            let mut settings = along(0, boundary);
            settings.threads = Some(threads);
            let found = converged(pores.clone(), &PERMEABILITY, &settings);
            (found.value, found.tensor, found.error_estimate)
        });
        assert_eq!(one, several);
    }
}

/// Planes with more than 2¹⁵ places of a colour have wider links.
#[test]
fn wide_planes_give_what_narrow_ones_do() {
    let tile = Random(4).rock(&[3, 10, 10], 0.9);
    let wide = Array3::from_shape_fn((3, 280, 280), |(i, j, k)| tile[[i, j % 10, k % 10]]);
    let settings = along(0, Boundary::PeriodicSides);
    let expected = converged(tile, &PERMEABILITY, &settings).value[0];
    assert_close(converged(wide, &PERMEABILITY, &settings).value[0], expected, 2e-6);
}

#[test]
fn the_velocity_meets_the_tolerance_of_fields() {
    let cases = [(&[7, 6, 8][..], 2, Boundary::Faces), (&[15, 18][..], 1, Boundary::Periodic)];
    for (shape, axis, boundary) in cases {
        let pores = Random(5).rock(shape, 0.8);
        let mut settings = along(axis, boundary);
        settings.fields = true;
        let expected = Setting { shape, size: &[], boundary, axis }.flow(&pores).velocity;
        let found = &converged(pores, &PERMEABILITY, &settings).fields[1].values;
        let largest = |values: ndarray::ArrayD<f64>| values.fold(0.0, |most, v| v.abs().max(most));
        let (gap, range) = (largest(found - &expected), largest(expected));
        assert!(range > 0.0 && gap <= 1e-6 * range, "{gap} of {range}");
    }
}

#[test]
fn an_observer_stops_it() {
    let (property, settings, mut calls) = (PERMEABILITY, along(0, Boundary::Faces), 0);
    let prepared = Prepared::new(Random(1).rock(&[20; 3], 0.5).into(), &property, &settings);
    let found = prepared.unwrap().measure(|_| {
        calls += 1;
        if calls < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!(found.unwrap().status, Status::Interrupted);
}
