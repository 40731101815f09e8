//! The chunks that SDR programs add to a WAV file.

use crate::analysis::stats::median;
use crate::audio::wav::BASEBAND_FREQUENCY_AT;
use crate::units::Hertz;

/// A KiwiSDR's recorder puts this chunk, a GPS time stamp, before each data chunk.
pub const KIWI: &[u8; 4] = b"kiwi";
/// The bytes whose time stamps give the rate: some two seconds.
pub const KIWI_BYTES: u64 = 100 << 10;
/// A Kiwi's clock lies within this share of the rate in the header.
const KIWI_WITHIN: f64 = 0.005;
const FEWEST_STAMPS: usize = 4;

/// The centre frequency in an `auxi` chunk: SpectraVue's fields, or SDR Console's XML.
pub fn centre_in_auxi(chunk: &[u8]) -> Option<Hertz> {
    // The XML may be in UTF-16.
    let text: String = chunk.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
    let hz = match text.split_once("RadioCenterFreq=\"") {
        Some((_, rest)) => rest.split('"').next()?.parse().ok()?,
        None if text.contains("<?xml") => return None,
        None => u32::from_le_bytes(*chunk.get(BASEBAND_FREQUENCY_AT..)?.first_chunk()?).into(),
    };
    (hz > 0.0 && f64::is_finite(hz)).then_some(Hertz(hz))
}

/// A Kiwi's true rate, by the time stamps in `chunks`, which start with one. The header has only the nominal rate.
pub fn kiwi_rate(mut chunks: &[u8], frame_bytes: usize, nominal: f64) -> Option<f64> {
    let word = |bytes: &[u8], at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let (mut rates, mut last, mut frames) = (Vec::new(), None, 0.0);
    while let Some(body) = word(chunks, 4).and_then(|length| chunks.get(8..8 + length as usize)) {
        if chunks.starts_with(KIWI) {
            let time = f64::from(word(body, 2)?) + 1e-9 * f64::from(word(body, 6)?);
            rates.extend(last.replace(time).map(|last| frames / (time - last)));
            frames = 0.0;
        } else if chunks.starts_with(b"data") {
            frames += (body.len() / frame_bytes) as f64;
        }
        chunks = &chunks[8 + body.len()..];
    }
    rates.retain(|rate| (rate / nominal - 1.0).abs() < KIWI_WITHIN);
    (rates.len() >= FEWEST_STAMPS).then(|| median(rates))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sdr_console_writes_its_tuning_as_xml_in_utf_16() {
        let xml = r#"<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="518000" /></SDR-XML-Root>"#;
        let chunk: Vec<u8> = xml.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(centre_in_auxi(&chunk), Some(Hertz(518e3)));
        assert_eq!(centre_in_auxi(&[0; 68]), None);
    }
}
