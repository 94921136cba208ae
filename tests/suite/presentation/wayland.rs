//! Presentation under a headless Weston, checked by its screenshots.

use ash::{khr, vk};
use scoria_tests::servers::Weston;
use scoria_tests::{Gate, Gpu, Swapchain};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::{
    wl_compositor::WlCompositor, wl_registry::WlRegistry, wl_surface::WlSurface,
};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::{xdg_toplevel::XdgToplevel, xdg_wm_base::XdgWmBase};

use super::{
    assert_surface_gets_lost, check_every_mode, check_one_swapchain_for_each_window, clear_to,
};
use super::{present_pattern, presenting_gpu, presenting_gpu_without_layer};
use crate::support::{manifest, wait_until};

pub const SIZE: [u32; 2] = [200, 120];

struct Client;

impl Dispatch<WlRegistry, GlobalListContents> for Client {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: <WlRegistry as Proxy>::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

impl Dispatch<XdgSurface, ()> for Client {
    fn event(
        _: &mut Self,
        surface: &XdgSurface,
        event: xdg_surface::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            surface.ack_configure(serial);
        }
    }
}

delegate_noop!(Client: WlCompositor);
delegate_noop!(Client: ignore WlSurface);
delegate_noop!(Client: ignore XdgWmBase);
delegate_noop!(Client: ignore XdgToplevel);

pub struct Window {
    connection: Connection,
    surface: WlSurface,
    frame: XdgSurface,
    role: XdgToplevel,
    _queue: EventQueue<Client>,
}

impl Window {
    pub fn open(weston: &Weston) -> Window {
        Window::of_version(weston, 4)
    }

    /// `version` is that of its `wl_surface`.
    pub fn of_version(weston: &Weston, version: u32) -> Window {
        let connection = Connection::from_socket(weston.connect()).unwrap();
        let (globals, mut queue) = registry_queue_init::<Client>(&connection).unwrap();
        let handle = queue.handle();
        let compositor: WlCompositor = globals.bind(&handle, version..=version, ()).unwrap();
        let surface = compositor.create_surface(&handle, ());
        let shell: XdgWmBase = globals.bind(&handle, 1..=1, ()).unwrap();
        let frame = shell.get_xdg_surface(&surface, &handle, ());
        let role = frame.get_toplevel(&handle, ());
        surface.commit();
        for _ in 0..2 {
            queue.roundtrip(&mut Client).unwrap();
        }
        Window {
            connection,
            surface,
            frame,
            role,
            _queue: queue,
        }
    }

    fn vulkan_surface(&self, gpu: &Gpu) -> vk::SurfaceKHR {
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.connection.backend().display_ptr().cast())
            .surface(self.surface.id().as_ptr().cast());
        let functions = khr::wayland_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        // SAFETY: each test declares its window before its swapchain.
        unsafe { functions.create_wayland_surface(&info, None) }.unwrap()
    }

    pub fn swapchain<'a>(&self, gpu: &'a Gpu) -> Swapchain<'a> {
        let surface = self.vulkan_surface(gpu);
        Swapchain::new(gpu, surface, vk::Format::B8G8R8A8_UNORM, SIZE)
    }
}

pub fn weston() -> Weston {
    manifest();
    Weston::start([400, 300])
}

#[test]
fn a_window_has_one_swapchain_at_a_time() {
    let weston = weston();
    let window = Window::open(&weston);
    let gpu = presenting_gpu_without_layer(&[khr::wayland_surface::NAME]);
    let mut swapchain = window.swapchain(&gpu);
    let other = window.vulkan_surface(&gpu);
    check_one_swapchain_for_each_window(&gpu, &mut swapchain, other);
    // SAFETY: it has no swapchain left.
    unsafe {
        khr::surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw)
            .destroy_surface(other, None);
    };
}

#[test]
fn a_present_behind_work_that_waits_for_the_host_returns() {
    let weston = weston();
    let window = Window::open(&weston);
    let gpu = presenting_gpu_without_layer(&[khr::wayland_surface::NAME]);
    let swapchain = window.swapchain(&gpu);
    let gate = Gate::close(&gpu);
    // Alpha is zero, which an opaque swapchain ignores.
    swapchain.queue_frame(clear_to([10, 20, 30, 0])).unwrap();
    gate.open();
    wait_until("the frame is shown", || {
        let pixels = weston.window().pixels;
        pixels.iter().any(|pixel| pixel[..3] == [10, 20, 30])
    });
}

#[test]
fn every_mode_a_resize_a_closed_window_and_a_dead_compositor() {
    let mut weston = weston();
    let window = Window::open(&weston);
    let gpu = presenting_gpu(&[khr::wayland_surface::NAME]);
    let mut swapchain = window.swapchain(&gpu);
    for size in [SIZE, [90, 64]] {
        check_every_mode(&mut swapchain, size, || weston.window());
    }

    // A closed window gets no more frame callbacks.
    window.role.destroy();
    window.frame.destroy();
    swapchain.mode = vk::PresentModeKHR::FIFO;
    swapchain.recreate(SIZE);
    for frame in 0..5 {
        assert!(present_pattern(&swapchain, frame));
    }
    weston.kill();
    assert_surface_gets_lost(&swapchain);
}
