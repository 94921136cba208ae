//! The planes of each format: depth and stencil lie apart, and so do luma and chroma.

use arrayvec::ArrayVec;
use ash::vk::{Format as F, ImageAspectFlags as Aspect};

use crate::format::{Field, Format};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct PlaneFormat {
    pub format: Format,
    pub aspect: Aspect,
    /// By how much the plane is smaller than the image along x and y.
    pub divisors: [u32; 2],
}

struct Ycbcr {
    name: F,
    chroma_divisors: [u32; 2],
    /// The format of each plane that has one channel.
    single: F,
    /// The format of the plane that has both chroma channels, if they share one.
    pair: Option<F>,
}

#[rustfmt::skip]
static YCBCR: &[Ycbcr] = &[
    //  name                                         divisors  single                 pair
    row(F::G8_B8_R8_3PLANE_420_UNORM,                  [2, 2], F::R8_UNORM,           None),
    row(F::G8_B8R8_2PLANE_420_UNORM,                   [2, 2], F::R8_UNORM,           Some(F::R8G8_UNORM)),
    row(F::G8_B8_R8_3PLANE_422_UNORM,                  [2, 1], F::R8_UNORM,           None),
    row(F::G8_B8R8_2PLANE_422_UNORM,                   [2, 1], F::R8_UNORM,           Some(F::R8G8_UNORM)),
    row(F::G8_B8_R8_3PLANE_444_UNORM,                  [1, 1], F::R8_UNORM,           None),
    row(F::G8_B8R8_2PLANE_444_UNORM,                   [1, 1], F::R8_UNORM,           Some(F::R8G8_UNORM)),

    row(F::G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16, [2, 2], F::R10X6_UNORM_PACK16, None),
    row(F::G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16,  [2, 2], F::R10X6_UNORM_PACK16, Some(F::R10X6G10X6_UNORM_2PACK16)),
    row(F::G10X6_B10X6_R10X6_3PLANE_422_UNORM_3PACK16, [2, 1], F::R10X6_UNORM_PACK16, None),
    row(F::G10X6_B10X6R10X6_2PLANE_422_UNORM_3PACK16,  [2, 1], F::R10X6_UNORM_PACK16, Some(F::R10X6G10X6_UNORM_2PACK16)),
    row(F::G10X6_B10X6_R10X6_3PLANE_444_UNORM_3PACK16, [1, 1], F::R10X6_UNORM_PACK16, None),
    row(F::G10X6_B10X6R10X6_2PLANE_444_UNORM_3PACK16,  [1, 1], F::R10X6_UNORM_PACK16, Some(F::R10X6G10X6_UNORM_2PACK16)),

    row(F::G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16, [2, 2], F::R12X4_UNORM_PACK16, None),
    row(F::G12X4_B12X4R12X4_2PLANE_420_UNORM_3PACK16,  [2, 2], F::R12X4_UNORM_PACK16, Some(F::R12X4G12X4_UNORM_2PACK16)),
    row(F::G12X4_B12X4_R12X4_3PLANE_422_UNORM_3PACK16, [2, 1], F::R12X4_UNORM_PACK16, None),
    row(F::G12X4_B12X4R12X4_2PLANE_422_UNORM_3PACK16,  [2, 1], F::R12X4_UNORM_PACK16, Some(F::R12X4G12X4_UNORM_2PACK16)),
    row(F::G12X4_B12X4_R12X4_3PLANE_444_UNORM_3PACK16, [1, 1], F::R12X4_UNORM_PACK16, None),
    row(F::G12X4_B12X4R12X4_2PLANE_444_UNORM_3PACK16,  [1, 1], F::R12X4_UNORM_PACK16, Some(F::R12X4G12X4_UNORM_2PACK16)),

    row(F::G16_B16_R16_3PLANE_420_UNORM,               [2, 2], F::R16_UNORM,          None),
    row(F::G16_B16R16_2PLANE_420_UNORM,                [2, 2], F::R16_UNORM,          Some(F::R16G16_UNORM)),
    row(F::G16_B16_R16_3PLANE_422_UNORM,               [2, 1], F::R16_UNORM,          None),
    row(F::G16_B16R16_2PLANE_422_UNORM,                [2, 1], F::R16_UNORM,          Some(F::R16G16_UNORM)),
    row(F::G16_B16_R16_3PLANE_444_UNORM,               [1, 1], F::R16_UNORM,          None),
    row(F::G16_B16R16_2PLANE_444_UNORM,                [1, 1], F::R16_UNORM,          Some(F::R16G16_UNORM)),
];

const fn row(name: F, chroma_divisors: [u32; 2], single: F, pair: Option<F>) -> Ycbcr {
    Ycbcr {
        name,
        chroma_divisors,
        single,
        pair,
    }
}

impl Ycbcr {
    fn planes(&self) -> ArrayVec<PlaneFormat, 3> {
        let luma = whole_plane(self.single, Aspect::PLANE_0);
        let chroma = |name, aspect| plane(name, aspect, self.chroma_divisors);
        match self.pair {
            Some(pair) => known(&[luma, chroma(pair, Aspect::PLANE_1)]),
            None => known(&[
                luma,
                chroma(self.single, Aspect::PLANE_1),
                chroma(self.single, Aspect::PLANE_2),
            ]),
        }
    }
}

/// The planes that an image of this format has: none if the format is unknown.
pub fn planes_of(name: F) -> ArrayVec<PlaneFormat, 3> {
    if let Some(ycbcr) = YCBCR.iter().find(|row| row.name == name) {
        return ycbcr.planes();
    }
    let depth = |name| whole_plane(name, Aspect::DEPTH);
    let stencil = || whole_plane(F::S8_UINT, Aspect::STENCIL);
    match name {
        F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => known(&[depth(name)]),
        F::S8_UINT => known(&[stencil()]),
        F::D16_UNORM_S8_UINT => known(&[depth(F::D16_UNORM), stencil()]),
        F::D24_UNORM_S8_UINT => known(&[depth(F::X8_D24_UNORM_PACK32), stencil()]),
        F::D32_SFLOAT_S8_UINT => known(&[depth(F::D32_SFLOAT), stencil()]),
        _ => known(&[whole_plane(name, Aspect::COLOR)]),
    }
}

impl Format {
    /// Takes a format with pairs of luma as two planes that lie in the same bytes: luma, and then chroma.
    pub(crate) fn interleaved_planes(self) -> ArrayVec<PlaneFormat, 3> {
        let [red, green, blue, _] = self.channels;
        let of_fields = |bytes: u8, [first, second]: [Field; 2]| Format {
            bytes,
            block: [1, 1],
            channels: [first, second, Field::ABSENT, Field::ABSENT],
            ..self
        };
        let luma = PlaneFormat {
            format: of_fields(self.bytes / 2, [green, Field::ABSENT]),
            aspect: Aspect::PLANE_0,
            divisors: [1, 1],
        };
        let chroma = PlaneFormat {
            format: of_fields(self.bytes, [blue, red]),
            aspect: Aspect::PLANE_1,
            divisors: [2, 1],
        };
        [luma, chroma].into_iter().collect()
    }
}

fn plane(name: F, aspect: Aspect, divisors: [u32; 2]) -> Option<PlaneFormat> {
    Some(PlaneFormat {
        format: Format::of(name)?,
        aspect,
        divisors,
    })
}

fn whole_plane(name: F, aspect: Aspect) -> Option<PlaneFormat> {
    plane(name, aspect, [1, 1])
}

fn known(planes: &[Option<PlaneFormat>]) -> ArrayVec<PlaneFormat, 3> {
    planes.iter().flatten().copied().collect()
}
