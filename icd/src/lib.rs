//! Scoria's Vulkan interface: the library that the loader opens.
//!
//! A call passes down three layers, and none imports one above it:
//!
//! - `dispatch` finds the generated entry points, which catch panics and turn arguments into references and slices.
//! - `api` has one function for each command, and decodes the application's structures.
//! - `objects` has what lies behind each handle. It follows none of the application's pointers.
//!
//! The first two are sound because the application keeps to the specification's valid usage. `api` states that once,
//! and not at every dereference. Below it, each unsafe function has a contract of its own.

mod api;
mod dispatch;
mod edge;
mod handle;
mod messages;
mod monitor;
mod objects;
mod offer;
mod progress;
mod queue;
mod settings;
mod signal;
mod spinning;
mod wsi;

use scoria_runtime::ReservingAllocator;

#[global_allocator]
static ALLOCATOR: ReservingAllocator = ReservingAllocator;
