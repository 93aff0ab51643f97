//! Interpolation between uniform grids.

use crate::support::{assert_close, config, grids, noise, plain};
use proptest::prelude::*;
use rmtr_grid::{Axis, Grid, Interpolation, Level, Transfer, Vector};
use std::f64::consts::TAU;

/// A product of one function for each field and axis.
fn sampled(grid: &Grid, along: impl Fn(usize, usize, f64) -> f64 + Sync) -> Vector {
    let coordinates = Axis::ALL.map(|axis| grid.coordinates(axis));
    Vector::from_fn(&Level::new(grid), 2, |field, index| {
        index.iter().enumerate().map(|(a, &i)| along(field, a, coordinates[a][i])).product()
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn polynomials_are_reproduced(from in grids(), nodes in prop::array::uniform3(2..30_usize)) {
        let to = from.with_nodes(&nodes[..from.dimension()]).unwrap();
        for (how, degree) in [(Interpolation::Linear, 1), (Interpolation::Cubic, 3)] {
            let polynomial = |field, axis: usize, x: f64| match from.is_periodic(Axis::ALL[axis]) {
                true => 1.5,
                false => {
                    let degree = degree.min(from.nodes()[axis] as i32 - 1);
                    (x - 0.3 - field as f64).powi(degree) + x
                }
            };
            let found = sampled(&from, polynomial).interpolated(&Level::new(&to), how).unwrap();
            assert_close(&plain(&found), &plain(&sampled(&to, polynomial)));
        }
    }

    #[test]
    fn nearest_takes_the_nearest_node(
        from in grids(),
        nodes in prop::array::uniform3(2..30_usize),
    ) {
        let to = from.with_nodes(&nodes[..from.dimension()]).unwrap();
        let (values, level) = (noise(&Level::new(&from), 1, 1), Level::new(&to));
        let array = values.to_array();
        let expected = Vector::from_fn(&level, 1, |_, index| {
            let nearest = |(axis, &i): (Axis, &usize)| {
                // A tie goes to the lower node.
                let place = i as f64 * to.spacing(axis) / from.spacing(axis) - 1e-9;
                place.round() as usize % from.nodes()[axis.index()]
            };
            array[&to.axes().zip(index).map(nearest).collect::<Vec<_>>()[..]]
        });
        let found = values.interpolated(&level, Interpolation::Nearest).unwrap();
        assert_eq!(plain(&found), plain(&expected));
    }
}

#[test]
fn cubic_interpolation_is_of_fourth_order_around_periodic_axes() {
    let wave = |field, axis, x: f64| (TAU * x + (field + axis) as f64).sin();
    for nodes in [12, 25, 48] {
        let join = |grid: Grid, axis| grid.with_periodic(axis).unwrap();
        let from = Axis::ALL.into_iter().fold(Grid::unit([nodes; 3]).unwrap(), join);
        let to = from.with_nodes([31, 17, 53]).unwrap();
        let level = Level::new(&to);
        let mut error = sampled(&from, wave).interpolated(&level, Interpolation::Cubic).unwrap();
        error.add_scaled(-1.0, &sampled(&to, wave)).unwrap();
        // The error bound of the centred cubic is 3h⁴/128 for each axis.
        assert!(error.max_norm() < 9.0 / 128.0 * (TAU / nodes as f64).powi(4));
    }
}

#[test]
fn unlike_levels_are_refused() {
    let grid = Grid::unit([8, 8]).unwrap();
    let values = Vector::zeros(&Level::new(&grid), 1);
    let uneven = Transfer::new(values.level()).coarse().clone();
    let periodic = Level::new(&grid.with_periodic(Axis::Y).unwrap());
    for level in [uneven, periodic, Level::new(&Grid::unit([8]).unwrap())] {
        assert!(values.interpolated(&level, Interpolation::Cubic).is_err());
    }
}
