//! The formats whose texels stand alone in one plane.

use ash::vk::Format as F;

use crate::format::Numeric::{
    Float, SharedExponent, Sint, Snorm, Srgb, Sscaled, Uint, Unorm, Uscaled,
};
use crate::format::{Field, Format, Numeric};

/// It is searched in order, so the commonest formats come first.
#[rustfmt::skip]
pub(super) static PLAIN: &[Format] = &[
    row(F::R8G8B8A8_UNORM,             Unorm,          "rgba", &[8; 4]),
    row(F::R8G8B8A8_SNORM,             Snorm,          "rgba", &[8; 4]),
    row(F::R8G8B8A8_USCALED,           Uscaled,        "rgba", &[8; 4]),
    row(F::R8G8B8A8_SSCALED,           Sscaled,        "rgba", &[8; 4]),
    row(F::R8G8B8A8_UINT,              Uint,           "rgba", &[8; 4]),
    row(F::R8G8B8A8_SINT,              Sint,           "rgba", &[8; 4]),
    row(F::R8G8B8A8_SRGB,              Srgb,           "rgba", &[8; 4]),

    row(F::B8G8R8A8_UNORM,             Unorm,          "bgra", &[8; 4]),
    row(F::B8G8R8A8_SNORM,             Snorm,          "bgra", &[8; 4]),
    row(F::B8G8R8A8_USCALED,           Uscaled,        "bgra", &[8; 4]),
    row(F::B8G8R8A8_SSCALED,           Sscaled,        "bgra", &[8; 4]),
    row(F::B8G8R8A8_UINT,              Uint,           "bgra", &[8; 4]),
    row(F::B8G8R8A8_SINT,              Sint,           "bgra", &[8; 4]),
    row(F::B8G8R8A8_SRGB,              Srgb,           "bgra", &[8; 4]),

    row(F::R32_UINT,                   Uint,           "r",    &[32]),
    row(F::R32_SINT,                   Sint,           "r",    &[32]),
    row(F::R32_SFLOAT,                 Float,          "r",    &[32]),

    row(F::R32G32_UINT,                Uint,           "rg",   &[32; 2]),
    row(F::R32G32_SINT,                Sint,           "rg",   &[32; 2]),
    row(F::R32G32_SFLOAT,              Float,          "rg",   &[32; 2]),

    row(F::R32G32B32_UINT,             Uint,           "rgb",  &[32; 3]),
    row(F::R32G32B32_SINT,             Sint,           "rgb",  &[32; 3]),
    row(F::R32G32B32_SFLOAT,           Float,          "rgb",  &[32; 3]),

    row(F::R32G32B32A32_UINT,          Uint,           "rgba", &[32; 4]),
    row(F::R32G32B32A32_SINT,          Sint,           "rgba", &[32; 4]),
    row(F::R32G32B32A32_SFLOAT,        Float,          "rgba", &[32; 4]),

    row(F::A8B8G8R8_UNORM_PACK32,      Unorm,          "rgba", &[8; 4]),
    row(F::A8B8G8R8_SNORM_PACK32,      Snorm,          "rgba", &[8; 4]),
    row(F::A8B8G8R8_USCALED_PACK32,    Uscaled,        "rgba", &[8; 4]),
    row(F::A8B8G8R8_SSCALED_PACK32,    Sscaled,        "rgba", &[8; 4]),
    row(F::A8B8G8R8_UINT_PACK32,       Uint,           "rgba", &[8; 4]),
    row(F::A8B8G8R8_SINT_PACK32,       Sint,           "rgba", &[8; 4]),
    row(F::A8B8G8R8_SRGB_PACK32,       Srgb,           "rgba", &[8; 4]),

    row(F::R8_UNORM,                   Unorm,          "r",    &[8]),
    row(F::R8_SNORM,                   Snorm,          "r",    &[8]),
    row(F::R8_USCALED,                 Uscaled,        "r",    &[8]),
    row(F::R8_SSCALED,                 Sscaled,        "r",    &[8]),
    row(F::R8_UINT,                    Uint,           "r",    &[8]),
    row(F::R8_SINT,                    Sint,           "r",    &[8]),
    row(F::R8_SRGB,                    Srgb,           "r",    &[8]),

    row(F::R8G8_UNORM,                 Unorm,          "rg",   &[8; 2]),
    row(F::R8G8_SNORM,                 Snorm,          "rg",   &[8; 2]),
    row(F::R8G8_USCALED,               Uscaled,        "rg",   &[8; 2]),
    row(F::R8G8_SSCALED,               Sscaled,        "rg",   &[8; 2]),
    row(F::R8G8_UINT,                  Uint,           "rg",   &[8; 2]),
    row(F::R8G8_SINT,                  Sint,           "rg",   &[8; 2]),
    row(F::R8G8_SRGB,                  Srgb,           "rg",   &[8; 2]),

    row(F::R8G8B8_UNORM,               Unorm,          "rgb",  &[8; 3]),
    row(F::R8G8B8_SNORM,               Snorm,          "rgb",  &[8; 3]),
    row(F::R8G8B8_USCALED,             Uscaled,        "rgb",  &[8; 3]),
    row(F::R8G8B8_SSCALED,             Sscaled,        "rgb",  &[8; 3]),
    row(F::R8G8B8_UINT,                Uint,           "rgb",  &[8; 3]),
    row(F::R8G8B8_SINT,                Sint,           "rgb",  &[8; 3]),
    row(F::R8G8B8_SRGB,                Srgb,           "rgb",  &[8; 3]),

    row(F::B8G8R8_UNORM,               Unorm,          "bgr",  &[8; 3]),
    row(F::B8G8R8_SNORM,               Snorm,          "bgr",  &[8; 3]),
    row(F::B8G8R8_USCALED,             Uscaled,        "bgr",  &[8; 3]),
    row(F::B8G8R8_SSCALED,             Sscaled,        "bgr",  &[8; 3]),
    row(F::B8G8R8_UINT,                Uint,           "bgr",  &[8; 3]),
    row(F::B8G8R8_SINT,                Sint,           "bgr",  &[8; 3]),
    row(F::B8G8R8_SRGB,                Srgb,           "bgr",  &[8; 3]),

    row(F::R16_UNORM,                  Unorm,          "r",    &[16]),
    row(F::R16_SNORM,                  Snorm,          "r",    &[16]),
    row(F::R16_USCALED,                Uscaled,        "r",    &[16]),
    row(F::R16_SSCALED,                Sscaled,        "r",    &[16]),
    row(F::R16_UINT,                   Uint,           "r",    &[16]),
    row(F::R16_SINT,                   Sint,           "r",    &[16]),
    row(F::R16_SFLOAT,                 Float,          "r",    &[16]),

    row(F::R16G16_UNORM,               Unorm,          "rg",   &[16; 2]),
    row(F::R16G16_SNORM,               Snorm,          "rg",   &[16; 2]),
    row(F::R16G16_USCALED,             Uscaled,        "rg",   &[16; 2]),
    row(F::R16G16_SSCALED,             Sscaled,        "rg",   &[16; 2]),
    row(F::R16G16_UINT,                Uint,           "rg",   &[16; 2]),
    row(F::R16G16_SINT,                Sint,           "rg",   &[16; 2]),
    row(F::R16G16_SFLOAT,              Float,          "rg",   &[16; 2]),

    row(F::R16G16B16_UNORM,            Unorm,          "rgb",  &[16; 3]),
    row(F::R16G16B16_SNORM,            Snorm,          "rgb",  &[16; 3]),
    row(F::R16G16B16_USCALED,          Uscaled,        "rgb",  &[16; 3]),
    row(F::R16G16B16_SSCALED,          Sscaled,        "rgb",  &[16; 3]),
    row(F::R16G16B16_UINT,             Uint,           "rgb",  &[16; 3]),
    row(F::R16G16B16_SINT,             Sint,           "rgb",  &[16; 3]),
    row(F::R16G16B16_SFLOAT,           Float,          "rgb",  &[16; 3]),

    row(F::R16G16B16A16_UNORM,         Unorm,          "rgba", &[16; 4]),
    row(F::R16G16B16A16_SNORM,         Snorm,          "rgba", &[16; 4]),
    row(F::R16G16B16A16_USCALED,       Uscaled,        "rgba", &[16; 4]),
    row(F::R16G16B16A16_SSCALED,       Sscaled,        "rgba", &[16; 4]),
    row(F::R16G16B16A16_UINT,          Uint,           "rgba", &[16; 4]),
    row(F::R16G16B16A16_SINT,          Sint,           "rgba", &[16; 4]),
    row(F::R16G16B16A16_SFLOAT,        Float,          "rgba", &[16; 4]),

    row(F::A2R10G10B10_UNORM_PACK32,   Unorm,          "bgra", &[10, 10, 10, 2]),
    row(F::A2R10G10B10_SNORM_PACK32,   Snorm,          "bgra", &[10, 10, 10, 2]),
    row(F::A2R10G10B10_USCALED_PACK32, Uscaled,        "bgra", &[10, 10, 10, 2]),
    row(F::A2R10G10B10_SSCALED_PACK32, Sscaled,        "bgra", &[10, 10, 10, 2]),
    row(F::A2R10G10B10_UINT_PACK32,    Uint,           "bgra", &[10, 10, 10, 2]),
    row(F::A2R10G10B10_SINT_PACK32,    Sint,           "bgra", &[10, 10, 10, 2]),

    row(F::A2B10G10R10_UNORM_PACK32,   Unorm,          "rgba", &[10, 10, 10, 2]),
    row(F::A2B10G10R10_SNORM_PACK32,   Snorm,          "rgba", &[10, 10, 10, 2]),
    row(F::A2B10G10R10_USCALED_PACK32, Uscaled,        "rgba", &[10, 10, 10, 2]),
    row(F::A2B10G10R10_SSCALED_PACK32, Sscaled,        "rgba", &[10, 10, 10, 2]),
    row(F::A2B10G10R10_UINT_PACK32,    Uint,           "rgba", &[10, 10, 10, 2]),
    row(F::A2B10G10R10_SINT_PACK32,    Sint,           "rgba", &[10, 10, 10, 2]),

    row(F::B10G11R11_UFLOAT_PACK32,    Float,          "rgb",  &[11, 11, 10]),
    row(F::E5B9G9R9_UFLOAT_PACK32,     SharedExponent, "rgbx", &[9, 9, 9, 5]),

    row(F::D16_UNORM,                  Unorm,          "r",    &[16]),
    row(F::X8_D24_UNORM_PACK32,        Unorm,          "rx",   &[24, 8]),
    row(F::D32_SFLOAT,                 Float,          "r",    &[32]),
    row(F::S8_UINT,                    Uint,           "r",    &[8]),

    row(F::R4G4_UNORM_PACK8,           Unorm,          "gr",   &[4; 2]),
    row(F::R4G4B4A4_UNORM_PACK16,      Unorm,          "abgr", &[4; 4]),
    row(F::B4G4R4A4_UNORM_PACK16,      Unorm,          "argb", &[4; 4]),
    row(F::A4R4G4B4_UNORM_PACK16,      Unorm,          "bgra", &[4; 4]),
    row(F::A4B4G4R4_UNORM_PACK16,      Unorm,          "rgba", &[4; 4]),
    row(F::R5G6B5_UNORM_PACK16,        Unorm,          "bgr",  &[5, 6, 5]),
    row(F::B5G6R5_UNORM_PACK16,        Unorm,          "rgb",  &[5, 6, 5]),
    row(F::R5G5B5A1_UNORM_PACK16,      Unorm,          "abgr", &[1, 5, 5, 5]),
    row(F::B5G5R5A1_UNORM_PACK16,      Unorm,          "argb", &[1, 5, 5, 5]),
    row(F::A1R5G5B5_UNORM_PACK16,      Unorm,          "bgra", &[5, 5, 5, 1]),
    row(F::A1B5G5R5_UNORM_PACK16_KHR,  Unorm,          "rgba", &[5, 5, 5, 1]),
    row(F::A8_UNORM_KHR,               Unorm,          "a",    &[8]),

    padded(F::R10X6_UNORM_PACK16,       "r",  &[16],    6),
    padded(F::R10X6G10X6_UNORM_2PACK16, "rg", &[16; 2], 6),
    padded(F::R12X4_UNORM_PACK16,       "r",  &[16],    4),
    padded(F::R12X4G12X4_UNORM_2PACK16, "rg", &[16; 2], 4),
    padded(F::R10X6G10X6B10X6A10X6_UNORM_4PACK16, "rgba", &[16; 4], 6),

    row(F::R64_UINT,                   Uint,           "r",    &[64]),
    row(F::R64_SINT,                   Sint,           "r",    &[64]),
    row(F::R64G64_UINT,                Uint,           "rg",   &[64; 2]),
    row(F::R64G64_SINT,                Sint,           "rg",   &[64; 2]),
    row(F::R64G64B64_UINT,             Uint,           "rgb",  &[64; 3]),
    row(F::R64G64B64_SINT,             Sint,           "rgb",  &[64; 3]),
    row(F::R64G64B64A64_UINT,          Uint,           "rgba", &[64; 4]),
    row(F::R64G64B64A64_SINT,          Sint,           "rgba", &[64; 4]),

    luma_pairs(F::G8B8G8R8_422_UNORM, "gbxr"),
    luma_pairs(F::B8G8R8G8_422_UNORM, "bgrx"),
];

