use rmtr_files::internal::text::{decode, read_toml};

use crate::assert_refused;

#[test]
fn every_unicode_form_gives_the_same_text() {
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}größe = 1{line_end}λ = 2{line_end}");
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap().content, "größe = 1\nλ = 2\n");
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_tolerated_only_in_comments() {
    assert!(decode(b"a = 1 # gr\xf6\xdfe").unwrap().into_toml().unwrap().starts_with("a = 1 #"));
    let in_string = decode(b"a = 1\nfile = \"\\\"#gr\xf6\xdfe\"").unwrap();
    assert_refused(in_string.into_toml(), "line 2 is not UTF-8");
}

#[test]
fn binary_and_oversized_files_are_refused() {
    assert_refused(decode(b"\xff\xfea\0b"), "not text");
    assert_refused(decode(&[0; 64]), "not text");
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(2048).unwrap();
    assert_refused(read_toml(file.path(), 1024), "2.00 KiB exceed the limit of 1.00 KiB");
}
