//! Coarse operators against assembled triple products.

use crate::case::{Case, Density, Probe, Weight, cases, small};
use crate::reference::poisoned_data;
use crate::sparse::{Rung, descend};
use crate::support::{assert_close, config, dot, free_noise, plain, unflat, vector};
use proptest::prelude::*;
use rmtr_stencil::Region;

fn check(case: &Case, data: &[f64]) {
    descend(case, data, |Rung { hessian, matrix, free, .. }| {
        let level = hessian.level();
        let product = |v: &[f64]| {
            let mut out = vector(level, v);
            hessian.product(&vector(level, v), &mut out).unwrap();
            plain(&out)
        };
        let (u, v) = (free_noise(1, free), free_noise(2, free));
        let (hu, hv, diagonal) = (product(&u), product(&v), matrix.diagonal());
        assert_close(&format!("product of {hessian:?}"), &hu, &matrix.times(&u));
        assert_close("symmetry", &[dot(&hu, &v)], &[dot(&u, &hv)]);
        assert_close("diagonal", &plain(&hessian.diagonal()), &diagonal);
        if let Some(place) = free.iter().rposition(|&free| free) {
            let ((field, index), mut node) = (unflat(level.nodes(), place), [0; 3]);
            level.axes().iter().zip(index).for_each(|(&inner, i)| node[inner] = i);
            assert_close("one entry", &[hessian.diagonal_at(node, field)], &[diagonal[place]]);
        }
        let sample = hessian.sample_rows();
        assert!(sample.strength.iter().chain(&sample.traces).all(|value| value.is_finite()));
    });
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn every_level_is_the_triple_product(case in small()) {
        check(&case, &case.data());
    }

    #[test]
    fn nan_in_held_out_data_stays_off_the_coarse_levels(case in small()) {
        check(&case, &poisoned_data(&case));
    }
}

proptest! {
    #![proptest_config(config(12))]

    /// Only here do the miniatures of constant operators stay smaller than their levels for long.
    #[test]
    fn deep_hierarchies_are_triple_products(case in cases(prop_oneof![
        (60..140_usize, 20..40_usize).prop_map(|(a, b)| vec![a, b]).prop_shuffle(),
        (18..30_usize, 18..30_usize).prop_map(|(a, b)| vec![a, b, 3]),
    ])) {
        check(&case, &case.data());
    }
}

#[test]
fn the_widest_stencils_are_coarsened_too() {
    for (nodes, widths) in
        [(vec![230], vec![101]), (vec![40], vec![101]), (vec![9, 37], vec![3, 31])]
    {
        for (seed, periodic) in [(0, false), (1, nodes[0] > 101)] {
            let probes = vec![(0, Probe::Operator), (0, Probe::Value)];
            let weight = [Weight::One, Weight::Data][seed];
            let case = Case {
                spacing: vec![1.0; nodes.len()],
                periodic: vec![periodic; nodes.len()],
                nodes: nodes.clone(),
                held: vec![vec![]],
                densities: vec![Density {
                    region: Region::Nodes,
                    probes,
                    weight,
                    cross: 0.0,
                    wave: 0.0,
                }],
                widths: widths.clone(),
                separable: true,
                mirrored: true,
                masked: false,
                seed: seed as u64,
            };
            check(&case, &case.data());
        }
    }
}
