//! What each format can be used for.

use ash::prelude::VkResult;
use ash::vk::{
    self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect, ImageCreateFlags as Flags,
    ImageUsageFlags as Usage,
};
use scoria_image::{Numeric, PlaneFormat, planes_of};

use super::external::external_memory;
use crate::edge::{Enumeration, fill_chain, find_or_default};
use crate::objects::instance::PhysicalDevice;
use crate::offer::limits::{
    MAX_IMAGE_SIZE, MAX_LAYERS, MAX_RESOURCE_BYTES, MAX_VOLUME_SIZE, SAMPLE_COUNTS,
};

const ATTACHMENT: Feature = Feature::from_raw(
    Feature::COLOR_ATTACHMENT.as_raw() | Feature::DEPTH_STENCIL_ATTACHMENT.as_raw(),
);

/// Each usage needs one of these features.
const NEEDS: [(Usage, Feature); 5] = [
    (Usage::STORAGE, Feature::STORAGE_IMAGE),
    (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
    (
        Usage::DEPTH_STENCIL_ATTACHMENT,
        Feature::DEPTH_STENCIL_ATTACHMENT,
    ),
    (Usage::INPUT_ATTACHMENT, ATTACHMENT),
    (Usage::TRANSIENT_ATTACHMENT, ATTACHMENT),
];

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

/// The older type of flags has only the first 31.
fn narrowed(features: Feature) -> vk::FormatFeatureFlags {
    vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & 0x7fff_ffff)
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

/// With extended usage it is enough that some view can be used so, and every size but a triple has such formats.
fn features_of_views(first: &PlaneFormat, flags: Flags) -> Feature {
    let is_colour = !first.aspect.intersects(Aspect::DEPTH | Aspect::STENCIL);
    let has_texel_views =
        !first.format.is_compressed() || flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE);
    let has_writable_views = flags.contains(Flags::EXTENDED_USAGE)
        && is_colour
        && first.format.bytes.is_power_of_two()
        && has_texel_views;
    when(
        has_writable_views,
        Feature::STORAGE_IMAGE | Feature::COLOR_ATTACHMENT,
    )
}

fn image_properties(
    info: &vk::PhysicalDeviceImageFormatInfo2,
) -> Option<vk::ImageFormatProperties> {
    let planes = planes_of(info.format);
    let first = planes.first()?;
    let features = features(info.format).image;
    let unsupported =
        Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED | Flags::PROTECTED;
    if features.is_empty() || info.flags.intersects(unsupported) {
        return None;
    }
    let usable = features | features_of_views(first, info.flags);
    for (usage, needed) in NEEDS {
        if info.usage.intersects(usage) && !usable.intersects(needed) {
            return None;
        }
    }
    let is_2d = info.ty == vk::ImageType::TYPE_2D;
    let is_planar = first.aspect == Aspect::PLANE_0;
    if is_planar && !is_2d {
        return None;
    }
    if first.format.is_compressed() && info.ty == vk::ImageType::TYPE_1D {
        return None;
    }

    let ([width, height, depth], layers) = match info.ty {
        vk::ImageType::TYPE_1D => ([MAX_IMAGE_SIZE, 1, 1], MAX_LAYERS),
        vk::ImageType::TYPE_2D => ([MAX_IMAGE_SIZE, MAX_IMAGE_SIZE, 1], MAX_LAYERS),
        _ => ([MAX_VOLUME_SIZE; 3], 1),
    };
    let can_multisample = is_2d
        && info.tiling == vk::ImageTiling::OPTIMAL
        && features.intersects(ATTACHMENT)
        && !info.flags.contains(Flags::CUBE_COMPATIBLE);
    Some(vk::ImageFormatProperties {
        max_extent: vk::Extent3D {
            width,
            height,
            depth,
        },
        max_mip_levels: if is_planar { 1 } else { width.ilog2() + 1 },
        max_array_layers: layers,
        sample_counts: if can_multisample {
            SAMPLE_COUNTS
        } else {
            vk::SampleCountFlags::TYPE_1
        },
        max_resource_size: MAX_RESOURCE_BYTES,
    })
}

fn report(
    properties: Option<vk::ImageFormatProperties>,
    out: &mut vk::ImageFormatProperties,
) -> VkResult<()> {
    *out = properties.unwrap_or_default();
    match properties {
        Some(_) => Ok(()),
        None => Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED),
    }
}

pub unsafe fn get_physical_device_image_format_properties2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> VkResult<()> {
    let sharing: vk::PhysicalDeviceExternalImageFormatInfo = find_or_default(info.p_next);
    let stencil: vk::ImageStencilUsageCreateInfo = find_or_default(info.p_next);
    let external = external_memory(sharing.handle_type);
    let cannot_share =
        !sharing.handle_type.is_empty() && external.external_memory_features.is_empty();
    let properties = if cannot_share {
        None
    } else {
        image_properties(&info.usage(info.usage | stencil.stencil_usage))
    };
    fill_chain! { out.p_next,
        ExternalImageFormatProperties => {
            external_memory_properties: external,
        }
        SamplerYcbcrConversionImageFormatProperties => {
            combined_image_sampler_descriptor_count: 1,
        }
        HostImageCopyDevicePerformanceQueryEXT => {
            optimal_device_access: vk::TRUE,
            identical_memory_layout: vk::TRUE,
        }
    }
    report(properties, &mut out.image_format_properties)
}

pub fn get_physical_device_image_format_properties(
    _: &PhysicalDevice,
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: Usage,
    flags: vk::ImageCreateFlags,
    out: &mut vk::ImageFormatProperties,
) -> VkResult<()> {
    let info = vk::PhysicalDeviceImageFormatInfo2 {
        format,
        ty,
        tiling,
        usage,
        flags,
        ..Default::default()
    };
    report(image_properties(&info), out)
}

pub fn get_physical_device_sparse_image_format_properties(
    _: &PhysicalDevice,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: Usage,
    _: vk::ImageTiling,
    out: Enumeration<vk::SparseImageFormatProperties>,
) {
    let _ = out.fill([]);
}

pub fn get_physical_device_sparse_image_format_properties2(
    _: &PhysicalDevice,
    _: &vk::PhysicalDeviceSparseImageFormatInfo2,
    out: Enumeration<vk::SparseImageFormatProperties2>,
) {
    let _ = out.fill([]);
}
