//! Quadratic forms of slopes are summed as springs. With a factor of one that is given as data,
//! the same energy is summed simplex by simplex.

use crate::support::{assert_close, plain};
use rmtr_grid::{Axis, Face, Grid, Vector};
use rmtr_stencil::{Energy, Region, Term};

fn energy(grid: &Grid, as_springs: bool) -> Energy {
    let skewed = Term::new(Region::Cells, move |at| {
        let (u, v) = (at.field("u"), at.field("v"));
        let density = u.gradient_squared() + 0.7 * u.dx() * u.dy() + 3.0 * v.gradient_squared();
        if as_springs { density } else { density * at.data("one") }
    });
    let held = Vec::from_iter(grid.faces().filter(|&face| face == Face::XMin));
    let ones = ndarray::ArrayD::<f64>::ones(grid.nodes());
    let builder = Energy::on(grid).field("u", &held).field("v", &[]).data("one", ones);
    builder.term(skewed).term(Term::new(Region::Nodes, |at| at.u().sin())).build().unwrap()
}

fn compare(grid: &Grid) {
    let [springs, simplices] = [true, false].map(|as_springs| {
        let energy = energy(grid, as_springs);
        let x = Vector::from_fn(energy.level(), 2, |field, index| {
            (index.iter().fold(field as f64, |sum, &i| 1.7 * sum + i as f64)).sin()
        });
        let mut gradient = energy.zeros();
        let value = energy.gradient(&x, &mut gradient).unwrap();
        (vec![value, energy.value(&x).unwrap()], plain(&gradient))
    });
    assert_close(&format!("value on {grid:?}"), &springs.0, &simplices.0);
    assert_close(&format!("gradient on {grid:?}"), &springs.1, &simplices.1);
}

#[test]
fn springs_match_the_sum_over_simplices() {
    for n in (2..=20).chain([63, 64, 65, 66, 81]) {
        for nodes in [&[n][..], &[4, n], &[n, 3], &[3, 4, n], &[2, n, 3]] {
            let grid = Grid::unit(nodes).unwrap();
            compare(&grid);
            if nodes[0] > 2 {
                compare(&grid.with_periodic(Axis::X).unwrap());
            }
        }
    }
}

#[test]
fn springs_lose_nothing_to_a_large_mean() {
    let grid = Grid::unit([33, 33]).unwrap();
    let dirichlet = Term::new(Region::Cells, |at| at.gradient_squared());
    let energy = Energy::on(&grid).field("u", &[]).term(dirichlet).build().unwrap();
    let ramp = Vector::from_fn(energy.level(), 1, |_, index| 1e12 + index[0] as f64 / 32.0);
    assert_close("value", &[energy.value(&ramp).unwrap()], &[1.0]);
}
