//! Surfaces and what they support.

use ash::prelude::VkResult;
use ash::vk::{self, ImageUsageFlags as Usage};

use super::device::Device;
use super::instance::Instance;
use super::physical_device::PhysicalDevice;
use super::physical_device::limits::MAX_IMAGE_SIZE;
use super::{Allocator, create, destructors};
use crate::edge::{Enumeration, fill_chain};
use crate::handle::Handle;
use crate::wsi::{Surface, wayland, x11};

fn report(instance: &Instance, surface: Result<Surface, String>) -> VkResult<Surface> {
    surface.inspect_err(|reason| instance.context.messages.error(reason)).or(Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY))
}

pub unsafe fn create_xcb_surface(
    instance: &Instance,
    info: &vk::XcbSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(report(instance, x11::Window::of_xcb(info.connection, info.window).map(Surface::X11))?, allocator, out)
}

pub unsafe fn create_xlib_surface(
    instance: &Instance,
    info: &vk::XlibSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(
        report(instance, x11::Window::of_xlib(info.dpy.cast(), info.window as u32).map(Surface::X11))?,
        allocator,
        out,
    )
}

pub unsafe fn create_wayland_surface(
    _: &Instance,
    info: &vk::WaylandSurfaceCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(Surface::Wayland(wayland::Window::new(info.display, info.surface)), allocator, out)
}

/// Every compositor takes shared memory.
pub fn get_physical_device_wayland_presentation_support(
    _: &PhysicalDevice,
    _family: u32,
    _: *mut vk::wl_display,
) -> vk::Bool32 {
    vk::TRUE
}

pub fn create_headless_surface(
    _: &Instance,
    _: &vk::HeadlessSurfaceCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::SurfaceKHR,
) -> VkResult<()> {
    create(Surface::Headless, allocator, out)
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
    x11::Window::of_xcb(connection, 0).is_ok_and(|window| window.can_show(visual)).into()
}

pub unsafe fn get_physical_device_xlib_presentation_support(
    _: &PhysicalDevice,
    _family: u32,
    display: *mut vk::Display,
    visual: vk::VisualID,
) -> vk::Bool32 {
    x11::Window::of_xlib(display.cast(), 0).is_ok_and(|window| window.can_show(visual)).into()
}

pub fn get_physical_device_surface_support(
    _: &PhysicalDevice,
    _family: u32,
    surface: &Surface,
    out: &mut vk::Bool32,
) -> VkResult<()> {
    *out = surface.is_supported()?.into();
    Ok(())
}

pub fn get_physical_device_surface_capabilities(
    _: &PhysicalDevice,
    surface: &Surface,
    out: &mut vk::SurfaceCapabilitiesKHR,
) -> VkResult<()> {
    let (extent, square) = (surface.extent()?, |size: u32| vk::Extent2D { width: size, height: size });
    *out = vk::SurfaceCapabilitiesKHR {
        min_image_count: 2,
        max_image_count: 0,
        current_extent: extent.unwrap_or(square(u32::MAX)),
        min_image_extent: extent.unwrap_or(square(1)),
        max_image_extent: extent.unwrap_or(square(MAX_IMAGE_SIZE)),
        max_image_array_layers: 1,
        supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
        current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
        supported_composite_alpha: vk::CompositeAlphaFlagsKHR::OPAQUE
            | match surface {
                Surface::Wayland(_) => vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
                _ => vk::CompositeAlphaFlagsKHR::INHERIT,
            },
        supported_usage_flags: Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST
            | Usage::SAMPLED
            | Usage::STORAGE
            | Usage::COLOR_ATTACHMENT
            | Usage::INPUT_ATTACHMENT,
    };
    Ok(())
}

pub unsafe fn get_physical_device_surface_capabilities2(
    device: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> VkResult<()> {
    fill_chain!(out.p_next, SurfaceProtectedCapabilitiesKHR => { supports_protected: vk::FALSE });
    get_physical_device_surface_capabilities(device, info.surface.object(), &mut out.surface_capabilities)
}

fn formats(surface: Option<&Surface>) -> impl Iterator<Item = vk::SurfaceFormatKHR> {
    let all =
        [vk::Format::B8G8R8A8_SRGB, vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_SRGB, vk::Format::R8G8B8A8_UNORM];
    let count = if matches!(surface, Some(Surface::Headless)) { 4 } else { 2 };
    all.into_iter()
        .take(count)
        .map(|format| vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR })
}

pub fn get_physical_device_surface_formats(
    _: &PhysicalDevice,
    surface: Option<&Surface>,
    out: Enumeration<vk::SurfaceFormatKHR>,
) -> VkResult<()> {
    out.fill(formats(surface))
}

pub unsafe fn get_physical_device_surface_formats2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: Enumeration<vk::SurfaceFormat2KHR>,
) -> VkResult<()> {
    out.fill_with(formats(info.surface.optional()), |out, format| out.surface_format = format)
}

/// Only on Wayland do the first two wait for a refresh. Every frame is shown in order.
pub fn get_physical_device_surface_present_modes(
    _: &PhysicalDevice,
    _: Option<&Surface>,
    out: Enumeration<vk::PresentModeKHR>,
) -> VkResult<()> {
    use vk::PresentModeKHR as Mode;
    out.fill([Mode::FIFO, Mode::FIFO_RELAXED, Mode::MAILBOX, Mode::IMMEDIATE])
}

pub fn get_physical_device_present_rectangles(
    _: &PhysicalDevice,
    surface: &Surface,
    out: Enumeration<vk::Rect2D>,
) -> VkResult<()> {
    out.fill([surface.extent()?.unwrap_or(vk::Extent2D { width: MAX_IMAGE_SIZE, height: MAX_IMAGE_SIZE }).into()])
}

pub fn get_device_group_present_capabilities(
    _: &Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> VkResult<()> {
    (out.present_mask, out.modes) =
        (std::array::from_fn(|device| (device == 0).into()), vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
    Ok(())
}

pub fn get_device_group_surface_present_modes(
    _: &Device,
    _: &Surface,
    out: &mut vk::DeviceGroupPresentModeFlagsKHR,
) -> VkResult<()> {
    *out = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    Ok(())
}
