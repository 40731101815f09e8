//! SigMF: metadata and then samples, parted by the first zero byte; or a tar archive of both.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (meta, data) = bytes.split_at(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
    match bytes.starts_with(b"{") {
        true => seatone::fuzzing::read(&[("a.sigmf-meta", meta), ("a.sigmf-data", data)]),
        false => seatone::fuzzing::read(&[("a.sigmf", bytes)]),
    }
});
