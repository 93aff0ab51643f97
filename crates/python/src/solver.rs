//! A solver that stays set up between calls.

use crate::arrays::{Given, Outgoing, from_array};
use crate::errors::{bad_input, explain};
use crate::problem::Problem;
use crate::solution::Solution;
use crate::trace::Recorder;
use crate::worker;
use pyo3::prelude::*;
use rmtr::internal::FEWEST_PARALLEL_NODES;
use rmtr::{Error, Method, Observer, Options};
use rmtr_files::Loaded;
use rmtr_files::internal::memory;

/// Below this many values no run can outgrow the memory, so its limits need not be read.
const NEGLIGIBLE_VALUES: usize = 200_000;

/// It is empty at first, and after a call that was cut short.
#[pyclass(module = "rmtr._core")]
#[derive(Default)]
pub struct Solver {
    kept: std::sync::Mutex<Option<rmtr::Solver>>,
    room: Option<u64>,
}

/// The method, the tolerance, the most iterations, the most seconds and the threads.
type Choices = (String, Option<f64>, Option<usize>, Option<f64>, Option<usize>);

type Outcome<T> = Result<T, Error>;

/// To find the default number of threads starts rayon's global pool, and Python warns of a `fork`
/// while there are threads. A small problem would not use them.
fn default_options(problem: &rmtr::Problem) -> Options {
    let is_small = problem.grid().nodes().iter().product::<usize>() < FEWEST_PARALLEL_NODES;
    if is_small { Options::default().threads(1) } else { Options::default() }
}

fn options(problem: &rmtr::Problem, choices: Choices) -> PyResult<Options> {
    let (method, tolerance, iterations, seconds, threads) = choices;
    let known = [Method::Auto, Method::Fm, Method::Mr, Method::Af]
        .into_iter()
        .find(|known| known.to_string() == method);
    let known = known.ok_or_else(|| {
        bad_input(format!("there is no method `{method}`; choose auto, fm, mr or af"))
    })?;
    let options = default_options(problem).method(known);
    let options = tolerance.into_iter().fold(options, Options::tolerance);
    let options = iterations.into_iter().fold(options, Options::max_iterations);
    let options = seconds.into_iter().fold(options, Options::max_seconds);
    Ok(threads.into_iter().fold(options, Options::threads))
}

impl Solver {
    fn call<T: Send + 'static>(
        &mut self,
        (py, watch): (Python, Option<&Bound<PyAny>>),
        (problem, file): (&rmtr::Problem, Option<&Loaded>),
        work: impl FnOnce(&mut rmtr::Solver, &mut dyn Observer) -> Outcome<T> + Send + 'static,
    ) -> PyResult<T> {
        let kept = self.kept.get_mut().expect("no lock is ever taken");
        let solver =
            kept.take().map_or_else(|| rmtr::Solver::new(problem, &default_options(problem)), Ok);
        let mut solver = solver.map_err(|error| explain(&error, file))?;
        let (outcome, solver) =
            worker::run(py, watch, move |relay| (work(&mut solver, relay), solver))?;
        *kept = Some(solver);
        outcome.map_err(|error| explain(&error, file))
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn solve(
        &mut self,
        py: Python,
        problem: &Problem,
        choices: Choices,
        watch: Option<&Bound<PyAny>>,
        trace: bool,
    ) -> PyResult<Solution> {
        let (stated, file) = (problem.inner.clone(), problem.file.clone());
        // Measured once, since what the solver then keeps is no longer available.
        if self.room.is_none()
            && stated.grid().nodes().iter().product::<usize>()
                > NEGLIGIBLE_VALUES / stated.field_names().len()
        {
            self.room = memory::available().map(|room| room.bytes);
        }
        let options = self.room.into_iter().fold(options(&stated, choices)?, Options::max_memory);
        let (inner, trace) =
            self.call((py, watch), (&problem.inner, file.as_deref()), move |solver, observer| {
                let mut recorder = Recorder { observer, rows: trace.then(Vec::new) };
                solver.set_problem(&stated).set_options(&options);
                Ok((solver.solve_with(&mut recorder)?, recorder.rows))
            })?;
        Ok(Solution { inner: inner.into(), file, trace })
    }

    fn gradient<'py>(
        &mut self,
        py: Python<'py>,
        solution: &Solution,
        name: String,
    ) -> PyResult<Outgoing<'py>> {
        let at = solution.inner.clone();
        from_array(
            py,
            self.call((py, None), (solution.inner.problem(), None), move |solver, _| {
                solver.gradient(&at, &name)
            })?,
        )
    }

    fn vjp<'py>(
        &mut self,
        py: Python<'py>,
        solution: &Solution,
        weights: Given,
        names: Vec<String>,
    ) -> PyResult<Vec<Outgoing<'py>>> {
        let (at, weights) = (solution.inner.clone(), weights.values());
        let work = move |solver: &mut rmtr::Solver, observer: &mut dyn Observer| {
            let names = Vec::from_iter(names.iter().map(String::as_str));
            solver.vjp_until(&at, &weights, &names, &mut || observer.should_stop())
        };
        let found = self.call((py, None), (solution.inner.problem(), None), work)?;
        found.into_iter().map(|array| from_array(py, array)).collect()
    }
}
