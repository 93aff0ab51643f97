//! Surveys of a Hessian, and the search for where an energy is undefined.

use crate::link::on_ranks;
use crate::support::assert_close;
use rmtr_grid::{Face, Grid, Vector};
use rmtr_stencil::internal::Scope;
use rmtr_stencil::{Energy, Region, Term};

fn diffusion(nodes: [usize; 2], along_y: f64) -> Energy {
    Energy::on(&Grid::unit(nodes).unwrap())
        .field("u", &Face::ALL[..4])
        .term(Term::new(Region::Cells, |at| (at.dx().powi(2) + along_y * at.dy().powi(2)) / 2.0))
        .build()
        .unwrap()
}

#[test]
fn a_survey_measures_the_axes_and_the_trace() {
    let energy = diffusion([65, 65], 3.0);
    let sample = energy.hessian(&energy.zeros()).unwrap().sample_rows();
    assert_close(
        "strength",
        &[sample.strength[1], sample.strength[2]],
        &[0.0, 3.0 * sample.strength[0]],
    );
    assert_close("trace", &sample.traces, &[8.0 * 65.0 * 65.0]);
}

#[test]
fn only_strong_axes_are_coarsened() {
    for (nodes, along_y, coarse) in [
        ([33, 33], 1.0, [17, 17]),
        ([33, 33], 100.0, [33, 17]),
        ([33, 33], 0.01, [17, 33]),
        ([129, 17], 1.0, [65, 17]),
        ([3, 33], 1e-9, [3, 17]),
    ] {
        let energy = diffusion(nodes, along_y);
        let transfer = energy.hessian(&energy.zeros()).unwrap().transfer().unwrap();
        assert_eq!(transfer.coarse().nodes(), coarse);
    }
    let energy = diffusion([3, 3], 1.0);
    assert!(energy.hessian(&energy.zeros()).unwrap().transfer().is_none());
}

#[test]
fn only_chessboard_couplings_are_swept_red_black() {
    let energy = diffusion([9, 9], 1.0);
    let x = energy.zeros();
    let hessian = energy.hessian(&x).unwrap();
    assert!(hessian.is_red_black());
    assert!(!hessian.coarsen(&hessian.transfer().unwrap()).unwrap().is_red_black());
}

#[test]
fn the_first_undefined_place_is_named_on_every_rank() {
    let grid = Grid::unit([20, 19]).unwrap();
    let terms = [
        Term::new(Region::Cells, |at| at.gradient_squared()),
        Term::new(Region::Nodes, |at| at.u().sqrt()),
    ];
    for (value, derivative) in [(-1.0, 0), (0.0, 1), (1e-250, 2)] {
        let search = |link: &_| {
            let scope = Scope::new(&grid, vec!["u".into()], vec![], terms.iter(), Some(link));
            let energy = Energy::new(&scope.unwrap(), &terms, &[vec![Face::XMin]]).unwrap();
            // The first of these is held, so it does not count.
            let bad = |at: &[usize]| matches!(at, [0, 3] | [12, 17] | [18, 2]);
            let x = Vector::from_fn(energy.level(), 1, |_, at| if bad(at) { value } else { 1.0 });
            let steepest = energy.evaluate(&x, Some(&mut energy.zeros())).steepest;
            assert_eq!(steepest.is_finite(), derivative == 2);
            energy.find_undefined(&x).unwrap()
        };
        for found in [1, 3].into_iter().flat_map(|ranks| on_ranks(ranks, search)) {
            assert_eq!((found.term, found.node, found.derivative), (1, vec![12, 17], derivative));
        }
    }
}
