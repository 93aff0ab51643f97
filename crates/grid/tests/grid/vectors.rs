//! Vector arithmetic, searches and conversions.

use crate::support::{assert_close, config, grids, noise, plain};
use ndarray::{Array2, Array3, ArrayD, ShapeBuilder};
use proptest::prelude::*;
use rmtr_grid::internal::{Placement, resample, resample_transposed};
use rmtr_grid::{Grid, GridError, Interpolation, Level, Vector};

proptest! {
    #![proptest_config(config())]

    #[test]
    fn views_of_any_strides_are_written_and_read(
        grid in grids(),
        fields in 1..3_usize,
        fortran: bool,
    ) {
        let level = Level::suited_to(&grid, &grid, 1, None);
        let (vector, mut copy) = (noise(&level, fields, 1), noise(&level, fields, 2));
        let mut array = ArrayD::zeros(vector.to_array().shape().set_f(fortran));
        vector.copy_to_view(array.view_mut()).unwrap();
        assert_eq!(array, vector.to_array());
        copy.copy_from_view(array.view()).unwrap();
        assert_eq!(plain(&copy), plain(&vector));
        assert_close(&[copy.norm()], &[array.iter().map(|v| v * v).sum::<f64>().sqrt()]);
        let mut other = Array2::zeros([1, 1]);
        assert!(vector.copy_to_view(other.view_mut()).is_err());
        assert!(copy.copy_from_view(other.view()).is_err());
    }

    #[test]
    fn resampling_has_its_transpose(
        grid in grids(),
        at in prop_oneof![Just(Placement::Nodes), Just(Placement::Voxels)],
    ) {
        let halved = Vec::from_iter(grid.nodes().iter().map(|n| n / 2 + 1));
        let coarser = grid.with_nodes(halved).unwrap();
        let (fine, coarse) = (noise(&Level::new(&grid), 2, 1), noise(&Level::new(&coarser), 2, 2));
        let (mut up, mut down) = (fine.clone(), coarse.clone());
        resample(&coarse, (at, Interpolation::Linear), &mut up);
        resample_transposed(&fine, (at, Interpolation::Linear), &mut down);
        let on_coarse = plain(&down).iter().zip(plain(&coarse)).map(|(a, b)| a * b).sum();
        assert_close(&[up.dot(&fine).unwrap()], &[on_coarse]);
    }

    #[test]
    fn arithmetic_is_that_of_plain_arrays(grid in grids(), fields in 1..4_usize) {
        let level = Level::new(&grid);
        let (mut u, v) = (noise(&level, fields, 1), noise(&level, fields, 2));
        let (a, b) = (plain(&u), plain(&v));
        let largest = |values: &[f64]| values.iter().fold(0.0, |top, v| v.abs().max(top));
        let products: Vec<_> = a.iter().zip(&b).map(|(a, b)| a * b).collect();
        let (sum, top) = Vector::measure([&u, &v], |[a, b]| a * b);
        assert_close(&[u.dot(&v).unwrap(), sum], &[products.iter().sum(); 2]);
        assert_eq!([u.max_norm(), top], [largest(&a), largest(&products)]);

        let last = (fields - 1) * level.size()..;
        let [low, high] = [f64::min, f64::max].map(|f| a[last.clone()].iter().copied().reduce(f));
        assert_eq!(u.extremes(fields - 1, &v), [low.unwrap(), high.unwrap(), largest(&b[last])]);

        u.add_scaled(-2.0, &v).unwrap();
        u.scale(3.0);
        let expected: Vec<_> = a.iter().zip(&b).map(|(a, b)| 3.0 * (a - 2.0 * b)).collect();
        assert_close(&plain(&u), &expected);
        u.clear();
        assert_eq!(u.max_norm(), 0.0);
    }

    #[test]
    fn arrays_make_a_round_trip(grid in grids(), fields in 1..4_usize) {
        let array = noise(&Level::new(&grid), fields, 1).to_array();
        assert_eq!(&array.shape()[usize::from(fields > 1)..], grid.nodes());
        assert_eq!(Vector::from_array(&Level::new(&grid), array.view()).unwrap().to_array(), array);
    }

    #[test]
    fn a_value_is_found_where_it_was_set(grid in grids(), place: [usize; 3], field in 0..2_usize) {
        let mut vector = noise(&Level::new(&grid), 2, 1);
        let node = std::array::from_fn(|axis| place[axis] % vector.level().dims()[axis]);
        assert_eq!(Vector::find([&vector], |[value]| value > 5.0), None);
        vector.set(node, field, 7.0);
        assert_eq!(vector.get(node, field), 7.0);
        assert_eq!(Vector::find([&vector], |[value]| value > 5.0), Some((node, field)));
        vector.set(node, field, f64::NAN);
        assert_eq!(vector.max_norm(), f64::INFINITY);
    }
}

#[test]
fn a_large_transposed_array_keeps_its_indices() {
    let array = Array2::from_shape_fn((301, 500), |(i, j)| (1000 * i + j) as f64).reversed_axes();
    let level = Level::new(&Grid::unit([500, 301]).unwrap());
    let vector = Vector::from_array(&level, array.view().into_dyn()).unwrap();
    assert_eq!(vector.get([499, 0, 7], 0), 7499.0);
    assert_eq!(vector.to_array(), array.into_dyn());
}

#[test]
fn wrong_shapes_are_refused() {
    let level = Level::new(&Grid::unit([3, 4]).unwrap());
    let error = Vector::from_array(&level, Array2::zeros((4, 3)).into_dyn().view()).unwrap_err();
    assert_eq!(error.to_string(), "expected values of shape [3, 4], but found [4, 3]");
    let two = Vector::from_array(&level, Array3::zeros((2, 3, 4)).into_dyn().view()).unwrap();
    assert!(matches!(Vector::zeros(&level, 1).dot(&two), Err(GridError::Shape { .. })));
}
