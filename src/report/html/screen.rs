//! A radar reply as a plan position indicator paints it: outward from the beacon, a beam wide.

use crate::code::METRES_PER_SECOND_OF_ECHO;

const NAUTICAL_MILE: f64 = 1852.0;
/// Where the beacon is put for the picture, in miles and degrees, and the radar's beam width.
const BEACON_RANGE: f64 = 2.0;
const BEARING: f64 = 55.0;
const BEAM: f64 = 5.0;
/// Own ship's place in the picture, and the radius of the screen.
const CENTRE: (f64, f64) = (165.0, 125.0);
const RADIUS: f64 = 120.0;

/// `pulses` are in seconds after the echo of the beacon itself would return.
pub fn draw(pulses: &[(f64, f64)]) -> Option<String> {
    let miles = |delay: f64| (BEACON_RANGE + delay * METRES_PER_SECOND_OF_ECHO / NAUTICAL_MILE).max(0.0);
    let reach = miles(pulses.last()?.1);
    let scale = [3.0, 6.0, 12.0, 24.0, 48.0, 96.0].into_iter().find(|&scale| scale > reach).unwrap_or(reach);
    let at = |range: f64, bearing: f64| {
        let (east, north) = bearing.to_radians().sin_cos();
        (CENTRE.0 + RADIUS * range / scale * east, CENTRE.1 - RADIUS * range / scale * north)
    };
    let circle = |(x, y): (f64, f64), radius: f64, style: &str| {
        format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {style}/>"#)
    };
    let mut svg = format!(r#"<svg viewBox="0 0 330 250">{}"#, circle(CENTRE, RADIUS, r##"fill="#07170e""##));
    svg.extend((1..=6).map(|ring| circle(CENTRE, RADIUS * f64::from(ring) / 6.0, r##"fill="none" stroke="#1f5236""##)));
    svg += &format!(r##"<path d="M{} {}v-{RADIUS}" stroke="#3f8f62"/>"##, CENTRE.0, CENTRE.1);
    for &(start, end) in pulses {
        let corners = [(start, -BEAM), (start, BEAM), (end, BEAM), (end, -BEAM)]
            .map(|(delay, side)| at(miles(delay), BEARING + side / 2.0));
        let points = corners.map(|(x, y)| format!("{x:.1},{y:.1}")).join(" ");
        svg += &format!(r##"<polygon points="{points}" fill="#8dffb0" stroke="#8dffb0" stroke-width=".5"/>"##);
    }
    svg += &circle(at(BEACON_RANGE, BEARING), 2.5, r##"fill="none" stroke="#ffd24d""##);
    let label = |y: u32, text: String| format!(r##"<text x="0" y="{y}" font-size="11" fill="#566173">{text}</text>"##);
    Some(
        svg + &label(14, format!("{scale:.0} NM range"))
            + &label(232, "Beacon (ring)".into())
            + &label(246, format!("set at {BEACON_RANGE} NM"))
            + "</svg>",
    )
}
