//! How presenting fits in with the application's own use of the X server.

use std::os::fd::AsRawFd;

use ash::khr;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{AtomEnum, ClientMessageEvent, ConnectionExt as _, EventMask};
use x11rb::wrapper::ConnectionExt as _;

use super::x11_client::{Client, server, xcb_gpu};
use super::{check_one_swapchain_for_each_window, clear_to};
use crate::support::{eventually, wait_until};

/// Without XTEST, Scoria draws over the application's connection.
const SERVERS: [&[&str]; 3] = [&[], &["XTEST"], &["XTEST", "MIT-SHM"]];

fn blue(level: u8) -> impl Fn(&scoria_tests::Recorder, scoria_tests::Image) {
    clear_to([0, 0, level, 255])
}

/// Sleeps in `poll` for up to 20 seconds, and says whether the client's socket became readable.
fn becomes_readable(client: &Client) -> bool {
    let mut request = libc::pollfd {
        fd: client.connection.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: there is one request.
    unsafe { libc::poll(&raw mut request, 1, 20_000) == 1 }
}

#[test]
fn the_frame_is_on_the_screen_once_the_queue_is_idle() {
    let gpu = xcb_gpu();
    for missing in SERVERS {
        let server = server(24, missing);
        let [application, observer] = [(); 2].map(|()| Client::connect(&server));
        let window = application.window(24, [900, 700]);
        let swapchain = application.swapchain(&gpu, window);
        for frame in 1..=40 {
            swapchain.queue_frame(blue(frame)).unwrap();
            // SAFETY: no other thread uses the queue.
            let waited = unsafe {
                if frame % 2 == 0 {
                    gpu.device.device_wait_idle()
                } else {
                    gpu.device.queue_wait_idle(gpu.queue)
                }
            };
            waited.unwrap();
            assert_eq!(observer.pixel(window, 899, 699), u32::from(frame));
        }
        drop(swapchain);
    }
}

#[test]
fn an_application_that_sleeps_in_poll_misses_no_event() {
    let gpu = xcb_gpu();
    for missing in SERVERS {
        let server = server(24, missing);
        let [application, sender] = [(); 2].map(|()| Client::connect(&server));
        let window = application.window(24, [20, 20]);
        let swapchain = application.swapchain(&gpu, window);
        let connection = &application.connection;
        for frame in 1..=12 {
            connection.sync().unwrap();
            assert!(connection.poll_for_event().unwrap().is_none());
            // Whatever else the application does meanwhile may make Scoria talk to the server.
            match frame % 3 {
                0 => drop(connection.no_operation()),
                1 => assert!(swapchain.present(blue(0))),
                _ => {}
            }
            let event =
                ClientMessageEvent::new(32, window, AtomEnum::INTEGER, [u32::from(frame); 5]);
            sender
                .connection
                .send_event(false, window, EventMask::NO_EVENT, event)
                .unwrap()
                .check()
                .unwrap();
            if frame % 4 == 0 {
                assert_eq!(swapchain.capabilities().current_extent.width, 20);
            }
            swapchain.present(blue(frame));
            wait_until("the frame is shown", || {
                sender.pixel(window, 0, 0) == u32::from(frame)
            });

            assert!(
                becomes_readable(&application),
                "frame {frame}, without {missing:?}"
            );
            let received = eventually("the event is read", || connection.poll_for_event().unwrap());
            let Event::ClientMessage(message) = received else {
                panic!("another event came: {received:?}");
            };
            assert_eq!(message.data.as_data32()[0], u32::from(frame));
        }
        drop(swapchain);
    }
}

#[test]
fn a_frame_comes_after_requests_that_the_application_has_not_flushed() {
    let gpu = xcb_gpu();
    for missing in SERVERS {
        let server = server(24, missing);
        let [application, observer] = [(); 2].map(|()| Client::connect(&server));
        let window = application.unmapped_window(24, [20, 20]);
        let swapchain = application.swapchain(&gpu, window);
        for frame in 1..=10 {
            // Each mapping paints the background.
            application.connection.unmap_window(window).unwrap();
            application.connection.map_window(window).unwrap();
            swapchain.present(blue(frame));
            assert_eq!(observer.pixel(window, 0, 0), u32::from(frame));
        }
        drop(swapchain);
    }
}

#[test]
fn an_application_may_present_while_it_has_grabbed_the_server() {
    let gpu = xcb_gpu();
    let server = server(24, &[]);
    let application = Client::connect(&server);
    let early_window = application.window(24, [20, 20]);
    let early = application.swapchain(&gpu, early_window);
    let connection = &application.connection;
    connection.grab_server().unwrap().check().unwrap();
    early.present(blue(5));
    assert_eq!(application.pixel(early_window, 0, 0), 5);
    let late_window = application.window(24, [20, 20]);
    let late = application.swapchain(&gpu, late_window);
    late.present(blue(6));
    assert_eq!(application.pixel(late_window, 0, 0), 6);
    connection.ungrab_server().unwrap().check().unwrap();
}

#[test]
fn a_window_has_one_swapchain_at_a_time() {
    let gpu = xcb_gpu();
    let servers = [(); 2].map(|()| server(24, &[]));
    let [owner, stranger] = servers.each_ref().map(Client::connect);
    let neighbour = Client::connect(&servers[0]);
    let window = owner.window(24, [20, 20]);
    let mut swapchain = owner.swapchain(&gpu, window);

    // Another server's window is another window, though it has the same number.
    assert_eq!(stranger.window(24, [20, 20]), window);
    drop(stranger.swapchain(&gpu, window));

    let other = neighbour.surface(&gpu, window);
    check_one_swapchain_for_each_window(&gpu, &mut swapchain, other);
    // SAFETY: it has no swapchain left.
    unsafe {
        khr::surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw)
            .destroy_surface(other, None);
    };
}

#[test]
fn the_number_of_a_closed_connections_window_is_free_again() {
    let gpu = xcb_gpu();
    let server = server(24, &[]);
    let observer = Client::connect(&server);
    let first = Client::connect(&server);
    let window = first.window(24, [20, 20]);
    let forgotten = first.swapchain(&gpu, window);
    drop(first);
    wait_until("the window is gone", || {
        let request = observer.connection.get_geometry(window);
        request.unwrap().reply().is_err()
    });
    let second = Client::connect(&server);
    assert_eq!(second.window(24, [20, 20]), window);
    let swapchain = second.swapchain(&gpu, window);
    assert_eq!(swapchain.try_present(blue(7)), Ok(false));
    assert_eq!(observer.pixel(window, 0, 0), 7);
    drop(forgotten);
}
