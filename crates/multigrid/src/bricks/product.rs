//! The stiffness times a vector, eight cells at a time.

use super::element::Stiffness;
use super::mesh::{Batch, Mesh, Plane};
use crate::precision::Precision;
use crate::runs::Numbers;
use fearless_simd::{SimdFloat, dispatch, prelude::*};
use rmtr_grid::internal::Tally;
use rmtr_simd::{LANES, level, prefetch_after};

/// The three components of a node, and a zero.
pub(crate) type Node<T> = [T; 4];

/// Eight lanes of the sixteen that two vectors have. The compiler makes this one instruction.
macro_rules! shuffle {
    ($first:expr, $second:expr, [$($lane:literal),*]) => {{
        let (first, second) = ($first, $second);
        let lanes = [$(if $lane < 8 { first[$lane % 8] } else { second[$lane % 8] }),*];
        V::from_slice(first.token(), &lanes)
    }};
}

#[inline(always)]
fn transposed<S: Simd, V: SimdFloat<S>>(mut rows: [V; LANES]) -> [V; LANES] {
    for at in [0, 2, 4, 6] {
        let (a, b) = (rows[at], rows[at + 1]);
        rows[at] = shuffle!(a, b, [0, 8, 1, 9, 4, 12, 5, 13]);
        rows[at + 1] = shuffle!(a, b, [2, 10, 3, 11, 6, 14, 7, 15]);
    }
    for at in [0, 4] {
        let (a, b, c, d) = (rows[at], rows[at + 1], rows[at + 2], rows[at + 3]);
        rows[at] = shuffle!(a, c, [0, 1, 8, 9, 4, 5, 12, 13]);
        rows[at + 1] = shuffle!(a, c, [2, 3, 10, 11, 6, 7, 14, 15]);
        rows[at + 2] = shuffle!(b, d, [0, 1, 8, 9, 4, 5, 12, 13]);
        rows[at + 3] = shuffle!(b, d, [2, 3, 10, 11, 6, 7, 14, 15]);
    }
    for at in 0..4 {
        let (a, b) = (rows[at], rows[at + 4]);
        rows[at] = shuffle!(a, b, [0, 1, 2, 3, 8, 9, 10, 11]);
        rows[at + 4] = shuffle!(a, b, [4, 5, 6, 7, 12, 13, 14, 15]);
    }
    rows
}

#[inline(always)]
fn lanes<S: Simd, T: Precision>(simd: S, values: &[f64; LANES]) -> T::Lanes<S> {
    let mut lanes = [T::zeroed(); LANES];
    lanes.iter_mut().zip(values).for_each(|(lane, &value)| *lane = T::from_double(value));
    T::Lanes::<S>::from_slice(simd, &lanes)
}

/// Both ends of an edge in each lane: their components, each followed by a zero.
#[inline(always)]
fn gather<S: Simd, T: Precision>(
    simd: S,
    plane: &[T],
    edges: &[u32; LANES],
) -> [T::Lanes<S>; LANES] {
    let mut rows = [T::Lanes::<S>::splat(simd, T::zeroed()); LANES];
    for lane in 0..LANES {
        let first = 4 * edges[lane] as usize;
        rows[lane] = T::Lanes::<S>::from_slice(simd, &plane[first..first + LANES]);
    }
    transposed(rows)
}

#[inline(always)]
fn scatter<S: Simd, T: Precision>(
    forces: [T::Lanes<S>; LANES],
    edges: &[u32; LANES],
    plane: &mut [T],
) {
    let rows = transposed(forces);
    for lane in 0..LANES {
        let first = 4 * edges[lane] as usize;
        let ends = &mut plane[first..first + LANES];
        (T::Lanes::<S>::from_slice(rows[lane].token(), ends) + rows[lane]).store_slice(ends);
    }
}

