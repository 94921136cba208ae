//! Capturing vertices, drawing them again, streams, and counting primitives.

use ash::vk::{BufferUsageFlags as Usage, QueryType};

use super::harness::*;

/// What a buffer holds where nothing was captured.
const BLANK: i32 = -1;

fn blank(gpu: &Gpu, words: usize) -> Buffer {
    gpu.buffer_for(
        Usage::TRANSFORM_FEEDBACK_BUFFER_EXT | Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT,
        &vec![BLANK; words],
    )
}

fn commands(gpu: &Gpu) -> ext::transform_feedback::DeviceFn {
    commands_of(gpu, ext::transform_feedback::Device::new)
        .fp()
        .clone()
}

/// Binds each buffer from an offset to its end.
fn bind(cmd: &Recorder, targets: &[(Buffer, u64)]) {
    for ((buffer, offset), binding) in targets.iter().zip(0..) {
        // SAFETY: the command buffer is recording, and each pointer is to one value.
        unsafe {
            (commands(cmd.gpu).cmd_bind_transform_feedback_buffers_ext)(
                cmd.raw,
                binding,
                1,
                &buffer.raw,
                offset,
                std::ptr::null(),
            );
        }
    }
}

/// Captures `body`. The first buffer may resume from one counter and leave its place in another.
fn capture(cmd: &Recorder, resume: Option<Buffer>, save: Option<Buffer>, body: impl FnOnce()) {
    let [resume, save] =
        [resume, save].map(|counter| counter.map_or(vk::Buffer::null(), |buffer| buffer.raw));
    // SAFETY: the command buffer is inside a pass, and each pointer is to one value.
    unsafe {
        (commands(cmd.gpu).cmd_begin_transform_feedback_ext)(cmd.raw, 0, 1, &resume, &0);
        body();
        (commands(cmd.gpu).cmd_end_transform_feedback_ext)(cmd.raw, 0, 1, &save, &0);
    }
}

fn query_stream(cmd: &Recorder, pool: vk::QueryPool, stream: u32, body: impl FnOnce()) {
    // SAFETY: the command buffer is recording, and the pool has a reset query for each stream.
    unsafe {
        (commands(cmd.gpu).cmd_begin_query_indexed_ext)(
            cmd.raw,
            pool,
            stream,
            Default::default(),
            stream,
        );
        body();
        (commands(cmd.gpu).cmd_end_query_indexed_ext)(cmd.raw, pool, stream, stream);
    }
}

/// Captures the vertex index in buffer 0, and the instance index in the middle of three words of buffer 1.
fn numbered(pass: &Pass, topology: PrimitiveTopology) -> Graphics {
    let vertex = glsl::vertex(
        "layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out int vertex;
        layout(location = 1, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 12) out int instance;
        void main() {
            vertex = gl_VertexIndex;
            instance = gl_InstanceIndex;
            gl_Position = vec4(9);
            gl_PointSize = 1.0;
        }",
    );
    let mut graphics = Graphics::new(pass, vertex, None);
    graphics.state.topology = topology;
    graphics.state.raster.discard = true;
    graphics
}

#[test]
fn many_primitives_are_captured_in_order_at_their_offsets_and_strides() {
    let gpu = testing("VK_EXT_transform_feedback transformFeedback").gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let vertices = blank(&gpu, 1 + 12_000);
    let instances = blank(&gpu, 3 * 12_000);
    let program = gpu.program(&numbered(&pass, PrimitiveTopology::LINE_STRIP));
    render(&gpu, &pass, &program, |cmd| {
        bind(cmd, &[(vertices, 4), (instances, 0)]);
        cmd.draw(0..2);
        capture(cmd, None, None, || cmd.draw_instances(0..2001, 5..8));
    });
    let mut expected_vertices = vec![BLANK];
    let mut expected_instances = Vec::new();
    for instance in 5..8 {
        for line in 0..2000 {
            expected_vertices.extend([line, line + 1]);
            expected_instances.extend([[BLANK, instance, BLANK]; 2]);
        }
    }
    assert!(vertices.read::<i32>() == expected_vertices);
    assert!(instances.read::<[i32; 3]>() == expected_instances);
}

