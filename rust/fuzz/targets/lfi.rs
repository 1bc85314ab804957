#![no_main]

use estran_core::lfi::{Index, Layout};
use estran_core::source::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source::from_bytes(bytes.to_vec());
    let _ = estran_core::grib::boundaries(&source, 1000);
    let Ok(index) = Index::parse(&source, 100_000) else { return };
    for entry in &index.entries {
        index.read(&source, entry.extent, u64::MAX).expect("the index promised this extent");
    }
    let Ok(mut layout) = Layout::of(&index) else { return };
    let Ok(added) = layout.place(*b"NEW             ", 5) else { return };
    let end = added.offset() + added.length();
    for other in layout.articles().map(|entry| entry.extent).filter(|&other| other != added) {
        let is_apart = other.offset() >= end || other.offset() + other.length() <= added.offset();
        assert!(is_apart || other.length() == 0, "a new article was placed over another");
    }
    if layout.file_bytes() < 1 << 24 {
        layout.structure((20240101, 0));
    }
});
