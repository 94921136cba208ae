//! The compressed formats, and what each decodes to.

use ash::vk::Format as F;

use crate::format::Numeric::{Float, Snorm, Srgb, Unorm};
use crate::format::compressed::Scheme::{
    self, Astc, Bc1Rgb, Bc1Rgba, Bc2, Bc3, Bc6hSigned, Bc6hUnsigned, Bc7, Eac, Etc2Rgb, Etc2Rgba1,
    Etc2Rgba8, Rgtc,
};
use crate::format::{Field, Format, Numeric};

pub(crate) struct Compressed {
    pub format: Format,
    pub scheme: Scheme,
    /// The plain format that the scheme's decoder writes.
    decoded: F,
    /// The other format that may view the same blocks, if it decodes them to other bits. One that
    /// differs only in gamma does not, except in ASTC.
    second_decoding: Option<F>,
}

#[rustfmt::skip]
static COMPRESSED: &[Compressed] = &[
    //  name                          numeric block  bytes scheme        decoded                 second decoding
    row(F::BC1_RGB_UNORM_BLOCK,       Unorm, [4, 4],   8,  Bc1Rgb,       F::R8G8B8A8_UNORM,      None),
    row(F::BC1_RGB_SRGB_BLOCK,        Srgb,  [4, 4],   8,  Bc1Rgb,       F::R8G8B8A8_SRGB,       None),
    row(F::BC1_RGBA_UNORM_BLOCK,      Unorm, [4, 4],   8,  Bc1Rgba,      F::R8G8B8A8_UNORM,      None),
    row(F::BC1_RGBA_SRGB_BLOCK,       Srgb,  [4, 4],   8,  Bc1Rgba,      F::R8G8B8A8_SRGB,       None),
    row(F::BC2_UNORM_BLOCK,           Unorm, [4, 4],   16, Bc2,          F::R8G8B8A8_UNORM,      None),
    row(F::BC2_SRGB_BLOCK,            Srgb,  [4, 4],   16, Bc2,          F::R8G8B8A8_SRGB,       None),
    row(F::BC3_UNORM_BLOCK,           Unorm, [4, 4],   16, Bc3,          F::R8G8B8A8_UNORM,      None),
    row(F::BC3_SRGB_BLOCK,            Srgb,  [4, 4],   16, Bc3,          F::R8G8B8A8_SRGB,       None),
    row(F::BC4_UNORM_BLOCK,           Unorm, [4, 4],   8,  Rgtc,         F::R16_UNORM,           Some(F::BC4_SNORM_BLOCK)),
    row(F::BC4_SNORM_BLOCK,           Snorm, [4, 4],   8,  Rgtc,         F::R16_SNORM,           Some(F::BC4_UNORM_BLOCK)),
    row(F::BC5_UNORM_BLOCK,           Unorm, [4, 4],   16, Rgtc,         F::R16G16_UNORM,        Some(F::BC5_SNORM_BLOCK)),
    row(F::BC5_SNORM_BLOCK,           Snorm, [4, 4],   16, Rgtc,         F::R16G16_SNORM,        Some(F::BC5_UNORM_BLOCK)),
    row(F::BC6H_UFLOAT_BLOCK,         Float, [4, 4],   16, Bc6hUnsigned, F::R16G16B16A16_SFLOAT, Some(F::BC6H_SFLOAT_BLOCK)),
    row(F::BC6H_SFLOAT_BLOCK,         Float, [4, 4],   16, Bc6hSigned,   F::R16G16B16A16_SFLOAT, Some(F::BC6H_UFLOAT_BLOCK)),
    row(F::BC7_UNORM_BLOCK,           Unorm, [4, 4],   16, Bc7,          F::R8G8B8A8_UNORM,      None),
    row(F::BC7_SRGB_BLOCK,            Srgb,  [4, 4],   16, Bc7,          F::R8G8B8A8_SRGB,       None),

    row(F::ETC2_R8G8B8_UNORM_BLOCK,   Unorm, [4, 4],   8,  Etc2Rgb,      F::B8G8R8A8_UNORM,      None),
    row(F::ETC2_R8G8B8_SRGB_BLOCK,    Srgb,  [4, 4],   8,  Etc2Rgb,      F::B8G8R8A8_SRGB,       None),
    row(F::ETC2_R8G8B8A1_UNORM_BLOCK, Unorm, [4, 4],   8,  Etc2Rgba1,    F::B8G8R8A8_UNORM,      None),
    row(F::ETC2_R8G8B8A1_SRGB_BLOCK,  Srgb,  [4, 4],   8,  Etc2Rgba1,    F::B8G8R8A8_SRGB,       None),
    row(F::ETC2_R8G8B8A8_UNORM_BLOCK, Unorm, [4, 4],   16, Etc2Rgba8,    F::B8G8R8A8_UNORM,      None),
    row(F::ETC2_R8G8B8A8_SRGB_BLOCK,  Srgb,  [4, 4],   16, Etc2Rgba8,    F::B8G8R8A8_SRGB,       None),
    row(F::EAC_R11_UNORM_BLOCK,       Unorm, [4, 4],   8,  Eac,          F::R16_UNORM,           Some(F::EAC_R11_SNORM_BLOCK)),
    row(F::EAC_R11_SNORM_BLOCK,       Snorm, [4, 4],   8,  Eac,          F::R16_SNORM,           Some(F::EAC_R11_UNORM_BLOCK)),
    row(F::EAC_R11G11_UNORM_BLOCK,    Unorm, [4, 4],   16, Eac,          F::R16G16_UNORM,        Some(F::EAC_R11G11_SNORM_BLOCK)),
    row(F::EAC_R11G11_SNORM_BLOCK,    Snorm, [4, 4],   16, Eac,          F::R16G16_SNORM,        Some(F::EAC_R11G11_UNORM_BLOCK)),

    row(F::ASTC_4X4_UNORM_BLOCK,      Unorm, [4, 4],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_4X4_SRGB_BLOCK)),
    row(F::ASTC_4X4_SRGB_BLOCK,       Srgb,  [4, 4],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_4X4_UNORM_BLOCK)),
    row(F::ASTC_5X4_UNORM_BLOCK,      Unorm, [5, 4],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_5X4_SRGB_BLOCK)),
    row(F::ASTC_5X4_SRGB_BLOCK,       Srgb,  [5, 4],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_5X4_UNORM_BLOCK)),
    row(F::ASTC_5X5_UNORM_BLOCK,      Unorm, [5, 5],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_5X5_SRGB_BLOCK)),
    row(F::ASTC_5X5_SRGB_BLOCK,       Srgb,  [5, 5],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_5X5_UNORM_BLOCK)),
    row(F::ASTC_6X5_UNORM_BLOCK,      Unorm, [6, 5],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_6X5_SRGB_BLOCK)),
    row(F::ASTC_6X5_SRGB_BLOCK,       Srgb,  [6, 5],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_6X5_UNORM_BLOCK)),
    row(F::ASTC_6X6_UNORM_BLOCK,      Unorm, [6, 6],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_6X6_SRGB_BLOCK)),
    row(F::ASTC_6X6_SRGB_BLOCK,       Srgb,  [6, 6],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_6X6_UNORM_BLOCK)),
    row(F::ASTC_8X5_UNORM_BLOCK,      Unorm, [8, 5],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_8X5_SRGB_BLOCK)),
    row(F::ASTC_8X5_SRGB_BLOCK,       Srgb,  [8, 5],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_8X5_UNORM_BLOCK)),
    row(F::ASTC_8X6_UNORM_BLOCK,      Unorm, [8, 6],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_8X6_SRGB_BLOCK)),
    row(F::ASTC_8X6_SRGB_BLOCK,       Srgb,  [8, 6],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_8X6_UNORM_BLOCK)),
    row(F::ASTC_8X8_UNORM_BLOCK,      Unorm, [8, 8],   16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_8X8_SRGB_BLOCK)),
    row(F::ASTC_8X8_SRGB_BLOCK,       Srgb,  [8, 8],   16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_8X8_UNORM_BLOCK)),
    row(F::ASTC_10X5_UNORM_BLOCK,     Unorm, [10, 5],  16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_10X5_SRGB_BLOCK)),
    row(F::ASTC_10X5_SRGB_BLOCK,      Srgb,  [10, 5],  16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_10X5_UNORM_BLOCK)),
    row(F::ASTC_10X6_UNORM_BLOCK,     Unorm, [10, 6],  16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_10X6_SRGB_BLOCK)),
    row(F::ASTC_10X6_SRGB_BLOCK,      Srgb,  [10, 6],  16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_10X6_UNORM_BLOCK)),
    row(F::ASTC_10X8_UNORM_BLOCK,     Unorm, [10, 8],  16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_10X8_SRGB_BLOCK)),
    row(F::ASTC_10X8_SRGB_BLOCK,      Srgb,  [10, 8],  16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_10X8_UNORM_BLOCK)),
    row(F::ASTC_10X10_UNORM_BLOCK,    Unorm, [10, 10], 16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_10X10_SRGB_BLOCK)),
    row(F::ASTC_10X10_SRGB_BLOCK,     Srgb,  [10, 10], 16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_10X10_UNORM_BLOCK)),
    row(F::ASTC_12X10_UNORM_BLOCK,    Unorm, [12, 10], 16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_12X10_SRGB_BLOCK)),
    row(F::ASTC_12X10_SRGB_BLOCK,     Srgb,  [12, 10], 16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_12X10_UNORM_BLOCK)),
    row(F::ASTC_12X12_UNORM_BLOCK,    Unorm, [12, 12], 16, Astc,         F::R16G16B16A16_SFLOAT, Some(F::ASTC_12X12_SRGB_BLOCK)),
    row(F::ASTC_12X12_SRGB_BLOCK,     Srgb,  [12, 12], 16, Astc,         F::B8G8R8A8_SRGB,       Some(F::ASTC_12X12_UNORM_BLOCK)),
];

