//! What the theory of the method needs of its models and its steps.

use super::models::{LowerLevels, LowerModel};
use super::recursion::Recursion;
use super::step::{Step, Workspace};
use super::variant::Variant;
use super::visit::Visit;
use super::{exact, smoothing, truncated_cg};
use crate::functional::Functional;
use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use crate::problem::Instance;
use crate::{Axis, CoarseModel, Form, Grid, Method, Options, Point, Problem, Progress};
use proptest::prelude::*;
use proptest::sample::select;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{LevelNorm, Vector};
use rmtr_multigrid::internal::Hessian;
use rmtr_multigrid::internal::Ledger;
use std::ops::ControlFlow;
use std::time::Instant;

const MODELS: &[CoarseModel] =
    &[CoarseModel::Galerkin, CoarseModel::Linear, CoarseModel::Quadratic];

fn ripple(phase: f64, at: f64) -> f64 {
    (phase + 1e3 * at * at).sin()
}

prop_compose! {
    /// Deep wells make the Hessian indefinite, and the deepest make its diagonal negative.
    fn problems()(
        nodes in prop_oneof![
            prop::collection::vec(14..60_usize, 1),
            prop::collection::vec(7..15_usize, 2),
            prop::collection::vec(5..8_usize, 3),
        ],
        wells in select(&[0.0, 30.0, 1e4][..]),
        (is_held, is_periodic, phase) in (any::<bool>(), any::<bool>(), 0.0..6.0),
    ) -> Problem {
        let grid = Grid::unit(nodes).unwrap();
        let grid = if is_periodic { grid.with_periodic(Axis::X).unwrap() } else { grid };
        let problem = Problem::on(grid)
            .start(move |p: Point| 0.3 * ripple(phase, p.x + 0.7 * p.y + 0.4 * p.z))
            .cells(|at| (1.0 + at.gradient_squared()).sqrt() + 0.1 * at.gradient_squared())
            .nodes(|at| wells * (at.u().powi(2) - 1.0).powi(2) + at.u() * (at.u() - 5.0));
        if is_held { problem.boundary(0.1) } else { problem }
    }
}

fn radii() -> impl Strategy<Value = f64> {
    (-4.0..2.0_f64).prop_map(|exponent| 10_f64.powf(exponent))
}

/// A rough direction among the values that may move.
fn direction(freedom: &Freedom, phase: f64) -> Vector {
    let rough =
        |_, node: &[usize]| ripple(phase, node.iter().fold(0.1, |a, &i| 0.3 * a + i as f64));
    let mut vector = Vector::from_fn(freedom.level(), 1, rough);
    freedom.clear_held(&mut vector);
    vector
}

fn product(hessian: &Hessian, vector: &Vector) -> Vector {
    let mut image = vector.zeros_like();
    hessian.multiply(None, vector, &mut image);
    image
}

#[track_caller]
fn assert_close(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "{found:e}, not {expected:e} ± {allowed:e}");
}

/// The top level at the start of a problem, with everything that a step needs.
struct Bench<'a> {
    instance: &'a Instance,
    visit: Visit<'a>,
    point: &'a Iterate,
    hessian: Hessian<'a>,
    workspace: Workspace,
    monitor: Monitor<'a>,
}

fn at_start(problem: &Problem, test: impl FnOnce(&mut Bench)) {
    let (instance, ledger) = (Instance::new(problem, None).unwrap(), Ledger::default());
    let (task, norm) = (Task::new(&instance, &ledger), LevelNorm::euclidean(instance.level()));
    let (point, options) = (task.iterate_at(instance.start().unwrap()), Options::default());
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    test(&mut Bench {
        instance: &instance,
        visit: Visit { depth: 0, task, norm: &norm, tolerance: 0.0, allowance: f64::INFINITY },
        point: &point,
        hessian: task.hessian(&point.x, instance.freedom().clone()),
        workspace: Workspace::like(&point.x),
        monitor: Monitor::new(&options, &mut observer, Instant::now()),
    });
}

