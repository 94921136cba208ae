//! Presentation under a headless Weston, checked by its screenshots.

use ash::{khr, vk};
use scoria_tests::Swapchain;
use scoria_tests::servers::Weston;
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::{wl_compositor::WlCompositor, wl_registry::WlRegistry, wl_surface::WlSurface};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::{xdg_toplevel::XdgToplevel, xdg_wm_base::XdgWmBase};

use super::{assert_surface_gets_lost, check_every_mode, present_pattern, presenting_gpu};
use crate::support::manifest;

const SIZE: [u32; 2] = [200, 120];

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

#[test]
fn every_mode_a_resize_a_closed_window_and_a_dead_compositor() {
    manifest();
    let mut weston = Weston::start([400, 300]);
    let connection = Connection::from_socket(weston.connect()).unwrap();
    let (globals, mut queue) = registry_queue_init::<Client>(&connection).unwrap();
    let handle = queue.handle();
    let window = globals.bind::<WlCompositor, _, _>(&handle, 1..=4, ()).unwrap().create_surface(&handle, ());
    let frame = globals.bind::<XdgWmBase, _, _>(&handle, 1..=1, ()).unwrap().get_xdg_surface(&window, &handle, ());
    let role = frame.get_toplevel(&handle, ());
    window.commit();
    (0..2).for_each(|_| _ = queue.roundtrip(&mut Client).unwrap());

    let gpu = presenting_gpu(&[khr::wayland_surface::NAME]);
    let info = vk::WaylandSurfaceCreateInfoKHR::default()
        .display(connection.backend().display_ptr().cast())
        .surface(window.id().as_ptr().cast());
    // SAFETY: the connection and the window outlive the surface.
    let surface = unsafe {
        khr::wayland_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw).create_wayland_surface(&info, None)
    };
    let mut swapchain = Swapchain::new(&gpu, surface.unwrap(), vk::Format::B8G8R8A8_UNORM, SIZE);
    for size in [SIZE, [90, 64]] {
        check_every_mode(&mut swapchain, size, || weston.window());
    }

    // A closed window gets no more frame callbacks.
    role.destroy();
    frame.destroy();
    swapchain.mode = vk::PresentModeKHR::FIFO;
    swapchain.recreate(SIZE);
    (0..5).for_each(|frame| assert!(present_pattern(&swapchain, frame)));
    weston.kill();
    assert_surface_gets_lost(&swapchain);
}
