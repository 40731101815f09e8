//! Renders a test call into memory, as samples and as the bytes of a WAV file.
//!
//!     cargo run --example render_into_buffer

use seatone::{Error, Profile, Recipe};

fn main() -> Result<(), Error> {
    // Parameters have the names and the units of the command line's flags.
    let recipe = Recipe::new(&Profile::load("dsc-vhf")?).set("from", "199000123")?.set("rate", "22.05k")?;

    let audio = recipe.audio()?;
    println!("{} samples at {} Hz", audio.samples.len(), audio.rate);

    let mut wav = Vec::new();
    recipe.write_wav(&mut wav)?;
    println!("{} bytes of WAV", wav.len());
    Ok(())
}
