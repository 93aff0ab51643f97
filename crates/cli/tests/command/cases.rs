//! One instance of each kind of problem on which multigrid usually fails, with default options.

use std::fs;

use crate::support::{Folder, assert_close, in_tests, number, range};

const MOST_WORK: f64 = 400.0;

fn converges_to_the_expected_answer(case: &str) {
    let table = fs::read_to_string(in_tests("cases/expected.csv")).unwrap();
    let row = table.lines().find_map(|row| row.strip_prefix(case)?.strip_prefix(',')).unwrap();
    let (objective, spread) = row.split_once(',').unwrap();

    let folder = Folder::copy_of("cases");
    let report = folder.solve(&format!("{case}.toml -o u.npy"));
    assert_close(number(&report, "objective"), objective.parse().unwrap(), 1e-7);
    assert_close(range(&folder.array("u.npy")), spread.parse().unwrap(), 1e-5);
    assert!(number(&report, "work") <= MOST_WORK, "{report}");
}

macro_rules! cases {
    ($($case:ident)*) => {$(
        #[test]
        fn $case() {
            converges_to_the_expected_answer(&stringify!($case).replace('_', "-"));
        }
    )*};
}

cases! {
    bratu cantilever double_well entropy insulated jump
    periodic plate power_law ring stretched thin_film
}
