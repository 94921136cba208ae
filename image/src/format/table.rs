//! The formats that Scoria knows. Vulkan numbers the variants of one layout consecutively, so each row covers a run.

use arrayvec::ArrayVec;
use ash::vk::{Format as F, ImageAspectFlags as Aspect};

use super::Numeric::{Float, SharedExponent, Sint, Snorm, Srgb, Sscaled, Uint, Unorm, Uscaled};
use super::{Field, Format, Numeric};

const BYTE_RUN: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Srgb];
const TEN_BIT_RUN: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint];
const SHORT_RUN: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Float];
const WORD_RUN: &[Numeric] = &[Uint, Sint, Float];

/// The first format of a run, the run, the channels from the lowest bit up with `x` for padding, and their widths.
type Row = (F, &'static [Numeric], &'static str, &'static [u8]);

const PLAIN: &[Row] = &[
    (F::R8G8B8A8_UNORM, BYTE_RUN, "rgba", &[8; 4]),
    (F::B8G8R8A8_UNORM, BYTE_RUN, "bgra", &[8; 4]),
    (F::A8B8G8R8_UNORM_PACK32, BYTE_RUN, "rgba", &[8; 4]),
    (F::R8_UNORM, BYTE_RUN, "r", &[8]),
    (F::R8G8_UNORM, BYTE_RUN, "rg", &[8; 2]),
    (F::R8G8B8_UNORM, BYTE_RUN, "rgb", &[8; 3]),
    (F::B8G8R8_UNORM, BYTE_RUN, "bgr", &[8; 3]),
    (F::R16_UNORM, SHORT_RUN, "r", &[16]),
    (F::R16G16_UNORM, SHORT_RUN, "rg", &[16; 2]),
    (F::R16G16B16_UNORM, SHORT_RUN, "rgb", &[16; 3]),
    (F::R16G16B16A16_UNORM, SHORT_RUN, "rgba", &[16; 4]),
    (F::R32_UINT, WORD_RUN, "r", &[32]),
    (F::R32G32_UINT, WORD_RUN, "rg", &[32; 2]),
    (F::R32G32B32_UINT, WORD_RUN, "rgb", &[32; 3]),
    (F::R32G32B32A32_UINT, WORD_RUN, "rgba", &[32; 4]),
    (
        F::A2R10G10B10_UNORM_PACK32,
        TEN_BIT_RUN,
        "bgra",
        &[10, 10, 10, 2],
    ),
    (
        F::A2B10G10R10_UNORM_PACK32,
        TEN_BIT_RUN,
        "rgba",
        &[10, 10, 10, 2],
    ),
    (F::B10G11R11_UFLOAT_PACK32, &[Float], "rgb", &[11, 11, 10]),
    (
        F::E5B9G9R9_UFLOAT_PACK32,
        &[SharedExponent],
        "rgbx",
        &[9, 9, 9, 5],
    ),
    (F::D16_UNORM, &[Unorm], "r", &[16]),
    (F::X8_D24_UNORM_PACK32, &[Unorm], "rx", &[24, 8]),
    (F::D32_SFLOAT, &[Float], "r", &[32]),
    (F::S8_UINT, &[Uint], "r", &[8]),
    (F::R4G4_UNORM_PACK8, &[Unorm], "gr", &[4; 2]),
    (F::R4G4B4A4_UNORM_PACK16, &[Unorm], "abgr", &[4; 4]),
    (F::B4G4R4A4_UNORM_PACK16, &[Unorm], "argb", &[4; 4]),
    (F::A4R4G4B4_UNORM_PACK16, &[Unorm], "bgra", &[4; 4]),
    (F::A4B4G4R4_UNORM_PACK16, &[Unorm], "rgba", &[4; 4]),
    (F::R5G6B5_UNORM_PACK16, &[Unorm], "bgr", &[5, 6, 5]),
    (F::B5G6R5_UNORM_PACK16, &[Unorm], "rgb", &[5, 6, 5]),
    (F::R5G5B5A1_UNORM_PACK16, &[Unorm], "abgr", &[1, 5, 5, 5]),
    (F::B5G5R5A1_UNORM_PACK16, &[Unorm], "argb", &[1, 5, 5, 5]),
    (F::A1R5G5B5_UNORM_PACK16, &[Unorm], "bgra", &[5, 5, 5, 1]),
    (
        F::A1B5G5R5_UNORM_PACK16_KHR,
        &[Unorm],
        "rgba",
        &[5, 5, 5, 1],
    ),
    (F::A8_UNORM_KHR, &[Unorm], "a", &[8]),
];

/// The formats whose channels fill the top of a 16-bit word each, the format of those words, and the bits left over.
const PADDED: &[(F, F, u8)] = &[
    (F::R10X6_UNORM_PACK16, F::R16_UNORM, 6),
    (F::R10X6G10X6_UNORM_2PACK16, F::R16G16_UNORM, 6),
    (F::R12X4_UNORM_PACK16, F::R16_UNORM, 4),
    (F::R12X4G12X4_UNORM_2PACK16, F::R16G16_UNORM, 4),
];

/// The first format of a run, the run, and the bytes in a block of 4 × 4 texels.
const COMPRESSED: &[(F, &[Numeric], u8)] = &[
    (F::BC1_RGB_UNORM_BLOCK, &[Unorm, Srgb, Unorm, Srgb], 8),
    (F::BC2_UNORM_BLOCK, &[Unorm, Srgb, Unorm, Srgb], 16),
    (F::BC4_UNORM_BLOCK, &[Unorm, Snorm], 8),
    (
        F::BC5_UNORM_BLOCK,
        &[Unorm, Snorm, Float, Float, Unorm, Srgb],
        16,
    ),
    (F::ETC2_R8G8B8_UNORM_BLOCK, &[Unorm, Srgb, Unorm, Srgb], 8),
    (F::ETC2_R8G8B8A8_UNORM_BLOCK, &[Unorm, Srgb], 16),
    (F::EAC_R11_UNORM_BLOCK, &[Unorm, Snorm], 8),
    (F::EAC_R11G11_UNORM_BLOCK, &[Unorm, Snorm], 16),
];

#[rustfmt::skip]
const ASTC_BLOCKS: [[u8; 2]; 14] = [
    [4, 4], [5, 4], [5, 5], [6, 5], [6, 6], [8, 5], [8, 6], [8, 8], [10, 5], [10, 6], [10, 8], [10, 10], [12, 10], [12, 12],
];

fn position(name: F, first: F) -> usize {
    name.as_raw().wrapping_sub(first.as_raw()) as usize
}

impl Format {
    /// Gives `None` for unknown formats and for those with several planes.
    pub fn of(name: F) -> Option<Format> {
        plain(name)
            .or_else(|| padded(name))
            .or_else(|| compressed(name))
    }
}

fn plain(name: F) -> Option<Format> {
    PLAIN.iter().find_map(|&(first, run, order, widths)| {
        let numeric = *run.get(position(name, first))?;
        let mut channels = [Field::default(); 4];
        let mut offset = 0;
        for (letter, &bits) in order.chars().zip(widths) {
            if let Some(channel) = "rgba".find(letter) {
                channels[channel] = Field {
                    offset,
                    bits,
                    padding: 0,
                };
            }
            offset += bits;
        }
        Some(Format {
            name,
            bytes: offset / 8,
            block: [1, 1],
            numeric,
            channels,
        })
    })
}

fn padded(name: F) -> Option<Format> {
    let &(_, words, padding) = PADDED.iter().find(|row| row.0 == name)?;
    let mut format = Format {
        name,
        ..plain(words)?
    };
    for field in format.channels.iter_mut().filter(|field| field.bits > 0) {
        field.padding = padding;
    }
    Some(format)
}

fn compressed(name: F) -> Option<Format> {
    let format = |numeric, bytes, block| Format {
        name,
        bytes,
        block,
        numeric,
        channels: Default::default(),
    };
    for &(first, run, bytes) in COMPRESSED {
        if let Some(&numeric) = run.get(position(name, first)) {
            return Some(format(numeric, bytes, [4, 4]));
        }
    }
    let astc = position(name, F::ASTC_4X4_UNORM_BLOCK);
    Some(format(
        [Unorm, Srgb][astc % 2],
        16,
        *ASTC_BLOCKS.get(astc / 2)?,
    ))
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct PlaneFormat {
    pub format: Format,
    pub aspect: Aspect,
    /// By how much the plane is smaller than the image along x and y.
    pub divisors: [u32; 2],
}

/// The planes that an image of this format has: none if the format is unknown.
pub fn planes_of(name: F) -> ArrayVec<PlaneFormat, 3> {
    let depth = |name: F| (name, Aspect::DEPTH, [1, 1]);
    let stencil = (F::S8_UINT, Aspect::STENCIL, [1, 1]);
    let planes: &[(F, Aspect, [u32; 2])] = match (name, ycbcr(name)) {
        (F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT, _) => &[depth(name)],
        (F::S8_UINT, _) => &[stencil],
        (F::D16_UNORM_S8_UINT, _) => &[depth(F::D16_UNORM), stencil],
        (F::D24_UNORM_S8_UINT, _) => &[depth(F::X8_D24_UNORM_PACK32), stencil],
        (F::D32_SFLOAT_S8_UINT, _) => &[depth(F::D32_SFLOAT), stencil],
        (_, Some((luma, Some(chroma), divisors))) => &[
            (luma, Aspect::PLANE_0, [1, 1]),
            (chroma, Aspect::PLANE_1, divisors),
        ],
        (_, Some((luma, None, divisors))) => &[
            (luma, Aspect::PLANE_0, [1, 1]),
            (luma, Aspect::PLANE_1, divisors),
            (luma, Aspect::PLANE_2, divisors),
        ],
        _ => &[(name, Aspect::COLOR, [1, 1])],
    };
    planes
        .iter()
        .filter_map(|&(name, aspect, divisors)| {
            Some(PlaneFormat {
                format: Format::of(name)?,
                aspect,
                divisors,
            })
        })
        .collect()
}

/// The format of single-channel planes, that of the plane with both chroma channels if there is one, and the divisors.
fn ycbcr(name: F) -> Option<(F, Option<F>, [u32; 2])> {
    const DEPTHS: [(F, F, F); 4] = [
        (F::G8_B8_R8_3PLANE_420_UNORM, F::R8_UNORM, F::R8G8_UNORM),
        (
            F::G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16,
            F::R10X6_UNORM_PACK16,
            F::R10X6G10X6_UNORM_2PACK16,
        ),
        (
            F::G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16,
            F::R12X4_UNORM_PACK16,
            F::R12X4G12X4_UNORM_2PACK16,
        ),
        (
            F::G16_B16_R16_3PLANE_420_UNORM,
            F::R16_UNORM,
            F::R16G16_UNORM,
        ),
    ];
    let subsampled = DEPTHS.iter().find_map(|&(first, single, pair)| {
        let index = position(name, first);
        Some((
            single,
            (index % 2 == 1).then_some(pair),
            *[[2, 2], [2, 1], [1, 1]]
                .get(index / 2)
                .filter(|_| index < 5)?,
        ))
    });
    subsampled.or_else(|| {
        DEPTHS
            .get(position(name, F::G8_B8R8_2PLANE_444_UNORM))
            .map(|&(_, single, pair)| (single, Some(pair), [1, 1]))
    })
}
