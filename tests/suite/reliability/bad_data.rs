//! Wild indices, coordinates and counts touch nothing that they should not. None of this is valid Vulkan.

use ash::vk;
use fastrand::Rng;
use scoria_tests::{Feature, Gpu, Graphics, ImageDesc, Pass, RGBA8, Resource, VertexBinding, glsl};

use crate::support::{assert_pixels, contains, dispatch, gpu_without_layer, map, rectangle};

const WILD: [u32; 8] = [
    4,
    64,
    1000,
    1 << 28,
    1 << 30,
    i32::MAX as u32,
    1 << 31,
    u32::MAX,
];
const WILD_FLOATS: [f32; 9] = [
    f32::NAN,
    f32::INFINITY,
    f32::NEG_INFINITY,
    f32::MAX,
    f32::MIN,
    1e20,
    -1e-40,
    0.0,
    -3e9,
];

#[test]
fn buffers_descriptors_and_texels_out_of_range_read_zero_and_take_no_write() {
    let gpu = gpu_without_layer(&[Feature::Bindless]);
    let window = gpu.buffer(&[7u32; 1024]);
    let other = gpu.buffer(&[7u32; 4]);
    let results = gpu.buffer(&WILD);
    let image = gpu.texture(
        ImageDesc {
            usage: vk::ImageUsageFlags::STORAGE,
            ..ImageDesc::texture(RGBA8, [4, 4])
        },
        &[7u32; 16],
    );
    let shader = "#extension GL_EXT_nonuniform_qualifier : require
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Results { uint results[]; };
        layout(binding = 1) buffer Window { uvec4 first; uint rest[]; };
        layout(binding = 2) buffer Others { uint word; } others[];
        layout(binding = 3, rgba8) uniform image2D image;
        layout(binding = 4) uniform sampler2D textures[];
        void main() {
            uint wild = results[gl_LocalInvocationIndex], sum = rest[wild % 1000] + others[nonuniformEXT(wild)].word;
            vec4 texels = imageLoad(image, ivec2(wild, 1)) + imageLoad(image, ivec2(1, wild)) + texelFetch(textures[0], ivec2(0), int(wild));
            sum += uint(255.0 * (texels.r + textureLod(textures[nonuniformEXT(wild)], vec2(0.5), 0.0).r));
            rest[wild % 1000] = others[nonuniformEXT(wild)].word = 1;
            sum += atomicAdd(rest[wild % 1000], 1);
            imageStore(image, ivec2(wild, 0), vec4(1.0));
            uint own[40];
            own[wild] = 1;
            results[gl_LocalInvocationIndex] = sum + own[wild] * 0;
        }";
    let texture = Resource::Texture(image, gpu.trilinear_sampler());
    let resources = [
        Resource::Storage(results),
        Resource::DynamicStorage(window, 16),
        Resource::Array(&[Resource::Storage(other); 2]),
        Resource::StorageImage(image),
        Resource::Array(&[texture; 2]),
    ];
    dispatch(&gpu, shader, &resources, [1; 3]);
    assert_eq!(results.read::<u32>(), [0; 8]);
    let untouched = [window.read::<u32>(), other.read(), gpu.read(image)].concat();
    assert!(untouched.iter().all(|&word| word == 7));
}

#[test]
fn any_coordinate_samples_some_texel() {
    let gpu = gpu_without_layer(&[Feature::SamplerAnisotropy]);
    let image = gpu.texture(ImageDesc::mipmapped(RGBA8, [13, 7]), &[[51u8; 4]; 91]);
    for mode in (0..3).map(vk::SamplerAddressMode::from_raw) {
        let info = vk::SamplerCreateInfo::default()
            .min_filter(vk::Filter::LINEAR)
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
            .max_lod(99.0)
            .address_mode_u(mode)
            .address_mode_v(mode)
            .anisotropy_enable(true)
            .max_anisotropy(16.0);
        let sampler = gpu.sampler(&info);
        let inputs = gpu.buffer(&WILD_FLOATS);
        let results = gpu.zeroed_words(729);
        let shader = "layout(local_size_x = 9, local_size_y = 9, local_size_z = 9) in;
            layout(binding = 0) buffer Inputs { float wild[]; };
            layout(binding = 1) buffer Results { float results[]; };
            layout(binding = 2) uniform sampler2D paint;
            void main() {
                uvec3 id = gl_LocalInvocationID;
                vec2 place = vec2(wild[id.x], wild[id.y]);
                results[gl_LocalInvocationIndex] = textureLod(paint, place, wild[id.z]).r + textureGrad(paint, place, vec2(wild[id.z]), place).g;
            }";
        let resources = [
            Resource::Storage(inputs),
            Resource::Storage(results),
            Resource::Texture(image, sampler),
        ];
        dispatch(&gpu, shader, &resources, [1; 3]);
        let sums = results.read::<f32>();
        assert!(sums.iter().all(|sum| (sum - 0.4).abs() < 0.01), "{mode:?}");
    }
}

#[test]
fn division_by_zero_and_overflow_leave_the_other_lanes_right() {
    let gpu = gpu_without_layer(&[]);
    let source = "ivec2 f(ivec2 x) { return ivec2(x.x / x.y + x.x % x.y, uint(x.x) / uint(x.y) + uint(x.x) % uint(x.y)); }";
    let results = map(
        &gpu,
        "ivec2",
        source,
        &[[5, 0], [i32::MIN, -1], [0, 0], [17, 5]],
    );
    assert_eq!(results[3], [5, 5]);
}

