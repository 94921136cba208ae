//! Generates image instructions, following "Image Operations" in the specification.
//!
//! The code is specialised on a [`ViewKey`] and a [`SamplerKey`]. Sizes, addresses and the limits of the level of
//! detail are data. Coordinates and level weights have 8 fractional bits.

mod address;
mod corners;
mod cube;
mod data;
mod filter;
mod fixed_point;
mod gather;
mod key_words;
mod level;
mod lod;
mod paged;
mod position;
mod read;
mod sample;
mod sampler;
mod storage;
mod swizzle;
mod texel;
mod view;
mod ycbcr;

use scoria_jit::{Access, F32, Ptr, U32};
use scoria_shader::{Dim, ImageAction, ImageOperands, ImageOperation, TexelPart};

use crate::format::{Colour, Format, planes_of};
pub use data::{NULL_TEXTURE, TextureData};
pub use sampler::{NULL_SAMPLER, Sampler, SamplerData, SamplerIdentity, SamplerKey, SamplerState};
pub use storage::emit_texel_buffer_operation;
pub use view::{Layout, Texture, ViewKey, ViewRange};
pub use ycbcr::YcbcrConversion;

/// Positions between texels and between levels are in fixed point.
const FRACTION_BITS: u32 = 8;
const FRACTION_MASK: u32 = FIXED_ONE - 1;
const FIXED_ONE: u32 = 1 << FRACTION_BITS;

/// The descriptors that an instruction uses.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub view: ViewKey,
    pub sampler: SamplerKey,
    /// Points to one `TextureData` for each plane.
    pub texture: Ptr,
    pub sampler_data: Ptr,
    pub access: Access,
    /// Emits a call that does the same instruction, which keeps the code for a rare case out of this routine.
    pub elsewhere: Option<&'a dyn Fn() -> [U32; 4]>,
}

/// One instruction on one plane.
#[derive(Clone, Copy)]
struct Unit<'a> {
    site: Site<'a>,
    format: Format,
    operation: ImageOperation,
    operands: &'a ImageOperands,
}

/// Emits one image instruction, and returns its result.
pub fn emit_image_operation(
    operation: ImageOperation,
    site: Site,
    operands: &ImageOperands,
) -> [U32; 4] {
    let mut planes = planes_of(site.view.format);
    if let Some(whole) = planes.first().filter(|plane| plane.format.has_luma_pairs()) {
        planes = whole.format.interleaved_planes();
    }
    let Some(plane) = planes.first() else {
        return [U32::from(0); 4];
    };
    let unit = Unit {
        site,
        format: plane.format,
        operation,
        operands,
    };
    match operation.action {
        _ if operation.part == TexelPart::Absence => unit.absence(),
        ImageAction::Sample | ImageAction::Gather(_) if unit.format.is_wide() => [U32::from(0); 4],
        ImageAction::Fetch if unit.format.is_wide() => unit.fetch_wide(),
        ImageAction::Fetch if operation.part == TexelPart::HighWords => [U32::from(0); 4],
        ImageAction::Sample => match site.sampler.ycbcr {
            Some(conversion) => unit.sample_ycbcr(conversion, &planes),
            None => unit.sample(|colour| unit.swizzle(colour)),
        },
        ImageAction::Gather(component) => unit.gather(component.into()),
        ImageAction::QueryLod => unit.query_lod(),
        ImageAction::Fetch => unit.swizzle(unit.fetch()),
        ImageAction::Write => unit.write(),
        ImageAction::Locate => unit.writable_texel().location(),
        ImageAction::QuerySize | ImageAction::QueryLevels | ImageAction::QuerySamples => {
            unit.query()
        }
    }
}

impl Unit<'_> {
    /// How many axes a slice has, counting a volume's depth.
    fn axes(&self) -> usize {
        match self.operation.ty.dim {
            Dim::Dim1D => 1,
            Dim::Dim3D => 3,
            _ => 2,
        }
    }

    fn is_cube(&self) -> bool {
        self.operation.ty.dim == Dim::DimCube
    }

    fn is_seamless(&self) -> bool {
        self.is_cube() && !self.site.sampler.non_seamless
    }

    fn blends_levels(&self) -> bool {
        self.site.view.has_mipmaps && self.site.sampler.mip_linear && !self.format.is_integer()
    }

    fn texel_bytes(&self) -> u32 {
        self.format.bytes.into()
    }

    fn swizzle(&self, colour: Colour) -> Colour {
        swizzle::apply(self.site.view.swizzle, colour, &self.format)
    }

    fn texture_word(&self, offset: usize) -> U32 {
        self.site.texture.load(offset, self.site.access)
    }

    fn sampler_word(&self, offset: usize) -> U32 {
        self.site.sampler_data.load(offset, self.site.access)
    }

    fn sampler_float(&self, offset: usize) -> F32 {
        self.sampler_word(offset).as_float()
    }
}
