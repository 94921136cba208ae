//! Surfaces and what they support.

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _, ImageUsageFlags as Usage, PresentModeKHR as Mode};

use super::{create, destructors};
use crate::edge::{Enumeration, fill_chain, find, find_mut};
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::instance::{Instance, PhysicalDevice};
use crate::offer::limits::MAX_IMAGE_SIZE;
use crate::wsi::{COMMON_FORMATS, Surface, loader_surface, wayland, x11};

/// The extent of a surface that takes its size from its swapchain.
const CHOSEN_BY_SWAPCHAIN: vk::Extent2D = square(u32::MAX);

/// Only the first two are paced. Every frame is shown in order.
const MODES: [Mode; 4] = [
    Mode::FIFO,
    Mode::FIFO_RELAXED,
    Mode::MAILBOX,
    Mode::IMMEDIATE,
];

const fn square(size: u32) -> vk::Extent2D {
    vk::Extent2D {
        width: size,
        height: size,
    }
}

/// Creating a surface never fails for want of a library, since the loader would then fail it for every driver.
fn create_surface(
    surface: Result<Surface, String>,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(surface.unwrap_or_else(Surface::Unusable), allocator, out)
}

pub unsafe fn create_xcb_surface(
    _: &Instance,
    info: &vk::XcbSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    let surface = Surface::of_xcb(info.connection, info.window);
    create_surface(surface, allocator, out)
}

pub unsafe fn create_xlib_surface(
    _: &Instance,
    info: &vk::XlibSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    let surface = Surface::of_xlib(info.dpy.cast(), info.window);
    create_surface(surface, allocator, out)
}

pub unsafe fn create_wayland_surface(
    _: &Instance,
    info: &vk::WaylandSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    let surface = Surface::of_wayland(info.display, info.surface);
    create_surface(surface, allocator, out)
}

/// Every compositor takes shared memory.
pub fn get_physical_device_wayland_presentation_support(
    _: &PhysicalDevice,
    _family: u32,
    _: *mut vk::wl_display,
) -> vk::Bool32 {
    wayland::load_library().is_ok().into()
}

pub fn create_headless_surface(
    _: &Instance,
    _: &vk::HeadlessSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(Surface::headless(), allocator, out)
}

destructors! {
    pub unsafe fn destroy_surface(Instance, SurfaceKHR);
}

pub unsafe fn get_physical_device_xcb_presentation_support(
    _: &PhysicalDevice,
    _family: u32,
    connection: *mut vk::xcb_connection_t,
    visual: vk::xcb_visualid_t,
) -> vk::Bool32 {
    let server = x11::Server::of_xcb(connection);
    let can_show = server.is_ok_and(|server| server.can_show(visual));
    can_show.into()
}

pub unsafe fn get_physical_device_xlib_presentation_support(
    _: &PhysicalDevice,
    _family: u32,
    display: *mut vk::Display,
    visual: vk::VisualID,
) -> vk::Bool32 {
    let server = x11::Server::of_xlib(display.cast());
    let can_show = server.is_ok_and(|server| server.can_show(visual));
    can_show.into()
}

/// Runs `use_surface` on the surface behind a handle, which may be the loader's own.
pub(super) unsafe fn with_surface<T>(
    handle: vk::SurfaceKHR,
    use_surface: impl FnOnce(&Surface) -> T,
) -> T {
    match handle.optional() {
        Some(surface) => use_surface(surface),
        None => use_surface(&loader_surface::read(handle)),
    }
}

/// Like `with_surface`, for the queries that are only valid on a supported surface.
unsafe fn query<T>(
    device: &PhysicalDevice,
    handle: vk::SurfaceKHR,
    ask: impl FnOnce(&Surface) -> VkResult<T>,
) -> VkResult<T> {
    with_surface(handle, |surface| {
        if let Surface::Unusable(reason) = surface {
            let message = format!("cannot present to this surface: {reason}");
            device.instance.messages.error(&message);
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
        }
        ask(surface)
    })
}

pub unsafe fn get_physical_device_surface_support(
    _: &PhysicalDevice,
    _family: u32,
    surface: vk::SurfaceKHR,
    out: &mut vk::Bool32,
) -> VkResult<()> {
    let is_supported = with_surface(surface, Surface::is_supported)?;
    *out = is_supported.into();
    Ok(())
}

