//! The kinds of signal, and their names in a profile.

/// The families of signal that seatone can build and measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    TwoTone,
    NavWarning,
    TwelveDash,
    Sos,
    Morse,
    SurvivalCraft,
    Racon,
    Sart,
    Homing,
    Dsc,
    Nbdp,
    Navtex,
    Beacon,
}

impl Kind {
    pub(super) const NAMES: [(&str, Self); 13] = [
        ("two-tone", Self::TwoTone),
        ("nav-warning", Self::NavWarning),
        ("twelve-dash", Self::TwelveDash),
        ("sos", Self::Sos),
        ("morse", Self::Morse),
        ("survival-craft", Self::SurvivalCraft),
        ("racon", Self::Racon),
        ("sart", Self::Sart),
        ("homing", Self::Homing),
        ("dsc", Self::Dsc),
        ("nbdp", Self::Nbdp),
        ("navtex", Self::Navtex),
        ("epirb-406", Self::Beacon),
    ];

    pub fn is_radar(self) -> bool {
        matches!(self, Self::Racon | Self::Sart)
    }

    pub fn is_digital(self) -> bool {
        matches!(self, Self::Dsc | Self::Nbdp | Self::Navtex | Self::Beacon)
    }
}
