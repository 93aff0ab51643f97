//! Makes one rigid body of each group: the Galerkin product.

use super::blocks::{Block, Body, add, load_about, transposed};
use super::pairing::{Groups, NONE};
use crate::policy::FREE_MOTION;
use std::array::from_fn;

/// The larger body that a body is part of, or [`NONE`], and its offset from that one's centre.
pub(crate) type Place = (u32, [f64; 3]);

/// Whether each body is coupled to another. If not, one sweep solves for it.
pub(crate) fn coupled(bodies: &[Body]) -> Vec<bool> {
    let mut coupled: Vec<bool> = bodies.iter().map(|body| !body.lower.is_empty()).collect();
    bodies
        .iter()
        .flat_map(|body| &body.lower)
        .for_each(|(other, _)| coupled[*other as usize] = true);
    coupled
}

/// Makes one rigid body of each group. Returns those, and each body's place in its group.
pub(crate) fn weld(bodies: &[Body], groups: &Groups) -> (Vec<Body>, Vec<Place>) {
    let (mut welded, mut weights) = (vec![Body::default(); groups.count], vec![0.0; groups.count]);
    for (body, &g) in bodies.iter().zip(&groups.of).filter(|pair| *pair.1 != NONE) {
        let (whole, weight) =
            (&mut welded[g as usize], body.diagonal[0][0].max(FREE_MOTION * body.magnitude));
        weights[g as usize] += weight;
        let share = weight / weights[g as usize];
        whole.centre = from_fn(|k| whole.centre[k] + share * (body.centre[k] - whole.centre[k]));
        whole.magnitude += body.magnitude;
    }
    let place = |(body, &g): (&Body, &u32)| {
        (
            g,
            welded
                .get(g as usize)
                .map_or([0.0; 3], |whole| from_fn(|k| body.centre[k] - whole.centre[k])),
        )
    };
    let parents: Vec<Place> = bodies.iter().zip(&groups.of).map(place).collect();
    for (body, &(a, arm)) in bodies.iter().zip(&parents).filter(|pair| pair.1.0 != NONE) {
        // Moves both sides of a block to the new centres, and returns it transposed.
        let moved = |block: &Block, other| {
            transposed(&block.map(|c| load_about(arm, c))).map(|r| load_about(other, r))
        };
        add(&mut welded[a as usize].diagonal, &moved(&body.diagonal, arm));
        for (other, block) in &body.lower {
            let (b, other_arm) = parents[*other as usize];
            let term = moved(block, other_arm);
            for (a, b, term) in
                [(a, b, transposed(&term)), (b, a, term)].into_iter().filter(|t| t.0 >= t.1)
            {
                let whole = &mut welded[a as usize];
                add(if a == b { &mut whole.diagonal } else { whole.coupling(b) }, &term);
            }
        }
    }
    welded.iter_mut().for_each(|whole| whole.lower.shrink_to_fit());
    (welded, parents)
}
