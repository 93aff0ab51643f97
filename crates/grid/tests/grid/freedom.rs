//! Held faces and masks.

use crate::support::{config, grids, noise, plain};
use proptest::prelude::*;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Face, Grid, Level, Transfer, Vector};
use std::sync::Arc;

fn held_faces(grid: &Grid, chosen: [[bool; 6]; 2]) -> [Vec<Face>; 2] {
    chosen.map(|chosen| grid.faces().filter(|&face| chosen[face as usize]).collect())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn exactly_the_held_values_are_cleared(grid in grids(), chosen: [[bool; 6]; 2], masked: bool) {
        let (level, held) = (Level::new(&grid), held_faces(&grid, chosen));
        let free = Vector::from_fn(&level, 2, |field, index| {
            let on = |face: &Face| {
                let axis = face.axis().index();
                index[axis] == if face.is_max() { grid.nodes()[axis] - 1 } else { 0 }
            };
            let hidden = masked && index.iter().sum::<usize>() % 3 == field;
            f64::from(!held[field].iter().any(on) && !hidden)
        });
        let freedom = Freedom::new(&level, &held).with_mask(masked.then(|| Arc::new(free.clone())));
        assert_eq!(plain(&freedom.indicator()), plain(&free));
        assert_eq!(freedom.unknowns() as f64, plain(&free).iter().sum::<f64>());
        let [i, j, k] = level.dims().map(|nodes| nodes - 1);
        assert_eq!(freedom.is_free(i as isize, [j, k], 1), free.get([i, j, k], 1) == 1.0);
    }

    #[test]
    fn a_free_coarse_step_moves_no_held_face(grid in grids(), chosen: [[bool; 6]; 2]) {
        let mut freedom = Freedom::new(&Level::new(&grid), &held_faces(&grid, chosen));
        while freedom.level().size() > 1 {
            let transfer = Transfer::new(freedom.level());
            let (coarse, mut step) = (freedom.coarsened(&transfer), noise(transfer.coarse(), 2, 1));
            coarse.clear_held(&mut step);
            let mut fine = Vector::zeros(transfer.fine(), 2);
            transfer.add_prolonged(&step, &mut fine).unwrap();
            let moved = plain(&fine);
            freedom.clear_held(&mut fine);
            assert_eq!(plain(&fine), moved);
            freedom = coarse;
        }
    }
}
