//! A sound card as it is listed.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub name: String,
    pub id: String,
    pub direction: Direction,
    pub default: bool,
    pub rate: u32,
    pub channels: usize,
    pub format: String,
}
