//! The work done, so that a slower algorithm fails without a clock.

use crate::support::*;
use rmtr::{Method, Report};

fn report(name: &str, size: &str, method: Method) -> Report {
    solve(&builtin(name, size), &using(method)).report().clone()
}

#[test]
fn fm_needs_few_sweeps_on_the_finest_level() {
    let ceilings = [
        ("dn", "511", 9),
        ("q2", "127x127", 0),
        ("q2-uniform", "127x127", 9),
        ("q3", "31x31x31", 10),
        ("surf", "127x127", 8),
        ("inv", "63x63", 25),
        ("opt", "63x63", 25),
        ("nc", "63x63", 29),
    ];
    each(ceilings, |(name, size, most)| {
        let sweeps = report(name, size, Method::Fm).levels.last().unwrap().sweeps;
        assert!(sweeps <= most, "{sweeps} sweeps");
    });
}

#[test]
#[ignore = "the paper's sizes take too long for every run"]
fn fm_needs_few_sweeps_at_the_sizes_of_the_paper() {
    let ceilings = [
        ("q2", "1023x1023", 4),
        ("q3", "63x63x63", 9),
        ("surf", "1023x1023", 10),
        ("inv", "255x255", 60),
        ("opt", "511x511", 30),
        ("nc", "511x511", 25),
    ];
    each(ceilings, |(name, size, most)| {
        let sweeps = report(name, size, Method::Fm).levels.last().unwrap().sweeps;
        assert!(sweeps <= most, "{sweeps} sweeps");
    });
}

#[test]
fn auto_does_not_do_much_more_work_than_fm() {
    // On `q2` the cubic start of fm is exact, and there is no work to compare with.
    let cases = [
        ("dn", "511"),
        ("q3", "31x31x31"),
        ("surf", "127x127"),
        ("inv", "63x63"),
        ("opt", "63x63"),
        ("nc", "63x63"),
    ];
    each(cases, |(name, size)| {
        let [auto, fm] = GENERAL.map(|method| report(name, size, method).work());
        assert!(auto <= 1.25 * fm, "{auto:.0} against {fm:.0}");
    });
}

fn assert_work_grows_by_no_more_than_half_up_to(size: &str) {
    each(pairs(&["poisson", "q2", "surf"], &GENERAL), |(name, method)| {
        let [small, large] = ["127x127", size].map(|size| report(name, size, method).work());
        assert!(large <= 1.5 * small, "from {small:.1} to {large:.1}");
    });
}

#[test]
fn work_grows_by_no_more_than_half_with_the_grid() {
    assert_work_grows_by_no_more_than_half_up_to("514x514");
}

#[test]
#[ignore = "takes too long for every run"]
fn work_grows_by_no_more_than_half_up_to_four_million_unknowns() {
    assert_work_grows_by_no_more_than_half_up_to("2050x2050");
}

fn assert_finest_work_grows_by_no_more_than_half(name: &str, method: Method, sizes: [&str; 2]) {
    let [small, large] = sizes.map(|size| {
        let finest = report(name, size, method).levels.pop().unwrap();
        finest.sweeps + finest.products
    });
    assert!(2 * large <= 3 * small, "from {small} to {large}");
}

#[test]
fn with_bounds_the_finest_work_grows_by_no_more_than_half() {
    each(pairs(&["torsion", "bearing"], &GENERAL), |(name, method)| {
        assert_finest_work_grows_by_no_more_than_half(name, method, ["127x127", "511x511"]);
    });
}

#[test]
#[ignore = "takes too long for every run"]
fn with_bounds_the_finest_work_grows_by_no_more_than_half_up_to_a_million_unknowns() {
    each(["torsion", "bearing", "obstacle"], |name| {
        assert_finest_work_grows_by_no_more_than_half(name, Method::Auto, ["255x255", "1023x1023"]);
    });
}

#[test]
fn levels_run_from_the_coarsest_to_the_finest() {
    each(GENERAL, |method| {
        let report = report("surf", "100x37", method);
        assert!(report.levels.is_sorted_by_key(|level| level.nodes.iter().product::<usize>()));
        assert_eq!(report.levels.last().unwrap().nodes, [102, 39]);
        assert_eq!(
            (&report.nodes[..], report.unknowns, report.method),
            (&[102, 39][..], 3700, method)
        );
    });
}

/// Beside the plateau the surface steepens with the grid, and its Hessian grows more anisotropic.
#[test]
fn on_the_obstacle_sixteen_times_the_unknowns_do_not_double_the_finest_work() {
    let [small, large] = ["63x63", "255x255"].map(|size| {
        let finest = report("obstacle", size, Method::Auto).levels.pop().unwrap();
        finest.sweeps + finest.products
    });
    assert!(large <= 2 * small && large <= 280, "from {small} to {large}");
}

/// Rows on held faces, and sums of a wide stencil's entries, vanish where no material ends.
#[test]
fn smooth_problems_keep_to_levels_that_are_grids() {
    each(
        [("inv", "63x63"), ("opt", "63x63"), ("nc", "63x63"), ("q3", "15x15x15")],
        |(name, size)| {
            let levels = report(name, size, Method::Auto).levels;
            assert!(levels.iter().all(|level| level.nodes[0] < 10 * level.nodes[1]), "{levels:?}");
        },
    );
}
