//! SDR captures: the file's name, which may give its format, rate and tuning; a line break; and its bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let end = bytes.iter().position(|&byte| byte == b'\n').unwrap_or(0);
    seatone::fuzzing::read(&[(&String::from_utf8_lossy(&bytes[..end]), bytes.get(end + 1..).unwrap_or_default())]);
});
