//! What a new line belongs to: its class of emission, and how to set a receiver for it.

use super::preview::{Average, LINE, NARROW, Preview, key_down, steady};
use super::setting::{Mode, ROOM, SHIFT_CENTRE, Setting, around};
use super::{phase, symmetry};
use crate::analysis::{HIGHEST_TONE, LOWEST_TONE};

/// A lone line this many hertz from a dial is its carrier; further off, it is the tone of a sideband.
const ON_DIAL: f64 = 200.0;
/// A carrier that has a tone beside it may be this far off.
const NEAR_DIAL: f64 = 300.0;
/// A shifted signal has under this share of its power within a bin and a half of its middle, and at least this share on
/// either side.
const SHIFTED: (f64, f64) = (0.35, 0.2);
/// A tone counts as modulation from these shares of the carrier's power: on a dial, and elsewhere.
const LEAST_TONE: (f64, f64) = (0.002, 0.05);
/// A carrier that was on long before its tone, and on no dial, must have this share of the tone's power.
const FULL_CARRIER: f64 = 0.25;
/// A line is new if it had under this share of its power before.
const NEW: f64 = 0.25;
/// Two tones take turns if they lie within this many hertz, the second has this share of the first's power, and it
/// fills this share of the first's pauses.
const TURNS: (f64, f64, f64) = (2500.0, 0.01, 0.6);
/// The frame of a preview by which modulation must have begun.
const LATEST_START: usize = 26;
/// A carrier that is on no dial, and weaker than a full one, counts from this share of its tone's power.
const LEAST_RESIDUAL: f64 = 1e-4;
/// Where two tones are put in the audio when nothing shows their carrier.
const GUESSED_MIDDLE: f64 = 1750.0;
/// Two sidebands have the same power within this factor, and a carrier is missing if it is this many times under them.
const ALIKE: f64 = 4.0;
/// Noise may take a weak carrier away for one frame in this many.
const RARELY_LOST: usize = 20;

/// Where a carrier may be, in hertz from the capture's centre. A suppressed one does not show by itself.
#[derive(Clone, Debug, Default)]
pub struct Dials {
    pub listed: Vec<f64>,
    /// The centre itself is one, though the last to be tried.
    pub has_centre: bool,
    /// The pitch that a lone carrier is given.
    pub beat: f64,
}

impl Dials {
    /// The dial on which tones from one frequency to another lie in a sideband, and whether it is a listed one.
    fn sideband(&self, mode: Mode, tones: [f64; 2]) -> Option<(f64, bool)> {
        let sense = if mode == Mode::Lower { -1.0 } else { 1.0 };
        let all = self.listed.iter().map(|&dial| (dial, true)).chain(self.has_centre.then_some((0.0, false)));
        all.into_iter()
            .find(|(dial, _)| tones.iter().all(|hz| (ON_DIAL..HIGHEST_TONE).contains(&(sense * (hz - dial)))))
    }

    /// 2 on a listed dial, 1 on the centre, and else 0.
    fn rank(&self, hz: f64, within: f64) -> u8 {
        if self.listed.iter().any(|dial| (hz - dial).abs() < within) {
            2
        } else {
            u8::from(self.has_centre && hz.abs() < within)
        }
    }
}

struct Seed<'a> {
    preview: &'a Preview,
    bin: i64,
    /// Of the frames in which it is steadily on.
    average: Average,
    steady: Vec<usize>,
}

pub fn classify(preview: &Preview, hz: f64, dials: &Dials) -> Setting {
    let bin = preview.grid.bin(hz);
    let steady = steady(&preview.trace(bin, NARROW));
    let average = preview.average(&steady);
    let bin = average.peaks(bin, NARROW).first().copied().unwrap_or(bin);
    let seed = Seed { preview, bin, average, steady };
    let is_shifted = |bin: i64| seed.is_shifted(bin);
    let setting = phase::phase_modulated(preview, bin)
        .or_else(|| symmetry::double_sideband(preview, &seed.average, bin, &is_shifted))
        .or_else(|| seed.shifted())
        .or_else(|| seed.with_carrier(dials))
        .unwrap_or_else(|| seed.without_carrier(dials));
    if seed.waits_for(&setting) { seed.lone(dials) } else { setting }
}

