//! The swept tone of a 121.5 MHz homing beacon.

use super::{Draft, Mark, Pattern, Wave};
use crate::error::{Result, invalid};
use crate::units::{Hertz, Seconds};

pub fn sweeps(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let (high, low, per_second) = (settings.hertz("high"), settings.hertz("low"), settings.number("sweep-rate"));
    if high <= low {
        invalid!("--high {high} must be above --low {low}; use --direction to turn the sweep round");
    }
    let span = Hertz(high.0 - low.0);
    draft.check("sweep-span", span.0, &format!("a sweep over {span}"));
    let wave = if settings.is("direction", "down") { Wave::Sweep(high, low) } else { Wave::Sweep(low, high) };
    let count = (settings.number("duration") * per_second).round().max(1.0);
    Ok(Pattern::of([Mark::new(wave, Seconds(1.0 / per_second), Seconds(0.0))]).repeat(count as usize))
}
