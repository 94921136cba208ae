//! Shading of samples, their locations, masks and alpha.

use super::harness::*;

const STANDARD_LOCATIONS: [[f32; 2]; 4] = [
    [0.375, 0.125],
    [0.875, 0.375],
    [0.125, 0.625],
    [0.625, 0.875],
];

fn four_samples(gpu: &Gpu) -> Pass {
    Pass::new(&[gpu.multisampled_attachment(RGBA32F, SIZE, 4)], None)
}

/// `expected` takes a pixel's column and row, and a sample's index.
#[track_caller]
fn assert_samples(gpu: &Gpu, pass: &Pass, expected: impl Fn(u32, u32, usize) -> [f32; 4]) {
    assert_pixels(
        &gpu.read_samples(pass.colors[0]),
        [4 * SIZE[0], SIZE[1]],
        |x, y| expected(x / 4, y, x as usize % 4),
    );
}

#[test]
fn each_sample_is_shaded_at_its_own_place() {
    let gpu = testing("sampleRateShading").gpu();
    let pass = four_samples(&gpu);
    let source =
        "void main() { result = vec4(gl_SamplePosition, gl_SampleID, gl_SampleMaskIn[0]); }";
    draw(&gpu, &full_screen(&pass, source), 3);
    assert_samples(&gpu, &pass, |_, _, sample| {
        let [x, y] = STANDARD_LOCATIONS[sample];
        [x, y, sample as f32, (1 << sample) as f32]
    });

    let graphics = full_screen(&pass, "void main() { result = gl_FragCoord; }");
    let program = program_with(&gpu, &graphics, |parts| {
        parts.multisample = parts
            .multisample
            .sample_shading_enable(true)
            .min_sample_shading(1.0);
    });
    render(&gpu, &pass, &program, |cmd| cmd.draw(0..3));
    assert_samples(&gpu, &pass, |x, y, sample| {
        let [across, down] = STANDARD_LOCATIONS[sample];
        [x as f32 + across, y as f32 + down, 0.0, 1.0]
    });
}

#[test]
fn custom_locations_decide_which_samples_an_edge_covers() {
    let gpu = testing("VK_EXT_sample_locations extendedDynamicState3SampleLocationsEnable")
        .needing("VK_EXT_extended_dynamic_state3")
        .gpu();
    let commands = commands_of(&gpu, ext::sample_locations::Device::new);
    let custom = [[0.75, 0.25], [0.0625, 0.75], [0.9375, 0.875], [0.25, 0.0]];
    let locations = custom.map(|[x, y]| vk::SampleLocationEXT { x, y });
    let info = vk::SampleLocationsInfoEXT::default()
        .sample_locations_per_pixel(vk::SampleCountFlags::TYPE_4)
        .sample_location_grid_size(vk::Extent2D {
            width: 1,
            height: 1,
        })
        .sample_locations(&locations);
    let pass = four_samples(&gpu);
    let mut graphics = flat_colour(&pass);
    // The triangle's corner is in the middle of the pixel (2, 3).
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_Position = vec4(vec2(2.5, 3.5) / 4.0 - 1.0 + 4.0 * uv, 0, 1);
        }",
    );
    let check = |places: [[f32; 2]; 4]| {
        assert_samples(&gpu, &pass, |x, y, sample| {
            let [across, down] = places[sample];
            let is_covered = x as f32 + across > 2.5 && y as f32 + down > 3.5;
            [f32::from(is_covered); 4]
        });
    };
    let state = vk::PipelineSampleLocationsStateCreateInfoEXT::default()
        .sample_locations_enable(true)
        .sample_locations_info(info);
    let fixed = program_with(&gpu, &graphics, |parts| {
        parts.multisample.p_next = next(&state);
    });
    render(&gpu, &pass, &fixed, |cmd| fill(cmd, &fixed, [1.0; 4]));
    check(custom);

    let dynamic = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![
            DynamicState::SAMPLE_LOCATIONS_EXT,
            DynamicState::SAMPLE_LOCATIONS_ENABLE_EXT,
        ];
    });
    for (is_enabled, places) in [(false, STANDARD_LOCATIONS), (true, custom)] {
        // SAFETY: the command buffer is recording, and `info` borrows its locations.
        render(&gpu, &pass, &dynamic, |cmd| unsafe {
            (commands.fp().cmd_set_sample_locations_ext)(cmd.raw, &info);
            gpu.dynamic_state_3
                .cmd_set_sample_locations_enable(cmd.raw, is_enabled);
            fill(cmd, &dynamic, [1.0; 4]);
        });
        check(places);
    }
}

