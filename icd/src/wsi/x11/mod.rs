//! X11.
//!
//! Whoever waits for a reply on a connection also reads the events that come before it into the library's queue, where
//! an application that sleeps in `poll` does not see them. So frames go over a connection of Scoria's own. Where that
//! cannot be had they share the application's, which is woken whenever its events may have been read.

mod canvas;
mod exposure;
mod own_connection;
mod refresh;
mod server;
mod shared_connection;
mod socket;
mod visual;
mod window;
mod xlib;

pub(super) use canvas::Canvas;
pub use server::Server;
pub use window::{Identity, Window};
