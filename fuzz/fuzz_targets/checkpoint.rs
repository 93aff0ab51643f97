#![no_main]

use std::path::Path;

use rmtr_files::internal::checkpoint::Checkpoint;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(checkpoint) = Checkpoint::from_source(Path::new("fuzz"), bytes) else { return };
    let slabs = checkpoint.header().nodes[0];
    let halves = [0..slabs / 2, slabs / 2..slabs].map(|half| checkpoint.read_slabs(half).is_ok());
    assert_eq!(checkpoint.read().is_ok(), halves == [true; 2]);
});
