//! Every test that needs no sound server. They are one binary, which links once.

#[path = "../common/mod.rs"]
mod common;

mod accounting;
mod beacons;
mod calls;
mod captures;
mod channels;
mod copying;
mod device_model;
mod devices;
mod digital;
mod docs;
mod filing;
mod formats;
mod golden;
mod habits;
mod invariance;
mod limits;
mod modems;
mod monte_carlo;
mod neighbours;
mod pipes;
mod printing;
mod profiles;
mod radio;
mod receivers;
mod render;
mod reports;
mod structure;
mod transmitters;
