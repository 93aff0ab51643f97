//! The levels that are made straight from a scan's data, and the choice among them.

use crate::bricks::{Bricks, Image};
use crate::floating::Floating;
use crate::hierarchy::is_small;
use crate::operator::Hessian;
use crate::stop::{Approximation, Stop};
use crate::voxels::Voxels;
use rmtr_grid::Vector;
use rmtr_stencil::internal::Variation;

/// A finest level with all the levels below it.
#[expect(clippy::large_enum_variant, reason = "there is one, in a box")]
pub(crate) enum Scan {
    Voxels(Voxels),
    Bricks(Bricks),
}

impl Scan {
    /// `None` where grids serve better, or neither kind can. A network gets voxels if its data are
    /// those of voxels or its links jump. A solid that has data or a period gets bricks, in 2D only
    /// if it has voids or a sharp contrast.
    pub(crate) fn of(finest: &Hessian, has_jumps: impl FnOnce() -> bool) -> Option<Self> {
        let rows = finest.rows().streamed().filter(|_| !is_small(finest.freedom()))?;
        if let Some(links) = rows.conductances() {
            return (links.is_harmonic() || has_jumps())
                .then(|| Voxels::of(finest))?
                .map(Self::Voxels);
        }
        rows.cells().filter(|cells| cells.has_data() || rows.level().periodic().contains(&true))?;
        let is_wanted = |image: &Image| {
            image.has_voids || image.contrast > Variation::SHARP || !image.extent.is_flat()
        };
        Bricks::of(finest, is_wanted).map(Self::Bricks)
    }

    pub(crate) fn floating(&self) -> Option<&Floating> {
        match self {
            Self::Voxels(voxels) => voxels.floating.as_ref(),
            Self::Bricks(bricks) => bricks.floating.as_ref(),
        }
    }

    /// How many times the rounding of a residual is magnified in the softest direction.
    pub(crate) fn cancellation(&self) -> f64 {
        match self {
            Self::Voxels(voxels) => voxels.cancellation(),
            Self::Bricks(bricks) => bricks.below.pivots.least_kept.recip(),
        }
    }

    /// Writes the step, and uses the gradient up.
    pub(crate) fn solve(
        &self,
        hessian: &Hessian,
        (gradient, step): (&mut Vector, &mut Vector),
        stop: Stop,
    ) -> Approximation {
        let solved = match self {
            Self::Voxels(voxels) => {
                let rows = hessian.rows().streamed().expect("the Hessian that they were made for");
                let ((solved, _), cycles) = voxels.solve(rows, (gradient, step), |search| {
                    stop.iterate(search, Approximation::default())
                });
                voxels.count(hessian, &cycles);
                // Only rounding can make a network seem flat.
                Approximation { is_indefinite: false, ..solved }
            }
            Self::Bricks(bricks) => {
                let stop = Stop { softest: bricks.softest, ..stop };
                let (solved, counts) = bricks.solve((gradient, step), |search| {
                    let (solved, downhill) = stop.iterate(search, Approximation::default());
                    downhill.into_iter().for_each(|length| search.follow(length));
                    solved
                });
                bricks.count(hessian, &counts);
                solved
            }
        };
        // Eliminated values may move when no other does.
        Approximation { size: step.max_norm(), ..solved }
    }
}
