//! Runs long work on a thread of its own, while the caller's thread serves Python.
//!
//! Only the main thread sees Ctrl-C, and a notebook's output belongs to the thread of its cell.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rmtr::{Observer, Progress};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

/// How often the caller looks for signals, and redraws the progress.
const PULSE: Duration = Duration::from_millis(100);
/// Formulas nest, and are built by recursion.
const STACK_BYTES: usize = 8 << 20;

/// The nodes, whether they are the finest, the iteration, objective, criticality and seconds.
type State = (Vec<usize>, bool, usize, f64, f64, f64);

enum Message<T> {
    /// The work waits for the answer, which is whether to stop.
    Iteration(State, Sender<bool>),
    Done(T),
}

/// The worker's end of the line.
pub struct Relay<T> {
    messages: Option<Sender<Message<T>>>,
    is_abandoned: Arc<AtomicBool>,
}

impl<T: Send> Observer for Relay<T> {
    fn observe(&mut self, now: &Progress) -> ControlFlow<()> {
        let Some(messages) = &self.messages else { return ControlFlow::Continue(()) };
        let (answer, answered) = channel();
        let state = (
            now.nodes().to_vec(),
            now.is_finest(),
            now.iteration(),
            now.objective(),
            now.criticality(),
            now.seconds(),
        );
        _ = messages.send(Message::Iteration(state, answer));
        if answered.recv() == Ok(false) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    fn should_stop(&mut self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }
}

/// `watch` is called with the state after each iteration, and with `None` at each pulse.
///
/// An exception returns at once. The work then winds down by itself, and drops what it owns.
pub fn run<T: Send + 'static>(
    py: Python,
    watch: Option<&Bound<PyAny>>,
    work: impl FnOnce(&mut Relay<T>) -> T + Send + 'static,
) -> PyResult<T> {
    let ((messages, inbox), is_abandoned) = (channel(), Arc::<AtomicBool>::default());
    let mut relay =
        Relay { messages: watch.map(|_| messages.clone()), is_abandoned: is_abandoned.clone() };
    let worker = thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || _ = messages.send(Message::Done(work(&mut relay))))?;
    let outcome = serve(py, watch, &Mutex::new(inbox))
        .inspect_err(|_| is_abandoned.store(true, Ordering::Relaxed))?;
    // Python warns of a `fork` while any other thread lives.
    _ = py.detach(|| worker.join());
    Ok(outcome)
}

fn serve<T: Send>(
    py: Python,
    watch: Option<&Bound<PyAny>>,
    inbox: &Mutex<Receiver<Message<T>>>,
) -> PyResult<T> {
    let tell =
        |state: Option<State>| watch.map_or(Ok(false), |watch| watch.call1((state,))?.is_truthy());
    loop {
        match py.detach(|| inbox.lock().expect("one reader").recv_timeout(PULSE)) {
            Ok(Message::Done(outcome)) => return Ok(outcome),
            Ok(Message::Iteration(state, answer)) => _ = answer.send(tell(Some(state))?),
            Err(RecvTimeoutError::Timeout) => _ = tell(None)?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "rmtr has met a bug of its own; the message above says where",
                ));
            }
        }
        py.check_signals()?;
    }
}
