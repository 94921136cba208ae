//! A fragment's weights, and the values at its primitive's vertices.

use super::harness::*;

fn fragment(expression: &str) -> glsl::Spirv {
    glsl::fragment(&format!(
        "#extension GL_EXT_fragment_shader_barycentric : require
        layout(location = 0) pervertexEXT in float numbers[];
        layout(location = 0) out vec4 result;
        void main() {{ result = {expression}; }}"
    ))
}

#[test]
fn weights_refer_to_the_triangle_as_it_was_before_clipping() {
    let gpu = testing("VK_KHR_fragment_shader_barycentric fragmentShaderBarycentric").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    // The legs are 16 pixels long, and the near plane cuts off all but four columns.
    let vertex = glsl::vertex(
        "layout(location = 0) out float number;
        void main() {
            vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_Position = vec4(corner * 4.0 - 1.0, 0.5 - 2.0 * corner.x, 1) * float(1 << gl_VertexIndex);
            number = 1 + gl_VertexIndex;
        }",
    );
    let variables = [
        ("gl_BaryCoordNoPerspEXT", [1.0, 1.0, 1.0]),
        ("gl_BaryCoordEXT", [1.0, 2.0, 4.0]),
    ];
    for (variable, w) in variables {
        let digits = "100 * numbers[0] + 10 * numbers[1] + numbers[2]";
        let fragment = fragment(&format!("vec4({variable}, {digits})"));
        draw(&gpu, &Graphics::new(&pass, vertex.clone(), fragment), 3);
        for ((x, y), got) in pixels(SIZE).zip(floats(&gpu, &pass)) {
            let [second, third] = [x, y].map(|place| (f64::from(place) + 0.5) / 16.0);
            let weights = [(1.0 - second - third) / w[0], second / w[1], third / w[2]];
            let total: f64 = weights.iter().sum();
            let [a, b, c] = weights.map(|weight| weight / total);
            let expected = if x < 4 { [a, b, c, 123.0] } else { [0.0; 4] };
            assert_close(got, expected, 1e-4, (variable, x, y));
        }
    }
}

#[test]
fn vertices_come_in_the_order_of_the_topology() {
    let gpu = testing("fragmentShaderBarycentric")
        .needing("VK_KHR_fragment_shader_barycentric VK_EXT_provoking_vertex provokingVertexLast")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    // No triangle or line of these points wholly hides another.
    let vertex = glsl::vertex(
        "layout(location = 0) out float number;
        void main() {
            vec2 place = vec2[](vec2(0.5, 0.5), vec2(7.5, 0.5), vec2(6.5, 6.5), vec2(0.5, 7.5))[gl_VertexIndex];
            gl_Position = vec4(place / 4.0 - 1.0, 0, 1);
            gl_PointSize = 1.0;
            number = gl_VertexIndex;
        }",
    );
    let fragment = fragment("vec4(numbers[0], numbers[1], numbers[2], 1)");
    let mut graphics = Graphics::new(&pass, vertex, fragment);
    let mut seen_with = |topology, provoking| {
        graphics.state.topology = topology;
        graphics.state.raster.provoking_vertex = provoking;
        draw(&gpu, &graphics, 4);
        let mut seen = std::collections::BTreeSet::new();
        for [first, second, third, is_covered] in floats(&gpu, &pass) {
            if is_covered == 1.0 {
                seen.insert([first, second, third].map(|number| number as u32));
            }
        }
        Vec::from_iter(seen)
    };
    let first = vk::ProvokingVertexModeEXT::FIRST_VERTEX;
    let last = vk::ProvokingVertexModeEXT::LAST_VERTEX;
    for provoking in [first, last] {
        let points = seen_with(PrimitiveTopology::POINT_LIST, provoking);
        assert_eq!(points, [[0; 3], [1; 3], [2; 3], [3; 3]]);
        let lines = seen_with(PrimitiveTopology::LINE_STRIP, provoking);
        assert_eq!(lines, [[0, 1, 1], [1, 2, 2], [2, 3, 3]]);
    }
    let strip = seen_with(PrimitiveTopology::TRIANGLE_STRIP, first);
    assert_eq!(strip, [[0, 1, 2], [1, 3, 2]]);
    let fan = seen_with(PrimitiveTopology::TRIANGLE_FAN, first);
    assert_eq!(fan, [[1, 2, 0], [2, 3, 0]]);
    let fan = seen_with(PrimitiveTopology::TRIANGLE_FAN, last);
    assert_eq!(fan, [[0, 1, 2], [0, 2, 3]]);
}
