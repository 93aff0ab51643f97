#![no_main]

use rmtr_files::internal::input::{Format, Reading};

// The type and the shape come from the user, so they are fuzzed too.
libfuzzer_sys::fuzz_target!(|case: (&str, Vec<usize>, &[u8])| {
    let (dtype, shape, bytes) = case;
    let mut how = Reading::default();
    (how.dtype, how.shape) = (dtype.parse().ok(), Some(shape));
    rmtr_fuzz::read_array(bytes, Format::Raw, &how);
});
