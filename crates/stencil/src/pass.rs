//! All of a level's work between two visits to the coarser one, in one pass through memory.

use crate::Hessian;
use crate::plane::{PlaneView, Relaxation, Workspace, ordered};
use rmtr_grid::internal::{Buffer, CoarsePlanes, Restriction, Tally, Window, wavefront};
use rmtr_grid::{Transfer, Vector};
use rmtr_simd::{Line, LineMut, cells, vectorized};
use std::sync::Mutex;

/// Bounds on `x + step`. Held values are clamped like the rest, so they must lie within them.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The point that the step starts from.
    pub x: &'a Vector,
    /// The lower bounds.
    pub lower: &'a Vector,
    /// The upper bounds.
    pub upper: &'a Vector,
}

impl<'a> Limits<'a> {
    pub(crate) fn line(self, plane: isize, line: usize) -> [&'a [f64]; 3] {
        [self.x, self.lower, self.upper].map(|v| &v.plane(plane)[v.level().line().span(line)])
    }

    pub(crate) fn clamp_run([x, lower, upper]: [&[f64]; 3], step: LineMut) {
        vectorized(
            #[inline(always)]
            || {
                for (((step, x), lower), upper) in step.iter().zip(x).zip(lower).zip(upper) {
                    // Comparisons, unlike `max`, leave the step alone where a held value is NaN.
                    let (low, high, value) = (lower - x, upper - x, step.get());
                    let value = if value < low { low } else { value };
                    step.set(if value > high { high } else { value });
                }
            },
        );
    }
}

/// Work on the model `⟨g, s⟩ + ½⟨s, Hs⟩`, in the order of the fields.
pub struct Pass<'a> {
    /// `g`.
    pub gradient: &'a Vector,
    /// `s`. It must be zero where values are held.
    pub step: &'a mut Vector,
    /// Begin by setting `s` to zero.
    pub from_zero: bool,
    /// Add this coarse step.
    pub prolong: Option<(&'a Transfer, &'a Vector)>,
    /// Sweep this many times.
    pub sweeps: usize,
    /// Sweep in the reverse order, which makes a cycle symmetric.
    pub backward: bool,
    /// Move each coordinate this many times the way to its minimum.
    pub relaxation: f64,
    /// Clamp each coordinate as it moves.
    pub limits: Option<Limits<'a>>,
    /// Write `g + Hs` here.
    pub model_gradient: Option<&'a mut Vector>,
    /// Or write `Pᵀ(g + Hs)` here.
    pub restrict: Option<(&'a Transfer, &'a mut Vector)>,
}

impl<'a> Pass<'a> {
    /// A pass that does nothing yet.
    pub fn new(gradient: &'a Vector, step: &'a mut Vector) -> Self {
        Self {
            gradient,
            step,
            from_zero: false,
            prolong: None,
            sweeps: 0,
            backward: false,
            relaxation: 1.0,
            limits: None,
            model_gradient: None,
            restrict: None,
        }
    }
}

/// What a pass found. Only `skipped` is known unless it computed `g + Hs`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// `⟨g + Hs, s⟩`.
    pub final_slope: f64,
    /// `max |g + Hs|`.
    pub residual: f64,
    /// `max |s|`.
    pub step: f64,
    /// The steepest slope along an axis without positive curvature.
    pub skipped: f64,
}

impl Outcome {
    /// How much the step lowers the model.
    pub fn decrease(&self) -> f64 {
        -0.5 * (self.slope + self.final_slope)
    }

    /// `⟨s, Hs⟩`.
    pub fn curvature(&self) -> f64 {
        self.final_slope - self.slope
    }
}

#[derive(Clone, Copy)]
enum Stage {
    Prepare,
    Relax(usize),
    Measure,
}

