//! Takes the second difference of a row of squares with a line kernel.

use rmtr_simd::{LineShape, LineSum, cells};

fn main() {
    let squares: Vec<f64> = (0..10).map(|k| f64::from(k * k)).collect();
    let shape = LineShape::new(squares.len(), 1, false);
    let (mut source, mut target) = (vec![0.0; shape.block(1)], vec![0.0; shape.block(1)]);
    shape.split(&squares, &mut source[shape.span(0)]);

    let mut sum = LineSum::new(&shape);
    for (shift, weight) in [(-1, 1.0), (0, -2.0), (1, 1.0)] {
        sum.push(shape.line(&source, 0), shift, weight);
    }
    sum.store(shape.line_mut(cells(&mut target), 0));

    let mut differences = vec![0.0; squares.len()];
    shape.merge(&target[shape.span(0)], &mut differences);
    // The two ends see zeros beyond the line, so they are left out.
    println!("on {}: {:?}", rmtr_simd::instruction_set(), &differences[1..9]);
}
