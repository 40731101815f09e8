//! The stations that are being received, and what becomes of each new line: a station, or a part of one.

use std::ops::Range;

use super::preview::{LINE, Preview, key_down, steady};
use super::scanner::{Line, Scanner};
use super::setting::{Mode, ROOM, Setting, around, distance, overlap};
use super::station::{Reception, Station};
use super::waterfall::Grid;
use crate::order::descending;

/// Each costs some time and about 2 MiB.
pub const MOST_STATIONS: usize = 16;
/// A carrier gives up its place once it has not been keyed for this many frames; any station, to one this many times
/// as strong.
const IDLE_CARRIER: i64 = 40;
const STRONGER: f64 = 10.0;
/// Keying puts at most this many square hertz, over the square of the distance, of a station's power into a line.
const SKIRT: f64 = 500.0;
/// A line is a station's by-product if its level follows that station's this closely.
const FOLLOWS: f64 = 0.75;
/// And if it has under these shares of its power: as plain tones, as the mirror image or opposite sideband,
/// and as a whole copy.
const LONE_SPUR: f64 = 0.25;
const IMAGE: f64 = 0.1;
const COPY: f64 = 0.01;
/// A line is a sideband if the other side of the carrier has this share of it. It passes if it lasts under this many frames.
const MIRRORED: f64 = 0.4;
const LASTING: usize = 5;
/// A notch reaches this share of the way to the station's own lines, for the neighbour's skirts.
const NOTCH_REACH: f64 = 0.4;
/// Hertz around a by-product that are not looked at again.
const BY_PRODUCT_ROOM: f64 = 500.0;
const MOST_BY_PRODUCTS: usize = 64;
/// A neighbour is notched out from this share of a station's power. A notch does more harm than a weaker one.
const AUDIBLE: f64 = 0.0025;
/// A carrier has drifted once it is this many hertz from the middle of its claim. Keying moves its peak less.
const DRIFT: f64 = 50.0;
/// The strongest stations that a line is compared with.
const MOST_PARENTS: usize = 4;

/// The share of a station's power that its keying can put this many hertz beyond its lines.
pub fn skirt(distance: f64) -> f64 {
    SKIRT / (distance + ROOM).powi(2)
}

#[derive(Default)]
pub struct Roster {
    pub stations: Vec<Station>,
    /// Carriers that have given up their place. They are passed over for as long as they stay on.
    ignored: Vec<Line>,
    opened: u64,
    pub closed: Vec<Reception>,
    pub was_full: bool,
}

impl Roster {
    /// Takes the `lines` of a scan.
    pub fn forget_carriers_not_in(&mut self, lines: &[Line]) {
        self.ignored.retain(|ignored| lines.iter().any(|line| (line.hz - ignored.hz).abs() < ROOM));
    }

    /// Moves each keyed carrier's claim along with its drift. `lines` are those of a scan, strongest first.
    pub fn follow_carriers(&mut self, lines: &[Line], frame: i64) {
        for station in self.stations.iter_mut().filter(|own| own.setting.mode == Mode::Carrier && own.is_awake(frame)) {
            let own =
                lines.iter().find(|line| station.setting.lines.contains(&line.hz) && line.power > IMAGE * station.peak);
            let is_drift = |line: &&Line| {
                (line.hz - station.setting.centre()).abs() > DRIFT
                    && station.setting.passband().contains(&(line.hz - ROOM))
                    && station.setting.passband().contains(&(line.hz + ROOM))
            };
            if let Some(line) = own.filter(is_drift) {
                station.setting.lines = around(line.hz, ROOM);
            }
        }
    }

    pub fn explains(&self, line: Line, scanner: &Scanner, frame: i64) -> bool {
        let is_sideband_of = |station: &Station| {
            let is_mirrored = scanner.level(2.0 * station.setting.dial - line.hz) > MIRRORED * scanner.level(line.hz);
            station.setting.is_two_sided() && line.power < IMAGE * station.peak && is_mirrored
        };
        let explains = |station: &Station| {
            is_sideband_of(station)
                || station.setting.lines.contains(&line.hz)
                || line.power < station.peak * skirt(distance(&station.setting.lines, line.hz))
                || station.by_products.iter().any(|lines| lines.contains(&line.hz))
        };
        let is_ignored = |ignored: &Line| (line.hz - ignored.hz).abs() < ROOM && line.power < STRONGER * ignored.power;
        self.stations.iter().filter(|station| station.is_awake(frame)).any(explains)
            || self.ignored.iter().any(is_ignored)
    }

