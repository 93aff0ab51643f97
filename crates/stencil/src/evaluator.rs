//! Runs a tape over one row of anchors.

use crate::form::{Form, Input, Offset, Source};
use rmtr_formula::{Expr, Scratch, Tape};
use rmtr_grid::internal::{Buffer, Freedom, run_all};
use rmtr_grid::{Level, Vector};
use rmtr_simd::{LANES, LineSum, cells};
use smallvec::SmallVec;
use std::ops::Range;

/// One thread's buffers for one term.
pub(crate) struct Evaluator<'a> {
    form: &'a Form,
    level: &'a Level,
    tape: &'a Tape,
    reads: &'a [usize],
    scratch: Scratch,
    /// A line for each variable read, and a spare one.
    inputs: Buffer,
    /// The part of a line that the tape runs over.
    span: Range<usize>,
    /// How much of that one thread takes.
    segment: usize,
    /// The anchors whose stencils reach past the ends of the line, or a lone anchor.
    pub(crate) edges: Vec<usize>,
    /// Whether any anchor is not among the edges.
    pub(crate) has_bulk: bool,
    /// The places in the span that are no anchors.
    vacant: Vec<Range<usize>>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        form: &'a Form,
        level: &'a Level,
        tape: &'a Tape,
        reads: &'a [usize],
    ) -> Self {
        let (shape, anchors) = (level.line(), form.anchors(level, 2));
        let radius = if shape.is_periodic() { 0 } else { form.radius(2) };
        let mut bulk =
            anchors.start.max(radius)..anchors.end.min(shape.nodes().saturating_sub(radius));
        let mut span = 0..shape.half() + shape.count(1).next_multiple_of(LANES);
        if anchors.len() == 1 {
            let first = shape.position(anchors.start) / LANES * LANES;
            span = first..first + LANES;
        }
        if anchors.len() == 1 || bulk.is_empty() {
            bulk = anchors.end..anchors.end;
        }
        let (even, odd) = (shape.lanes(&anchors, 0), shape.lanes(&anchors, 1));
        let gaps =
            [0..even.start, even.end..shape.half() + odd.start, shape.half() + odd.end..span.end];
        let clipped = gaps.map(|gap| gap.start.max(span.start)..gap.end.min(span.end));
        Self {
            form,
            level,
            tape,
            reads,
            scratch: tape.scratch(),
            inputs: Buffer::zeros(shape.block(reads.len() + 1)),
            edges: (anchors.start..bulk.start).chain(bulk.end..anchors.end).collect(),
            has_bulk: !bulk.is_empty(),
            vacant: clipped.into_iter().filter(|gap| !gap.is_empty()).collect(),
            segment: level.segment_len(span.len()),
            span,
        }
    }

    /// Writes the tape's outputs to consecutive lines of `out`, with zeros where there is no anchor.
    pub(crate) fn run(
        &mut self,
        x: Option<&Vector>,
        row: [isize; 2],
        simplex: usize,
        out: &mut [f64],
    ) {
        let (shape, form) = (self.level.line(), self.form);
        let values = |source: &'a Source| match source {
            Source::Field(field) => Some((x.expect("a point to evaluate at"), *field)),
            Source::Known(values, component) => Some((&**values, *component)),
            Source::Coordinate(..) => None,
        };
        let direct =
            |input: &'a Input| values(&input.source).filter(|_| input.taps == [([0; 3], 1.0)]);
        for (line, &variable) in self.reads.iter().enumerate() {
            let input = form.input(simplex, variable);
            match (&input.source, values(&input.source)) {
                (Source::Coordinate(2, along), _) => {
                    shape.split(along, &mut self.inputs[shape.span(line)])
                }
                (Source::Coordinate(axis, across), _) => {
                    let at = self.level.wrap(*axis, row[*axis]).expect("a row of anchors");
                    self.inputs[shape.span(line)][self.span.clone()].fill(across[at]);
                }
                (_, Some(values)) if direct(input).is_none() => {
                    self.gather(input, values, row, line)
                }
                _ => {}
            }
        }
        let mut inputs: SmallVec<[&[f64]; 16]> =
            smallvec::smallvec![&[][..]; form.simplices[0].len()];
        for (line, &variable) in self.reads.iter().enumerate() {
            let whole = match direct(form.input(simplex, variable)) {
                Some((vector, c)) => {
                    &vector.plane(row[0])[shape.span(row[1] as usize * vector.fields() + c)]
                }
                None => &self.inputs[shape.span(line)],
            };
            inputs[variable] = &whole[self.span.clone()];
        }
        let (first, len) = (self.span.start, self.span.len());
        if self.segment < len {
            let lines = out.chunks_exact_mut(shape.stride()).map(|line| &mut line[first..][..len]);
            run_in_segments(self.tape, &inputs, lines, self.segment);
        } else {
            self.tape.run(&inputs, &mut out[first..], shape.stride(), len, &mut self.scratch);
        }
        for line in out.chunks_exact_mut(shape.stride()) {
            self.vacant.iter().for_each(|gap| line[gap.clone()].fill(0.0));
        }
    }

    fn gather(
        &mut self,
        input: &Input,
        (vector, component): (&Vector, usize),
        row: [isize; 2],
        line: usize,
    ) {
        let (level, shape) = (self.level, self.level.line());
        let source = |[i, j, _]: Offset| {
            let j = level.wrap(1, j).expect("a resolved row");
            vector.line(i, j, component)
        };
        let block = cells(&mut self.inputs);
        let out = shape.line_mut(block, line);
        if self.has_bulk {
            let mut sum = LineSum::new(shape);
            for &([i, j, k], weight) in input.factors.as_ref().map_or(&input.taps, |f| &f.across) {
                if let Some(node) = input.node(level, [row[0], row[1], 0], [i, j, 0]) {
                    sum.push(source(node), k, weight);
                }
            }
            if let Some(factors) = &input.factors {
                let spare = self.reads.len();
                sum.store(shape.line_mut(block, spare));
                sum.clear();
                factors.along.iter().for_each(|&(k, w)| sum.push(shape.shared(block, spare), k, w));
            }
            sum.store(out);
        }
        for &anchor in &self.edges {
            let term = |&(tap, weight): &(Offset, f64)| {
                let node = input.node(level, [row[0], row[1], anchor as isize], tap)?;
                Some(weight * shape.get(source(node), level.wrap(2, node[2])?))
            };
            out[shape.position(anchor)].set(input.taps.iter().filter_map(term).sum());
        }
    }
}

