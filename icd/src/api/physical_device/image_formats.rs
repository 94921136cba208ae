//! Which images can be created, and how large they can be.

use ash::prelude::VkResult;
use ash::vk::{
    self, FormatFeatureFlags2 as Feature, ImageAspectFlags as Aspect, ImageCreateFlags as Flags,
    ImageUsageFlags as Usage,
};
use scoria_image::{PlaneFormat, planes_of};

use super::external::external_memory;
use super::formats::{image_features, needs_conversion};
use crate::api::sparse;
use crate::edge::{Enumeration, fill_chain, find_or_default};
use crate::objects::image::paging_of;
use crate::objects::instance::PhysicalDevice;
use crate::offer::limits::{
    MAX_IMAGE_SIZE, MAX_LAYERS, MAX_RESOURCE_BYTES, MAX_VOLUME_SIZE, SAMPLE_COUNTS,
};

const ATTACHMENT: Feature = Feature::from_raw(
    Feature::COLOR_ATTACHMENT.as_raw() | Feature::DEPTH_STENCIL_ATTACHMENT.as_raw(),
);

/// Each usage needs one of these features.
const NEEDS: [(Usage, Feature); 6] = [
    (Usage::SAMPLED, Feature::SAMPLED_IMAGE),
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
        Feature::SAMPLED_IMAGE | Feature::STORAGE_IMAGE | Feature::COLOR_ATTACHMENT
    } else {
        Feature::empty()
    }
}

/// Of an image with sparse residency, if there can be one.
fn page_properties(
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
) -> Option<vk::SparseImageFormatProperties> {
    let paging = paging_of(ty).filter(|_| tiling == vk::ImageTiling::OPTIMAL)?;
    sparse::format_properties(&planes_of(format), paging)
}

fn image_properties(
    info: &vk::PhysicalDeviceImageFormatInfo2,
) -> Option<vk::ImageFormatProperties> {
    let planes = planes_of(info.format);
    let first = planes.first()?;
    let features = image_features(info.format);
    let is_disjoint_and_sparse = info.flags.contains(Flags::DISJOINT | Flags::SPARSE_BINDING);
    if features.is_empty() || info.flags.contains(Flags::PROTECTED) || is_disjoint_and_sparse {
        return None;
    }
    let has_pages = info.flags.contains(Flags::SPARSE_RESIDENCY);
    if has_pages && page_properties(info.format, info.ty, info.tiling).is_none() {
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
    let is_converted = needs_conversion(first);
    if is_converted && !is_2d {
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
        && (features.intersects(ATTACHMENT) || first.format.is_wide())
        && !info.flags.contains(Flags::CUBE_COMPATIBLE);
    Some(vk::ImageFormatProperties {
        max_extent: vk::Extent3D {
            width,
            height,
            depth,
        },
        max_mip_levels: if is_converted { 1 } else { width.ilog2() + 1 },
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
    let is_sparse = info.flags.contains(Flags::SPARSE_BINDING);
    let cannot_share = !sharing.handle_type.is_empty()
        && (is_sparse || external.external_memory_features.is_empty());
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

fn sparse_properties(
    given: &vk::PhysicalDeviceSparseImageFormatInfo2,
) -> Option<vk::SparseImageFormatProperties> {
    let info = vk::PhysicalDeviceImageFormatInfo2 {
        format: given.format,
        ty: given.ty,
        tiling: given.tiling,
        usage: given.usage,
        flags: Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY,
        ..Default::default()
    };
    let has_samples = image_properties(&info)?
        .sample_counts
        .contains(given.samples);
    page_properties(given.format, given.ty, given.tiling).filter(|_| has_samples)
}

pub fn get_physical_device_sparse_image_format_properties(
    _: &PhysicalDevice,
    format: vk::Format,
    ty: vk::ImageType,
    samples: vk::SampleCountFlags,
    usage: Usage,
    tiling: vk::ImageTiling,
    out: Enumeration<vk::SparseImageFormatProperties>,
) {
    let info = vk::PhysicalDeviceSparseImageFormatInfo2 {
        format,
        ty,
        samples,
        usage,
        tiling,
        ..Default::default()
    };
    let _ = out.fill(sparse_properties(&info));
}

pub fn get_physical_device_sparse_image_format_properties2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceSparseImageFormatInfo2,
    out: Enumeration<vk::SparseImageFormatProperties2>,
) {
    let _ = out.fill_with(sparse_properties(info), |out, properties| {
        out.properties = properties;
    });
}
