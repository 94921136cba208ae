//! The formats that Scoria knows, one to a row. Nothing depends on how Vulkan numbers them.

mod compressed;
mod plain;
mod planes;

use ash::vk;

use super::Format;
pub(crate) use compressed::Compressed;
use plain::PLAIN;
pub use planes::{PlaneFormat, planes_of};

impl Format {
    /// Gives `None` for unknown formats and for those with several planes.
    pub fn of(name: vk::Format) -> Option<Format> {
        match PLAIN.iter().find(|format| format.name == name) {
            Some(&format) => Some(format),
            None => Compressed::of(name).map(|row| row.format),
        }
    }
}
