//! SDRangel's `.sdriq`: 32 bytes of header, and then I and Q.

use std::io::Read;

use crate::audio::data_chunk::Data;
use crate::audio::decoder::{Bytes, Decoder, Fault};
use crate::audio::plain::Plain;
use crate::audio::{Encoding, Format, Spec};
use crate::units::Hertz;

pub const ENDING: &str = "sdriq";
const HEADER_BYTES: usize = 32;
/// Where its fields start. The time stamp lies between the second and the third.
const RATE_AT: usize = 0;
const CENTRE_AT: usize = 4;
const BITS_AT: usize = 20;
const CHECK_AT: usize = 28;

pub fn open(mut input: Bytes) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    let mut header = Vec::new();
    (&mut input).take(HEADER_BYTES as u64).read_to_end(&mut header)?;
    if header.len() < HEADER_BYTES {
        return Err("it ends inside its header; copy or record it again".into());
    }
    let field =
        |at: usize, width: usize| header[at..at + width].iter().rev().fold(0, |all, &byte| all << 8 | u64::from(byte));
    let encoding = match field(BITS_AT, 4) {
        16 => Format::S16.encoding(),
        24 => Encoding::Low24,
        _ => return Err("its header is not that of SDRangel 4.2 or later; read it with --raw, --rate and --iq".into()),
    };
    let mut data = Data::unbounded(input);
    if u64::from(crc32fast::hash(&header[..CHECK_AT])) != field(CHECK_AT, 4) {
        data.warnings.push("the header's checksum is wrong, so its rate and frequency may be too".into());
    }
    let mut spec = Spec::plain(field(RATE_AT, 4) as f64, 2, encoding)?;
    spec.baseband = true;
    spec.tune_to(Some(field(CENTRE_AT, 8)).filter(|&hz| hz > 0).map(|hz| Hertz(hz as f64)));
    Ok((spec, Box::new(Plain::new(data, encoding, 2))))
}
