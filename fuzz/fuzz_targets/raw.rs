#![no_main]

use rmtr_files::internal::input::{Format, Reading};

// The type, the shape and the header come from the user, so they are fuzzed too.
libfuzzer_sys::fuzz_target!(|case: (&str, Vec<usize>, Option<u64>, &[u8])| {
    let (dtype, shape, header, bytes) = case;
    let mut how = Reading::default();
    (how.dtype, how.shape, how.header) = (dtype.parse().ok(), Some(shape), header);
    rmtr_fuzz::read_array(bytes, Format::Raw, &how);
});