/// Green is the first of the two samples of luma.
const fn luma_pairs(name: F, order: &str) -> Format {
    let mut format = row(name, Unorm, order, &[8; 4]);
    format.block = [2, 1];
    format
}

/// `order` names the fields from the lowest bit up, with `x` for one that is no channel, and
/// `widths` gives their bits.
const fn row(name: F, numeric: Numeric, order: &str, widths: &[u8]) -> Format {
    let mut channels = [Field::ABSENT; 4];
    let mut offset = 0_u16;
    let mut index = 0;
    while index < widths.len() {
        let bits = widths[index];
        if let Some(channel) = channel_named(order.as_bytes()[index]) {
            channels[channel].offset = offset as u8;
            channels[channel].bits = bits;
        }
        offset += bits as u16;
        index += 1;
    }
    Format {
        name,
        bytes: (offset / 8) as u8,
        block: [1, 1],
        numeric,
        channels,
    }
}

/// A normalised format whose channels each leave their lowest `padding` bits unused.
const fn padded(name: F, order: &str, widths: &[u8], padding: u8) -> Format {
    let mut format = row(name, Unorm, order, widths);
    let mut channel = 0;
    while channel < format.channels.len() {
        if format.channels[channel].bits > 0 {
            format.channels[channel].padding = padding;
        }
        channel += 1;
    }
    format
}

const fn channel_named(letter: u8) -> Option<usize> {
    match letter {
        b'r' => Some(0),
        b'g' => Some(1),
        b'b' => Some(2),
        b'a' => Some(3),
        _ => None,
    }
}
