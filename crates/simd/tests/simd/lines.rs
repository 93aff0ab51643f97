//! Layout, sums and transfers. Whole blocks are compared, so the padding must stay zero.

use crate::support::{assert_close, block, lengths, noise, shifted};
use rmtr_simd::{LANES, LineShape, LineSum, PlannedSum, cells};

#[test]
fn rows_split_and_merge() {
    for len in lengths() {
        let (shape, row) = (LineShape::new(len, 2, false), noise(len, 1));
        let (mut line, mut merged) = (block(&shape, &[]), vec![0.0; len]);
        shape.split(&row, &mut line[shape.span(0)]);
        assert_eq!(line, block(&shape, &row));
        shape.merge(&line[shape.span(0)], &mut merged);
        assert_eq!(merged, row);

        let run = noise(len.next_multiple_of(LANES), 2);
        rmtr_simd::split(&run, len - 1, (&shape, shape.line_mut(cells(&mut line), 0)));
        assert_eq!(line, block(&shape, &run[..len - 1]));
    }
}

#[test]
fn shifted_lines_add_up() {
    for (len, reach) in lengths().flat_map(|len| [1, 2, 5, 19].map(|reach| (len, reach))) {
        for (periodic, add) in [(false, false), (false, true), (true, false), (true, true)] {
            let shape = LineShape::new(len, reach as usize, periodic);
            let (row, old) = (noise(len, 1), noise(len, 2));
            let (source, mut out) = (block(&shape, &row), block(&shape, &old));
            let weight = |shift| 0.3 + shift as f64;
            let mut sum = LineSum::new(&shape);
            (-reach..=reach).for_each(|d| sum.push(shape.line(&source, 0), d, weight(d)));
            sum.write(shape.line_mut(cells(&mut out), 0), add);
            let total = |k| (-reach..=reach).map(|d| weight(d) * shifted(&shape, &row, k, d)).sum();
            let sums: Vec<f64> = (0..len).map(total).collect();
            let added: Vec<_> = sums.iter().zip(&old).map(|(sum, old)| sum + old).collect();
            assert_close(&out, &block(&shape, if add { &added } else { &sums }));
            if !periodic {
                let planned =
                    PlannedSum::new(&shape, (-reach..=reach).map(|d| (0, d, 2.0 * weight(d))));
                let mut again = block(&shape, &old);
                planned.write(
                    (shape.line(&source, 0), 0.5),
                    shape.line_mut(cells(&mut again), 0),
                    add,
                );
                assert_close(&again, &block(&shape, if add { &added } else { &sums }));
                sum.store_even(cells(&mut out));
                let even: Vec<_> = sums.into_iter().step_by(2).collect();
                assert_close(&out[..even.len()], &even);
            }
        }
    }
}

#[test]
fn lines_are_prolonged_and_restricted() {
    for len in lengths() {
        let nodes = len.div_ceil(2);
        let (fine, coarse) = (LineShape::new(len, 2, false), LineShape::new(nodes, 2, false));
        let (mut u, v) = (noise(len, 1), noise(nodes, 2));
        let (mut fine_line, mut coarse_line) = (block(&fine, &u), block(&coarse, &v));
        rmtr_simd::add_prolonged(
            (&coarse, coarse.line(&coarse_line, 0)),
            (&fine, fine.line_mut(cells(&mut fine_line), 0)),
            nodes - 1,
        );
        (0..2 * (nodes - 1)).for_each(|k| u[k] += (v[k / 2] + v[k.div_ceil(2)]) / 2.0);
        assert_close(&fine_line, &block(&fine, &u));

        let out = coarse.line_mut(cells(&mut coarse_line), 0);
        rmtr_simd::restrict((&fine, fine.line(&fine_line, 0)), (&coarse, out));
        let hat = |k| u[k] + (shifted(&fine, &u, k, -1) + shifted(&fine, &u, k, 1)) / 2.0;
        let expected: Vec<_> = (0..len).step_by(2).map(hat).collect();
        assert_close(&coarse_line, &block(&coarse, &expected));
    }
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_line_that_is_cut_short_is_never_read() {
    let shape = LineShape::new(70, 2, false);
    let (source, mut out) = (block(&shape, &[]), block(&shape, &[]));
    let mut sum = LineSum::new(&shape);
    sum.push(shape.line(&source[..shape.guard() + shape.half() + LANES], 0), 0, 1.0);
    sum.store(shape.line_mut(cells(&mut out), 0));
}
