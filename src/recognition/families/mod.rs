//! The table of families. Each brings its own recogniser and measures; adding one edits this list and nothing else.

mod beacon;
mod dashes;
mod digital;
mod homing;
mod keyed;
mod morse;
mod nav_warning;
pub mod radar;
mod survival;
mod two_tone;

use super::family::Family;

/// From the most distinctive down: each has its pick of what those before it have left.
pub static FAMILIES: [Family; 9] = [
    radar::FAMILY,
    beacon::FAMILY,
    digital::FAMILY,
    homing::FAMILY,
    two_tone::FAMILY,
    survival::FAMILY,
    nav_warning::FAMILY,
    morse::FAMILY,
    dashes::FAMILY,
];
