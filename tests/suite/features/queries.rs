//! Exact occlusion counts, pipeline statistics, inheritance and resets on the host.

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::harness::*;

#[test]
fn a_precise_query_counts_the_samples_that_pass_every_test() {
    let gpu = testing("occlusionQueryPrecise VK_EXT_host_query_reset hostQueryReset").gpu();
    let depth = gpu.multisampled_attachment(Format::D32_SFLOAT, SIZE, 4);
    let pass = Pass::new(&[gpu.multisampled_attachment(RGBA8, SIZE, 4)], Some(depth));
    let mut graphics = full_screen(
        &pass,
        "void main() { if (gl_FragCoord.x < 2.0) discard; result = vec4(1); }",
    );
    graphics.state.scissor = rectangle(1, 1, 6, 3);
    graphics.state.sample_mask = 0b1011;
    let program = gpu.program(&graphics);
    let pool = queries(&gpu, vk::QueryType::OCCLUSION, 2);
    render(&gpu, &pass, &program, |cmd| {
        count_samples(cmd, pool, 0, || cmd.draw(0..3));
        count_samples(cmd, pool, 1, || cmd.draw(0..3));
    });
    assert_eq!(
        [0, 1].map(|query| query_result(&gpu, pool, query)),
        [[5 * 3 * 3], [0]]
    );

    let mut results = [[9_u32; 2]; 2];
    // SAFETY: the device is idle, and each result has room for its availability.
    let outcome = unsafe {
        gpu.device.reset_query_pool(pool, 1, 1);
        gpu.device.get_query_pool_results(
            pool,
            0,
            &mut results,
            vk::QueryResultFlags::WITH_AVAILABILITY,
        )
    };
    assert_eq!(outcome, Err(vk::Result::NOT_READY));
    let [[count, availability], was_reset] = results;
    assert_eq!(count, 45);
    assert_ne!(availability, 0);
    assert_eq!(was_reset, [9, 0]);
    render(&gpu, &pass, &program, |cmd| {
        count_samples(cmd, pool, 1, || cmd.draw(0..3));
    });
    assert_eq!(query_result(&gpu, pool, 1), [45]);
}

#[test]
fn a_query_counts_the_draws_of_a_secondary_command_buffer() {
    let gpu = testing("inheritedQueries")
        .needing("occlusionQueryPrecise")
        .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let program = gpu.program(&flat_colour(&pass));
    let inheritance = vk::CommandBufferInheritanceInfo::default()
        .occlusion_query_enable(true)
        .query_flags(vk::QueryControlFlags::PRECISE);
    let secondary = gpu.command_buffer(vk::CommandBufferLevel::SECONDARY);
    let draw_once = |cmd: &Recorder| {
        cmd.bind(&program);
        cmd.render(&pass, || fill(cmd, &program, [1.0; 4]));
    };
    let begin = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
    gpu.record_into(secondary, &begin, draw_once).unwrap();
    let pool = queries(&gpu, vk::QueryType::OCCLUSION, 1);
    gpu.run(|cmd| {
        count_samples(cmd, pool, 0, || {
            cmd.execute(&[secondary]);
            draw_once(cmd);
        });
    });
    assert_eq!(query_result(&gpu, pool, 0), [128]);
}

/// The `N` statistics in `wanted`, for the work of `body` when it is done a second time.
fn statistics<const N: usize>(gpu: &Gpu, wanted: Statistic, body: impl Fn(&Recorder)) -> [u64; N] {
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::PIPELINE_STATISTICS);
    let pool = query_pool(gpu, info.query_count(1).pipeline_statistics(wanted));
    let copied = gpu.buffer(&[0_u64; N]);
    // SAFETY: the command buffer is recording, and the buffer has room for the results.
    gpu.run(|cmd| unsafe {
        body(cmd);
        gpu.device
            .cmd_begin_query(cmd.raw, pool, 0, Default::default());
        body(cmd);
        gpu.device.cmd_end_query(cmd.raw, pool, 0);
        body(cmd);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        gpu.device.cmd_copy_query_pool_results(
            cmd.raw,
            pool,
            0,
            1,
            copied.raw,
            0,
            copied.size,
            flags,
        );
        cmd.barrier();
    });
    let results = query_result(gpu, pool, 0);
    assert_eq!(copied.read::<u64>(), results);
    results
}

#[test]
fn statistics_count_the_work_of_each_stage() {
    let gpu = testing("pipelineStatisticsQuery")
        .needing("geometryShader tessellationShader")
        .gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let mut graphics = flat_colour(&pass);
    graphics.tessellation = Some((plain_tessellation(), 3));
    graphics.state.topology = PrimitiveTopology::PATCH_LIST;
    graphics.state.blend[0] = additive_blend();
    graphics.geometry = Some(glsl::geometry(
        "layout(triangles, invocations = 2) in;
        layout(triangle_strip, max_vertices = 4) out;
        layout(location = 0) in vec2 uvs[];
        layout(location = 0) out vec2 uv;
        void main() {
            for (int i = 0; i < 4; i++) {
                uv = uvs[0];
                gl_Position = vec4(vec2(i & 1, i >> 1) - gl_InvocationID, 0, 1);
                EmitVertex();
            }
        }",
    ));
    let program = gpu.program(&graphics);
    let core_statistics = Statistic::from_raw(0x7ff);
    let all: [u64; 11] = statistics(&gpu, core_statistics, |cmd| {
        cmd.bind(&program);
        cmd.push(&program, &[1.0_f32; 4]);
        cmd.render(&pass, || cmd.draw_instances(0..3, 0..5));
    });
    let [
        vertices,
        primitives,
        vertex,
        geometry,
        emitted,
        clipper_in,
        clipper_out,
        fragment,
        patches,
        evaluation,
        kernel,
    ] = all;
    assert_eq!(
        [vertices, primitives, vertex, patches, kernel],
        [15, 5, 15, 5, 0]
    );
    assert_eq!(
        [geometry, emitted, clipper_in, clipper_out],
        [10, 20, 20, 20]
    );
    assert!(evaluation >= 15, "{evaluation}");
    // Ten squares of 16 pixels. Helpers may count, and the quads on a diagonal are shaded twice.
    assert!((160..=320).contains(&fragment), "{fragment}");
}

#[test]
fn chosen_statistics_are_packed_in_the_order_of_their_bits() {
    let gpu = testing("pipelineStatisticsQuery").gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let mut graphics = flat_colour(&pass);
    graphics.state.topology = PrimitiveTopology::TRIANGLE_STRIP;
    let strip = gpu.program(&graphics);
    let kernel = gpu.compute_program(
        &glsl::compute("layout(local_size_x = 5) in; void main() {}"),
        &[],
        &[],
    );
    let wanted = Statistic::INPUT_ASSEMBLY_VERTICES
        | Statistic::INPUT_ASSEMBLY_PRIMITIVES
        | Statistic::COMPUTE_SHADER_INVOCATIONS;
    let counts = statistics(&gpu, wanted, |cmd| {
        cmd.bind(&kernel);
        cmd.dispatch([2, 3, 7]);
        cmd.bind(&strip);
        cmd.push(&strip, &[1.0_f32; 4]);
        cmd.render(&pass, || cmd.draw_instances(0..6, 0..2));
    });
    assert_eq!(counts, [12, 8, 210]);
}
