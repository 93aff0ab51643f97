//! Threads of unequal speed give the result of one, with each plane visited once.

use crate::support::{noise, plain};
use rmtr_grid::internal::{Stages, Tally, wavefront};
use rmtr_grid::{Axis, Grid, Level, Vector};
use std::time::Duration;

const PLANES: usize = 150;
/// Two colours a sweep, as planes that read their neighbours need.
const REACHES: [usize; 5] = [0, 1, 1, 1, 1];

fn level(periodic: bool) -> Level {
    let grid = Grid::unit([PLANES, 2_000]).unwrap();
    Level::new(&if periodic { grid.with_periodic(Axis::X).unwrap() } else { grid })
}

/// Runs `work` on several numbers of threads, with a delay for each of several parts of the level.
fn with_slow_planes(work: impl Fn(&(dyn Fn(usize) + Sync)) + Sync) {
    for threads in [1, 2, 3, 5, 16, 37] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        for slow in [0..0, 0..40, 70..100, 110..PLANES] {
            let delay = |plane| {
                if slow.contains(&plane) {
                    std::thread::sleep(Duration::from_micros(200));
                }
            };
            pool.install(|| work(&delay));
        }
    }
}

/// What a stage makes of a plane's value, given those around it.
fn staged(level: &Level, stage: usize, plane: isize, read: impl Fn(isize) -> f64) -> f64 {
    let beside = |by: isize| level.wrap(0, plane + by).map_or(0.0, |_| read(plane + by));
    match stage {
        0 => read(plane) + 1.0,
        _ if (plane + stage as isize) % 2 == 0 => read(plane) + 0.3 * beside(-1) - 0.7 * beside(1),
        _ => read(plane),
    }
}

#[test]
fn a_wavefront_equals_its_stages_in_turn() {
    for level in [false, true].map(level) {
        let (start, at) = (noise(&level, 1, 1), level.line().guard());
        let firsts = |v: &Vector| Vec::from_iter((0..PLANES).map(|i| v.plane(i as isize)[at]));
        let mut expected = firsts(&start);
        for (stage, plane) in (0..REACHES.len()).flat_map(|s| (0..PLANES).map(move |p| (s, p))) {
            let read = |plane| expected[level.wrap(0, plane).unwrap()];
            expected[plane] = staged(&level, stage, plane as isize, read);
        }
        for block in [1, 4, 32] {
            with_slow_planes(|delay| {
                let mut vector = start.clone();
                wavefront(
                    &mut vector,
                    Stages {
                        reaches: &REACHES,
                        block,
                        stage_cost: 1,
                        pass_cost: 1,
                        ends_reading: false,
                    },
                    |_| (),
                    |(), stage, planes, window| {
                        for plane in planes {
                            if stage == 0 {
                                delay(plane as usize);
                            }
                            let read = |plane| window.plane(plane)[at].get();
                            window.plane(plane)[at].set(staged(&level, stage, plane, read));
                        }
                    },
                );
                assert_eq!(firsts(&vector), expected);
            });
        }
    }
}

#[test]
fn each_plane_is_written_and_tallied_once() {
    let level = level(false);
    let expected =
        plain(&Vector::from_fn(&level, 1, |_, at| (at[0] * usize::from(at[1] == 0)) as f64));
    with_slow_planes(|delay| {
        let mut vector = Vector::zeros(&level, 1);
        let total = vector.write_planes(
            || (),
            |(), plane, values| {
                delay(plane);
                values[level.line().guard()] += plane as f64;
                Tally::sum(plane as f64)
            },
        );
        assert_eq!(total.sums[0], expected.iter().sum());
        assert_eq!(plain(&vector), expected);
    });
}
