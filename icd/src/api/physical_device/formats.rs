//! What each format can be used for.

use ash::vk::{self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect};
use scoria_image::{Numeric, PlaneFormat, planes_of};

use crate::edge::fill_chain;
use crate::objects::instance::PhysicalDevice;

/// The older type of flags has only the first 31.
const OLDER_FEATURES: u32 = 0x7fff_ffff;

#[derive(Default)]
struct Features {
    /// The same for both tilings.
    image: Feature,
    buffer: Feature,
}

impl Features {
    fn of_images(image: Feature) -> Features {
        Features {
            image,
            buffer: Feature::empty(),
        }
    }
}

fn when(condition: bool, features: Feature) -> Feature {
    if condition {
        features
    } else {
        Feature::empty()
    }
}

fn features(name: vk::Format) -> Features {
    let planes = planes_of(name);
    let Some(first) = planes.first() else {
        return Features::default();
    };
    let filters = Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::SAMPLED_IMAGE_FILTER_MINMAX;
    let readable = Feature::SAMPLED_IMAGE
        | Feature::TRANSFER_SRC
        | Feature::TRANSFER_DST
        | Feature::HOST_IMAGE_TRANSFER_EXT
        | when(!first.format.is_integer(), filters);
    let chroma = Feature::MIDPOINT_CHROMA_SAMPLES
        | Feature::COSITED_CHROMA_SAMPLES
        | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER;
    let planar = (readable & !Feature::SAMPLED_IMAGE_FILTER_MINMAX) | chroma | Feature::DISJOINT;
    let stencil =
        readable | Feature::BLIT_SRC | Feature::BLIT_DST | Feature::DEPTH_STENCIL_ATTACHMENT;
    match first.aspect {
        Aspect::PLANE_0 => Features::of_images(planar),
        Aspect::STENCIL => Features::of_images(stencil),
        Aspect::DEPTH => Features::of_images(stencil | Feature::SAMPLED_IMAGE_DEPTH_COMPARISON),
        _ if first.format.is_compressed() => Features::of_images(readable | Feature::BLIT_SRC),
        _ => colour_features(first, readable),
    }
}

pub(super) fn image_features(format: vk::Format) -> Feature {
    features(format).image
}

/// Of an uncompressed format with one plane.
fn colour_features(plane: &PlaneFormat, readable: Feature) -> Features {
    let format = plane.format;
    if matches!(format.numeric, Numeric::Uscaled | Numeric::Sscaled) {
        return Features {
            image: Feature::empty(),
            buffer: Feature::VERTEX_BUFFER,
        };
    }
    let is_srgb = format.numeric == Numeric::Srgb;
    let is_writable = format.bytes.is_power_of_two() && format.numeric != Numeric::SharedExponent;
    let is_atomic = format.bytes == 4 && format.channels[0].bits == 32;

    let mut image = readable | Feature::BLIT_SRC;
    let mut buffer = when(
        !is_srgb,
        Feature::VERTEX_BUFFER | Feature::UNIFORM_TEXEL_BUFFER,
    );
    if is_writable {
        image |= Feature::BLIT_DST | Feature::COLOR_ATTACHMENT;
        image |= when(!format.is_integer(), Feature::COLOR_ATTACHMENT_BLEND);
    }
    if is_writable && !is_srgb {
        let without_format =
            Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT;
        image |= Feature::STORAGE_IMAGE | without_format;
        buffer |= Feature::STORAGE_TEXEL_BUFFER | without_format;
    }
    if is_atomic {
        image |= Feature::STORAGE_IMAGE_ATOMIC;
        buffer |= Feature::STORAGE_TEXEL_BUFFER_ATOMIC;
    }
    Features { image, buffer }
}

fn narrowed(features: Feature) -> vk::FormatFeatureFlags {
    vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & OLDER_FEATURES)
}

pub fn get_physical_device_format_properties(
    _: &PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties,
) {
    let Features { image, buffer } = features(format);
    *out = vk::FormatProperties {
        linear_tiling_features: narrowed(image),
        optimal_tiling_features: narrowed(image),
        buffer_features: narrowed(buffer),
    };
}

pub unsafe fn get_physical_device_format_properties2(
    device: &PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties2,
) {
    get_physical_device_format_properties(device, format, &mut out.format_properties);
    let Features { image, buffer } = features(format);
    fill_chain! { out.p_next,
        FormatProperties3 => {
            linear_tiling_features: image,
            optimal_tiling_features: image,
            buffer_features: buffer,
        }
    }
}
