//! A beacon's frequency: against its channel, and from burst to burst.

use crate::analysis::Estimate;
use crate::analysis::beacon::{Burst, Radio};
use crate::analysis::stats::Line;
use crate::profile::Profile;
use crate::profile::radio::{self, Channel};
use crate::recognition::measure::{Measure, Measures, Reading, Standing};
use crate::units::Hertz;

const AGED: &str = "a beacon in service may have aged that far, so judge one by a profile with a wider carrier-offset";
/// Noise in a scatter of frequencies may be up to this many times what each one's own fit says.
const NOISE_MARGIN: f64 = 1.7;

/// Returns what the capture cannot show.
pub fn measure(bursts: &[(&Burst, &Radio)], profile: &Profile, found: &mut Measures) -> Vec<&'static str> {
    let unseen = [
        offset(bursts, profile, found).map_or(Some("the radio frequency, which takes --centre-frequency"), |()| None),
        stability(bursts, found).map_or(Some("the frequency's stability, which takes 18 bursts"), |()| None),
    ];
    unseen.into_iter().flatten().collect()
}

fn offset(bursts: &[(&Burst, &Radio)], profile: &Profile, found: &mut Measures) -> Option<()> {
    let on_the_dial = |radio: &Radio| Some(Estimate::exact(radio.centre?).plus(radio.modulation.hz));
    let (first, limit) = (bursts[0].1, profile.limit("carrier-offset"));
    let hz = on_the_dial(first)?.value;
    let channel = Channel::nearest(Hertz(first.due.unwrap_or(hz)));
    let due = first.due.unwrap_or(channel.frequency().0);
    let reading = |(index, (burst, radio)): (usize, &(&Burst, &Radio))| {
        let offset = on_the_dial(radio)?.minus(Estimate::exact(due));
        // It may have aged from a channel that is not the nearest.
        let may_have_aged = match first.due {
            Some(_) => channel.may_age_by(offset.value),
            None => Channel::all().iter().any(|own| own.may_age_by(due + offset.value - own.frequency().0)),
        };
        Some(Reading::new(
            offset,
            burst.span.start,
            index,
            if may_have_aged { Standing::Doubtful(AGED) } else { Standing::Solid },
        ))
    };
    let measure = Measure::values(
        "carrier-offset",
        "the carrier of burst # is off by",
        bursts.iter().enumerate().filter_map(reading),
    );
    found.all.push(measure.held_to(limit.map(|limit| channel.setting(limit)).as_ref()));
    found.notes.push(format!(
        "It is on {}; carrier-offset is taken from {}.",
        Hertz(hz).on_the_dial(),
        Hertz(due).on_the_dial()
    ));
    found.radio_frequency = Some(Hertz(hz));
    Some(())
}

/// Over the last bursts, by when the beacon has had most time to warm up.
fn stability(bursts: &[(&Burst, &Radio)], found: &mut Measures) -> Option<()> {
    let last = &bursts[bursts.len().checked_sub(radio::bursts_for_stability())?..];
    let rms = |of: &dyn Fn([Estimate; 2]) -> f64| {
        (last.iter().map(|(_, radio)| of(radio.modulation.later_hz).powi(2)).sum::<f64>() / last.len() as f64).sqrt()
    };
    let noise = rms(&|[first, _]| first.sigma);
    let less_noise =
        |scatter: f64| Estimate::between((scatter.powi(2) - (NOISE_MARGIN * noise).powi(2)).max(0.0).sqrt(), scatter);
    let allan = rms(&|[first, second]| first.value - second.value) / 2f64.sqrt();
    let in_minutes = last.iter().map(|(burst, radio)| {
        (
            burst.span.start / 60.0,
            radio.centre.unwrap_or(0.0) - last[0].1.centre.unwrap_or(0.0) + radio.modulation.later_hz[0].value,
            1.0,
        )
    });
    let line = Line::fit(in_minutes);
    let one = |id, phrase, value| {
        Measure::values(id, phrase, [Reading::new(value, last[0].0.span.start, 0, Standing::Solid)])
    };
    found.all.extend([
        one("short-term-stability", "the frequency changes from one 100 ms to the next by", less_noise(allan)),
        one(
            "frequency-slope",
            "the frequency drifts in a minute by",
            Estimate::new(line.slope.abs(), noise / line.moment.sqrt()),
        ),
        one("frequency-residual", "the frequency scatters about its drift by", less_noise(line.scatter.sqrt())),
    ]);
    found.notes.push(
        "The stability includes the receiver's own, so that needs a reference far better than 1 part in a billion."
            .into(),
    );
    Some(())
}
