//! What each format can be used for.

use ash::prelude::VkResult;
use ash::vk::{
    self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect, ImageUsageFlags as Usage,
};
use scoria_image::{Numeric, planes_of};

use super::PhysicalDevice;
use super::limits::{
    MAX_IMAGE_SIZE, MAX_LAYERS, MAX_RESOURCE_BYTES, MAX_VOLUME_SIZE, SAMPLE_COUNTS,
};
use crate::api::external::external_memory;
use crate::edge::{Enumeration, fill_chain, find};

fn when(condition: bool, features: Feature) -> Feature {
    if condition {
        features
    } else {
        Feature::empty()
    }
}

/// The same for both tilings, and then for buffers.
fn features(name: vk::Format) -> (Feature, Feature) {
    let planes = planes_of(name);
    let Some(first) = planes.first() else {
        return Default::default();
    };
    let format = first.format;
    let filters = when(
        !format.is_integer(),
        Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::SAMPLED_IMAGE_FILTER_MINMAX,
    );
    let readable = Feature::SAMPLED_IMAGE
        | Feature::TRANSFER_SRC
        | Feature::TRANSFER_DST
        | Feature::HOST_IMAGE_TRANSFER_EXT
        | filters;
    let chroma = Feature::MIDPOINT_CHROMA_SAMPLES
        | Feature::COSITED_CHROMA_SAMPLES
        | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER;
    let image_only = match first.aspect {
        Aspect::PLANE_0 => {
            (readable & !Feature::SAMPLED_IMAGE_FILTER_MINMAX) | chroma | Feature::DISJOINT
        }
        Aspect::DEPTH | Aspect::STENCIL => {
            readable
                | Feature::BLIT_SRC
                | Feature::BLIT_DST
                | Feature::DEPTH_STENCIL_ATTACHMENT
                | when(
                    first.aspect == Aspect::DEPTH,
                    Feature::SAMPLED_IMAGE_DEPTH_COMPARISON,
                )
        }
        _ if format.is_compressed() => readable | Feature::BLIT_SRC,
        _ => Feature::empty(),
    };
    if !image_only.is_empty() {
        return (image_only, Feature::empty());
    }
    if matches!(format.numeric, Numeric::Uscaled | Numeric::Sscaled) {
        return (Feature::empty(), Feature::VERTEX_BUFFER);
    }
    let is_writable = format.bytes.is_power_of_two() && format.numeric != Numeric::SharedExponent;
    let is_storage = is_writable && format.numeric != Numeric::Srgb;
    let is_atomic = format.bytes == 4 && format.channels[0].bits == 32;
    let without_format = when(
        is_storage,
        Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT,
    );
    let image = readable
        | Feature::BLIT_SRC
        | when(is_writable, Feature::BLIT_DST | Feature::COLOR_ATTACHMENT)
        | when(
            is_writable && !format.is_integer(),
            Feature::COLOR_ATTACHMENT_BLEND,
        )
        | when(is_storage, Feature::STORAGE_IMAGE)
        | when(is_atomic, Feature::STORAGE_IMAGE_ATOMIC);
    let buffer = when(
        format.numeric != Numeric::Srgb,
        Feature::VERTEX_BUFFER | Feature::UNIFORM_TEXEL_BUFFER,
    ) | when(is_storage, Feature::STORAGE_TEXEL_BUFFER)
        | when(is_atomic, Feature::STORAGE_TEXEL_BUFFER_ATOMIC);
    (image | without_format, buffer | without_format)
}

pub fn get_physical_device_format_properties(
    _: &PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties,
) {
    let (image, buffer) = features(format);
    let [image, buffer] = [image, buffer]
        .map(|features| vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & 0x7fff_ffff));
    *out = vk::FormatProperties {
        linear_tiling_features: image,
        optimal_tiling_features: image,
        buffer_features: buffer,
    };
}

pub unsafe fn get_physical_device_format_properties2(
    device: &PhysicalDevice,
    format: vk::Format,
    out: &mut vk::FormatProperties2,
) {
    get_physical_device_format_properties(device, format, &mut out.format_properties);
    let (image, buffer) = features(format);
    fill_chain!(out.p_next, FormatProperties3 => { linear_tiling_features: image, optimal_tiling_features: image, buffer_features: buffer });
}