/// Adds the forces of a layer of cells to the two planes that bound it. Meanwhile it asks for the
/// memory `ahead`, since the lanes hop about too much for the processor to foresee.
#[inline(always)]
fn add_layer<S: Simd, T: Precision>(
    simd: S,
    ([first, change], Plane { batches, mixes, .. }): (&[Stiffness<f64>; 2], &Plane),
    [near, far]: [&[Node<T>]; 2],
    [near_forces, far_forces]: [&mut [Node<T>]; 2],
    ahead: &[Node<T>],
) {
    let (near, far) = (near.as_flattened(), far.as_flattened());
    let (near_forces, far_forces) = (near_forces.as_flattened_mut(), far_forces.as_flattened_mut());
    let mut ahead = ahead.iter().step_by(64 / size_of::<Node<T>>());
    let zero = T::Lanes::<S>::splat(simd, T::zeroed());
    let splat = |entry| T::Lanes::<S>::splat(simd, T::from_double(entry));
    let materials = [Stiffness::splat(first, zero, splat), Stiffness::splat(change, zero, splat)];
    let mut stiffness = materials[0];
    for (batch, Batch { edges, weights }) in batches.iter().enumerate() {
        if let Some(mixes) = mixes.get(batch) {
            Stiffness::mixed(&materials, lanes::<S, T>(simd, mixes), &mut stiffness);
        }
        ahead.by_ref().take(4).for_each(|node| prefetch_after(node, 0));
        (0..3).for_each(|line| prefetch_after(&edges[0], 24 + 2 * line));
        let [a, b] = [gather::<S, T>(simd, near, &edges[0]), gather::<S, T>(simd, far, &edges[1])];
        let [c, d] = [gather::<S, T>(simd, near, &edges[2]), gather::<S, T>(simd, far, &edges[3])];
        let (mut moves, weight) = ([[zero; 8]; 3], lanes::<S, T>(simd, weights));
        for i in 0..3 {
            moves[i] = [a[i], b[i], c[i], d[i], a[i + 4], b[i + 4], c[i + 4], d[i + 4]];
        }
        let [x, y, z] = stiffness.forces(&moves, weight, zero);
        scatter::<S, T>([x[0], y[0], z[0], zero, x[4], y[4], z[4], zero], &edges[0], near_forces);
        scatter::<S, T>([x[1], y[1], z[1], zero, x[5], y[5], z[5], zero], &edges[1], far_forces);
        scatter::<S, T>([x[2], y[2], z[2], zero, x[6], y[6], z[6], zero], &edges[2], near_forces);
        scatter::<S, T>([x[3], y[3], z[3], zero, x[7], y[7], z[7], zero], &edges[3], far_forces);
    }
}

fn apply<T: Precision>(
    layer: (&[Stiffness<f64>; 2], &Plane),
    moves: [&[Node<T>]; 2],
    forces: [&mut [Node<T>]; 2],
    ahead: &[Node<T>],
) {
    dispatch!(level(), simd => add_layer(simd, layer, moves, forces, ahead));
}

impl Mesh {
    /// Hands each plane of the product, while it is in the cache, to `visit(plane, product, out)`.
    /// Held nodes have their forces too. A thread repeats the layer before its own planes, so no
    /// two write one node.
    pub(crate) fn multiply<T: Precision>(
        &self,
        (stiffness, vector): (&[Stiffness<f64>; 2], &[Node<T>]),
        out: &mut [Node<f32>],
        visit: impl Fn(usize, &[Node<T>], &mut [Node<f32>]) -> Tally + Sync,
    ) -> Tally {
        let (count, cost) = (self.planes.len(), |plane: usize| self.planes[plane].nodes.end);
        let widest = self.planes.iter().map(|plane| plane.nodes.len()).max().unwrap_or(0);
        let of = |plane: usize| &vector[self.planes[plane % count].nodes.clone()];
        let mut parts = Vec::from_iter(self.parts(out));
        self.sharing(8).runs_by(cost, &mut parts, |run, parts, tallies| {
            let mut room = Numbers::<Node<T>>::zeros(2 * widest);
            let (mut here, mut next) = room.split_at_mut(widest);
            // The plane before the first is the last, which has cells only if the axis is periodic.
            for index in run.start + count - 1..run.end + count {
                let plane @ Plane { nodes, twins, .. } = &self.planes[index % count];
                let layer = (stiffness, plane);
                let (moves, ahead) = ([of(index), of(index + 1)], of(index + 2));
                apply(layer, moves, [here, next], ahead);
                if let Some(own) = (index - run.start).checked_sub(count) {
                    for &[twin, node] in twins {
                        let (force, sum) = (here[twin as usize], &mut here[node as usize]);
                        *sum = std::array::from_fn(|component| sum[component] + force[component]);
                    }
                    tallies[own] = visit(index - count, &here[..nodes.len()], parts[own]);
                }
                here[..nodes.len()].fill([T::zeroed(); 4]);
                std::mem::swap(&mut here, &mut next);
            }
        })
    }
}
