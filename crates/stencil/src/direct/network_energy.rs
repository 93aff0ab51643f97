//! The energy and the gradient of a network whose terms are `harmonic(k)*u_s^2` and no more.

use super::network::Network;
use crate::form::Form;
use rmtr_formula::{Formula, Graph};
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_simd::{LANES, vectorized};

impl Form {
    /// Whether the density and its slopes vanish where the fields' inputs do.
    pub(crate) fn is_at_rest_at_zero(&self) -> bool {
        self.with_density(|density| {
            let unknowns = density.variables().into_iter().filter(|&v| self.is_unknown(v));
            unknowns.map(|v| density.derivative(v)).chain([density]).all(|part| {
                let graph = Graph::new();
                let at_rest = |v| if self.is_unknown(v) { 0.0.into() } else { graph.variable(v) };
                Formula::from(part).substitute(&graph, at_rest).as_constant() == Some(0.0)
            })
        })
    }
}

impl Network {
    /// Adds the links' gradient to a plane, and tallies half the energy of each link that ends
    /// there.
    pub(crate) fn add_gradient(&self, x: &Vector, plane: usize, out: &mut [f64]) -> Tally {
        let energy = 0.25 * self.add_forces(x, plane, out, |link, stretch| link * stretch);
        Tally { sums: [energy, energy, 0.0], ..Tally::default() }
    }

    /// Adds the sum of each node's links to a plane.
    pub(crate) fn add_links(&self, plane: usize, out: &mut [f64]) {
        self.add_forces(&self.conductivity, plane, out, |link, _| link);
    }

    /// Adds `force(link, stretch)` to both ends of each link, as far as they lie in this plane, and
    /// returns the sum of those forces times their stretches.
    #[inline(always)]
    fn add_forces(
        &self,
        x: &Vector,
        plane: usize,
        out: &mut [f64],
        force: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let (level, shape, index) = (x.level(), x.level().line(), plane as isize);
        let (own, last) = ([&*self.conductivity, x].map(|v| v.plane(index)), shape.nodes() - 1);
        let mut total = 0.0;
        for (axis, by) in [(0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1)] {
            let step = |along: usize| if along == axis { by } else { 0 };
            let (Some((form, weight)), Some(_)) =
                (&self.links[axis], level.wrap(0, index + step(0)))
            else {
                continue;
            };
            let others = [&*self.conductivity, x].map(|vector| vector.plane(index + step(0)));
            for row in 0..level.dims()[1] {
                let Some(next) = level.wrap(1, row as isize + step(1)) else { continue };
                let weight = weight * form.share(level, 0, plane) * form.share(level, 1, row);
                let force = &force;
                let pull = move |[a, here]: [f64; 2], [b, there]: [f64; 2]| {
                    (force(harmonic_link(weight, a, b), here - there), here - there)
                };
                let [first, first_other] = [row, next].map(|row| shape.span(row).start);
                let mut work = [0.0; LANES];
                for parity in 0..2 {
                    let node = parity as isize + step(2);
                    let from = (first_other + (node & 1) as usize * shape.half())
                        .wrapping_add_signed(node >> 1);
                    let at = first + parity * shape.half();
                    let out = out[at..][..shape.half()].as_chunks_mut::<LANES>().0;
                    let [a, here] = own.map(|values| values[at..].as_chunks::<LANES>().0);
                    let [b, there] = others.map(|values| values[from..].as_chunks::<LANES>().0);
                    let ends = a.iter().zip(here).zip(b.iter().zip(there));
                    work = vectorized(
                        #[inline(always)]
                        move || {
                            for (out, ((a, here), (b, there))) in out.iter_mut().zip(ends) {
                                let mut sums = *out;
                                for l in 0..LANES {
                                    let (force, stretch) = pull([a[l], here[l]], [b[l], there[l]]);
                                    sums[l] += force;
                                    work[l] += force * stretch;
                                }
                                *out = sums;
                            }
                            work
                        },
                    );
                }
                // What that left out at the ends of the line: a link around them, or their shares.
                for end in [0, last] {
                    let wraps = axis == 2 && shape.is_periodic() && (end == 0) == (by < 0);
                    let share =
                        if axis == 2 { f64::from(wraps) } else { form.share(level, 2, end) - 1.0 };
                    if share != 0.0 {
                        let at = first + shape.position(end);
                        let from =
                            first_other + shape.position(if wraps { last - end } else { end });
                        let (force, stretch) = pull(own.map(|v| v[at]), others.map(|v| v[from]));
                        out[at] += share * force;
                        work[0] += share * force * stretch;
                    }
                }
                total += work.iter().sum::<f64>();
            }
        }
        total
    }
}

/// `weight · ab/(a + b)`, and zero between two voids. Safe conductivities do not feel the guard.
#[inline(always)]
pub(super) fn harmonic_link(weight: f64, a: f64, b: f64) -> f64 {
    weight * (a * b) / (a + b + f64::MIN_POSITIVE)
}