    /// The place of the station that has the least claim to it against `line`.
    fn dispensable(&self, line: Line, frame: i64) -> Option<usize> {
        let claim = |station: &Station| match () {
            _ if station.is_plain_carrier() && frame - station.last_edge > IDLE_CARRIER => Some((0, station.last_edge)),
            _ if !station.is_awake(frame) => Some((1, station.last_edge)),
            _ => (STRONGER * station.peak < line.power).then_some((2, station.peak.to_bits() as i64)),
        };
        self.stations
            .iter()
            .enumerate()
            .filter_map(|(place, station)| Some((claim(station)?, place)))
            .min()
            .map(|(_, place)| place)
    }

    pub fn has_room_for(&mut self, line: Line, frame: i64) -> bool {
        let has_room = self.stations.len() < MOST_STATIONS || self.dispensable(line, frame).is_some();
        // The carriers that a capture opens with wait their turn.
        self.was_full |= !has_room && !self.stations.iter().any(Station::is_plain_carrier);
        has_room
    }

    /// The places of the stations that a line may be a by-product of.
    pub fn parents(&self, frame: i64) -> Vec<usize> {
        let mut places: Vec<usize> =
            (0..self.stations.len()).filter(|&place| self.stations[place].is_awake(frame)).collect();
        places.sort_by_cached_key(|&own| descending(self.stations[own].peak));
        places.truncate(MOST_PARENTS);
        places
    }

    /// Gives the line to the station whose by-product it is, if there is one; or says whether one is keyed with it.
    pub fn adopt(&mut self, line: Line, setting: &Setting, own: &Preview, parents: &[(usize, Preview)]) -> Kinship {
        let trace = own.trace(own.grid.bin(line.hz), LINE);
        let (all, held) = (Vec::from_iter(0..trace.len()), steady(&own.trace(own.grid.bin(line.hz), 4 * LINE)));
        // The harmonics of a swept tone only pass through.
        let is_down = key_down(&own.trace(own.grid.bin(line.hz), 4 * LINE));
        let is_passing = !is_down.windows(LASTING).any(|run| !run.contains(&false));
        let mut kinship = Kinship::None;
        for (place, preview) in parents {
            let parent = &mut self.stations[*place];
            // A setting may have taken the parent's lines for its own.
            let is_within = overlap(&setting.lines, &parent.setting.lines);
            let power = if is_within { own.peak(&around(line.hz, ROOM)) } else { line.power };
            let share = power / preview.peak(&parent.setting.lines);
            // A carrier's own sidebands make a station of their own, which takes its place.
            let follows = preview.likeness(&trace, &all) > FOLLOWS
                || ((is_within || is_passing && parent.setting.is_two_sided()) && share < COPY);
            if !follows || replaces(setting, &parent.setting) {
                continue;
            }
            let is_image = parent.setting.lines.contains(&-line.hz)
                || parent.setting.lines.contains(&(2.0 * parent.setting.dial - line.hz));
            let is_tones = setting.is_lone() || setting.is_sideband() || is_within || is_passing;
            let is_copy = preview.likeness(&trace, &held) > FOLLOWS;
            if (is_image && share < IMAGE) || (is_tones && share < LONE_SPUR) || (is_copy && share < COPY) {
                parent
                    .by_products
                    .extend((parent.by_products.len() < MOST_BY_PRODUCTS).then(|| around(line.hz, BY_PRODUCT_ROOM)));
                return Kinship::ByProduct;
            }
            if is_tones || (is_copy && share < IMAGE) {
                kinship = Kinship::Twin;
            }
        }
        kinship
    }

