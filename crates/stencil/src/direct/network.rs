//! Finite volumes: edges whose stiffness is the harmonic mean of some data, and terms on single nodes.

use super::Around;
use crate::Region;
use crate::assembler::{Assembler, Assembly};
use crate::form::{Form, Source};
use crate::pattern::Pattern;
use crate::program::Program;
use crate::site::harmonic_mean;
use rmtr_grid::internal::{Buffer, Freedom};
use rmtr_grid::{Level, Vector};
use rmtr_simd::{Line, NetworkLine, Terminals};
use std::sync::Arc;

/// The kernel multiplies three conductivities, which must neither overflow nor vanish.
const SAFE_CONDUCTIVITIES: std::ops::Range<f64> = 1e-80..1e80;

pub(crate) struct Network {
    pub(super) conductivity: Arc<Vector>,
    /// Along each inner axis, the edges' term and what multiplies `ab/(a + b)` in a link.
    pub(super) links: [Option<(Arc<Form>, f64)>; 3],
    /// The terms that add only to the diagonal.
    grounds: Vec<Program>,
    diagonal: Pattern,
}

/// The conductivity of a term that is a multiple of `harmonic(k)*u_s^2`, and its weight.
fn conductance(form: &Form, along: usize) -> Option<(&Arc<Vector>, f64)> {
    let step: [isize; 3] = std::array::from_fn(|axis| isize::from(axis == along));
    let variables =
        || (0..form.simplices[0].len()).filter_map(|v| Some((v, form.simplices[0][v].as_ref()?)));
    let mut unknowns = variables().filter(|(_, input)| input.field().is_some());
    let (slope, input) = unknowns.next().filter(|_| unknowns.next().is_none())?;
    let [([0, 0, 0], before), (to, after)] = input.taps[..] else { return None };
    let ends = |at| {
        variables().filter_map(move |(v, input)| match &input.source {
            Source::Known(values, 0) if input.taps == [(at, 1.0)] && values.fields() == 1 => {
                Some((v, values))
            }
            _ => None,
        })
    };
    form.with_density(|density| {
        let (factor, stiffness) = density.derivative(slope).derivative(slope).split_factor();
        ends([0; 3]).flat_map(|first| ends(step).map(move |second| (first, second))).find_map(
            |((a, values), (b, others))| {
                let (unit, mean) =
                    harmonic_mean(density.sibling(a), density.sibling(b)).split_factor();
                let matches = Arc::ptr_eq(values, others)
                    && stiffness.is_same(mean)
                    && (to, before) == (step, -after)
                    && factor > 0.0;
                matches.then(|| (values, 2.0 * factor / unit * form.weight * after * after))
            },
        )
    })
}

impl Network {
    pub(super) fn find(hessians: &[Program], level: &Level, fields: usize) -> Option<Self> {
        let (mut links, mut grounds, mut conductivity) = ([None, None, None], Vec::new(), None);
        for program in hessians {
            if program.pattern(level).iter().all(|entry| entry.offset == [0; 3]) {
                grounds.push(program.clone());
                continue;
            }
            let Region::EdgesAlong(axis) = program.form.region else { return None };
            let (values, weight) = conductance(&program.form, level.inner(axis))?;
            if !Arc::ptr_eq(conductivity.get_or_insert(values), values) {
                return None;
            }
            links[level.inner(axis)].get_or_insert((program.form.clone(), 0.0)).1 += weight;
        }
        let conductivity = conductivity.filter(|_| fields == 1)?.clone();
        let is_unsafe = |[k]: [f64; 1]| {
            (k != 0.0) & !((SAFE_CONDUCTIVITIES.start..SAFE_CONDUCTIVITIES.end).contains(&k))
        };
        Vector::find([&conductivity], is_unsafe).is_none().then(|| Self {
            conductivity,
            links,
            grounds,
            diagonal: Pattern::new(1, []),
        })
    }

    pub(crate) fn ground<'a>(&'a self, freedom: &'a Freedom, keep: usize) -> Ground<'a> {
        let (level, shape) = (freedom.level(), freedom.level().line());
        let job = Assembly {
            level,
            freedom,
            pattern: &self.diagonal,
            programs: &self.grounds,
            components: 1,
            x: None,
            base: None,
            overlay: None,
        };
        let mut lines = Buffer::zeros(shape.block(2));
        if let Some((form, _)) = self.links[..2].iter().flatten().next() {
            (0..shape.nodes()).for_each(|node| {
                lines[shape.span(1).start + shape.position(node)] = form.share(level, 2, node)
            });
        }
        Ground {
            network: self,
            level,
            job: (job, keep),
            assembler: None,
            is_present: false,
            lines,
            wrapped: [(); 2].map(|()| Buffer::zeros(shape.block(1))),
        }
    }
}

