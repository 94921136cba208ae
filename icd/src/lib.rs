//! Scoria's Vulkan interface: the library that the loader opens.
//!
//! The generated entry points catch panics and turn their arguments into references and slices. The functions in `api`
//! take it from there, and follow the pointers inside structures. What makes that sound is the same for all of them:
//! the application keeps to the specification's valid usage, so pointers and handles are live and externally
//! synchronised objects are not shared. They state that once, in `api`, and not at every dereference.

mod api;
mod dispatch;
mod edge;
mod handle;
mod messages;
mod monitor;
mod queue;
mod settings;
mod signal;
mod wsi;

#[global_allocator]
static ALLOCATOR: scoria_runtime::ReservingAllocator = scoria_runtime::ReservingAllocator;

#[rustfmt::skip]
mod generated {
    pub mod commands;
    pub mod entry_points;
    pub mod offer;
}
