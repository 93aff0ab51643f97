//! Each kernel on a grid that fits in cache and on two that do not.

use criterion::{BenchmarkId, Criterion, Throughput};
use rmtr_benches::each_kernel;
use std::time::Duration;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for nodes in [&[257, 257][..], &[2049, 2049], &[161, 161, 161]] {
        let name = Vec::from_iter(nodes.iter().map(usize::to_string)).join("x");
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(nodes.iter().product::<usize>() as u64));
        each_kernel(nodes, |kernel| {
            let id = BenchmarkId::new(kernel.problem, kernel.name);
            group.bench_function(id, |bencher| bencher.iter(&mut *kernel.run));
        })?;
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
