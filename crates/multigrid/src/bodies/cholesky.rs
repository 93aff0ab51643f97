//! The last level: a multifrontal Cholesky factor, made in `f64` and kept in `f32`. The pivots of
//! free motions are dropped, which is why no library serves.

use super::blocks::{Body, Pivots, Six, entry};
use super::ordering::{Cost, Front, depth_first, fronts};
use crate::runs::{Numbers, Sharing};
use fearless_simd::{dispatch, f32x8, f64x4, prelude::*};
use rmtr_grid::internal::Tally;
use rmtr_simd::{LANES, level, prefetch_after, vectorized};
use std::array::from_fn;

/// The columns that are eliminated between two updates of the rest of a front.
const PANEL: usize = 24;

/// Eight rows of a body's six columns.
type Tile = [[f32; LANES]; 6];

/// The lower triangle of a front, by columns. Each starts at the row of its diagonal block, and has
/// room for a last partial tile.
type Columns = Vec<Vec<f64>>;

pub(crate) struct Factor {
    fronts: Vec<Front>,
    /// For each body in turn: the inverse of its diagonal factor, and its columns below that.
    inverses: Vec<[[f32; 6]; 6]>,
    tiles: Numbers<[f32; LANES]>,
}

impl Front {
    /// The tiles below one of its own bodies.
    fn tiles(&self, body: usize) -> usize {
        (6 * (self.bodies.len() - body - 1)).div_ceil(LANES)
    }
}

impl Factor {
    /// `None` if it would cost more than the budget.
    pub(crate) fn new(bodies: &[Body], budget: Cost, pivots: &mut Pivots) -> Option<Self> {
        let all = fronts(bodies, budget)?;
        let count: usize =
            all.iter().flat_map(|front| (0..front.own).map(|body| front.tiles(body))).sum();
        let (mut inverses, mut tiles) =
            (Vec::with_capacity(bodies.len()), Numbers::zeros(6 * count));
        let (order, mut room) = (depth_first(&all), tiles.as_chunks_mut::<6>().0);
        let (mut updates, mut places) = (Vec::<(&Front, Columns)>::new(), vec![0; bodies.len()]);
        for &index in &order {
            let front = &all[index];
            front
                .bodies
                .iter()
                .enumerate()
                .for_each(|(place, &body)| places[body as usize] = place);
            let mut columns = assemble(front, bodies);
            while let Some((child, update)) =
                updates.pop_if(|update| update.0.parent == Some(index))
            {
                let rows = Vec::from_iter(
                    child.bodies[child.own..].iter().map(|&body| places[body as usize]),
                );
                add_update(&mut columns, &rows, update);
            }
            for first in (0..6 * front.own).step_by(PANEL) {
                let (panel, rest) = columns[first..].split_at_mut(PANEL.min(6 * front.own - first));
                for at in (0..panel.len()).step_by(6) {
                    let ((done, next), body) = (panel.split_at_mut(at), (first + at) / 6);
                    subtract(done, &mut next[..6], at);
                    inverses.push(eliminate(
                        &mut next[..6],
                        &bodies[front.bodies[body] as usize],
                        pivots,
                    ));
                    let tiles =
                        room.split_off_mut(..front.tiles(body)).expect("room for all tiles");
                    for (tile, row) in tiles.iter_mut().zip((6..).step_by(LANES)) {
                        *tile = from_fn(|j| from_fn(|lane| next[j][row + lane] as f32));
                    }
                }
                update(panel, rest);
            }
            updates.extend(front.parent.map(|_| (front, columns.split_off(6 * front.own))));
        }
        drop(updates);
        let mut all = Vec::from_iter(all.into_iter().map(Some));
        Some(Self {
            fronts: order.into_iter().filter_map(|index| all[index].take()).collect(),
            inverses,
            tiles,
        })
    }

