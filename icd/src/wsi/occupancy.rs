//! Which windows have a swapchain that is not retired. It spans all of the process's surfaces and instances.

use std::sync::{Arc, Weak};

use scoria_runtime::Mutex;

use super::x11;

pub(super) enum NativeWindow {
    Headless(u64),
    /// The address of the `wl_surface`.
    Wayland(usize),
    X11(x11::Identity),
}

impl NativeWindow {
    fn is(&self, other: &NativeWindow) -> bool {
        match (self, other) {
            (NativeWindow::Headless(own), NativeWindow::Headless(other)) => own == other,
            (NativeWindow::Wayland(own), NativeWindow::Wayland(other)) => own == other,
            (NativeWindow::X11(own), NativeWindow::X11(other)) => own.is(other),
            _ => false,
        }
    }
}

/// The window is taken until this is dropped.
pub(super) struct Occupancy {
    _window: Arc<NativeWindow>,
}

impl Occupancy {
    /// Gives `None` if the window is taken.
    pub fn claim(window: NativeWindow) -> Option<Occupancy> {
        static OCCUPIED: Mutex<Vec<Weak<NativeWindow>>> = Mutex::new(Vec::new());
        let mut occupied = OCCUPIED.lock();
        occupied.retain(|window| window.strong_count() > 0);
        let mut taken_windows = occupied.iter().filter_map(Weak::upgrade);
        if taken_windows.any(|taken| taken.is(&window)) {
            return None;
        }
        let window = Arc::new(window);
        occupied.push(Arc::downgrade(&window));
        Some(Occupancy { _window: window })
    }
}
