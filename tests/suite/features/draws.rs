//! Indirect and multiple draws, their parameters, types of index, and restarts.

use super::harness::*;

/// Points, each at the column of its vertex index and the row of its instance index, modulo 8.
fn points(gpu: &Gpu, outputs: &str) -> (Pass, Program) {
    let pass = colour_pass(gpu, RGBA32F);
    let vertex = glsl::vertex(&format!(
        "#extension GL_ARB_shader_draw_parameters : enable
        layout(location = 0) flat out vec4 value;
        void main() {{
            gl_Position = vec4((vec2(gl_VertexIndex & 7, gl_InstanceIndex & 7) + 0.5) / 4.0 - 1.0, 0, 1);
            gl_PointSize = 1.0;
            value = vec4({outputs}, 1);
        }}"
    ));
    let mut graphics = Graphics::new(&pass, vertex, copy_input());
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    let program = gpu.program(&graphics);
    (pass, program)
}

const PARAMETERS: &str = "gl_BaseVertexARB, gl_BaseInstanceARB, gl_DrawIDARB";
const INDEX_PARTS: &str = "uint(gl_VertexIndex) >> 16, gl_VertexIndex & 0xffff, 0";

/// A point that was drawn: its column, its row, and the outputs of its shader.
#[derive(Debug, PartialEq)]
struct Point {
    x: u32,
    y: u32,
    outputs: [i32; 3],
}

fn point(x: u32, y: u32, outputs: [i32; 3]) -> Point {
    Point { x, y, outputs }
}

/// The points that were drawn, row by row.
fn drawn(gpu: &Gpu, pass: &Pass) -> Vec<Point> {
    let mut points = Vec::new();
    for ((x, y), [outputs @ .., alpha]) in pixels(SIZE).zip(floats(gpu, pass)) {
        if alpha == 1.0 {
            points.push(point(x, y, outputs.map(|output| output as i32)));
        }
    }
    points
}

#[test]
fn each_indirect_draw_has_its_own_bases_and_number() {
    let gpu =
        testing("multiDrawIndirect drawIndirectFirstInstance VK_KHR_shader_draw_parameters shaderDrawParameters").gpu();
    let (pass, program) = points(&gpu, PARAMETERS);
    // The counts of vertices and instances, the first of each, and a word of padding.
    let draws = gpu.buffer(&[[2_u32, 1, 5, 0, 99], [0, 1, 0, 0, 99], [1, 2, 3, 6, 99]]);
    // SAFETY: the buffer holds three draws.
    render(&gpu, &pass, &program, |cmd| unsafe {
        gpu.device.cmd_draw_indirect(cmd.raw, draws.raw, 0, 3, 20);
    });
    assert_eq!(
        drawn(&gpu, &pass),
        [
            point(5, 0, [5, 0, 0]),
            point(6, 0, [5, 0, 0]),
            point(3, 6, [3, 6, 2]),
            point(3, 7, [3, 6, 2])
        ]
    );
}

#[test]
fn the_count_of_draws_is_the_lesser_of_a_word_and_a_limit() {
    let gpu = testing("VK_KHR_draw_indirect_count drawIndirectCount")
        .needing("shaderDrawParameters multiDrawIndirect")
        .gpu();
    let (pass, program) = points(&gpu, PARAMETERS);
    // Each reads as a draw of vertex `n`, and as a draw of index `n`.
    let draws = gpu.buffer(&[0, 1, 2, 3].map(|n: u32| [1, 1, n, 0, 0]));
    let indices = gpu.buffer(&[4_u32, 5, 6, 7]);
    for (word, limit) in [(2_u32, 4), (100, 3), (0, 4)] {
        let count = gpu.buffer(&[1, word]);
        // SAFETY: the buffer holds as many draws as any limit.
        render(&gpu, &pass, &program, |cmd| unsafe {
            gpu.device
                .cmd_draw_indirect_count(cmd.raw, draws.raw, 0, count.raw, 4, limit, 20);
            cmd.index_buffer(indices, vk::IndexType::UINT32);
            gpu.device
                .cmd_draw_indexed_indirect_count(cmd.raw, draws.raw, 0, count.raw, 4, limit, 20);
        });
        let direct = (0..word.min(limit)).map(|n| point(n, 0, [n as i32, 0, n as i32]));
        let indexed = (0..word.min(limit)).map(|n| point(4 + n, 0, [0, 0, n as i32]));
        assert_eq!(drawn(&gpu, &pass), Vec::from_iter(direct.chain(indexed)));
    }
}

