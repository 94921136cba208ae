//! What each format can be used for.

use ash::vk::{self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect};
use scoria_image::{Numeric, PlaneFormat, planes_of};
use scoria_vulkan_types as newer;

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
    fn add_storage(&mut self, is_atomic: bool) {
        let without_format =
            Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT;
        self.image |= Feature::STORAGE_IMAGE | without_format;
        self.buffer |= Feature::STORAGE_TEXEL_BUFFER | without_format;
        if is_atomic {
            self.image |= Feature::STORAGE_IMAGE_ATOMIC;
            self.buffer |= Feature::STORAGE_TEXEL_BUFFER_ATOMIC;
        }
    }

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
    let copies = Feature::TRANSFER_SRC
        | Feature::TRANSFER_DST
        | Feature::HOST_IMAGE_TRANSFER_EXT
        | newer::FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
    let readable = Feature::SAMPLED_IMAGE | copies | when(!first.format.is_integer(), filters);
    let chroma = Feature::MIDPOINT_CHROMA_SAMPLES
        | Feature::COSITED_CHROMA_SAMPLES
        | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER;
    let converted = (readable & !Feature::SAMPLED_IMAGE_FILTER_MINMAX) | chroma;
    let mut tested =
        readable | Feature::BLIT_SRC | Feature::BLIT_DST | Feature::DEPTH_STENCIL_ATTACHMENT;
    for plane in &planes {
        tested |= if plane.aspect == Aspect::DEPTH {
            Feature::SAMPLED_IMAGE_DEPTH_COMPARISON
                | newer::FORMAT_FEATURE_2_DEPTH_COPY_ON_COMPUTE_QUEUE_BIT_KHR
                | newer::FORMAT_FEATURE_2_DEPTH_COPY_ON_TRANSFER_QUEUE_BIT_KHR
        } else {
            newer::FORMAT_FEATURE_2_STENCIL_COPY_ON_COMPUTE_QUEUE_BIT_KHR
                | newer::FORMAT_FEATURE_2_STENCIL_COPY_ON_TRANSFER_QUEUE_BIT_KHR
        };
    }
    match first.aspect {
        Aspect::PLANE_0 => Features::of_images(converted | Feature::DISJOINT),
        Aspect::DEPTH | Aspect::STENCIL => Features::of_images(tested),
        _ if first.format.has_luma_pairs() => Features::of_images(converted),
        _ if needs_conversion(first) => Features {
            image: converted,
            buffer: Feature::VERTEX_BUFFER | Feature::UNIFORM_TEXEL_BUFFER,
        },
        _ if first.format.is_compressed() => Features::of_images(readable | Feature::BLIT_SRC),
        _ if first.format.is_wide() => wide_features(first, copies),
        _ => colour_features(first, readable),
    }
}

/// Whether a format, given by its first plane, can only be sampled through a Y′CbCr conversion.
pub(super) fn needs_conversion(first: &PlaneFormat) -> bool {
    first.aspect == Aspect::PLANE_0
        || first.format.has_luma_pairs()
        || first.format.name == vk::Format::R10X6G10X6B10X6A10X6_UNORM_4PACK16
}

/// Of a format whose channels have 64 bits.
fn wide_features(plane: &PlaneFormat, copies: Feature) -> Features {
    let mut features = Features {
        image: Feature::empty(),
        buffer: Feature::UNIFORM_TEXEL_BUFFER,
    };
    if plane.format.bytes.is_power_of_two() {
        features.image |= copies;
        features.add_storage(plane.format.bytes == 8);
    }
    features
}

pub(super) fn image_features(format: vk::Format) -> Feature {
    features(format).image
}

/// Of an uncompressed format with one plane.
fn colour_features(plane: &PlaneFormat, readable: Feature) -> Features {
    let format = plane.format;
    let is_writable = format.can_be_stored() && format.numeric != Numeric::SharedExponent;
    let mut features = Features {
        image: readable | Feature::BLIT_SRC | when(is_writable, Feature::BLIT_DST),
        buffer: when(format.numeric != Numeric::Srgb, Feature::VERTEX_BUFFER),
    };
    if matches!(format.numeric, Numeric::Uscaled | Numeric::Sscaled) {
        features.image = Feature::empty();
        return features;
    }
    features.buffer |= Feature::UNIFORM_TEXEL_BUFFER;
    if is_writable {
        features.image |= Feature::COLOR_ATTACHMENT;
        features.image |= when(!format.is_integer(), Feature::COLOR_ATTACHMENT_BLEND);
    }
    if is_writable && format.bytes.is_power_of_two() && format.numeric != Numeric::Srgb {
        features.add_storage(format.bytes == 4 && format.channels[0].bits == 32);
    }
    features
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
        SubpassResolvePerformanceQueryEXT => {
            optimal: vk::TRUE,
        }
    }
}
