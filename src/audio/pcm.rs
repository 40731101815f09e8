//! Samples as bytes, both ways.

use crate::simd::vectorised;

/// The sample formats that seatone writes, all little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    U8,
    S16,
    S24,
    S32,
    F32,
}

impl Format {
    /// From a choice of the `format` parameter.
    pub fn named(name: &str) -> Self {
        match name {
            "u8" => Self::U8,
            "s24" => Self::S24,
            "s32" => Self::S32,
            "f32" | "cf32" => Self::F32,
            _ => Self::S16,
        }
    }

    pub fn encoding(self) -> Encoding {
        match self {
            Self::U8 => Encoding::Unsigned8,
            Self::S16 => Encoding::Integer { bytes: 2, big_endian: false },
            Self::S24 => Encoding::Integer { bytes: 3, big_endian: false },
            Self::S32 => Encoding::Integer { bytes: 4, big_endian: false },
            Self::F32 => Encoding::Float { bytes: 4, big_endian: false },
        }
    }

    pub fn bytes(self) -> usize {
        self.encoding().bytes()
    }

    /// Puts the samples in `out` from byte `from` on, rounded to the nearest step, and returns those bytes.
    /// Full scale is held, never wrapped. `out` grows if it must, so one that is used again is not cleared again.
    pub fn encode<'a>(self, samples: &[f32], out: &'a mut Vec<u8>, from: usize) -> &'a [u8] {
        let to = from + samples.len() * self.bytes();
        out.resize(out.len().max(to), 0);
        let out = &mut out[from..to];
        match self {
            Self::S16 => encode_s16(samples, out),
            Self::U8 => pack(samples, out, |x| [(rounded(x, 7) + 128) as u8]),
            Self::S24 => pack(samples, out, |x| std::array::from_fn::<_, 3, _>(|i| rounded(x, 23).to_le_bytes()[i])),
            Self::S32 => pack(samples, out, |x| rounded(x, 31).to_le_bytes()),
            Self::F32 => pack(samples, out, |x| (x.clamp(-1.0, 1.0) + 0.0).to_le_bytes()),
        }
        out
    }
}

#[inline(always)]
fn pack<const N: usize>(samples: &[f32], out: &mut [u8], bytes: impl Fn(f32) -> [u8; N]) {
    let out = &mut out.as_chunks_mut().0[..samples.len()];
    for i in 0..samples.len() {
        out[i] = bytes(samples[i]);
    }
}

/// Adding 1.5 × 2^52 leaves the nearest integer in the low bits, with no call and no branch.
#[inline(always)]
fn rounded(sample: f32, bits: u32) -> i32 {
    let scale = (1u64 << bits) as f64;
    ((f64::from(sample) * scale).clamp(-scale, scale - 1.0) + 6_755_399_441_055_744.0).to_bits() as i32
}

vectorised! {
    fn encode_s16(samples: &[f32], out: &mut [u8]) {
        pack(samples, out, |x| (((x * 32768.0).clamp(-32768.0, 32767.0) + 12_582_912.0).to_bits() as u16).to_le_bytes());
    }
}

vectorised! {
    fn decode_s16(bytes: &[u8], out: &mut [f32]) {
        unpack(bytes, out, |pair| f32::from(i16::from_le_bytes(pair)) * (1.0 / 32768.0));
    }
}

#[inline(always)]
fn unpack<const N: usize>(bytes: &[u8], out: &mut [f32], sample: impl Fn([u8; N]) -> f32) {
    out.iter_mut().zip(bytes.as_chunks().0).for_each(|(to, &from)| *to = sample(from));
}

/// The ways of storing one sample in whole bytes that seatone reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Unsigned8,
    /// Signed, of one to eight bytes, with any unused bits at the bottom.
    Integer {
        bytes: usize,
        big_endian: bool,
    },
    /// Of two or four bytes, with zero in the middle.
    Unsigned {
        bytes: usize,
        big_endian: bool,
    },
    /// 24 bits at the bottom of four little-endian bytes, as ALSA's S24_LE.
    Low24,
    Float {
        bytes: usize,
        big_endian: bool,
    },
    MuLaw,
    ALaw,
}

impl Encoding {
    pub const RAW_NAMES: &str =
        "u8, s8, s16, s24, s32, f32, f64 (each also with `le` or `be`), ulaw, alaw; for I and Q, cu8, cs8, cs16, cf32";

