//! Oscilloscopes' text files.
#![no_main]

/// So that the file is taken for text, in UTF-8 or UTF-16, whatever follows.
const OPENINGS: [&[u8]; 2] = [b"            \n", b"\xff\xfe \0 \0 \0 \0 \0\n\0"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let opening = OPENINGS[usize::from(bytes.get(1) == Some(&0))];
    seatone::fuzzing::read(&[("a.csv", &[opening, bytes].concat())]);
});