    /// The motions that a load causes.
    pub(crate) fn solve(&self, load: &[Six]) -> Vec<Six> {
        let mut values = Vec::from_iter(load.iter().map(|load| load.map(|value| value as f32)));
        let (mut work, mut inverses, mut tiles) =
            (Vec::new(), self.inverses.iter(), self.tiles.as_chunks().0);
        for front in &self.fronts {
            front.gather(&values, &mut work);
            for (body, inverse) in (0..front.own).zip(&mut inverses) {
                forward(
                    inverse,
                    tiles.split_off(..front.tiles(body)).expect("its tiles"),
                    &mut work[6 * body..],
                );
            }
            front
                .bodies
                .iter()
                .zip(work.as_chunks().0)
                .for_each(|(&body, own)| values[body as usize] = *own);
        }
        let (mut inverses, mut tiles) = (self.inverses.iter().rev(), self.tiles.as_chunks().0);
        for front in self.fronts.iter().rev() {
            front.gather(&values, &mut work);
            for (body, inverse) in (0..front.own).rev().zip(&mut inverses) {
                let own = tiles.split_off(tiles.len() - front.tiles(body)..).expect("its tiles");
                backward(inverse, own, &mut work[6 * body..]);
            }
            let own = front.bodies[..front.own].iter().zip(work.as_chunks().0);
            own.for_each(|(&body, own)| values[body as usize] = *own);
        }
        values.into_iter().map(|motion| motion.map(f64::from)).collect()
    }
}

impl Front {
    fn gather(&self, values: &[[f32; 6]], work: &mut Vec<f32>) {
        work.clear();
        work.resize(6 * self.bodies.len() + LANES, 0.0);
        work.as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.bodies)
            .for_each(|(own, &body)| *own = values[body as usize]);
    }
}

/// How many tiles ahead a substitution asks for memory.
const AHEAD: usize = 12;

fn forward(inverse: &[[f32; 6]; 6], tiles: &[Tile], work: &mut [f32]) {
    let (own, rest) = work.split_first_chunk_mut::<6>().expect("a body");
    *own = inverse.map(|row| (0..6).map(|i| row[i] * own[i]).sum());
    let pulls = own.map(|value| -value);
    dispatch!(level(), simd => {
        for (rows, tile) in rest.as_chunks_mut::<LANES>().0.iter_mut().zip(tiles) {
            (0..3).for_each(|line| prefetch_after(&tile[2 * line], 6 * AHEAD));
            let mut sum = f32x8::from_slice(simd, rows);
            for j in 0..6 {
                sum = f32x8::from_slice(simd, &tile[j]).mul_add(pulls[j], sum);
            }
            sum.store_slice(rows);
        }
    });
}

fn backward(inverse: &[[f32; 6]; 6], tiles: &[Tile], work: &mut [f32]) {
    let (own, rest) = work.split_first_chunk_mut::<6>().expect("a body");
    dispatch!(level(), simd => {
        let mut sums = [f32x8::splat(simd, 0.0); 6];
        for (rows, tile) in rest.as_chunks::<LANES>().0[..tiles.len()].iter().zip(tiles).rev() {
            (0..3).for_each(|line| prefetch_after(&tile[2 * line], (6 * AHEAD).wrapping_neg()));
            for j in 0..6 {
                sums[j] = f32x8::from_slice(simd, &tile[j])
                    .mul_add(f32x8::from_slice(simd, rows), sums[j]);
            }
        }
        for j in 0..6 {
            own[j] -= sums[j].reduce_sum();
        }
    });
    *own = from_fn(|i| (0..6).map(|j| inverse[j][i] * own[j]).sum());
}

/// A front with the blocks of its own bodies' columns.
fn assemble(front: &Front, bodies: &[Body]) -> Columns {
    let len = 6 * front.bodies.len();
    let mut columns = Vec::from_iter((0..len).map(|j| vec![0.0; len - j / 6 * 6 + LANES]));
    for (own, six) in columns[..6 * front.own].chunks_mut(6).enumerate() {
        for (at, &row) in front.bodies[own..].iter().enumerate() {
            let block = entry(bodies, row, front.bodies[own]).into_iter().flatten();
            six.iter_mut()
                .zip(block)
                .for_each(|(column, values)| column[6 * at..][..6].copy_from_slice(&values));
        }
    }
    columns
}

