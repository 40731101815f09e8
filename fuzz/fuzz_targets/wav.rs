//! WAV, RF64 and RIFX headers, with the chunks that SDR programs add.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Other beginnings lead to readers that have targets of their own, or are not seatone's.
    if [&b"RIF"[..], b"RF64", b"BW64"].iter().any(|magic| bytes.starts_with(magic)) {
        seatone::fuzzing::read(&[("a.wav", bytes)]);
    }
});
