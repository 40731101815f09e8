//! The spectrogram, as a small PNG inside SVG axes.

use base64::Engine;

use super::charts::{Axes, WIDE};
use crate::analysis::Overview;
use crate::units::{Notation, Unit};

const RANGE_DB: f32 = 60.0;
/// Few shades keep a noisy picture small.
const SHADES: u8 = 16;

pub fn draw(overview: &Overview, seconds: f64) -> Option<String> {
    let bins = overview.columns.first()?.power.len();
    let picture = base64::engine::general_purpose::STANDARD.encode(png(overview, bins)?);
    let mut place = None;
    let values = 0.0..(bins as f64 - 0.5) * overview.bin_hz;
    let axes = Axes { size: (WIDE, 170), times: 0.0..seconds, notation: Notation::Seconds, values, unit: Unit::Hertz };
    let svg = axes.draw(|chart| {
        place = Some(chart.plotting_area().get_pixel_range());
        Some(())
    })?;
    let (x, y) = place?;
    let covered = (overview.columns.len() as f64 * overview.column_seconds() / seconds).min(1.0);
    let image = format!(
        r#"<image x="{}" y="{}" width="{:.1}" height="{}" preserveAspectRatio="none" href="data:image/png;base64,{picture}"/></svg>"#,
        x.start,
        y.start,
        x.len() as f64 * covered,
        y.len()
    );
    Some(svg.replace("</svg>", &image))
}

fn png(overview: &Overview, bins: usize) -> Option<Vec<u8>> {
    let top = overview.columns.iter().flat_map(|column| &column.power).fold(1e-12f32, |top, &power| top.max(power));
    let shade = |power: f32| {
        ((1.0 + 10.0 * (power / top).log10() / RANGE_DB) * f32::from(SHADES)).clamp(0.0, f32::from(SHADES - 1)) as u8
    };
    let pixels: Vec<u8> =
        (0..bins).rev().flat_map(|bin| overview.columns.iter().map(move |column| shade(column.power[bin]))).collect();
    // From white to dark blue, which also prints well.
    let palette = (0..SHADES).flat_map(|shade| {
        let depth = (f32::from(shade) / f32::from(SHADES - 1)).powf(1.5);
        [245.0, 220.0, 165.0].map(|drop: f32| (255.0 - drop * depth) as u8)
    });
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, overview.columns.len() as u32, bins as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.collect::<Vec<u8>>());
    encoder.write_header().ok()?.write_image_data(&pixels).ok()?;
    Some(bytes)
}