/// Runs a tape over a long line on several threads. `lines` has one for each output.
fn run_in_segments<'l>(
    tape: &Tape,
    inputs: &[&[f64]],
    lines: impl Iterator<Item = &'l mut [f64]>,
    segment: usize,
) {
    // A tape writes its outputs to one slice, so each thread gives it one of its own.
    const BLOCK: usize = 1024;
    let mut segments = Vec::<(usize, Vec<&mut [f64]>)>::new();
    for (index, part) in lines.flat_map(|line| line.chunks_mut(segment).enumerate()) {
        if index == segments.len() {
            segments.push((index * segment, Vec::new()));
        }
        segments[index].1.push(part);
    }
    run_all(segments, |(first, mut parts), _| {
        let (mut scratch, mut outputs) = (tape.scratch(), Buffer::zeros(parts.len() * BLOCK));
        for start in (0..parts[0].len()).step_by(BLOCK) {
            let len = BLOCK.min(parts[0].len() - start);
            let inputs = Vec::from_iter(
                inputs.iter().map(|input| input.get(first + start..).unwrap_or(&[])),
            );
            tape.run(&inputs, &mut outputs, BLOCK, len, &mut scratch);
            for (part, output) in parts.iter_mut().zip(outputs.chunks(BLOCK)) {
                part[start..][..len].copy_from_slice(&output[..len]);
            }
        }
    });
}

/// Whether a simplex touches held values only. What it gives cannot affect the minimiser.
pub(crate) fn is_held_out(form: &Form, freedom: &Freedom, anchor: Offset, simplex: usize) -> bool {
    let level = freedom.level();
    let is_free = |[i, j, k]: Offset, field| {
        let place = level.wrap(1, j).zip(level.wrap(2, k));
        place.is_some_and(|(j, k)| freedom.is_free(i, [j, k], field))
    };
    let mut inputs = form.simplices[simplex].iter().flatten().filter_map(|i| Some((i, i.field()?)));
    if inputs.clone().next().is_none() {
        return !(0..freedom.fields()).any(|field| is_free(anchor, field));
    }
    inputs.all(|(input, field)| {
        let mut nodes = input.taps.iter().filter_map(|&(tap, _)| input.node(level, anchor, tap));
        !nodes.any(|node| is_free(node, field))
    })
}

/// The values of expressions that use no field: at each anchor, all of them for each simplex.
pub(crate) fn tabulate(form: &Form, level: &Level, expressions: &[Expr]) -> Vector {
    let tape = Tape::compile(expressions);
    let mut reads: Vec<_> = expressions.iter().flat_map(|e| e.variables()).collect();
    reads.sort_unstable();
    reads.dedup();
    let (shape, count, simplices) = (level.line(), expressions.len(), form.simplices.len());
    let mut values = Vector::zeros(level, simplices * count);
    let state = || Evaluator::new(form, level, &tape, &reads);
    values.fill_planes(state, |evaluator, i, plane| {
        for j in form.anchors(level, 1).filter(|_| form.anchors(level, 0).contains(&i)) {
            for simplex in 0..simplices {
                let first = shape.span((j * simplices + simplex) * count).start;
                let out = &mut plane[first..][..count * shape.stride()];
                evaluator.run(None, [i as isize, j as isize], simplex, out);
            }
        }
    });
    values
}