#[test]
fn a_multiple_draw_numbers_its_parts_and_may_override_their_offsets() {
    let gpu = testing("VK_EXT_multi_draw multiDraw")
        .needing("shaderDrawParameters")
        .gpu();
    let commands = commands_of(&gpu, ext::multi_draw::Device::new);
    let (pass, program) = points(&gpu, PARAMETERS);
    let indices = gpu.buffer(&[3_u16, 4]);
    let direct = [6, 0, 2].map(|first_vertex| vk::MultiDrawInfoEXT {
        first_vertex,
        vertex_count: 1,
    });
    let indexed =
        [(0, -2), (1, 3)].map(|(first_index, vertex_offset)| vk::MultiDrawIndexedInfoEXT {
            first_index,
            index_count: 1,
            vertex_offset,
        });
    let draw_direct = commands.fp().cmd_draw_multi_ext;
    let draw_indexed = commands.fp().cmd_draw_multi_indexed_ext;
    let own_offsets = std::ptr::null();
    let common_offset = 1;
    // SAFETY: each array has two draws at the stride that is given.
    render(&gpu, &pass, &program, |cmd| unsafe {
        // After the array come the count of instances, the first instance, which is the row, and the stride.
        draw_direct(cmd.raw, 2, direct.as_ptr(), 1, 0, 16);
        cmd.index_buffer(indices, vk::IndexType::UINT16);
        draw_indexed(cmd.raw, 2, indexed.as_ptr(), 1, 1, 12, own_offsets);
        draw_indexed(cmd.raw, 2, indexed.as_ptr(), 1, 2, 12, &common_offset);
    });
    let expected = [
        [point(2, 0, [2, 0, 1]), point(6, 0, [6, 0, 0])],
        [point(1, 1, [-2, 1, 0]), point(7, 1, [3, 1, 1])],
        [point(4, 2, [1, 2, 0]), point(5, 2, [1, 2, 1])],
    ];
    assert_eq!(drawn(&gpu, &pass), expected.as_flattened());
}

#[test]
fn an_index_has_all_32_bits() {
    let gpu = testing("fullDrawIndexUint32").gpu();
    let limits = gpu.instance.properties().limits;
    assert_eq!(limits.max_draw_indexed_index_value, u32::MAX);
    let (pass, program) = points(&gpu, INDEX_PARTS);
    let indices = gpu.buffer(&[0x0100_0001_u32, 0x8765_4322, 0xffff_fffe]);
    render(&gpu, &pass, &program, |cmd| {
        cmd.index_buffer(indices, vk::IndexType::UINT32);
        cmd.draw_indexed(0..3, 0);
    });
    assert_eq!(
        drawn(&gpu, &pass),
        [
            point(1, 0, [0x100, 1, 0]),
            point(2, 0, [0x8765, 0x4322, 0]),
            point(6, 0, [0xffff, 0xfffe, 0])
        ]
    );
}

fn check_byte_indices(gpu: &Gpu) {
    let (pass, program) = points(gpu, INDEX_PARTS);
    let indices = gpu.buffer(&[0_u8, 9, 130, 255]);
    render(gpu, &pass, &program, |cmd| {
        cmd.index_buffer(indices, vk::IndexType::UINT8_KHR);
        cmd.draw_indexed(1..4, 256);
    });
    assert_eq!(
        drawn(gpu, &pass),
        [
            point(1, 0, [0, 265, 0]),
            point(2, 0, [0, 386, 0]),
            point(7, 0, [0, 511, 0])
        ]
    );
}

#[test]
fn byte_indices_are_widened_before_the_offset_is_added() {
    let first = testing("VK_EXT_index_type_uint8 indexTypeUint8").gpu();
    check_byte_indices(&first);
    let second = testing("VK_KHR_index_type_uint8")
        .needing("indexTypeUint8")
        .since_layer(276)
        .gpu();
    check_byte_indices(&second);
}

