//! The same results on any number of threads and ranks.

use crate::case::{Case, cases};
use crate::link::on_ranks;
use crate::support::{assert_close, config, free_noise, noise, plain, vector};
use proptest::prelude::*;
use rmtr_grid::internal::Link;
use rmtr_grid::{Axis, Grid, Interpolation, Level, LevelNorm, Transfer, Vector};
use rmtr_stencil::internal::{Limits, Pass};
use std::sync::Arc;

type Transcript = Vec<(String, Vec<f64>)>;

/// The result of every operation on every level.
fn transcript(case: &Case, link: Option<&Arc<dyn Link>>) -> Transcript {
    let energy = case.energy(&case.data(), link);
    let (x, mut out) = (vector(energy.level(), &case.point()), energy.zeros());
    let value = energy.gradient(&x, &mut out).unwrap();
    let mut log = vec![
        ("value".into(), vec![value, energy.value(&x).unwrap()]),
        ("gradient".into(), plain(&out)),
    ];
    let (mut hessian, mut free) = (energy.hessian(&x).unwrap(), case.free());
    let mut norm = LevelNorm::euclidean(energy.level());
    while let Some(transfer) = hessian.transfer().filter(|_| hessian.level().size() > 30) {
        let level = hessian.level();
        let mut note = |what, values| log.push((format!("{what} on {level:?}"), values));
        let [g, mut step, mut out] = [1, 2, 3].map(|seed| vector(level, &free_noise(seed, &free)));
        hessian.product(&g, &mut out).unwrap();
        note("product", plain(&out));
        note("diagonal", plain(&hessian.diagonal()));
        note("norms", vec![norm.of(&out).unwrap(), out.max_norm(), hessian.unknowns() as f64]);
        let mut coarse = Vector::zeros(transfer.coarse(), g.fields());
        transfer.restrict(&g, &mut coarse).unwrap();
        note("restriction", plain(&coarse));
        transfer.add_prolonged(&coarse, &mut out).unwrap();
        note("prolongation", plain(&out));

        free = case.off_faces(transfer.coarse().nodes());
        let correction = vector(transfer.coarse(), &free_noise(4, &free));
        let [lower, upper] = [-2.0, 2.0].map(|b| Vector::from_fn(level, g.fields(), |_, _| b));
        for (sweeps, down) in [(1, true), (2, false), (0, true), (3, true)] {
            let outcome = hessian.run(Pass {
                from_zero: sweeps == 1,
                prolong: (sweeps > 1).then_some((&transfer, &correction)),
                sweeps,
                backward: !down,
                limits: Some(Limits { x: &g, lower: &lower, upper: &upper }),
                model_gradient: (!down).then_some(&mut out),
                restrict: down.then_some((&transfer, &mut coarse)),
                ..Pass::new(&g, &mut step)
            });
            note("step", plain(&step));
            note("model gradient", plain(if down { &coarse } else { &out }));
            note("slopes", vec![outcome.slope, outcome.final_slope]);
            note("maxima", vec![outcome.residual, outcome.step, outcome.skipped]);
        }
        norm = norm.coarsened(&transfer).unwrap();
        hessian = hessian.coarsen(&transfer).unwrap();
    }
    log
}

/// Large enough that threads split the finest level, and ranks the next one too.
fn large() -> impl Strategy<Value = Case> {
    cases(prop_oneof![
        (150..220_usize, 120..140_usize).prop_map(|(a, b)| vec![a, b]),
        (90..130_usize, 6..9_usize, 34..40_usize).prop_map(|(a, b, c)| vec![a, b, c]),
    ])
}

fn check_ranks(case: &Case, ranks: usize) {
    let alone = transcript(case, None);
    for shared in on_ranks(ranks, |link| transcript(case, Some(link))) {
        assert_eq!(shared.len(), alone.len());
        for ((what, found), (_, expected)) in shared.iter().zip(&alone) {
            assert_close(what, found, expected);
        }
    }
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn threads_change_no_bit(case in large()) {
        let [one, others @ ..] = [1, 2, 3, 16].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| transcript(&case, None))
        });
        for ((what, found), (_, expected)) in others.iter().flat_map(|log| log.iter().zip(&one)) {
            assert!(found.iter().zip(expected).all(|(a, b)| a.to_bits() == b.to_bits()), "{what}");
        }
    }

    #[test]
    fn ranks_agree_with_one_process(case in large(), ranks in 2..12_usize) {
        check_ranks(&case, ranks);
    }
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn thin_slabs_agree_with_one_process(
        case in cases((8..60_usize, proptest::collection::vec(3..9_usize, 1..=2))
            .prop_map(|(planes, rest)| [vec![planes], rest].concat())),
        ranks in 2..12_usize,
    ) {
        check_ranks(&case, ranks);
    }
}

proptest! {
    #![proptest_config(config(100))]

    /// The sizes differ so much that either level may be split or whole, and a halo may fall short.
    #[test]
    fn ranks_interpolate_like_one_process(
        planes in prop::array::uniform2(prop_oneof![2..30_usize, 30..300_usize]),
        periodic: bool,
        ranks in 2..5_usize,
    ) {
        let interpolate = |link: Option<&Arc<dyn Link>>| {
            let [from, to] = [[planes[0], 5], [planes[1], 7]].map(|nodes| {
                let grid = Grid::unit(nodes).unwrap();
                let grid = if periodic { grid.with_periodic(Axis::X).unwrap() } else { grid };
                Level::with_reach(&grid, 1, link)
            });
            let values = Vector::from_fn(&from, 2, |field, at| noise(field as u64, 5 * at[0] + at[1]));
            let ways = [Interpolation::Nearest, Interpolation::Linear, Interpolation::Cubic];
            ways.map(|how| plain(&values.interpolated(&to, how).unwrap())).concat()
        };
        for shared in on_ranks(ranks, |link| interpolate(Some(link))) {
            assert_close("interpolation", &shared, &interpolate(None));
        }
    }
}

#[test]
fn no_rank_keeps_more_of_a_coarse_level_than_of_the_finest() {
    for ranks in [7, 16] {
        let kept = on_ranks(ranks, |link| {
            let mut level =
                Level::with_reach(&Grid::unit([4 * ranks + 1, 65, 65]).unwrap(), 1, Some(link));
            let mut kept = Vec::new();
            while level.size() > 8 {
                kept.push(level.owned().len() * level.dims()[1] * level.dims()[2]);
                level = Transfer::new(&level).coarse().clone();
            }
            kept
        });
        assert!(
            kept.iter().all(|kept| kept[1..].iter().all(|&coarse| 2 * coarse <= kept[0])),
            "{kept:?}"
        );
    }
}

#[test]
fn arithmetic_on_vectors_sends_nothing() {
    on_ranks(2, |link| {
        let level = Level::with_reach(&Grid::unit([40, 9]).unwrap(), 1, Some(link));
        let mut sum = Vector::from_fn(&level, 1, |_, at| at[0] as f64);
        // Were there any message, it would have no partner.
        if link.rank() == 0 {
            let other = sum.clone();
            sum.axpy(2.0, &other);
            sum.scale(0.5);
        }
        assert_eq!(sum.max_norm(), 39.0);
        assert_eq!(sum.get([10, 0, 3], 0), 15.0);
    });
}