const fn row(
    name: F,
    numeric: Numeric,
    block: [u8; 2],
    bytes: u8,
    scheme: Scheme,
    decoded: F,
    second_decoding: Option<F>,
) -> Compressed {
    let format = Format {
        name,
        bytes,
        block,
        numeric,
        channels: [Field::ABSENT; 4],
    };
    Compressed {
        format,
        scheme,
        decoded,
        second_decoding,
    }
}

impl Compressed {
    pub fn of(name: F) -> Option<&'static Compressed> {
        COMPRESSED.iter().find(|row| row.format.name == name)
    }

    pub fn decoded(&self) -> Format {
        Format::of(self.decoded).expect("decoded formats are in the table")
    }
}

impl Format {
    pub(crate) fn compression(&self) -> Option<&'static Compressed> {
        if !self.is_compressed() {
            return None;
        }
        Compressed::of(self.name)
    }

    /// The formats in which an image of this one is decoded, its own first. There are none if it is
    /// not compressed.
    pub(crate) fn decodings(self, is_mutable: bool) -> impl Iterator<Item = &'static Compressed> {
        let own = self.compression();
        let second = match own {
            Some(own) if is_mutable => own.second_decoding.and_then(Compressed::of),
            _ => None,
        };
        own.into_iter().chain(second)
    }
}
