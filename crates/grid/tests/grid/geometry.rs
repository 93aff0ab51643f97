//! Coordinates, and grids that cannot exist.

use rmtr_grid::{Axis, Face, Grid, GridError};

#[test]
fn a_periodic_axis_does_not_repeat_its_first_node() {
    let grid = Grid::unit([4, 3]).unwrap().with_domain([[0.0, 2.0], [0.1, 0.7]]).unwrap();
    let grid = grid.with_periodic(Axis::X).unwrap();
    assert_eq!(grid.coordinates(Axis::X), [0.0, 0.5, 1.0, 1.5]);
    assert_eq!(grid.coordinates(Axis::Y)[2], 0.7);
    assert_eq!(grid.faces().collect::<Vec<_>>(), [Face::YMin, Face::YMax]);
}

#[test]
fn other_nodes_keep_the_box() {
    let grid = Grid::unit([5, 3]).unwrap().with_spacing([1.0, 3.0]).unwrap();
    assert_eq!(grid.cell_volume(), 3.0);
    let other = grid.with_nodes([3, 7]).unwrap();
    assert_eq!([other.spacing(Axis::X), other.spacing(Axis::Y)], [2.0, 1.0]);
}

#[test]
fn impossible_grids_are_refused() {
    assert_eq!(Grid::unit([]), Err(GridError::Dimension(0)));
    assert_eq!(Grid::unit([2; 4]), Err(GridError::Dimension(4)));
    assert_eq!(Grid::unit([5, 1]), Err(GridError::TooFewNodes(vec![5, 1])));
    assert!(matches!(Grid::unit([usize::MAX; 2]), Err(GridError::TooManyNodes(_))));
    let line = || Grid::unit([5]).unwrap();
    for grid in [
        line().with_domain([[1.0, 0.0]]),
        line().with_domain([[0.0, f64::INFINITY]]),
        line().with_spacing([f64::NAN]),
        line().with_spacing([1.0, 1.0]),
        line().with_periodic(Axis::Y),
        line().with_nodes([5, 5]),
    ] {
        assert!(matches!(grid, Err(GridError::Geometry(_))), "{grid:?}");
    }
}