#[test]
fn commands_set_the_count_and_the_mask_of_samples() {
    let gpu = testing("extendedDynamicState3RasterizationSamples extendedDynamicState3SampleMask")
        .needing("VK_EXT_extended_dynamic_state3")
        .since_layer(261)
        .gpu();
    let pass = four_samples(&gpu);
    let mut graphics = flat_colour(&pass);
    let program = program_with(&gpu, &graphics, |parts| {
        parts.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_1;
        parts.dynamic = vec![
            DynamicState::RASTERIZATION_SAMPLES_EXT,
            DynamicState::SAMPLE_MASK_EXT,
        ];
    });
    graphics.state.sample_mask = 0b1010;
    render(&gpu, &pass, &program, |cmd| {
        cmd.set(DynamicState::RASTERIZATION_SAMPLES_EXT, &graphics.state);
        cmd.set(DynamicState::SAMPLE_MASK_EXT, &graphics.state);
        fill(cmd, &program, [1.0; 4]);
    });
    assert_samples(&gpu, &pass, |_, _, sample| [(sample % 2) as f32; 4]);
}

#[test]
fn alpha_becomes_coverage_before_it_becomes_one() {
    let gpu = testing("alphaToOne extendedDynamicState3AlphaToOneEnable extendedDynamicState3AlphaToCoverageEnable")
        .needing("VK_EXT_extended_dynamic_state3")
        .gpu();
    let pass = four_samples(&gpu);
    let fixed = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.multisample.alpha_to_one_enable = vk::TRUE;
    });
    render(&gpu, &pass, &fixed, |cmd| fill(cmd, &fixed, [0.25; 4]));
    assert_samples(&gpu, &pass, |_, _, _| [0.25, 0.25, 0.25, 1.0]);

    let dynamic = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.dynamic = vec![
            DynamicState::ALPHA_TO_COVERAGE_ENABLE_EXT,
            DynamicState::ALPHA_TO_ONE_ENABLE_EXT,
        ];
    });
    let cases = [
        (false, false, [2.0, 2.0, 2.0, 0.0]),
        (false, true, [2.0, 2.0, 2.0, 1.0]),
        (true, true, [0.0; 4]),
    ];
    for (to_coverage, to_one, expected) in cases {
        // SAFETY: the command buffer is recording.
        render(&gpu, &pass, &dynamic, |cmd| unsafe {
            gpu.dynamic_state_3
                .cmd_set_alpha_to_coverage_enable(cmd.raw, to_coverage);
            gpu.dynamic_state_3
                .cmd_set_alpha_to_one_enable(cmd.raw, to_one);
            fill(cmd, &dynamic, [2.0, 2.0, 2.0, 0.0]);
        });
        assert_samples(&gpu, &pass, |_, _, _| expected);
    }
}

#[test]
fn pipelines_of_a_subpass_with_no_attachment_differ_in_their_sample_counts() {
    let gpu = testing("variableMultisampleRate")
        .needing("occlusionQueryPrecise")
        .gpu();
    let subpasses = [vk::SubpassDescription::default()];
    let render_pass = RenderPass::new(
        &gpu,
        &vk::RenderPassCreateInfo::default().subpasses(&subpasses),
        &[],
    );
    let mut graphics = Graphics::new(&colour_pass(&gpu, RGBA8), glsl::full_screen_vertex(), None);
    graphics.subpass = Some((render_pass.raw, 0));
    graphics.state.blend.clear();
    let mut programs = Vec::new();
    for samples in [1, 4, 1] {
        graphics.state.samples = samples;
        programs.push(gpu.program(&graphics));
    }
    let pool = queries(&gpu, vk::QueryType::OCCLUSION, 3);
    render_pass.run(&gpu, |cmd| {
        for (program, query) in programs.iter().zip(0..) {
            cmd.bind(program);
            count_samples(cmd, pool, query, || cmd.draw(0..3));
        }
    });
    assert_eq!(
        [0, 1, 2].map(|query| query_result(&gpu, pool, query)),
        [[64], [256], [64]]
    );
}
