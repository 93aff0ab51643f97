//! Passes straight from the data against coordinate minimisation on a dense matrix.

use crate::support::{assert_close, config, dot, free_noise, plain, unflat, vector};
use proptest::prelude::*;
use rmtr_grid::{Axis, Element, Face, Grid, Vector};
use rmtr_stencil::internal::{Datum, Pass, PlaneRows, Scope};
use rmtr_stencil::{Energy, Hessian, Region, Term};
use std::sync::Arc;

/// Up to 40 nodes along the line, which is three vectors for each parity, and few across.
fn grids() -> impl Strategy<Value = Grid> {
    (prop::collection::vec(2..6_usize, 1..3), 2..40_usize, any::<[bool; 3]>()).prop_map(
        |(mut nodes, line, periodic)| {
            nodes.push(line);
            let axes = (0..nodes.len())
                .filter(|&axis| periodic[axis] && nodes[axis] % 2 == 0 && nodes[axis] > 2);
            axes.fold(Grid::unit(&nodes).unwrap(), |grid, axis| {
                grid.with_periodic(Axis::ALL[axis]).unwrap()
            })
        },
    )
}

/// With data `k` that is zero in places, on nodes or on cells.
fn energy(
    grid: &Grid,
    fields: usize,
    terms: &[Term],
    [on_cells, is_held, is_masked]: [bool; 3],
) -> Energy {
    let names = ["u", "v", "w"][..fields].iter().map(|&name| name.to_owned()).collect();
    let mut scope = Scope::new(grid, names, vec![], terms.iter(), None).unwrap();
    let hash = |index: &[usize]| index.iter().fold(3, |hash, i| (hash * 31 + i * i + i) % 101);
    let k = Datum::Varying(Arc::new(Vector::from_fn(scope.level(), 1, |_, index| {
        (hash(index) % 4 * hash(index)) as f64 / 100.0
    })));
    if on_cells { scope.add_cell_data("k", k) } else { scope.add_data("k", k) }.unwrap();
    let held = |field| Vec::from_iter(grid.faces().skip(field).step_by(3).filter(|_| is_held));
    let mut energy = Energy::new(&scope, terms, &Vec::from_iter((0..fields).map(held))).unwrap();
    if is_masked {
        let mut free = Vector::from_fn(energy.level(), fields, |field, index| {
            f64::from((hash(index) + field) % 5 > 0)
        });
        energy.freedom().clear_held(&mut free);
        energy.hold(free);
    }
    energy
}

fn compare(hessian: &Hessian, backward: bool) {
    let (level, by_rows) = (hessian.level(), hessian.by_rows());
    let free =
        Vec::from_iter(plain(&hessian.freedom().indicator()).iter().map(|&free| free != 0.0));
    let mut order = Vec::from_iter((0..free.len()).filter(|&place| free[place]));
    let row = |place| {
        let (unit, mut out) =
            (Vec::from_iter((0..free.len()).map(|at| f64::from(at == place))), hessian.zeros());
        by_rows.product(&vector(level, &unit), &mut out).unwrap();
        plain(&out)
    };
    order.sort_by_cached_key(|&place| {
        let ((field, index), mut node) = (unflat(level.nodes(), place), [0; 3]);
        level.axes().iter().zip(index).for_each(|(&inner, i)| node[inner] = i);
        let [i, j, k] = node;
        let is_left_over = level.periodic()[0] && i >= level.dims()[0] / 2 * 2;
        (
            if hessian.is_red_black() {
                (i + j + k) % 2
            } else {
                i % 2 + 2 * usize::from(is_left_over)
            },
            i,
            j,
            k % 2,
            k,
            field,
        )
    });
    if backward {
        order.reverse();
    }
    let (g, mut s) = (free_noise(1, &free), free_noise(2, &free));
    let (gradient, mut step, mut out, mut expected) =
        (vector(level, &g), vector(level, &s), hessian.zeros(), hessian.zeros());
    for place in order {
        let row = row(place);
        if row[place] > 0.0 {
            s[place] -= 1.2 * (g[place] + dot(&row, &s)) / row[place];
        }
    }
    let outcome = hessian.run(Pass {
        sweeps: 1,
        backward,
        relaxation: 1.2,
        model_gradient: Some(&mut out),
        ..Pass::new(&gradient, &mut step)
    });
    assert_close("step", &plain(&step), &s);
    by_rows.model_gradient(&gradient, &step, &mut expected).unwrap();
    assert_close("model gradient", &plain(&out), &plain(&expected));
    assert_close(
        "slopes",
        &[outcome.slope, outcome.final_slope],
        &[dot(&g, &s), dot(&plain(&expected), &s)],
    );
    let diagonal = |hessian: &Hessian| {
        let mut rows = PlaneRows::default();
        hessian.row_reader().read(1, &mut rows);
        // The links of each node, in any order, as their product with some numbers.
        let size = rows.ground.len() / rows.cells.len();
        let link = |link: usize| {
            f64::from(rows.columns[link]).sin()
                * rows.links[link * size..][..size].iter().sum::<f64>()
        };
        let links =
            Vec::from_iter((0..rows.cells.len()).map(|node| rows.span(node).map(link).sum()));
        [rows.diagonal, rows.ground, links].concat()
    };
    assert_close("rows", &diagonal(hessian), &diagonal(&by_rows));
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_network(grid in grids(), [is_centred, is_held, is_masked, backward] in any::<[bool; 4]>()) {
        let grid = if is_centred { grid.centred().unwrap() } else { grid };
        let mut terms = vec![
            Term::new(Region::Edges, |at| at.harmonic("k") * at.ds().powi(2) / 2.0),
            Term::new(Region::EdgesAlong(Axis::Y), |at| 3.0 * at.harmonic("k") * at.ds().powi(2)),
        ];
        let faces = grid.faces().filter(|face| matches!(face, Face::XMax | Face::ZMin));
        terms.extend(faces.map(|face| Term::new(Region::Face(face), |at| at.y() * at.u().powi(2))));
        let energy = energy(&grid, 1, &terms, [false, is_held, is_masked]);
        let x = energy.zeros();
        let hessian = energy.hessian(&x).unwrap();
        prop_assume!(hessian.is_direct());
        compare(&hessian, backward);
    }

    #[test]
    fn voxel_elements(
        grid in grids(),
        fields in 1..4_usize,
        [is_multilinear, is_held, is_masked, backward] in any::<[bool; 4]>(),
    ) {
        let grid = if is_multilinear { grid.with_element(Element::Multilinear) } else { grid };
        let strain = Term::new(Region::Cells, |at| {
            let all = ["u", "v", "w"].map(|name| at.field(name));
            let own = all[..fields].iter().map(|f| f.gradient_squared() + f.value().powi(2));
            let shear = all[0].dy() + all[fields - 1].dx();
            at.data("k") * (own.sum::<rmtr_stencil::Expr>() + shear.powi(2))
        });
        let void = Term::new(Region::Cells, |at| 0.1 * at.gradient_squared());
        let terms = &[strain, void][..1 + usize::from(is_held)];
        let energy = energy(&grid, fields, terms, [true, is_held, is_masked]);
        let x = energy.zeros();
        let hessian = energy.hessian(&x).unwrap();
        prop_assume!(hessian.is_direct());
        compare(&hessian, backward);
    }
}