fn image_properties(
    info: &vk::PhysicalDeviceImageFormatInfo2,
) -> Option<vk::ImageFormatProperties> {
    use vk::ImageCreateFlags as Flags;
    let features = features(info.format).0;
    let planes = planes_of(info.format);
    let attachment = Feature::COLOR_ATTACHMENT | Feature::DEPTH_STENCIL_ATTACHMENT;
    let needs = [
        (Usage::STORAGE, Feature::STORAGE_IMAGE),
        (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
        (
            Usage::DEPTH_STENCIL_ATTACHMENT,
            Feature::DEPTH_STENCIL_ATTACHMENT,
        ),
        (
            Usage::INPUT_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT,
            attachment,
        ),
    ];
    let first = planes.first()?;
    let is_2d = info.ty == vk::ImageType::TYPE_2D;
    let is_colour = !first.aspect.intersects(Aspect::DEPTH | Aspect::STENCIL);
    // With extended usage it is enough that some view can be used so, and every size but a triple has such formats.
    let viewable = info.flags.contains(Flags::EXTENDED_USAGE)
        && is_colour
        && first.format.bytes.is_power_of_two()
        && (!first.format.is_compressed()
            || info.flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE));
    let usable = features | when(viewable, Feature::STORAGE_IMAGE | Feature::COLOR_ATTACHMENT);
    let is_planar = first.aspect == Aspect::PLANE_0;
    if features.is_empty()
        || needs
            .iter()
            .any(|&(usage, needed)| info.usage.intersects(usage) && !usable.intersects(needed))
        || info.flags.intersects(
            Flags::SPARSE_BINDING
                | Flags::SPARSE_RESIDENCY
                | Flags::SPARSE_ALIASED
                | Flags::PROTECTED,
        )
        || is_planar && !is_2d
        || first.format.is_compressed() && info.ty == vk::ImageType::TYPE_1D
    {
        return None;
    }
    let (width, height, depth, layers) = match info.ty {
        vk::ImageType::TYPE_1D => (MAX_IMAGE_SIZE, 1, 1, MAX_LAYERS),
        vk::ImageType::TYPE_2D => (MAX_IMAGE_SIZE, MAX_IMAGE_SIZE, 1, MAX_LAYERS),
        _ => (MAX_VOLUME_SIZE, MAX_VOLUME_SIZE, MAX_VOLUME_SIZE, 1),
    };
    let can_multisample = is_2d
        && info.tiling == vk::ImageTiling::OPTIMAL
        && features.intersects(attachment)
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

pub unsafe fn get_physical_device_image_format_properties2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> VkResult<()> {
    let handle_type = find::<vk::PhysicalDeviceExternalImageFormatInfo>(info.p_next)
        .map(|external| external.handle_type)
        .unwrap_or_default();
    let stencil_usage = find::<vk::ImageStencilUsageCreateInfo>(info.p_next)
        .map(|stencil| stencil.stencil_usage)
        .unwrap_or_default();
    let external = external_memory(handle_type);
    let properties = image_properties(&info.usage(info.usage | stencil_usage))
        .filter(|_| handle_type.is_empty() || !external.external_memory_features.is_empty());
    out.image_format_properties = properties.unwrap_or_default();
    fill_chain! { out.p_next,
        ExternalImageFormatProperties => { external_memory_properties: external }
        SamplerYcbcrConversionImageFormatProperties => { combined_image_sampler_descriptor_count: 1 }
        HostImageCopyDevicePerformanceQueryEXT => { optimal_device_access: vk::TRUE, identical_memory_layout: vk::TRUE }
    }
    properties
        .map(drop)
        .ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)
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
    let properties = image_properties(&vk::PhysicalDeviceImageFormatInfo2 {
        format,
        ty,
        tiling,
        usage,
        flags,
        ..Default::default()
    });
    *out = properties.unwrap_or_default();
    properties
        .map(drop)
        .ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)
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
