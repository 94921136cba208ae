//! Generates image instructions, following "Image Operations" in the specification.
//!
//! The code is specialised on a [`ViewKey`] and a [`SamplerKey`]. Sizes, addresses and the limits of the level of
//! detail are data. Coordinates and level weights have 8 fractional bits.

mod address;
mod cube;
mod filter;
mod key_words;
mod lod;
mod sampler;
mod texel;
mod view;
mod ycbcr;

use ash::vk;
use scoria_jit::{Access, Ptr, U32};
use scoria_shader::{ImageAction, ImageOperands, ImageOperation};

use crate::format::codec::Colour;
use crate::format::{Format, planes_of};
pub use sampler::{NULL_SAMPLER, Sampler, SamplerData, SamplerKey, SamplerState};
pub use view::{NULL_TEXTURE, Texture, TextureData, ViewKey, ViewRange};
pub use ycbcr::YcbcrConversion;

/// The descriptors that an instruction uses.
#[derive(Clone, Copy)]
pub struct Site {
    pub view: ViewKey,
    pub sampler: SamplerKey,
    /// Points to one `TextureData` for each plane.
    pub texture: Ptr,
    pub sampler_data: Ptr,
    pub access: Access,
}

/// One instruction on one plane.
#[derive(Clone, Copy)]
struct Unit<'a> {
    site: Site,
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
    let planes = planes_of(site.view.format);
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
        ImageAction::Sample if site.sampler.ycbcr.is_some() => unit.sample_ycbcr(&planes),
        ImageAction::Sample => unit.swizzle(unit.sample()),
        ImageAction::Gather(component) => unit.gather(component.into()),
        ImageAction::QueryLod => unit.query_lod(),
        ImageAction::Fetch => unit.swizzle(unit.fetch()),
        ImageAction::Write => unit.write(),
        ImageAction::Locate => unit.locate(),
        ImageAction::QuerySize | ImageAction::QueryLevels | ImageAction::QuerySamples => {
            unit.query()
        }
    }
}

fn apply_swizzle(swizzle: [u8; 4], colour: Colour, format: &Format) -> Colour {
    std::array::from_fn(
        |channel| match vk::ComponentSwizzle::from_raw(swizzle[channel].into()) {
            vk::ComponentSwizzle::IDENTITY => colour[channel],
            vk::ComponentSwizzle::ZERO => U32::from(0),
            vk::ComponentSwizzle::ONE => format.default_channel(3),
            source => colour[(source.as_raw() - vk::ComponentSwizzle::R.as_raw()) as usize % 4],
        },
    )
}

fn swizzle_key(mapping: vk::ComponentMapping) -> [u8; 4] {
    [mapping.r, mapping.g, mapping.b, mapping.a].map(|swizzle| swizzle.as_raw() as u8)
}

impl Unit<'_> {
    fn swizzle(&self, colour: Colour) -> Colour {
        apply_swizzle(self.site.view.swizzle, colour, &self.format)
    }

    fn texture_word(&self, offset: usize) -> U32 {
        self.site.texture.load(offset, self.site.access)
    }

    fn sampler_word(&self, offset: usize) -> U32 {
        self.site.sampler_data.load(offset, self.site.access)
    }
}
