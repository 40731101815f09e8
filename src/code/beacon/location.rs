//! The three ways in which a message holds a position (T.001 A3.3). Angles are in seconds of arc.

use super::Bits;

const DEGREE: u64 = 3600;
const MINUTE: u64 = 60;
/// The finest step of an offset, and the field of seconds that says there is none.
const OFFSET_STEP: u64 = 4;
const NO_OFFSET: u64 = 0b1111;
const MOST_OFFSET: u64 = 30 * MINUTE;
const HIGHEST: [u64; 2] = [90 * DEGREE, 180 * DEGREE];

/// One coordinate: its flag for south or west, then fields that each have a width and the worth of their last bit.
struct Coarse {
    flag: usize,
    fields: &'static [(usize, u64)],
}

pub struct Layout {
    coarse: [Coarse; 2],
    /// The sign of each offset, and the width of the minutes that follow it.
    offsets: Option<([usize; 2], usize)>,
}

pub const USER: Layout = Layout {
    coarse: [
        Coarse { flag: 108, fields: &[(7, DEGREE), (4, 4 * MINUTE)] },
        Coarse { flag: 120, fields: &[(8, DEGREE), (4, 4 * MINUTE)] },
    ],
    offsets: None,
};
pub const STANDARD: Layout = Layout {
    coarse: [Coarse { flag: 65, fields: &[(9, DEGREE / 4)] }, Coarse { flag: 75, fields: &[(10, DEGREE / 4)] }],
    offsets: Some(([113, 123], 5)),
};
pub const NATIONAL: Layout = Layout {
    coarse: [
        Coarse { flag: 59, fields: &[(7, DEGREE), (5, 2 * MINUTE)] },
        Coarse { flag: 72, fields: &[(8, DEGREE), (5, 2 * MINUTE)] },
    ],
    offsets: Some(([113, 120], 2)),
};

/// The return-link and ELT(DT) protocols. This is from memory, so it serves only to leave the position out of the identity.
pub const OF_NEWER_PROTOCOLS: Layout = Layout {
    coarse: [Coarse { flag: 67, fields: &[(8, DEGREE / 2)] }, Coarse { flag: 76, fields: &[(9, DEGREE / 2)] }],
    offsets: None,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fix {
    None,
    /// Degrees north and east.
    At([f64; 2]),
    Invalid,
}

impl Coarse {
    /// Each field's bits, and its worth.
    fn places(&self) -> impl Iterator<Item = (std::ops::RangeInclusive<usize>, u64)> {
        self.fields
            .iter()
            .scan(self.flag, |last, &(width, worth)| Some((std::mem::replace(last, *last + width) + 1..=*last, worth)))
    }

    fn clear(&self, bits: &mut Bits) {
        bits.put(self.flag..=self.flag, 0);
        self.places().zip([u64::MAX, 0]).for_each(|((field, _), value)| bits.put(field, value));
    }

    /// `None` if its minutes reach a degree.
    fn size(&self, bits: &Bits) -> Option<u64> {
        let parts: Vec<u64> = self.places().map(|(field, worth)| bits.get(field) * worth).collect();
        parts[1..].iter().all(|&minutes| minutes < DEGREE).then(|| parts.iter().sum())
    }
}

impl Layout {
    /// With the bits of the coarse position as they are when there is no fix.
    pub fn without_position(&self, bits: &Bits) -> Bits {
        let mut bits = bits.clone();
        self.coarse.iter().for_each(|coarse| coarse.clear(&mut bits));
        bits
    }

    /// An offset applies to the size of a coordinate, so that in the west a positive one is further west.
    pub fn put(&self, bits: &mut Bits, position: Option<[f64; 2]>) {
        for (axis, coarse) in self.coarse.iter().enumerate() {
            let in_steps = |degrees: f64, step: u64| (degrees.abs() * (DEGREE / step) as f64).round() as u64 * step;
            let degrees = position.map(|position| position[axis]);
            let nearest = degrees.map(|degrees| in_steps(degrees, coarse.fields[coarse.fields.len() - 1].1));
            match degrees.zip(nearest) {
                Some((degrees, mut rest)) => {
                    bits.put(coarse.flag..=coarse.flag, (degrees < 0.0).into());
                    for (field, worth) in coarse.places() {
                        bits.put(field, rest / worth);
                        rest %= worth;
                    }
                }
                None => coarse.clear(bits),
            }
            let Some((signs, width)) = self.offsets else { continue };
            let offset = |(degrees, nearest): (f64, u64)| {
                let fine = in_steps(degrees, OFFSET_STEP);
                [
                    (fine >= nearest).into(),
                    fine.abs_diff(nearest) / MINUTE,
                    fine.abs_diff(nearest) % MINUTE / OFFSET_STEP,
                ]
            };
            let ([is_plus, minutes, seconds], sign) =
                (degrees.zip(nearest).map_or([1, 0, NO_OFFSET], offset), signs[axis]);
            bits.put(sign..=sign + width + 4, (is_plus << width | minutes) << 4 | seconds);
        }
    }

    pub fn get(&self, bits: &Bits, has_offsets: bool) -> Fix {
        if self.without_position(bits) == *bits {
            return Fix::None;
        }
        let coordinate = |axis: usize| {
            let mut size = self.coarse[axis].size(bits).filter(|&size| size <= HIGHEST[axis])? as f64;
            if let Some((signs, width)) = self.offsets.filter(|_| has_offsets) {
                let (sign, last_minute) = (signs[axis], signs[axis] + width);
                let seconds = Some(bits.get(last_minute + 1..=last_minute + 4)).filter(|&seconds| seconds != NO_OFFSET);
                let offset =
                    seconds.map_or(0, |seconds| bits.get(sign + 1..=last_minute) * MINUTE + seconds * OFFSET_STEP);
                size += Some(offset).filter(|&offset| offset < MOST_OFFSET + MINUTE)? as f64
                    * if bits.is_set(sign) { 1.0 } else { -1.0 };
            }
            Some(size / DEGREE as f64 * if bits.is_set(self.coarse[axis].flag) { -1.0 } else { 1.0 })
        };
        coordinate(0).zip(coordinate(1)).map_or(Fix::Invalid, |position| Fix::At(position.into()))
    }
}

pub fn in_words(position: [f64; 2]) -> String {
    let part = |degrees: f64, width: usize, letters: [char; 2]| {
        let seconds = (degrees.abs() * DEGREE as f64).round() as u64;
        let (whole, minutes, letter) =
            (seconds / DEGREE, seconds / MINUTE % MINUTE, letters[usize::from(degrees < 0.0)]);
        format!("{whole:0width$}°{minutes:02}'{:02}\"{letter}", seconds % MINUTE)
    };
    format!("{} {}", part(position[0], 2, ['N', 'S']), part(position[1], 3, ['E', 'W']))
}