    /// Whether a station that is awake has this setting already. It then takes the new lines in.
    pub fn widen(&mut self, setting: &Setting, line: Line, frame: i64) -> bool {
        let same = self.stations.iter_mut().find(|station| station.is_awake(frame) && station.setting.serves(setting));
        same.map(|station| {
            let (own, new) = (&mut station.setting.lines, &setting.lines);
            if !matches!(setting.mode, Mode::Carrier | Mode::FrequencyShift) {
                *own = own.start.min(new.start)..own.end.max(new.end);
            }
            station.setting.has_carrier |= setting.has_carrier;
            let is_outside = !own.contains(&line.hz) && station.by_products.len() < MOST_BY_PRODUCTS;
            station.by_products.extend(is_outside.then(|| around(line.hz, ROOM)));
        })
        .is_some()
    }

    /// Wakes the station that has this setting, or opens one, from `frame` on.
    pub fn open(&mut self, grid: Grid, setting: Setting, line: Line, frame: i64) -> &mut Station {
        let place = self.stations.iter().position(|station| station.setting.serves(&setting)).unwrap_or_else(|| {
            self.close(frame, |old| !old.is_awake(frame) && overlap(&old.setting.lines, &setting.lines));
            self.opened += 1;
            let mut new = Station::new(self.opened, grid, setting.clone(), frame);
            for mut old in self.stations.extract_if(.., |old| old.is_awake(frame) && replaces(&setting, &old.setting)) {
                new.succeed(&mut old);
                self.closed.push(old.close(frame));
            }
            if let Some(place) = self.dispensable(line, frame).filter(|_| self.stations.len() >= MOST_STATIONS) {
                let old = self.stations.remove(place);
                self.was_full |= old.is_awake(frame) && !old.is_plain_carrier();
                self.ignored.extend(old.is_awake(frame).then(|| Line { hz: old.setting.centre(), power: old.peak }));
                self.closed.push(old.close(frame));
            }
            self.stations.push(new);
            self.stations.len() - 1
        });
        let station = &mut self.stations[place];
        if !station.is_awake(frame) {
            station.by_products.clear();
        }
        station
    }

    pub fn close(&mut self, frame: i64, is_over: impl Fn(&Station) -> bool) {
        self.closed
            .extend(self.stations.extract_if(.., |station| is_over(station)).map(|station| station.close(frame)));
    }

    /// Has each station notch out the others, and note them for its spectrum.
    pub fn adjust(&mut self, scanner: &Scanner, frame: i64) {
        for place in 0..self.stations.len() {
            let own = &self.stations[place];
            let others = || self.stations.iter().filter(|other| other.out.id != own.out.id && other.is_awake(frame));
            let is_apart = |lines: &Range<f64>| {
                let is_among = if own.setting.is_sideband() {
                    overlap(lines, &own.setting.lines) && !own.setting.has_carrier
                } else {
                    lines.contains(&own.setting.centre())
                };
                let may_show_carrier = own.setting.has_carrier || own.setting.mode == Mode::FrequencyShift;
                let holds_carrier = may_show_carrier && lines.contains(&own.setting.dial);
                overlap(lines, &own.setting.passband()) && !is_among && !holds_carrier
            };
            let widened = |lines: Range<f64>| {
                let own = own.setting.lines.start.min(own.setting.dial)..own.setting.lines.end.max(own.setting.dial);
                let reach = NOTCH_REACH * distance(&own, lines.start).min(distance(&own, lines.end));
                lines.start - reach..lines.end + reach
            };
            let notches: Vec<Range<f64>> = others()
                .filter(|other| other.peak > AUDIBLE * own.peak)
                .map(|other| other.setting.lines.clone())
                .filter(is_apart)
                .map(widened)
                .collect();
            let neighbours =
                others().filter(|_| own.is_awake(frame)).flat_map(|other| other.as_neighbour_of(own)).collect();
            let noise = scanner.noise(own.setting.centre());
            self.stations[place].adjust(noise, &notches, neighbours);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kinship {
    None,
    /// Keyed with another station, but too strong to be taken for its spur.
    Twin,
    ByProduct,
}

/// Whether a new setting has the line of an old one as its own carrier.
fn replaces(new: &Setting, old: &Setting) -> bool {
    let reach = if new.mode == Mode::Phase { 2.0 * ROOM } else { ROOM };
    let middle = f64::midpoint(old.lines.start, old.lines.end);
    // A shifted signal may open on one of its tones.
    old.is_lone() && (new.has_carrier || new.mode == Mode::FrequencyShift) && (new.centre() - middle).abs() < reach
}