impl Bench<'_> {
    /// Checks a step against its description and its region, and returns what the model gains.
    #[track_caller]
    fn gain(&self, step: &Step, radius: f64) -> f64 {
        let (s, g) = (&self.workspace.step, &self.point.gradient);
        let image = product(&self.hessian, s);
        assert!(s.norm() <= radius * (1.0 + 1e-9), "{} is outside {radius}", s.norm());
        assert_close(step.length, s.norm(), 1e-9 * s.norm());
        assert_close(step.slope, g.inner(s), 1e-9 * g.norm() * s.norm());
        assert_close(step.curvature, s.inner(&image), 1e-9 * (g.norm() + image.norm()) * s.norm());
        -g.inner(s) - 0.5 * s.inner(&image)
    }

    /// The most that the model gains in the region along a direction.
    fn best_along(&self, direction: &Vector, radius: f64) -> f64 {
        let slope = self.point.gradient.inner(direction).abs();
        let curvature = direction.inner(&product(&self.hessian, direction));
        let farthest = radius / direction.norm();
        let length = if curvature > 0.0 { farthest.min(slope / curvature) } else { farthest };
        length * (slope - 0.5 * length * curvature)
    }

    fn smooth(&mut self, radius: f64, sweeps: usize) -> Step {
        smoothing::step(
            &self.visit,
            &self.hessian,
            self.point,
            (radius, sweeps),
            &mut self.workspace,
        )
    }

    fn conjugate_gradients(&mut self, radius: f64) -> Step {
        let Self { visit, hessian, point, workspace, monitor, .. } = self;
        truncated_cg::step(visit, hessian, &point.gradient, (radius, None), workspace, monitor)
    }

    fn recurse(&mut self, options: &Options, radius: f64) -> Option<Step> {
        let Self { instance, visit, hessian, point, workspace, monitor } = self;
        let at = (*point, &point.gradient);
        let (variant, _) = Variant::settle(instance, &point.x, options).unwrap();
        Recursion::new(instance, options, variant).recurse(
            visit,
            hessian,
            at,
            (radius, false),
            workspace,
            monitor,
        )
    }

    #[track_caller]
    fn assert_feasible(&self) {
        let (x, s) = (&self.point.x, &self.workspace.step);
        let limits = self.visit.task.bounds.unwrap().limits(x);
        let outside = |[x, s, low, up]: [f64; 4]| x + s < low - 1e-15 || x + s > up + 1e-15;
        assert_eq!(Vector::find([x, s, limits.lower, limits.upper], outside), None);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]

    #[test]
    fn coarse_models_match_the_fine_one(problem in problems(), kind in select(MODELS)) {
        at_start(&problem, |Bench { instance, visit, point, hessian, workspace, .. }| {
            let variant = Variant { coarse_model: kind, ..Variant::default() };
            let level = LowerLevels::new(instance, variant).below(0, hessian, visit.norm).unwrap();
            let restricted = level.restrict(&point.gradient);
            let (model, start) = LowerModel::new(&level, &point.x, restricted, visit.task.ledger);
            assert_eq!(model.is_its_own_model(), kind == CoarseModel::Galerkin);
            let [(s, ps), (t, pt)] = [1.0, 2.0].map(|phase| {
                let coarse = direction(model.freedom(), phase);
                level.prolong(&coarse, (hessian, &point.gradient), visit.norm, workspace);
                (coarse, workspace.step.clone())
            });
            // Differences of the model itself, and not what it was told at its start.
            let h = 1e-6;
            let [ahead, behind] = [h, -h].map(|length| {
                let (mut x, mut gradient) = (start.x.clone(), s.zeros_like());
                x.axpy(length, &s);
                (model.evaluate(&x, Some(&mut gradient)).value, gradient.inner(&t))
            });
            let (slope, size) = (point.gradient.inner(&ps), point.gradient.norm() * ps.norm());
            assert_close(start.gradient.inner(&s), slope, 1e-12 * size);
            assert_close((ahead.0 - behind.0) / (2.0 * h), slope, 1e-5 * size);
            assert_close((ahead.0 + behind.0) / 2.0, start.value, 1e-7 * (size + start.magnitude));
            if kind != CoarseModel::Linear {
                let image = product(hessian, &ps);
                let (bend, size) = (image.inner(&pt), image.norm() * pt.norm());
                assert_close((ahead.1 - behind.1) / (2.0 * h), bend, 1e-5 * size);
                let own = model.hessian(&start.x, model.freedom().clone());
                let found = product(&Hessian::new(own, visit.task.ledger), &s).inner(&t);
                assert_close(found, bend, 1e-10 * size);
            }
        });
    }

    #[test]
    fn smoothing_gains_at_least_what_the_steepest_axis_does(
        problem in problems(), radius in radii(), sweeps in 1..4_usize,
    ) {
        at_start(&problem, |bench| {
            let step = bench.smooth(radius, sweeps);
            let (gain, gradient) = (bench.gain(&step, radius), &bench.point.gradient);
            let (most, mut axis) = (gradient.max_norm(), gradient.zeros_like());
            let (node, field) = Vector::find([gradient], |[g]| g.abs() == most).unwrap();
            axis.set(node, field, 1.0);
            assert!(gain >= bench.best_along(&axis, radius) * (1.0 - 1e-9));
            assert_close(step.predicted, gain, 1e-8 * gain);
        });
    }

    #[test]
    fn conjugate_gradients_beat_steepest_descent_and_the_exact_step_beats_all(
        problem in problems(), radius in radii(),
    ) {
        at_start(&problem, |bench| {
            let step = bench.conjugate_gradients(radius);
            let truncated = bench.gain(&step, radius);
            assert!(truncated >= bench.best_along(&bench.point.gradient, radius) * (1.0 - 1e-9));
            assert_close(step.predicted, truncated, 1e-8 * truncated);
            if bench.instance.freedom().unknowns() <= 100 {
                let step = bench.smooth(radius, 1);
                let smoothed = bench.gain(&step, radius);
                let Bench { visit, hessian, point, workspace, .. } = bench;
                let gradient = (&point.gradient, 0.0);
                let step = exact::step(visit.norm, hessian, gradient, radius, workspace);
                assert!(bench.gain(&step, radius) >= truncated.max(smoothed) * (1.0 - 1e-9));
            }
        });
    }

    /// Every iterate of every lower level also meets the assertion where it is recorded.
    #[test]
    fn a_recursive_step_stays_in_the_region_of_its_caller(
        problem in problems(),
        radius in radii(),
        kind in select(MODELS),
        form in select(&[Form::V, Form::W, Form::Free][..]),
    ) {
        at_start(&problem, |bench| {
            let options = Options::default().method(Method::Fm).coarse_model(kind).form(form);
            let step = bench.recurse(&options, radius);
            // Another model may end up against the gradient, and then it offers no step.
            assert!(step.is_some() || kind != CoarseModel::Galerkin || radius > 0.1);
            let Some(step) = step else { return };
            let gain = bench.gain(&step, radius);
            assert!(step.slope < 0.0 && step.predicted > 0.0);
            if kind == CoarseModel::Galerkin {
                assert_close(step.predicted, gain, 1e-8 * gain);
            }
        });
    }

    #[test]
    fn steps_are_feasible(problem in problems(), radius in radii()) {
        at_start(&problem.lower(-0.2).upper("0.1 + 0.3*x"), |bench| {
            let step = bench.smooth(radius, 1);
            bench.assert_feasible();
            assert!(bench.gain(&step, radius) > 0.0);
            if let Some(step) = bench.recurse(&Options::default().method(Method::Fm), radius) {
                let Bench { visit, hessian, point, workspace, .. } = bench;
                let step = step.within_bounds(visit, hessian, point, workspace);
                bench.assert_feasible();
                let gain = bench.gain(&step, radius);
                assert_close(step.predicted, gain, 1e-8 * gain.abs());
            }
        });
    }
}