/// Adds what a child has left, whose bodies have these places in the front.
fn add_update(columns: &mut Columns, rows: &[usize], update: Columns) {
    for (j, source) in update.into_iter().enumerate() {
        let rows = &rows[j / 6..];
        let target = columns[6 * rows[0] + j % 6].as_chunks_mut::<6>().0;
        for (row, values) in rows.iter().zip(source.as_chunks::<6>().0) {
            let sums = &mut target[row - rows[0]];
            *sums = from_fn(|i| sums[i] + values[i]);
        }
    }
}

/// Factors a body's six columns, and returns the inverse of their diagonal block.
fn eliminate(columns: &mut [Vec<f64>], body: &Body, pivots: &mut Pivots) -> [[f32; 6]; 6] {
    let mut inverse = [[0.0; 6]; 6];
    for j in 0..6 {
        let (done, rest) = columns.split_at_mut(j);
        let column = &mut rest[0];
        vectorized(
            #[inline(always)]
            || {
                done.iter().for_each(|l| {
                    column.iter_mut().zip(l).for_each(|(a, value)| *a -= l[j] * value)
                })
            },
        );
        let scale = if pivots.keeps(column[j], body) { column[j].sqrt().recip() } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= scale);
        let earlier = |i: usize| (0..j).map(|k| done[k][j] * inverse[k][i]).sum::<f64>();
        inverse[j] = from_fn(|i| scale * (f64::from(i == j) - earlier(i)));
    }
    inverse.map(|row| row.map(|entry| entry as f32))
}

/// Subtracts a panel's outer product from the columns after it. Long and short ones go in pairs, so
/// that threads get equal shares.
fn update(panel: &[Vec<f64>], rest: &mut [Vec<f64>]) {
    let sharing = Sharing::of(rest.len().pow(2) * panel.len() / 64);
    let mut blocks = rest.chunks_mut(6).enumerate();
    let pairs = std::iter::from_fn(|| Some([Some(blocks.next()?), blocks.next_back()]));
    sharing.each(pairs, |_, pair| {
        pair.iter_mut()
            .flatten()
            .for_each(|(at, block)| subtract(panel, block, panel.len() + 6 * *at));
        Tally::default()
    });
}

/// The same for the six columns that start `offset` rows below the panel's first.
fn subtract(panel: &[Vec<f64>], block: &mut [Vec<f64>], offset: usize) {
    let (mut columns, mut tops) = ([&[][..]; PANEL], [[0.0; 6]; PANEL]);
    for (k, column) in panel.iter().enumerate() {
        columns[k] = column[offset - k / 6 * 6..].as_chunks::<LANES>().0;
        tops[k] = from_fn(|j| -columns[k][0][j]);
    }
    dispatch!(level(), simd => {
        for tile in 0..(block[0].len() - LANES).div_ceil(LANES) {
            let mut sums = [[f64x4::splat(simd, 0.0); 2]; 6];
            for (column, top) in columns[..panel.len()].iter().zip(&tops) {
                let (low, high) = (
                    f64x4::from_slice(simd, &column[tile][..4]),
                    f64x4::from_slice(simd, &column[tile][4..]),
                );
                for j in 0..6 {
                    sums[j] = [low.mul_add(top[j], sums[j][0]), high.mul_add(top[j], sums[j][1])];
                }
            }
            for j in 0..6 {
                let (low, high) = block[j][LANES * tile..][..LANES].split_at_mut(4);
                (f64x4::from_slice(simd, low) + sums[j][0]).store_slice(low);
                (f64x4::from_slice(simd, high) + sums[j][1]).store_slice(high);
            }
        }
    });
}
