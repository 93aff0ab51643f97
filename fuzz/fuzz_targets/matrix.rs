#![no_main]

use rmtr_files::internal::input::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rmtr_fuzz::read_file(bytes, Format::Matrix));