#[test]
fn a_primitive_that_does_not_fit_is_counted_but_written_to_no_buffer() {
    let gpu = testing("transformFeedback")
        .needing("VK_EXT_transform_feedback")
        .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let vertices = blank(&gpu, 8);
    let instances = blank(&gpu, 3 * 12);
    let pool = queries(&gpu, QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, 1);
    let program = gpu.program(&numbered(&pass, PrimitiveTopology::TRIANGLE_LIST));
    render(&gpu, &pass, &program, |cmd| {
        bind(cmd, &[(vertices, 0), (instances, 0)]);
        query_stream(cmd, pool, 0, || {
            capture(cmd, None, None, || cmd.draw(0..13));
        });
    });
    assert_eq!(query_result(&gpu, pool, 0), [2, 4]);
    assert_eq!(vertices.read::<i32>(), [0, 1, 2, 3, 4, 5, BLANK, BLANK]);
    assert_eq!(instances.read::<i32>()[18..], [BLANK; 18]);
}

#[test]
fn a_counter_resumes_a_capture_and_then_sizes_a_draw() {
    let gpu = testing("transformFeedback")
        .needing("VK_EXT_transform_feedback")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let [vertices, instances, counter] = [7, 21, 1].map(|words| blank(&gpu, words));
    let program = gpu.program(&numbered(&pass, PrimitiveTopology::POINT_LIST));
    for (resume, range) in [(None, 10..13), (Some(counter), 20..23)] {
        render(&gpu, &pass, &program, |cmd| {
            bind(cmd, &[(vertices, 0), (instances, 0)]);
            capture(cmd, resume, Some(counter), || cmd.draw(range));
        });
    }
    assert_eq!(vertices.read::<i32>(), [10, 11, 12, 20, 21, 22, BLANK]);

    let mut graphics = attribute_points(&pass);
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[1])];
    let ones = gpu.buffer(&[1.0_f32; 8]);
    render(&gpu, &pass, &gpu.program(&graphics), |cmd| {
        cmd.vertex_buffers(&[ones]);
        // SAFETY: the counter was written in an earlier submission. Of its 24 bytes, the first 4 are left out.
        unsafe {
            (commands(&gpu).cmd_draw_indirect_byte_count_ext)(cmd.raw, 2, 1, counter.raw, 0, 4, 4);
        }
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        if contains(rectangle(0, 1, 5, 2), x, y) {
            [1.0, 0.0, 0.0, 1.0]
        } else {
            [0.0; 4]
        }
    });
}

#[test]
fn a_captured_strip_keeps_its_provoking_vertices_in_place() {
    use vk::ProvokingVertexModeEXT as Mode;
    let gpu = testing("transformFeedbackPreservesProvokingVertex")
        .needing("VK_EXT_transform_feedback transformFeedback VK_EXT_provoking_vertex provokingVertexLast")
        .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let mut graphics = numbered(&pass, PrimitiveTopology::TRIANGLE_STRIP);
    for (mode, expected) in [
        (Mode::FIRST_VERTEX, [0, 1, 2, 1, 3, 2]),
        (Mode::LAST_VERTEX, [0, 1, 2, 2, 1, 3]),
    ] {
        graphics.state.raster.provoking_vertex = mode;
        let [vertices, instances] = [6, 18].map(|words| blank(&gpu, words));
        render(&gpu, &pass, &gpu.program(&graphics), |cmd| {
            bind(cmd, &[(vertices, 0), (instances, 0)]);
            capture(cmd, None, None, || cmd.draw(0..4));
        });
        assert_eq!(vertices.read::<i32>(), expected);
    }
}

/// For each point `n`, stream 0 gets `n` and stream 1 gets `100 + n` and `200 + n`.
fn two_streams(pass: &Pass) -> Graphics {
    let mut graphics = Graphics::new(pass, glsl::vertex("void main() {}"), None);
    graphics.geometry = Some(glsl::geometry(
        "layout(points) in;
        layout(points, max_vertices = 3) out;
        layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0) out int first;
        layout(location = 1, stream = 1, xfb_buffer = 1, xfb_offset = 0) out int second;
        void main() {
            second = 100 + gl_PrimitiveIDIn;
            EmitStreamVertex(1);
            first = gl_PrimitiveIDIn;
            EmitStreamVertex(0);
            second = 200 + gl_PrimitiveIDIn;
            EmitStreamVertex(1);
        }",
    ));
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    graphics.state.raster.discard = true;
    graphics
}

