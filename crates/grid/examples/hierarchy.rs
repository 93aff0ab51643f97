//! Restricts a vector down the levels of a grid whose sizes are no powers of two.

use rmtr_grid::{Axis, Grid, GridError, Level, Transfer, Vector};

fn main() -> Result<(), GridError> {
    let grid = Grid::unit([100, 37])?.with_periodic(Axis::Y)?;
    let x = grid.coordinates(Axis::X);
    let mut values = Vector::from_fn(&Level::new(&grid), 1, |_, index| x[index[0]].sin());
    while values.level().nodes() != [1, 1] {
        let transfer = Transfer::new(values.level());
        let mut coarse = Vector::zeros(transfer.coarse(), 1);
        transfer.restrict(&values, &mut coarse)?;
        // The restriction has norm 1, so it never lengthens a vector.
        let kept = (coarse.dot(&coarse)? / values.dot(&values)?).sqrt();
        let (nodes, sigma) = (transfer.coarse().nodes(), transfer.sigma());
        println!("{nodes:3?}: sigma {sigma:.4}, keeps {kept:.4} of the length");
        values = coarse;
    }
    Ok(())
}
