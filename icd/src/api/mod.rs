//! One function for each Vulkan command, under the name that the generated entry point calls.
//!
//! # Safety
//! Every `unsafe fn` here has one requirement, which its caller has from the application: this call, and every later
//! use of what it makes or binds, keeps to the specification's valid usage. That is what makes each pointer, chain and
//! handle that they follow valid, and what keeps memory alive while it is used.
#![allow(
    unsafe_op_in_unsafe_fn,
    clippy::missing_safety_doc,
    clippy::too_many_arguments
)]

mod bind_points;
pub mod buffer;
pub mod command_buffer;
pub mod commands;
pub mod debug;
pub mod descriptor;
pub mod device;
pub mod external;
pub mod generated_commands;
pub mod host_copy;
pub mod image;
pub mod instance;
pub mod memory;
pub mod physical_device;
pub mod pipeline;
pub mod private_data;
pub mod query;
pub mod render_pass;
pub mod sampler;
pub mod sparse;
pub mod submit;
pub mod surface;
pub mod swapchain;
pub mod sync;
pub mod timestamps;

use ash::prelude::VkResult;

use crate::handle::{Allocator, Handle};

fn create<H: Handle>(object: H::Object, allocator: Allocator, out: &mut H) -> VkResult<()> {
    *out = H::create(object, allocator)?;
    Ok(())
}

/// Defines commands that do nothing but destroy a handle.
macro_rules! destructors {
    ($(pub unsafe fn $name:ident($parent:ty, $handle:ident);)*) => {$(
        pub unsafe fn $name(_: &$parent, handle: ash::vk::$handle, _: $crate::handle::Allocator) {
            $crate::handle::Handle::destroy(handle);
        }
    )*};
}
use destructors;
