//! Swapchains on each kind of surface.

mod applications;
mod headless;
mod x11;

use scoria_tests::{Pass, Swapchain};

use crate::support::full_screen;

/// A picture that shows any shift, flip, swap of channels or stale frame.
fn pattern(x: u32, y: u32, frame: u32) -> [u8; 4] {
    [x as u8, y as u8, frame as u8, 255]
}

/// Presents [`pattern`], and returns whether the swapchain still suits its surface.
fn present_pattern(swapchain: &Swapchain, frame: u32) -> bool {
    let shader = "layout(push_constant) uniform P { uint frame; };
        void main() { result = vec4(uvec2(gl_FragCoord.xy) & 255, frame, 255) / 255.0; }";
    swapchain.present(|cmd, image| {
        let pass = Pass::new(&[image], None);
        let program = cmd.gpu.program(&full_screen(&pass, shader));
        cmd.bind(&program);
        cmd.push(&program, &frame);
        cmd.render(&pass, || cmd.draw(0..3));
    })
}