/// Whether a line is one of two sidebands about 0 Hz, for which a DC spike of this power is just the carrier.
pub fn needs_the_spike(preview: &Preview, hz: f64, spike: f64) -> bool {
    let (bin, centre) = (preview.grid.bin(hz), preview.grid.bin(0.0));
    let average = preview.average(&steady(&preview.trace(bin, NARROW)));
    let [own, mirrored, carrier] = [bin, 2 * centre - bin, centre].map(|bin| average.around(bin, NARROW));
    (LOWEST_TONE..HIGHEST_TONE).contains(&hz.abs())
        && (own / ALIKE..ALIKE * own).contains(&mirrored)
        && carrier < own / ALIKE
        && spike > own / ALIKE
}

impl Seed<'_> {
    fn hz(&self, bin: i64) -> f64 {
        self.preview.hz(self.average.place(bin))
    }

    fn is_new(&self, bin: i64) -> bool {
        let most = self.preview.trace(bin, LINE).into_iter().fold(0.0, f64::max);
        self.preview.earlier(bin, LINE) < NEW * most
    }

    fn is_shifted(&self, bin: i64) -> bool {
        let middle = self.average.place(bin).round() as i64;
        let whole = self.average.around(middle, NARROW);
        let side = |sign: i64| (2..=NARROW).map(|away| self.average.at(middle + sign * away)).sum::<f64>();
        whole > 0.0 && self.average.around(middle, 1) < SHIFTED.0 * whole && side(-1).min(side(1)) > SHIFTED.1 * whole
    }

    fn shifted(&self) -> Option<Setting> {
        let middle = self.hz(self.bin);
        self.is_shifted(self.bin)
            .then(|| Setting::new(Mode::FrequencyShift, middle - SHIFT_CENTRE, around(middle, ROOM)))
    }

    fn lone(&self, dials: &Dials) -> Setting {
        let own = self.hz(self.bin);
        Setting::new(Mode::Carrier, own - dials.beat, around(own, ROOM))
    }

    /// Whether the line is a carrier whose modulation starts too late in the preview to be judged. That is seen anew then.
    fn waits_for(&self, setting: &Setting) -> bool {
        let (own, all) = (self.hz(self.bin), self.preview.trace_of(&setting.lines));
        let sidebands: Vec<f64> =
            all.iter().zip(self.preview.trace(self.bin, NARROW)).map(|(all, carrier)| all - carrier).collect();
        setting.mode != Mode::Carrier && (own - setting.dial).abs() < ROOM && steady(&sidebands)[0] > LATEST_START
    }

    /// Whether the line in one bin is on whenever that in another is.
    fn covers(&self, carrier: i64, tone: i64) -> bool {
        let is_on = key_down(&self.preview.trace(carrier, LINE));
        let frames = steady(&self.preview.trace(tone, LINE));
        frames.iter().filter(|&&frame| !is_on[frame]).count() <= frames.len() / RARELY_LOST
    }

    /// How sure it is that two lines are a carrier and its tone; 0 if they are not.
    fn evidence(&self, carrier: i64, tone: i64, dials: &Dials) -> u8 {
        let share = self.average.around(tone, LINE) / self.average.around(carrier, LINE);
        let [own, other] = [carrier, tone].map(|bin| dials.rank(self.hz(bin), NEAR_DIAL));
        // A weak line under a tone that a dial explains is its opposite sideband, or a spur.
        let least =
            if dials.sideband(Mode::Upper, [self.hz(tone); 2]).is_some() { FULL_CARRIER } else { LEAST_RESIDUAL };
        let is_under = carrier < tone && share > LEAST_TONE.1 && share * least < 1.0;
        match () {
            _ if other > own || !self.covers(carrier, tone) => 0,
            _ if self.is_new(carrier) && !self.is_new(tone) => 0,
            _ if own > 0 && share > LEAST_TONE.0 => 3,
            _ if is_under && self.is_new(carrier) => 2,
            _ => u8::from(is_under && self.is_new(tone) && share < 1.0 / FULL_CARRIER),
        }
    }

    fn with_carrier(&self, dials: &Dials) -> Option<Setting> {
        let others = self.average.peaks(self.bin, self.preview.bins_in(HIGHEST_TONE + ROOM));
        let is_apart =
            |other: &i64| (other - self.bin).abs() >= self.preview.bins_in(LOWEST_TONE) && self.average.is_pure(*other);
        let pairs = others.into_iter().filter(is_apart).flat_map(|other| [(self.bin, other), (other, self.bin)]);
        // Of pairs that are equally sure, the first has the strongest line.
        let rated = pairs.map(|(carrier, tone)| (self.evidence(carrier, tone, dials), carrier, tone)).rev();
        let (_, carrier, tone) = rated.filter(|rated| rated.0 > 0).max_by_key(|rated| rated.0)?;
        let (dial, tone) = (self.hz(carrier), self.hz(tone));
        let mode = if tone > dial { Mode::Upper } else { Mode::Lower };
        Some(Setting { has_carrier: true, ..Setting::new(mode, dial, dial.min(tone) - ROOM..dial.max(tone) + ROOM) })
    }

    /// The frequency of a second tone that sounds in this one's pauses.
    fn alternate(&self) -> Option<f64> {
        let is_on = key_down(&self.preview.trace(self.bin, NARROW));
        let (first, last) = (is_on.iter().position(|&on| on)?, is_on.iter().rposition(|&on| on)?);
        let pauses: Vec<usize> = (first..last).filter(|&frame| !is_on[frame]).collect();
        let between = self.preview.average(&pauses);
        let takes_turns = |other: &i64| {
            let is_down = key_down(&self.preview.trace(*other, LINE));
            let share =
                |frames: &[usize]| frames.iter().filter(|&&frame| is_down[frame]).count() as f64 / frames.len() as f64;
            (other - self.bin).abs() > NARROW
                && between.around(*other, LINE) > TURNS.1 * self.average.around(self.bin, LINE)
                && share(&pauses) > TURNS.2
                && share(&self.steady) < 1.0 - TURNS.2
        };
        let other = between.peaks(self.bin, self.preview.bins_in(TURNS.0)).into_iter().find(takes_turns)?;
        Some(self.preview.hz(between.place(other)))
    }

    fn without_carrier(&self, dials: &Dials) -> Setting {
        let (own, other) = (self.hz(self.bin), self.alternate());
        let (low, high) = (own.min(other.unwrap_or(own)), own.max(other.unwrap_or(own)));
        let lines = low - ROOM..high + ROOM;
        let on = |rank: u8| (other.is_none() && dials.rank(own, ON_DIAL) == rank).then(|| self.lone(dials));
        let sideband = |mode: Mode, is_listed: bool| {
            let (dial, _) = dials.sideband(mode, [low, high]).filter(|found| found.1 == is_listed)?;
            Some(Setting::new(mode, dial, lines.clone()))
        };
        let guess = Setting {
            is_guess: true,
            ..Setting::new(Mode::Upper, f64::midpoint(low, high) - GUESSED_MIDDLE, lines.clone())
        };
        on(2)
            .or_else(|| sideband(Mode::Upper, true))
            .or_else(|| on(1))
            .or_else(|| sideband(Mode::Lower, true))
            .or_else(|| sideband(Mode::Upper, false))
            .or_else(|| sideband(Mode::Lower, false))
            .unwrap_or(if other.is_some() { guess } else { self.lone(dials) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::stats::phasor;

    #[test]
    fn a_lone_line_is_a_carrier_on_a_dial_and_a_sideband_beside_one() {
        let preview = Preview::of(|time| phasor(5000.0 * time));
        for (dial, mode) in [(5050.0, Mode::Carrier), (3700.0, Mode::Upper), (6300.0, Mode::Lower)] {
            let setting = classify(&preview, 5000.0, &Dials { listed: vec![dial], has_centre: false, beat: 800.0 });
            let due = if mode == Mode::Carrier { 5000.0 - 800.0 } else { dial };
            assert!(setting.mode == mode && (setting.dial - due).abs() < 1.0, "{setting:?}");
        }
    }

    #[test]
    fn two_tones_that_take_turns_are_one_sideband_with_a_guessed_carrier() {
        let preview = Preview::of(|time| phasor(if time % 0.5 < 0.25 { 7200.0 } else { 6300.0 } * time));
        let setting = classify(&preview, 7200.0, &Dials::default());
        assert!(setting.mode == Mode::Upper && setting.is_guess, "{setting:?}");
        assert!((setting.dial + GUESSED_MIDDLE - 6750.0).abs() < 5.0, "{setting:?}");
    }
}
