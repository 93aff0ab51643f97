//! The two microstructures. Their constants are fitted to one real scan each: to its shares of the
//! volume, its area of interface, and the distance over which its voxels are correlated.

use crate::Shape;
use crate::noise::{quantile, smooth};

/// Coarse particles, and a fine binder that clings to them and roughens the pores.
pub fn electrode(shape: Shape) -> Vec<u8> {
    const PORES: f64 = 0.45;
    const PARTICLES: f64 = 0.40;
    const CLING: f32 = 1.4;

    let coarse = smooth(shape, [9; 3], 1);
    let surface = quantile(&coarse, 1.0 - PARTICLES);
    let mut solidity = smooth(shape, [2; 3], 2);
    for (solidity, &coarse) in solidity.iter_mut().zip(&coarse) {
        *solidity = if coarse > surface { f32::INFINITY } else { *solidity + CLING * coarse };
    }
    let open = quantile(&solidity, PORES);
    Vec::from_iter(solidity.into_iter().map(|solidity| match solidity {
        f32::INFINITY => 1,
        solidity if solidity < open => 0,
        _ => 2,
    }))
}

/// Thin plates and rods that run mostly along z, in one piece.
pub fn bone(shape: Shape) -> Vec<u8> {
    const BONE: f64 = 0.123;
    const WIDTHS: [usize; 3] = [10, 8, 14];
    const NARROWING: f32 = 0.3;

    // The zeros of one field are sheets, and a second field cuts those into ribbons.
    let (sheets, cuts) = (smooth(shape, WIDTHS, 3), smooth(shape, WIDTHS, 4));
    let distance =
        Vec::from_iter(sheets.iter().zip(cuts).map(|(a, b)| a * a + (NARROWING * b).powi(2)));
    let surface = quantile(&distance, BONE);
    largest_piece(shape, Vec::from_iter(distance.iter().map(|&distance| distance <= surface)))
}

/// Pieces join by faces. One that hung by an edge or a corner would make the stiffness singular.
fn largest_piece(shape: Shape, mut unvisited: Vec<bool>) -> Vec<u8> {
    let strides = [shape[1] * shape[2], shape[2], 1];
    let mut largest = Vec::new();
    for first in 0..unvisited.len() {
        let mut piece = Vec::from_iter(std::mem::take(&mut unvisited[first]).then_some(first));
        let mut done = 0;
        while let Some(&voxel) = piece.get(done) {
            for (stride, side) in strides.into_iter().zip(shape) {
                let place = voxel / stride % side;
                let below = (place > 0).then(|| voxel - stride);
                let above = (place + 1 < side).then_some(voxel + stride);
                let neighbours = below.into_iter().chain(above);
                piece.extend(neighbours.filter(|&next| std::mem::take(&mut unvisited[next])));
            }
            done += 1;
        }
        if piece.len() > largest.len() {
            largest = piece;
        }
    }
    let mut labels = vec![0; unvisited.len()];
    largest.into_iter().for_each(|voxel| labels[voxel] = 1);
    labels
}
