//! Component mappings, which keys hold as a byte for each channel.

use ash::vk::{ComponentMapping, ComponentSwizzle as Source};
use scoria_jit::U32;

use crate::format::{Colour, Format};

pub(super) fn key_of(mapping: ComponentMapping) -> [u8; 4] {
    [mapping.r, mapping.g, mapping.b, mapping.a].map(|source| source.as_raw() as u8)
}

pub(super) fn apply(key: [u8; 4], colour: Colour, format: &Format) -> Colour {
    std::array::from_fn(|channel| match Source::from_raw(key[channel].into()) {
        Source::IDENTITY => colour[channel],
        Source::ZERO => U32::from(0),
        Source::ONE => format.default_channel(3),
        // R, G, B and A follow each other, and any other byte must still name a channel.
        source => colour[(source.as_raw() - Source::R.as_raw()) as usize % 4],
    })
}

/// Reads one in place of alpha, which a border colour could otherwise set.
pub(super) fn opaque(mapping: ComponentMapping) -> ComponentMapping {
    let without_alpha = |source| match source {
        Source::A => Source::ONE,
        other => other,
    };
    ComponentMapping {
        r: without_alpha(mapping.r),
        g: without_alpha(mapping.g),
        b: without_alpha(mapping.b),
        a: match mapping.a {
            Source::IDENTITY => Source::ONE,
            other => without_alpha(other),
        },
    }
}