#[test]
fn indices_beyond_a_bound_size_or_in_no_buffer_are_zero() {
    let gpu = testing("VK_KHR_maintenance5 maintenance6")
        .needing(
            "maintenance5 VK_KHR_maintenance6 VK_EXT_robustness2 robustBufferAccess robustBufferAccess2 nullDescriptor",
        )
        .since_layer(274)
        .gpu();
    let commands = commands_of(&gpu, khr::maintenance5::Device::new);
    let (pass, program) = points(&gpu, INDEX_PARTS);
    let indices = gpu.buffer(&[1_u32, 2, 3, 4]);
    // SAFETY: robustness makes the reads beyond the size valid.
    render(&gpu, &pass, &program, |cmd| unsafe {
        commands.cmd_bind_index_buffer2(cmd.raw, indices.raw, 4, 8, vk::IndexType::UINT32);
        cmd.draw_indexed(0..3, 0);
        gpu.device
            .cmd_bind_index_buffer(cmd.raw, vk::Buffer::null(), 0, vk::IndexType::UINT32);
        cmd.draw_indexed(0..3, 6);
    });
    assert_eq!(
        drawn(&gpu, &pass),
        [0, 2, 3, 6].map(|x| point(x, 0, [0, x as i32, 0]))
    );
}

/// A restart drops the primitive that it interrupts, and the list starts afresh.
#[test]
fn a_restart_realigns_a_list_of_triangles_or_of_patches() {
    let gpu = testing(
        "VK_EXT_primitive_topology_list_restart primitiveTopologyListRestart primitiveTopologyPatchListRestart",
    )
    .needing("tessellationShader")
    .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let indices = gpu.buffer(&[0_u16, 0, 0xffff, 0, 1, 2, 0xffff, 1]);
    let mut triangles = flat_colour(&pass);
    triangles.state.primitive_restart = true;
    triangles.state.blend[0] = additive_blend();
    let mut patches = triangles.clone();
    patches.tessellation = Some((plain_tessellation(), 3));
    patches.state.topology = PrimitiveTopology::PATCH_LIST;
    for graphics in [triangles, patches] {
        let program = gpu.program(&graphics);
        render(&gpu, &pass, &program, |cmd| {
            cmd.push(&program, &[1.0_f32; 4]);
            cmd.index_buffer(indices, vk::IndexType::UINT16);
            cmd.draw_indexed(0..8, 0);
        });
        assert_filled(&gpu, pass.colors[0], [1.0_f32; 4]);
    }
}

#[test]
fn the_first_and_second_sets_of_dynamic_state_override_the_pipeline() {
    let gpu = testing(
        "VK_EXT_extended_dynamic_state extendedDynamicState VK_EXT_extended_dynamic_state2 extendedDynamicState2",
    )
    .gpu();
    let mut pass = depth_pass(&gpu, Format::D32_SFLOAT);
    pass.clear_depth_stencil = Some((0.0, 0));
    let mut graphics = flat_colour(&pass);
    graphics.source = scoria_tests::StateSource::Dynamic;
    graphics.state.scissor = rectangle(1, 2, 5, 4);
    graphics.state.depth_test = Some(vk::CompareOp::EQUAL);
    graphics.state.topology = PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.primitive_restart = true;
    graphics.state.raster.cull_mode = vk::CullModeFlags::BACK;
    graphics.state.raster.front_face = vk::FrontFace::CLOCKWISE;
    let program = gpu.program(&graphics);
    let indices = gpu.buffer(&[2_u16, 0xffff, 0, 1, 2]);
    let is_drawn = |change: fn(&mut scoria_tests::State)| {
        let mut state = graphics.state.clone();
        change(&mut state);
        render(&gpu, &pass, &program, |cmd| {
            cmd.set_state(&state);
            cmd.push(&program, &[1.0_f32; 4]);
            cmd.index_buffer(indices, vk::IndexType::UINT16);
            cmd.draw_indexed(0..5, 0);
        });
        let got = floats(&gpu, &pass);
        let is_drawn = got.contains(&[1.0; 4]);
        assert_pixels(&got, SIZE, |x, y| {
            [f32::from(is_drawn && contains(state.scissor, x, y)); 4]
        });
        is_drawn
    };
    assert!(is_drawn(|_| {}));
    assert!(!is_drawn(
        |state| state.raster.cull_mode = vk::CullModeFlags::FRONT
    ));
    assert!(!is_drawn(
        |state| state.raster.front_face = vk::FrontFace::COUNTER_CLOCKWISE
    ));
    assert!(!is_drawn(
        |state| state.depth_test = Some(vk::CompareOp::GREATER)
    ));
    assert!(!is_drawn(|state| state.raster.discard = true));
}
