//! Attachments that are too large for a cache, which are stored another way.

use ash::vk::Format;
use scoria_tests::{Pass, RGBA8};

use crate::support::{assert_pixels, contains, draw, full_screen, gpu, rectangle};

#[test]
fn drawn_and_cleared_pixels_are_stored_whether_or_not_rows_are_whole_cache_lines() {
    let gpu = gpu(&[]);
    let drawn = rectangle(70, 30, 900, 300);
    for size in [[1040, 1030], [1031, 1030]] {
        for format in [RGBA8, Format::R16G16B16A16_UNORM] {
            let target = gpu.attachment(format, size);
            let pass = Pass {
                clear_color: Some([0.2, 0.4, 0.6, 0.8]),
                ..Pass::new(&[target], None)
            };
            let shader = "void main() { result = vec4(uvec2(gl_FragCoord) % 256, uvec2(gl_FragCoord) / 256) / 255.0; }";
            let mut graphics = full_screen(&pass, shader);
            graphics.state.scissor = drawn;
            draw(&gpu, &graphics, 3);
            let got: Vec<[u8; 4]> = match format {
                RGBA8 => gpu.read(target),
                _ => gpu
                    .read::<[u16; 4]>(target)
                    .iter()
                    .map(|texel| texel.map(|wide| (wide >> 8) as u8))
                    .collect(),
            };
            assert_pixels(&got, size, |x, y| {
                if contains(drawn, x, y) {
                    [x, y, x / 256, y / 256].map(|value| value as u8)
                } else {
                    [51, 102, 153, 204]
                }
            });
        }
    }
}
