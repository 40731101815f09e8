//! Positions and areas as people type them.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| seatone::fuzzing::position(text));
