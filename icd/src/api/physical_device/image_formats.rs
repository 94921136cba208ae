//! Which images can be created, and how large they can be.

use ash::prelude::VkResult;
use ash::vk::{
    self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect, ImageCreateFlags as Flags,
    ImageUsageFlags as Usage,
};
use scoria_image::{PlaneFormat, planes_of};

use super::external::external_memory;
use super::formats::image_features;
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

/// With extended usage it is enough that some view can be used so, and every size but a triple has such formats.
fn features_of_views(first: &PlaneFormat, flags: Flags) -> Feature {
    let is_colour = !first.aspect.intersects(Aspect::DEPTH | Aspect::STENCIL);
    let has_texel_views =
        !first.format.is_compressed() || flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE);
    let has_writable_views = flags.contains(Flags::EXTENDED_USAGE)
        && is_colour
        && first.format.bytes.is_power_of_two()
        && has_texel_views;
    if has_writable_views {
        Feature::STORAGE_IMAGE | Feature::COLOR_ATTACHMENT
    } else {
        Feature::empty()
    }
}

fn image_properties(
    info: &vk::PhysicalDeviceImageFormatInfo2,
) -> Option<vk::ImageFormatProperties> {
    let planes = planes_of(info.format);
    let first = planes.first()?;
    let features = image_features(info.format);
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
    let is_1d = info.ty == vk::ImageType::TYPE_1D;
    let is_2d = info.ty == vk::ImageType::TYPE_2D;
    let is_planar = first.aspect == Aspect::PLANE_0;
    if is_planar && !is_2d {
        return None;
    }
    if first.format.is_compressed() && is_1d {
        return None;
    }

    let [width, height, depth] = match info.ty {
        vk::ImageType::TYPE_1D => [MAX_IMAGE_SIZE, 1, 1],
        vk::ImageType::TYPE_2D => [MAX_IMAGE_SIZE, MAX_IMAGE_SIZE, 1],
        _ => [MAX_VOLUME_SIZE; 3],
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
        max_array_layers: if is_1d || is_2d { MAX_LAYERS } else { 1 },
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
        let with_stencil_usage = info.usage(info.usage | stencil.stencil_usage);
        image_properties(&with_stencil_usage)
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
