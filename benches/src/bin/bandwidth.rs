//! `bandwidth NODES ROUNDS` times a triad and then each kernel, for `cargo xtask bench --kernels`.

use rayon::prelude::*;
use rmtr_benches::{Kernel, each_kernel};
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, nodes, rounds] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: bandwidth NODES ROUNDS, such as 4097x4097 5".into());
    };
    let nodes = nodes.split('x').map(str::parse).collect::<Result<Vec<usize>, _>>()?;
    let rounds = rounds.parse()?;

    let mut timings = vec![triad(nodes.iter().product(), rounds)];
    each_kernel(&nodes, |kernel| timings.push(time(kernel, rounds)))?;
    println!("[{}]", timings.join(",\n "));
    Ok(())
}

/// STREAM's triad, on arrays as long as the kernels' vectors.
fn triad(length: usize, rounds: usize) -> String {
    let filled = |value: f64| (0..length).into_par_iter().map(|_| value).collect::<Vec<_>>();
    let (mut a, b, c) = (filled(0.0), filled(1.0), filled(2.0));
    let part = length.div_ceil(rayon::current_num_threads()).max(1);
    let run = &mut || {
        let parts = a.par_chunks_mut(part).zip(b.par_chunks(part)).zip(c.par_chunks(part));
        parts.for_each(|((a, b), c)| {
            a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c);
        });
        black_box(&mut a);
    };
    time(Kernel { problem: "none", name: "triad", bytes_per_node: 24.0, run }, rounds)
}

/// The fastest pass, as JSON.
fn time(Kernel { problem, name, bytes_per_node, run }: Kernel, rounds: usize) -> String {
    // The first pass pays for page faults.
    run();
    let pass = |_| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    };
    let seconds = (0..rounds).map(pass).fold(f64::INFINITY, f64::min);
    let measured = format!(r#""bytes_per_node": {bytes_per_node}, "seconds": {seconds}"#);
    format!(r#"{{"problem": "{problem}", "kernel": "{name}", {measured}}}"#)
}