fn white_triangles(gpu: &Gpu) -> Graphics {
    let pass = Pass::new(
        &[gpu.attachment(RGBA8, [150, 100])],
        Some(gpu.attachment(vk::Format::D32_SFLOAT, [150, 100])),
    );
    let vertex = glsl::vertex(
        "layout(location = 0) in vec4 place; void main() { gl_Position = place; gl_PointSize = place.x * 9.0; }",
    );
    let mut graphics = Graphics::new(
        &pass,
        vertex,
        glsl::fragment("layout(location = 0) out vec4 c; void main() { c = vec4(1); }"),
    );
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[4])];
    graphics
}

/// Wild one time in five, and otherwise from `-scale / 2` to `scale`.
fn sometimes_wild(random: &mut Rng, scale: f32) -> f32 {
    if random.u8(..5) == 0 {
        WILD_FLOATS[random.usize(..WILD_FLOATS.len())]
    } else {
        (random.f32() * 1.5 - 0.5) * scale
    }
}

#[test]
fn wild_vertices_and_viewports_stay_inside_the_scissor() {
    let gpu = gpu_without_layer(&[
        Feature::FillModeNonSolid,
        Feature::FillRectangle,
        Feature::Conservative,
        Feature::DepthClamp,
    ]);
    let mut random = Rng::with_seed(1);
    let mut graphics = white_triangles(&gpu);
    let scissor = rectangle(30, 20, 70, 50);
    let polygon_modes = [
        vk::PolygonMode::FILL,
        vk::PolygonMode::LINE,
        vk::PolygonMode::POINT,
        vk::PolygonMode::FILL_RECTANGLE_NV,
    ];
    let mut drawn = 0;
    for round in 0..160 {
        let mut number = |scale: f32| sometimes_wild(&mut random, scale);
        let vertices = gpu.buffer(&Vec::from_iter((0..4 * 600).map(|_| number(1.0))));
        let [x, y, width, height] = [50.0, 50.0, 200.0, 200.0]
            .map(|scale| number(if round % 5 == 0 { 1e6 } else { scale }));
        let state = &mut graphics.state;
        state.viewport = vk::Viewport {
            x,
            y,
            width,
            height,
            min_depth: number(1.0),
            max_depth: number(1.0),
        };
        state.scissor = scissor;
        state.raster.polygon_mode = polygon_modes[round % 4];
        state.raster.conservative =
            vk::ConservativeRasterizationModeEXT::from_raw(round as i32 % 3);
        state.raster.depth_clamp = round % 7 < 3;
        state.depth_test = Some(vk::CompareOp::ALWAYS);
        gpu.run(|cmd| {
            cmd.bind(&gpu.program(&graphics));
            cmd.vertex_buffers(&[vertices]);
            cmd.render(&graphics.pass, || cmd.draw(0..600));
        });
        let pixels = gpu.read::<u32>(graphics.pass.colors[0]);
        assert_pixels(&pixels, [150, 100], |x, y| {
            if contains(scissor, x, y) {
                pixels[(y * 150 + x) as usize]
            } else {
                0
            }
        });
        drawn += usize::from(pixels.contains(&u32::MAX));
    }
    assert!(drawn > 10, "{drawn}");
}

#[test]
fn wild_indices_and_indirect_counts_draw_only_what_exists() {
    let gpu = gpu_without_layer(&[Feature::MultiDrawIndirect]);
    let graphics = white_triangles(&gpu);
    let vertices = gpu.buffer(&[
        [-1.0_f32, -1.0, 0.5, 1.0],
        [3.0, -1.0, 0.5, 1.0],
        [-1.0, 3.0, 0.5, 1.0],
    ]);
    let indices = gpu.buffer(&[&[0, 1, 2], &WILD[..]].concat());
    let draws = gpu.buffer(&[
        [u32::MAX, 1, 0, 0, 0],
        [9, 1, u32::MAX - 3, 1 << 31, u32::MAX],
        [2, u32::MAX, 0, 0, 0],
    ]);
    let huge = gpu.buffer(&[u32::MAX; 3]);
    let counter = gpu.zeroed_words(1);
    let kernel = glsl::compute(
        "layout(binding = 0) buffer B { uint runs; }; void main() { atomicAdd(runs, 1); }",
    );
    gpu.run(|cmd| {
        cmd.bind(&gpu.program(&graphics));
        cmd.vertex_buffers(&[vertices]);
        cmd.index_buffer(indices, vk::IndexType::UINT32);
        // SAFETY: Scoria promises to survive these.
        unsafe {
            cmd.render(&graphics.pass, || {
                gpu.device.cmd_draw_indexed_indirect_count(
                    cmd.raw,
                    draws.raw,
                    0,
                    huge.raw,
                    0,
                    u32::MAX,
                    20,
                );
            });
            let set = gpu.descriptors(&[Resource::Storage(counter)]);
            cmd.bind(&gpu.compute_program(&kernel, &[set], &[]));
            gpu.device.cmd_dispatch_indirect(cmd.raw, huge.raw, 0);
        }
    });
    assert_eq!(gpu.read::<u32>(graphics.pass.colors[0]), [u32::MAX; 15_000]);
    assert_eq!(counter.read::<u32>(), [0]);
}