impl Hessian<'_> {
    /// Runs a pass.
    #[doc(hidden)]
    pub fn run(&self, mut pass: Pass) -> Outcome {
        let mut out = pass.model_gradient.take();
        let outcome = match pass.restrict.take() {
            Some((transfer, coarse)) => transfer.write_coarse(coarse, |planes| {
                self.run_stages(pass, Destination::Coarse(transfer, planes))
            }),
            None => {
                let planes =
                    out.as_mut().map(|out| out.owned_planes_mut().map(Mutex::new).collect());
                self.run_stages(pass, planes.map_or(Destination::Nowhere, Destination::Fine))
            }
        };
        out.into_iter().for_each(Vector::refresh_halo);
        outcome
    }

    /// The colours of a sweep: of the chessboard, or of whole planes.
    fn colours(&self) -> usize {
        let (level, period) = (self.level(), self.pattern.radius()[0] + 1);
        let leftover = if level.periodic()[0] { level.dims()[0] % period } else { 0 };
        if self.is_red_black() { 2 } else { period + leftover }
    }

    /// On a periodic axis, planes that do not fill a whole period get colours of their own.
    fn colour_of(&self, plane: usize) -> usize {
        let (planes, period) = (self.level().dims()[0], self.pattern.radius()[0] + 1);
        let regular = if self.level().periodic()[0] { planes - planes % period } else { planes };
        if plane < regular { plane % period } else { period + plane - regular }
    }

    fn run_stages(&self, pass: Pass, destination: Destination) -> Outcome {
        let Pass {
            gradient, step, from_zero, prolong, sweeps, backward, relaxation, limits, ..
        } = pass;
        let (level, radius) = (self.level(), self.pattern.radius()[0]);
        let (shape, owned, red_black) = (level.line(), level.owned(), self.is_red_black());
        let restriction =
            if let Destination::Coarse(transfer, _) = destination { Some(transfer) } else { None };
        let spread = restriction.map_or(0, |transfer| transfer.axis(0).spread());
        let mut stages =
            Vec::from_iter((from_zero || prolong.is_some()).then_some((Stage::Prepare, 0)));
        for _ in 0..sweeps {
            stages.extend(ordered(0..self.colours(), backward).map(|c| (Stage::Relax(c), radius)));
        }
        if !matches!(destination, Destination::Nowhere) {
            stages.push((Stage::Measure, radius + spread));
        }
        let (stages, reaches): (Vec<_>, Vec<_>) = stages.into_iter().unzip();
        let tallies: Vec<_> = owned.clone().map(|_| Mutex::new(Tally::default())).collect();
        // The third maximum is the sweeps'. The rest may be measured twice, at a seam.
        let record = |plane: isize, tally: Tally| {
            let place = level.wrap(0, plane).and_then(|i| tallies.get(i.checked_sub(owned.start)?));
            if let Some(mut kept) = place.and_then(|place| place.lock().ok()) {
                let skipped = kept.maxima[2].max(tally.maxima[2]);
                *kept = tally;
                kept.maxima[2] = skipped;
            }
        };
        let worker = || Worker {
            reader: self.reader(reaches.iter().sum::<usize>() + spread + 1),
            workspace: Workspace::new(shape),
            line: Buffer::zeros(shape.block(1)),
            coarse_line: prolong.map(|(transfer, _)| transfer.line_scratch()),
            restriction: restriction
                .map(|t| (Restriction::new(t, gradient.fields()), self.freedom.coarsened(t))),
        };
        wavefront(step, &reaches, worker, |worker, number, index, window: &Window| {
            let Worker { reader, workspace, line, coarse_line, restriction } = worker;
            let source = |plane| Line::Shared(window.plane(plane));
            let plane = level.wrap(0, index).expect("a plane of the level");
            match (stages[number], &destination) {
                (Stage::Prepare, _) => {
                    let values = window.plane(index);
                    if from_zero {
                        values.iter().for_each(|value| value.set(0.0));
                    }
                    if let Some(((transfer, coarse), scratch)) = prolong.zip(coarse_line.as_mut()) {
                        transfer.prolong_plane(coarse, index, values, scratch);
                        if let Some(mask) = self.freedom.mask() {
                            apply_mask(values, mask.plane(index));
                        }
                    }
                }
                (Stage::Relax(colour), _) if red_black || self.colour_of(plane) == colour => {
                    let colour = red_black.then_some(colour);
                    let how = Relaxation { colour, backward, factor: relaxation, limits };
                    let mut view = PlaneView::new(self, reader, index, Some(gradient), source);
                    let skipped = view.relax(workspace, &how, window.plane(index));
                    if skipped > 0.0 {
                        record(index, Tally { maxima: [0.0, 0.0, skipped], ..Tally::default() });
                    }
                }
                (Stage::Measure, Destination::Fine(planes)) => {
                    let mut out = planes[plane - owned.start].lock().expect("one writer a plane");
                    let out = cells(&mut out);
                    let mut view = PlaneView::new(self, reader, index, Some(gradient), source);
                    record(
                        index,
                        view.model_gradient(workspace, |l| shape.line_mut(out, l), |_| {}),
                    );
                }
                (Stage::Measure, Destination::Coarse(_, planes)) => {
                    let (restriction, freedom) = restriction.as_mut().expect("made for this pass");
                    let line = cells(line);
                    planes.write(index, |coarse_index, out| {
                        restriction.restrict(coarse_index, out, |child, sink| {
                            // The restriction counts from within the level; the window may not.
                            let child = child + index - plane as isize;
                            let mut view =
                                PlaneView::new(self, reader, child, Some(gradient), source);
                            let done = |number| sink(number, shape.shared(line, 0));
                            record(
                                child,
                                view.model_gradient(workspace, |_| shape.line_mut(line, 0), done),
                            );
                        });
                        freedom.clear_plane(coarse_index, out);
                    });
                }
                _ => {}
            }
        });
        let tallies: Vec<_> =
            tallies.into_iter().filter_map(|tally| tally.into_inner().ok()).collect();
        let Tally { sums: [slope, final_slope, _], maxima } = level.total(&tallies);
        let [residual, step, skipped] = maxima.map(|value| value.max(0.0));
        Outcome { slope, final_slope, residual, step, skipped }
    }
}

/// Where `g + Hs` goes.
enum Destination<'a, 'b> {
    Nowhere,
    Fine(Vec<Mutex<&'a mut [f64]>>),
    Coarse(&'a Transfer, &'a CoarsePlanes<'b>),
}

struct Worker<'a> {
    reader: crate::hessian::Reader<'a>,
    workspace: Workspace,
    line: Buffer,
    coarse_line: Option<Buffer>,
    restriction: Option<(Restriction<'a>, rmtr_grid::internal::Freedom)>,
}

fn apply_mask(values: LineMut, mask: &[f64]) {
    vectorized(
        #[inline(always)]
        || values.iter().zip(mask).for_each(|(value, free)| value.set(value.get() * free)),
    );
}
