//! Derivatives, and the helper invocations behind them.

use scoria_tests::{Pass, RGBA32F, glsl};

use crate::support::{assert_close, assert_pixels, draw, full_screen, gpu, pixels, shade};

const SIZE: [u32; 2] = [37, 21];

#[test]
fn fine_derivatives_are_differences_within_the_quad() {
    let shader = "void main() {
        float value = gl_FragCoord.x * gl_FragCoord.x * gl_FragCoord.y;
        result = vec4(dFdxFine(value), dFdyFine(value), fwidthFine(-value), 0);
    }";
    let value = |x: u32, y: u32| (x as f32 + 0.5).powi(2) * (y as f32 + 0.5);
    assert_pixels(&shade(&gpu(&[]), SIZE, shader, &[]), SIZE, |x, y| {
        let across = value(x | 1, y) - value(x & !1, y);
        let down = value(x, y | 1) - value(x, y & !1);
        [across, down, across + down, 0.0]
    });
}

#[test]
fn every_derivative_of_a_linear_input_is_its_slope() {
    let shader = "void main() {
        float value = 74.0 * uv.x - 63.0 * uv.y;
        result = vec4(dFdx(value), dFdy(value), dFdxCoarse(value) * dFdyCoarse(value), fwidth(value));
    }";
    for (pixel, got) in pixels(SIZE).zip(shade(&gpu(&[]), SIZE, shader, &[])) {
        assert_close(got, [2.0, -3.0, -6.0, 5.0], 1e-3, pixel);
    }
}

#[test]
fn triangles_of_one_pixel_each_have_their_own_derivatives() {
    let gpu = gpu(&[]);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, [16, 16])], None);
    let mut graphics = full_screen(&pass, "void main() { result = vec4(dFdx(uv), dFdy(uv)); }");
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            int triangle = gl_VertexIndex / 3;
            vec2 corner = vec2(gl_VertexIndex % 3 == 1, gl_VertexIndex % 3 == 2) * 1.25;
            uv = corner * vec2(triangle, -1);
            gl_Position = vec4((vec2(triangle % 16, triangle / 16) + corner) / 8.0 - 1.0, 0, 1);
        }",
    );
    draw(&gpu, &graphics, 3 * 256);
    for (got, triangle) in gpu.read(pass.colors[0]).into_iter().zip(0..) {
        assert_close(got, [f64::from(triangle), 0.0, 0.0, -1.0], 0.01, triangle);
    }
}
