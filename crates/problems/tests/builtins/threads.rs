//! The answer does not depend on the number of threads.

use crate::support::*;
use rmtr::Method;

#[test]
fn answers_and_work_are_bit_identical() {
    // Large enough for the finest level to be shared among three.
    let cases = [
        ("poisson", "200x133"),
        ("poisson", "30x27x33"),
        ("surf", "150x133"),
        ("inv", "140x135"),
        ("nc", "140x135"),
        ("torsion", "150x133"),
        ("dn", "300"),
    ];
    let runs = pairs(&cases, &GENERAL).into_iter().chain([(("surf", "150x133"), Method::Af)]);
    each(runs, |((name, size), method)| {
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let options = using(method).threads(threads).max_iterations(4);
            let solution = rmtr::minimize(&builtin(name, size), &options).unwrap();
            let report = solution.report();
            assert_eq!(report.threads, threads);
            (
                solution.values().mapv(f64::to_bits),
                report.objective.to_bits(),
                report.levels.clone(),
            )
        });
        assert!(one == two && one == three);
    });
}