pub unsafe fn get_physical_device_surface_capabilities(
    device: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: &mut vk::SurfaceCapabilitiesKHR,
) -> VkResult<()> {
    let extent = query(device, surface, Surface::extent)?;
    let composite_alpha = query(device, surface, Surface::composite_alpha)?;
    *out = vk::SurfaceCapabilitiesKHR {
        min_image_count: 2,
        max_image_count: 0,
        current_extent: extent.unwrap_or(CHOSEN_BY_SWAPCHAIN),
        min_image_extent: extent.unwrap_or(square(1)),
        max_image_extent: extent.unwrap_or(square(MAX_IMAGE_SIZE)),
        max_image_array_layers: 1,
        supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
        current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
        supported_composite_alpha: composite_alpha,
        supported_usage_flags: Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST
            | Usage::SAMPLED
            | Usage::STORAGE
            | Usage::COLOR_ATTACHMENT
            | Usage::INPUT_ATTACHMENT,
    };
    Ok(())
}

/// A swapchain can switch between any two modes. The one that is asked about must be listed even if only one fits.
unsafe fn list_compatible_modes(
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfacePresentModeCompatibilityEXT,
) {
    let mut modes = MODES;
    if let Some(asked) = find::<vk::SurfacePresentModeEXT>(info.p_next) {
        modes.sort_by_key(|&mode| mode != asked.present_mode);
    }
    let list = Enumeration::new(&raw mut out.present_mode_count, out.p_present_modes);
    // The command has no code for a list that is cut short.
    let _ = list.fill(modes);
}

pub unsafe fn get_physical_device_surface_capabilities2(
    device: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> VkResult<()> {
    get_physical_device_surface_capabilities(device, info.surface, &mut out.surface_capabilities)?;
    fill_chain!(out.p_next,
        SurfaceProtectedCapabilitiesKHR => { supports_protected: vk::FALSE }
        // The application has no choice of how an image fits a window of another size.
        SurfacePresentScalingCapabilitiesEXT => {
            supported_present_scaling: vk::PresentScalingFlagsEXT::empty(),
            supported_present_gravity_x: vk::PresentGravityFlagsEXT::empty(),
            supported_present_gravity_y: vk::PresentGravityFlagsEXT::empty(),
            min_scaled_image_extent: out.surface_capabilities.min_image_extent,
            max_scaled_image_extent: out.surface_capabilities.max_image_extent,
        }
    );
    if let Some(compatibility) = find_mut(out.p_next) {
        list_compatible_modes(info, compatibility);
    }
    Ok(())
}

/// Without a surface, it gives the formats that all have.
unsafe fn formats(
    device: &PhysicalDevice,
    surface: vk::SurfaceKHR,
) -> VkResult<Vec<vk::SurfaceFormatKHR>> {
    let formats = if surface.is_null() {
        COMMON_FORMATS.to_vec()
    } else {
        query(device, surface, Surface::formats)?
    };
    let mut colour_spaces = vec![vk::ColorSpaceKHR::SRGB_NONLINEAR];
    // Scoria neither converts colours nor describes them to the window system, so an application may do that itself.
    if device
        .instance
        .extensions
        .contains("VK_EXT_swapchain_colorspace")
    {
        colour_spaces.push(vk::ColorSpaceKHR::PASS_THROUGH_EXT);
    }
    let mut pairs = Vec::new();
    for color_space in colour_spaces {
        for &format in &formats {
            pairs.push(vk::SurfaceFormatKHR {
                format,
                color_space,
            });
        }
    }
    Ok(pairs)
}

pub unsafe fn get_physical_device_surface_formats(
    device: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: Enumeration<vk::SurfaceFormatKHR>,
) -> VkResult<()> {
    let formats = formats(device, surface)?;
    out.fill(formats)
}

pub unsafe fn get_physical_device_surface_formats2(
    device: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: Enumeration<vk::SurfaceFormat2KHR>,
) -> VkResult<()> {
    let formats = formats(device, info.surface)?;
    out.fill_with(formats, |out, format| {
        out.surface_format = format;
    })
}

pub fn get_physical_device_surface_present_modes(
    _: &PhysicalDevice,
    _: vk::SurfaceKHR,
    out: Enumeration<vk::PresentModeKHR>,
) -> VkResult<()> {
    out.fill(MODES)
}

pub unsafe fn get_physical_device_present_rectangles(
    _: &PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: Enumeration<vk::Rect2D>,
) -> VkResult<()> {
    // The command has no error for a surface that is lost, of which nothing can be presented.
    let Ok(extent) = with_surface(surface, Surface::extent) else {
        return out.fill([]);
    };
    let extent = extent.unwrap_or(square(MAX_IMAGE_SIZE));
    out.fill([extent.into()])
}

pub fn get_device_group_present_capabilities(
    _: &Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> VkResult<()> {
    out.present_mask.fill(0);
    out.present_mask[0] = 1;
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}

pub fn get_device_group_surface_present_modes(
    _: &Device,
    _: vk::SurfaceKHR,
    out: &mut vk::DeviceGroupPresentModeFlagsKHR,
) -> VkResult<()> {
    *out = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}
