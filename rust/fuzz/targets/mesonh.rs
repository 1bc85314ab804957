#![no_main]

use estran_core::packing::mesonh::Compressed;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The caller refuses a count past its limit.
    if let Some(data) = Compressed::parse(bytes).filter(|data| data.count <= 1 << 16) {
        let mut values = vec![0.0; data.count];
        let _ = data.decode(&mut values);
    }
});