#[test]
fn each_stream_goes_to_its_own_buffer_and_query() {
    let gpu = testing("geometryStreams")
        .needing("VK_EXT_transform_feedback transformFeedback geometryShader")
        .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let [first, second] = [4, 5].map(|words| blank(&gpu, words));
    let pool = queries(&gpu, QueryType::TRANSFORM_FEEDBACK_STREAM_EXT, 2);
    render(&gpu, &pass, &gpu.program(&two_streams(&pass)), |cmd| {
        bind(cmd, &[(first, 0), (second, 0)]);
        query_stream(cmd, pool, 0, || {
            query_stream(cmd, pool, 1, || capture(cmd, None, None, || cmd.draw(0..3)));
        });
    });
    assert_eq!(first.read::<i32>(), [0, 1, 2, BLANK]);
    assert_eq!(second.read::<i32>(), [100, 200, 101, 201, 102]);
    assert_eq!(
        [0, 1].map(|stream| query_result(&gpu, pool, stream)),
        [[3, 3], [5, 6]]
    );
}

#[test]
fn generated_primitives_are_counted_by_stream_with_nothing_captured_or_drawn() {
    let gpu = testing(
        "VK_EXT_primitives_generated_query primitivesGeneratedQuery primitivesGeneratedQueryWithRasterizerDiscard
        primitivesGeneratedQueryWithNonZeroStreams",
    )
    .needing("VK_EXT_transform_feedback transformFeedback geometryStreams geometryShader")
    .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let pool = queries(&gpu, QueryType::PRIMITIVES_GENERATED_EXT, 2);
    let strip = gpu.program(&numbered(&pass, PrimitiveTopology::TRIANGLE_STRIP));
    render(&gpu, &pass, &gpu.program(&two_streams(&pass)), |cmd| {
        query_stream(cmd, pool, 1, || cmd.draw(0..3));
        query_stream(cmd, pool, 0, || {
            cmd.draw(0..3);
            cmd.bind(&strip);
            cmd.draw(0..12);
        });
    });
    assert_eq!(
        [0, 1].map(|stream| query_result(&gpu, pool, stream)),
        [[13], [6]]
    );
}

#[test]
fn only_the_chosen_stream_is_rasterized() {
    let gpu = testing("extendedDynamicState3RasterizationStream")
        .needing(
            "VK_EXT_extended_dynamic_state3 VK_EXT_transform_feedback transformFeedback geometryStreams geometryShader",
        )
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = Graphics::new(&pass, glsl::vertex("void main() {}"), copy_input());
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    graphics.geometry = Some(glsl::geometry(
        "layout(points) in;
        layout(points, max_vertices = 2) out;
        layout(stream = 1) out gl_PerVertex { vec4 gl_Position; };
        layout(location = 0, stream = 1) flat out vec4 value;
        layout(location = 1, stream = 0) out int other;
        void main() {
            value = vec4(7);
            gl_Position = vec4(0.125, 0.125, 0, 1);
            EmitStreamVertex(1);
            gl_Position = vec4(-0.125, 0.125, 0, 1);
            other = 1;
            EmitStreamVertex(0);
        }",
    ));
    let second =
        vk::PipelineRasterizationStateStreamCreateInfoEXT::default().rasterization_stream(1);
    let fixed = program_with(&gpu, &graphics, |parts| {
        parts.rasterization.p_next = next(&second);
    });
    let dynamic = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![DynamicState::RASTERIZATION_STREAM_EXT];
    });
    let check = || {
        assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
            [if [x, y] == [4, 4] { 7.0 } else { 0.0 }; 4]
        });
    };
    render(&gpu, &pass, &fixed, |cmd| cmd.draw(0..1));
    check();
    render(&gpu, &pass, &dynamic, |cmd| {
        // SAFETY: the command buffer is recording.
        unsafe { gpu.dynamic_state_3.cmd_set_rasterization_stream(cmd.raw, 1) };
        cmd.draw(0..1);
    });
    check();
}