/// One thread's diagonal, apart from the links.
pub(crate) struct Ground<'a> {
    network: &'a Network,
    level: &'a Level,
    job: (Assembly<'a>, usize),
    /// Made when a plane first has any, as often only those on the faces do.
    assembler: Option<Assembler<'a>>,
    is_present: bool,
    /// Zeros, and the shares of the links across a line.
    lines: Buffer,
    /// The step and the conductivity of a periodic line, with the neighbours around its ends.
    wrapped: [Buffer; 2],
}

impl Ground<'_> {
    pub(crate) fn require(&mut self, index: isize) {
        let plane = self.level.wrap(0, index).expect("a plane of the level");
        self.is_present = self.network.grounds.iter().any(|p| p.may_reach(self.level, plane));
        if self.is_present {
            self.assembler
                .get_or_insert_with(|| Assembler::new(self.job.0, self.job.1))
                .require(index..index + 1);
        }
    }

    /// What multiplies `ab/(a + b)` in the links of a line along an inner axis.
    pub(super) fn weight(&self, axis: usize, [plane, row]: [usize; 2]) -> f64 {
        self.network.links[axis].as_ref().map_or(0.0, |(form, weight)| {
            weight * form.share(self.level, 0, plane) * form.share(self.level, 1, row)
        })
    }

    /// What multiplies the links across a line, node by node.
    pub(super) fn shares(&self) -> &[f64] {
        &self.lines[self.level.line().span(1)]
    }

    /// The diagonal of a line whose plane has been required, apart from the links.
    pub(super) fn diagonal(&self, plane: isize, row: usize) -> &[f64] {
        match self.assembler.as_ref().filter(|_| self.is_present) {
            Some(ground) => &ground.plane(plane)[self.level.line().span(row)],
            None => &self.lines[self.level.line().span(0)],
        }
    }

    pub(super) fn conductivity(&self, plane: isize, row: usize) -> &[f64] {
        &self.network.conductivity.plane(plane)[self.level.line().span(row)]
    }

    pub(super) fn with_line<T>(
        &mut self,
        around: Around,
        row: usize,
        free: &[u8],
        work: impl FnOnce(&NetworkLine) -> T,
    ) -> T {
        let (level, shape, Network { conductivity, links, .. }) =
            (self.level, self.level.line(), self.network);
        let zeros = shape.line(&self.lines, 0);
        let at = |planes: isize, rows: isize| match around.steps[(1 + planes) as usize]
            .zip(level.wrap(1, row as isize + rows))
        {
            Some((step, row)) => Terminals {
                step: shape.after(step, row),
                conductivity: conductivity.line(around.index + planes, row, 0),
            },
            None => Terminals { step: zeros, conductivity: zeros },
        };
        let place = [level.wrap(0, around.index).expect("a plane of the level"), row];
        let weights = [0, 1, 2].map(|axis| self.weight(axis, place));
        let own = at(0, 0);
        let mut along = own;
        if shape.is_periodic() {
            for (copy, line) in self.wrapped.iter_mut().zip([own.step, own.conductivity]) {
                shape.copy_wrapped(line, copy);
            }
            along = Terminals {
                step: Line::Plain(&self.wrapped[0]),
                conductivity: Line::Plain(&self.wrapped[1]),
            };
        }
        // The next row's share of what no earlier plane has brought into the cache.
        let next = (row + 2).min(level.dims()[1] - 1);
        let ahead =
            [at(1, next as isize - row as isize).conductivity, shape.line(around.gradient, next)];
        let assembled = self.assembler.as_ref().filter(|_| self.is_present);
        work(&NetworkLine {
            shape,
            own,
            across: [([at(-1, 0), at(1, 0)], weights[0]), ([at(0, -1), at(0, 1)], weights[1])],
            has_rows: links[1].is_some(),
            along: (along, weights[2]),
            shares: shape.line(&self.lines, 1),
            ground: assembled.map_or(zeros, |ground| shape.line(ground.plane(around.index), row)),
            gradient: shape.line(around.gradient, row),
            free,
            ahead,
        })
    }
}
