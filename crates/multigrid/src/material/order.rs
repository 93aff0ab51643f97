//! The order of a sweep on a stored level.
//!
//! Planes are grouped in chunks, and chunks of one colour share no link. So they are swept in
//! parallel, in an order that does not depend on the threads. Ranks come to the planes at their upper
//! border last, once the neighbour has swept its side, so the sweep stays one of Gauss-Seidel.

use super::matrix::Matrix;
use std::ops::Range;

/// Planes are joined in a chunk until it has this many entries.
const CHUNK_ENTRIES: usize = 3_000;

/// Chunks that share no link.
#[derive(Clone, Default)]
pub(super) struct Colour {
    pub(super) chunks: Vec<Range<usize>>,
    pub(super) entries: usize,
}

/// The colours before the ranks trade values, and after.
pub(super) struct Order(pub(super) [Vec<Colour>; 2]);

impl Order {
    pub(super) fn of(matrix: &Matrix) -> Self {
        let earlier_neighbours = matrix.each_plane(|near| {
            let mut found = Vec::new();
            for &other in
                matrix.planes[near].columns.iter().filter(|&&other| other < matrix.firsts[near])
            {
                let plane = matrix.plane_of(other, near);
                if !found.contains(&plane) {
                    found.push(plane);
                }
            }
            found
        });
        let late = matrix.first_late_plane;
        Self(
            [0..late, late..matrix.planes.len()]
                .map(|planes| colour(matrix, planes, &earlier_neighbours)),
        )
    }

    /// When a forward sweep comes to each plane.
    pub(super) fn turns(&self) -> Vec<usize> {
        let planes = Vec::from_iter(
            self.0.iter().flatten().flat_map(|colour| colour.chunks.iter().cloned().flatten()),
        );
        let mut turns = vec![0; planes.len()];
        planes.into_iter().enumerate().for_each(|(turn, plane)| turns[plane] = turn);
        turns
    }
}

/// Greedily, so that links of any length do no harm.
fn colour(matrix: &Matrix, planes: Range<usize>, earlier_neighbours: &[Vec<usize>]) -> Vec<Colour> {
    let (mut colours, mut colour_of) = (Vec::<Colour>::new(), vec![usize::MAX; planes.start]);
    while colour_of.len() < planes.end {
        let (start, mut entries) = (colour_of.len(), 0);
        let is_full = |&plane: &usize| {
            entries += matrix.planes[plane].links.len() + matrix.planes[plane].ground.len();
            entries >= CHUNK_ENTRIES
        };
        let end = (start..planes.end).find(is_full).map_or(planes.end, |last| last + 1);
        let neighbours = earlier_neighbours[start..end].iter().flatten();
        let is_free =
            |colour: &usize| neighbours.clone().all(|&plane| colour_of.get(plane) != Some(colour));
        let colour = (0..colours.len()).find(is_free).unwrap_or(colours.len());
        colours.resize(colours.len().max(colour + 1), Colour::default());
        colours[colour].chunks.push(start..end);
        colours[colour].entries += entries;
        colour_of.resize(end, colour);
    }
    colours
}
