//! What a solve asks of the allocator, and what it does when that refuses.
//!
//! One thread keeps a solve on the test's own, and these grids are too small to be mapped.

use crate::support::{bits, film, graded};
use rmtr::{Options, Solver};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

const NODES: usize = 257;
/// Half a value for each node.
const GRID_SIZED: usize = NODES * NODES * 4;

thread_local! {
    static REQUESTS: Cell<usize> = const { Cell::new(0) };
    static FIRST_REFUSED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: it passes each call on to the system's allocator, or reports a failure.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() >= GRID_SIZED
            && REQUESTS.replace(REQUESTS.get() + 1) >= FIRST_REFUSED.get()
        {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the system's allocator gave this out.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn requests<T>(work: impl FnOnce() -> T) -> (usize, T) {
    REQUESTS.set(0);
    let outcome = work();
    (REQUESTS.get(), outcome)
}

#[test]
fn later_solves_allocate_only_their_answers() {
    for problem in [graded(NODES), film(NODES).data("load", "x")] {
        let mut solver = Solver::new(&problem, &Options::default().threads(1)).unwrap();
        assert!(requests(|| solver.solve().unwrap()).0 >= 4);
        for load in ["x*y", "2 - y", "sin(x)"] {
            let (count, _) = requests(|| solver.set_data("load", load).unwrap().solve().unwrap());
            assert!(count <= 1, "{count} allocations of the grid's size under {load}");
        }
    }
}

#[test]
fn a_failure_of_any_allocation_is_an_error() {
    let solver = || Solver::new(&graded(NODES), &Options::default().threads(1)).unwrap();
    let (count, expected) = requests(|| solver().solve().unwrap());
    for first_refused in 0..count {
        let mut solver = solver();
        FIRST_REFUSED.set(first_refused);
        let (_, outcome) = requests(|| solver.solve());
        FIRST_REFUSED.set(usize::MAX);
        assert!(outcome.unwrap_err().to_string().contains("of memory"));
        assert!(bits(&solver.solve().unwrap()) == bits(&expected));
    }
}
