//! A Hessian that is a resistor network: links between neighbours along the axes, and links to
//! ground.
//!
//! The graph of each term shows which of the two it adds to. So ground is never found from a row's
//! sum, and a piece has none only if nothing holds it.

use super::network::Network;
use super::network_energy::harmonic_link;
use crate::Hessian;
use crate::assembler::{Assembler, Assembly};
use crate::pattern::{Entry, Pattern};
use crate::program::Program;
use rmtr_grid::Level;
use rmtr_simd::vectorized;
use std::sync::Arc;

pub(crate) struct Conductances {
    /// The terms that see only differences.
    links: Vec<Program>,
    /// The terms that add only to the diagonal.
    grounds: Vec<Program>,
    diagonal: Pattern,
    /// A faster way to the links, if they are harmonic means.
    harmonic: Option<Arc<Network>>,
}

impl Conductances {
    /// For the Hessians of all terms.
    pub(crate) fn find(
        hessians: &[Program],
        (level, fields): (&Level, usize),
        harmonic: Option<Arc<Network>>,
    ) -> Option<Self> {
        if fields > 1 || level.nodes().len() == 1 || hessians.iter().any(|p| p.nonlinear) {
            return None;
        }
        let distance = |entry: &Entry| entry.offset.iter().map(|d| d.unsigned_abs()).sum::<usize>();
        let reach = |program: &Program| program.pattern(level).iter().map(distance).max();
        let (links, grounds): (Vec<_>, _) =
            hessians.iter().cloned().partition(|program| reach(program) > Some(0));
        let joins_neighbours = |program: &Program| {
            let region = program.form.region;
            reach(program) == Some(1)
                && (region.is_edges() || region == crate::Region::Cells)
                && program.sees_only_differences()
        };
        let diagonal = Pattern::new(1, []);
        links.iter().all(joins_neighbours).then_some(Self { links, grounds, diagonal, harmonic })
    }
}

/// One thread's access to a network's conductances. It is fastest if planes are asked for in order.
pub struct ConductanceReader<'a> {
    hessian: &'a Hessian<'a>,
    of: &'a Conductances,
    /// Made when they are first needed.
    links: Option<Assembler<'a>>,
    grounds: Option<Assembler<'a>>,
}

impl Hessian<'_> {
    /// A reader of its conductances, if it is a network. They may have any sign.
    #[doc(hidden)]
    pub fn conductances(&self) -> Option<ConductanceReader<'_>> {
        let of = self.structure?.conductances.as_ref()?;
        Some(ConductanceReader { hessian: self, of, links: None, grounds: None })
    }
}

impl<'a> ConductanceReader<'a> {
    /// Whether each link is the harmonic mean of the data at its ends.
    pub fn is_harmonic(&self) -> bool {
        self.of.harmonic.is_some()
    }

    fn assembler(&self, programs: &'a [Program], pattern: &'a Pattern) -> Assembler<'a> {
        let (level, freedom) = (self.hessian.level(), &self.hessian.freedom);
        let (components, x, base, overlay) = (pattern.slots().len(), None, None, None);
        let job = Assembly { level, freedom, pattern, programs, components, x, base, overlay };
        Assembler::new(job, 1)
    }

    /// A plane of what the terms on single nodes add to the diagonal, unless they have none there.
    pub fn ground(&mut self, plane: usize) -> Option<&[f64]> {
        let level = self.hessian.level();
        self.of.grounds.iter().any(|program| program.may_reach(level, plane)).then_some(())?;
        if self.grounds.is_none() {
            self.grounds = Some(self.assembler(&self.of.grounds, &self.of.diagonal));
        }
        let (grounds, plane) = (self.grounds.as_mut()?, plane as isize);
        grounds.require(plane..plane + 1);
        Some(grounds.plane(plane))
    }

    /// Writes the links from each node of a plane to the next along an inner axis, held or not.
    /// `start(row, parity)` is where those of a row's even or odd nodes go.
    pub fn links(
        &mut self,
        (axis, plane): (usize, isize),
        start: impl Fn(usize, usize) -> usize,
        out: &mut [f64],
    ) {
        let (level, pattern) = (self.hessian.level(), &*self.hessian.pattern);
        let offset = std::array::from_fn(|along| isize::from(along == axis));
        let slot = pattern.find(&Entry { row: 0, offset, column: 0 });
        let Some(slot) = slot.filter(|_| level.wrap(0, plane + offset[0]).is_some()) else {
            return out.fill(0.0);
        };
        if let Some(network) = &self.of.harmonic {
            return network.write_links(level, (axis, plane), start, out);
        }
        if self.links.is_none() {
            self.links = Some(self.assembler(&self.of.links, pattern));
        }
        let links = self.links.as_mut().expect("just made");
        links.require(plane..plane + 1);
        let (shape, lines, slots) = (level.line(), links.plane(plane), pattern.slots().len());
        vectorized(
            #[inline(always)]
            || {
                for (row, parity) in (0..2 * level.dims()[1]).map(|half| (half / 2, half % 2)) {
                    let first = shape.span(row * slots + slot).start + parity * shape.half();
                    let out = &mut out[start(row, parity)..][..shape.count(parity)];
                    out.iter_mut().zip(&lines[first..]).for_each(|(link, entry)| *link = -entry);
                }
            },
        );
    }
}

impl Network {
    fn write_links(
        &self,
        level: &Level,
        (axis, index): (usize, isize),
        start: impl Fn(usize, usize) -> usize,
        out: &mut [f64],
    ) {
        let (form, weight) = self.links[axis].as_ref().expect("a term for each entry");
        let (shape, last) = (level.line(), level.line().nodes() - 1);
        let plane = level.wrap(0, index).expect("a plane of the level");
        let own = self.conductivity.plane(index);
        let others = self.conductivity.plane(index + isize::from(axis == 0));
        let weight = weight * form.share(level, 0, plane);
        let end_share = if axis == 2 { 1.0 } else { form.share(level, 2, 0) };
        vectorized(
            #[inline(always)]
            || {
                for row in 0..level.dims()[1] {
                    // Past the last row there is no link, which any row gives with no weight.
                    let next = level.wrap(1, (row + usize::from(axis == 1)) as isize);
                    let weight = next.map_or(0.0, |_| weight * form.share(level, 1, row));
                    let link = |a: f64, b: f64| harmonic_link(weight, a, b);
                    let (own, others) =
                        (&own[shape.span(row)], &others[shape.span(next.unwrap_or(row))]);
                    for parity in 0..2 {
                        let out = &mut out[start(row, parity)..][..shape.count(parity)];
                        let others = &others[shape.position(parity + usize::from(axis == 2))..];
                        let ends = own[parity * shape.half()..].iter().zip(others);
                        out.iter_mut().zip(ends).for_each(|(out, (&a, &b))| *out = link(a, b));
                    }
                    let at_last = start(row, last % 2) + last / 2;
                    if axis == 2 && shape.is_periodic() {
                        out[at_last] = link(own[shape.position(last)], own[0]);
                    } else if end_share != 1.0 {
                        out[start(row, 0)] *= end_share;
                        out[at_last] *= end_share;
                    }
                }
            },
        );
    }
}
