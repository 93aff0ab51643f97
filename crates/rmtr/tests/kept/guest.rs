//! Solves beside the host's threads, and beside each other.

use crate::support::{bits, film, graded};
use rayon::prelude::*;
use rmtr::{Options, Point, Problem, Progress, Solver, minimize, minimize_with};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::thread;

fn host(threads: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    builder.thread_name(|_| "host".into()).build().unwrap()
}

/// Every eighth is large enough for threads of its own.
fn case(index: usize) -> Problem {
    film(if index.is_multiple_of(8) { 113 } else { 17 }).parameter("height", index as f64 / 32.0)
}

#[test]
fn solves_in_a_parallel_iterator_have_the_bits_of_solves_alone() {
    thread_local!(static IS_SOLVING: Cell<bool> = const { Cell::new(false) });
    let solve = |index, options: &Options| {
        assert!(!IS_SOLVING.replace(true), "one solve runs on another's stack");
        let bits = bits(&minimize(&case(index), options).unwrap());
        IS_SOLVING.set(false);
        bits
    };
    let alone = Vec::from_iter((0..64).map(|index| solve(index, &Options::default().threads(1))));
    for options in [Options::default(), Options::default().threads(2).spin(false)] {
        let each = (0..64).into_par_iter().map(|index| solve(index, &options));
        assert!(host(4).install(|| each.collect::<Vec<_>>()) == alone);
    }
}

#[test]
fn solvers_on_several_threads_have_the_bits_of_solvers_alone() {
    let solver = |index: usize| {
        Solver::new(&graded(111 + index), &Options::default().threads(1 + index)).unwrap()
    };
    let three_loads = |mut solver: Solver| {
        ["1", "x", "y"].map(|load| bits(&solver.set_data("load", load).unwrap().solve().unwrap()))
    };
    let alone = [0, 1, 2].map(solver).map(three_loads);
    let running = [0, 1, 2].map(solver).map(|solver| thread::spawn(move || three_loads(solver)));
    assert!(running.map(|thread| thread.join().unwrap()) == alone);
}

#[test]
fn no_pass_runs_on_the_hosts_pool() {
    let off_the_host = |_: Point| {
        assert_ne!(thread::current().name(), Some("host"));
        1.0
    };
    let problem = graded(150).data("load", off_the_host);
    host(3).install(|| minimize(&problem, &Options::default().threads(3))).unwrap();
}

#[test]
fn a_panic_in_an_observer_reaches_the_caller_and_harms_no_later_solve() {
    let (problem, options) = (film(113), Options::default().threads(2));
    let before = bits(&minimize(&problem, &options).unwrap());
    let mut observer = |_: &Progress| -> ControlFlow<()> { std::panic::resume_unwind(Box::new(7)) };
    let solve = std::panic::AssertUnwindSafe(|| minimize_with(&problem, &options, &mut observer));
    assert_eq!(std::panic::catch_unwind(solve).unwrap_err().downcast_ref(), Some(&7));
    assert!(bits(&minimize(&problem, &options).unwrap()) == before);
}
