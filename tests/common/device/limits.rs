//! The kinds of device, and their limits as the profiles state them.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    TwoTone,
    NavWarning,
    TwelveDash,
    Sos,
    Homing,
}

/// Harmonics of a two-tone alarm, as RMS over the fundamental: seatone's reading of "near sine" in 80.317(b).
pub const DISTORTION: Limit = Limit { id: "harmonics", min: None, max: Some(0.2), range: 0.2 };
/// A last low tone of this many seconds is a coast station's tail.
pub const COAST_TAIL: Limit = Limit { id: "coast-tail", min: Some(1.0), max: Some(15.0), range: 14.0 };

static PROFILES: LazyLock<[toml::Table; 5]> = LazyLock::new(|| {
    Kind::ALL.map(|kind| {
        let path = format!("{}/profiles/{}.toml", env!("CARGO_MANIFEST_DIR"), kind.profile());
        std::fs::read_to_string(path).unwrap().parse().unwrap()
    })
});

impl Kind {
    pub const ALL: [Self; 5] = [Self::TwoTone, Self::NavWarning, Self::TwelveDash, Self::Sos, Self::Homing];

    pub fn profile(self) -> &'static str {
        ["two-tone", "nav-warning", "twelve-dash", "sos", "homing"][self as usize]
    }

    pub fn is_telegraph(self) -> bool {
        matches!(self, Self::TwelveDash | Self::Sos)
    }

    pub fn limit(self, id: &'static str) -> Limit {
        let table = &PROFILES[self as usize]["limits"][id];
        let (min, max) = (table.get("min").map(quantity), table.get("max").map(quantity));
        // The one limit with no top is a sweep's span, which cannot exceed the band that it must stay in.
        let top = max.unwrap_or_else(|| self.limit("sweep-limits").range);
        Limit { id, min, max, range: top - min.unwrap_or(0.0) }
    }

    pub fn pitch_limit(self, is_low: bool) -> Limit {
        self.limit(match self {
            Self::TwoTone if is_low => "low-frequency",
            Self::TwoTone => "high-frequency",
            Self::Homing => "sweep-limits",
            _ => "tone-frequency",
        })
    }
}

fn quantity(value: &toml::Value) -> f64 {
    match value {
        toml::Value::Integer(whole) => *whole as f64,
        toml::Value::String(text) => text.strip_suffix(" ms").unwrap().parse::<f64>().unwrap() / 1000.0,
        other => other.as_float().unwrap(),
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub id: &'static str,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The width of what is allowed.
    pub range: f64,
}

impl Limit {
    /// How far `value` is outside, as a share of the range; negative inside.
    pub fn excess(&self, value: f64) -> f64 {
        let under = self.min.map_or(f64::MIN, |min| min - value);
        let over = self.max.map_or(f64::MIN, |max| value - max);
        under.max(over) / self.range
    }

    pub fn above(&self, excess: f64) -> f64 {
        self.max.unwrap() + excess * self.range
    }

    pub fn below(&self, excess: f64) -> f64 {
        self.min.unwrap() - excess * self.range
    }
}
