//! From sounds to transmissions and their measures.

pub mod families;
pub mod measure;