    /// Reads seatone's, FFmpeg's and ALSA's names: `s16`, `s16le`, `S16_LE`, `FLOAT_LE`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        if name == "s24_le" {
            return Some(Self::Low24);
        }
        let name = name.replace(['_', '-'], "");
        let big_endian = name.ends_with("be");
        let integer = |bytes| Self::Integer { bytes, big_endian };
        Some(match name.trim_end_matches("le").trim_end_matches("be") {
            "u8" => Self::Unsigned8,
            "u16" => Self::Unsigned { bytes: 2, big_endian },
            "u32" => Self::Unsigned { bytes: 4, big_endian },
            "s8" => integer(1),
            "s16" => integer(2),
            "s24" | "s243" => integer(3),
            "s32" => integer(4),
            "f32" | "float" => Self::Float { bytes: 4, big_endian },
            "f64" | "float64" => Self::Float { bytes: 8, big_endian },
            "ulaw" | "mulaw" => Self::MuLaw,
            "alaw" => Self::ALaw,
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Unsigned8 | Self::MuLaw | Self::ALaw => 1,
            Self::Low24 => 4,
            Self::Integer { bytes, .. } | Self::Unsigned { bytes, .. } | Self::Float { bytes, .. } => bytes,
        }
    }

    /// The worth of the last bit, of full scale.
    pub fn step(self) -> f64 {
        match self {
            Self::Float { .. } => 0.0,
            Self::Low24 => Format::S24.encoding().step(),
            _ => 0.5f64.powi(8 * self.bytes() as i32 - 1),
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::MuLaw => "µ-law".into(),
            Self::ALaw => "A-law".into(),
            Self::Low24 => "24-bit PCM".into(),
            Self::Float { bytes, .. } => format!("{}-bit float", 8 * bytes),
            _ => format!("{}-bit PCM", 8 * self.bytes()),
        }
    }

    /// Replaces `out` with the samples in `bytes`, full scale being 1.
    pub fn decode(self, bytes: &[u8], out: &mut Vec<f32>) {
        const I32: f32 = 1.0 / (1u32 << 31) as f32;
        out.resize(bytes.len() / self.bytes(), 0.0);
        match self {
            Self::Unsigned8 => unpack(bytes, out, |[byte]| (f32::from(byte) - 128.0) / 128.0),
            Self::Integer { bytes: 2, big_endian: false } => decode_s16(bytes, out),
            Self::Integer { bytes: 3, big_endian: false } => {
                unpack(bytes, out, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 * I32)
            }
            Self::Integer { bytes: 4, big_endian: false } => {
                unpack(bytes, out, |four| i32::from_le_bytes(four) as f32 * I32)
            }
            Self::Low24 => unpack(bytes, out, |[a, b, c, _]| i32::from_le_bytes([0, a, b, c]) as f32 * I32),
            Self::Integer { bytes: 1, .. } => unpack(bytes, out, |[byte]| f32::from(byte as i8) / 128.0),
            Self::Integer { bytes: width, big_endian } | Self::Unsigned { bytes: width, big_endian } => {
                let middle = if matches!(self, Self::Unsigned { .. }) { i32::MIN } else { 0 };
                for (to, from) in out.iter_mut().zip(bytes.chunks_exact(width)) {
                    let byte = |i: usize| if i >= width { 0 } else { from[if big_endian { i } else { width - 1 - i }] };
                    *to = (i32::from_be_bytes(std::array::from_fn(byte)) ^ middle) as f32 * I32;
                }
            }
            Self::Float { bytes: 4, big_endian: false } => unpack(bytes, out, f32::from_le_bytes),
            Self::Float { bytes: 4, big_endian: true } => unpack(bytes, out, f32::from_be_bytes),
            Self::Float { big_endian: false, .. } => unpack(bytes, out, |eight| f64::from_le_bytes(eight) as f32),
            Self::Float { big_endian: true, .. } => unpack(bytes, out, |eight| f64::from_be_bytes(eight) as f32),
            Self::MuLaw => unpack(bytes, out, |[byte]| mu_law(byte)),
            Self::ALaw => unpack(bytes, out, |[byte]| a_law(byte)),
        }
    }
}

/// ITU-T G.711: a sign, three bits of segment and four of step.
fn mu_law(byte: u8) -> f32 {
    let (segment, step) = (!byte >> 4 & 7, i32::from(!byte & 15));
    let size = (((2 * step + 33) << segment) - 33) as f32 / 8192.0;
    if byte < 0x80 { -size } else { size }
}

fn a_law(byte: u8) -> f32 {
    let (segment, step) = ((byte ^ 0x55) >> 4 & 7, i32::from((byte ^ 0x55) & 15));
    let size = if segment == 0 { 2 * step + 1 } else { (2 * step + 33) << (segment - 1) } as f32 / 4096.0;
    if byte < 0x80 { -size } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn full_scale_never_wraps() {
        for format in [Format::U8, Format::S16, Format::S24, Format::S32, Format::F32] {
            let (mut bytes, mut back) = (Vec::new(), Vec::new());
            format.encode(&[1.0, -1.0, 1.000_000_2, -7.0, 0.25], &mut bytes, 0);
            format.encoding().decode(&bytes, &mut back);
            assert!(
                back[0] > 0.99 && back[2] == back[0] && back[1] == -1.0 && back[3] == -1.0 && back[4] == 0.25,
                "{back:?}"
            );
        }
    }

    #[test]
    fn every_instruction_set_rounds_alike() {
        let samples: Vec<f32> = (-140_001..140_000).map(|half_steps| half_steps as f32 / 131_072.0).collect();
        let exact: Vec<u8> = samples.iter().flat_map(|&x| (rounded(x, 15) as i16).to_le_bytes()).collect();
        for version in encode_s16::versions() {
            let mut bytes = vec![0; exact.len()];
            version(&samples, &mut bytes);
            assert!(bytes == exact);
        }
    }
}
