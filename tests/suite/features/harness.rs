//! What the tests of features share. Each of them imports all of it.

mod assembly;
#[rustfmt::skip]
pub mod generated;
mod request;

use std::ffi::c_void;

pub use ash::vk::{DynamicState, Format, PrimitiveTopology};
pub use ash::{ext, khr, vk};
use bytemuck::Pod;
pub use scoria_tests::{
    Buffer, Descriptors, Gpu, Graphics, Image, ImageDesc, Pass, PipelineParts, Program, RGBA8,
    RGBA32F, Recorder, Resource, VertexBinding, glsl,
};

pub use self::assembly::Assembly;
pub use self::request::{FeatureStructure, WITHHELD, testing};
pub use crate::support::{
    assert_close, assert_pixels, contains, dispatch, draw, full_screen, map, pixels, random_texels,
    rectangle, shade,
};

pub const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
/// The size of most attachments.
pub const SIZE: [u32; 2] = [8, 8];

/// The commands of an extension, from the `new` of its table.
pub fn commands_of<T>(gpu: &Gpu, new: fn(&ash::Instance, &ash::Device) -> T) -> T {
    let _loader = scoria_tests::loader::lock();
    new(&gpu.instance.raw, &gpu.device)
}

/// A value for a `p_next`.
pub fn next<T: vk::TaggedStructure>(structure: &T) -> *const c_void {
    std::ptr::from_ref(structure).cast()
}

/// Runs one workgroup, and returns the `count` values of the buffer at binding 0. The `resources` follow it.
pub fn compute<T: Pod>(gpu: &Gpu, code: &[u32], count: usize, resources: &[Resource]) -> Vec<T> {
    let results = gpu.buffer(&vec![T::zeroed(); count]);
    let set = gpu.descriptors(&[&[Resource::Storage(results)], resources].concat());
    run_kernel(gpu, &gpu.compute_program(code, &[set], &[]));
    results.read()
}

pub fn run_kernel(gpu: &Gpu, program: &Program) {
    gpu.run(|cmd| {
        cmd.bind(program);
        cmd.dispatch([1; 3]);
    });
}

/// A pass with one new colour attachment.
pub fn colour_pass(gpu: &Gpu, format: Format) -> Pass {
    Pass::new(&[gpu.attachment(format, SIZE)], None)
}

/// A pass with one new attachment that has this many layers.
pub fn layered_pass(gpu: &Gpu, layers: u32) -> Pass {
    let mut desc = ImageDesc::texture(RGBA32F, SIZE);
    desc.layers = layers;
    desc.view_type = vk::ImageViewType::TYPE_2D_ARRAY;
    desc.usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
    Pass::new(&[gpu.image(desc)], None)
}

/// Fills the pass with the colour in the push constants.
pub fn flat_colour(pass: &Pass) -> Graphics {
    full_screen(
        pass,
        "layout(push_constant) uniform P { vec4 colour; }; void main() { result = colour; }",
    )
}

/// A fragment shader that stores the `vec4` at location 0.
pub fn copy_input() -> glsl::Spirv {
    glsl::fragment(
        "layout(location = 0) flat in vec4 value; layout(location = 0) out vec4 result;
        void main() { result = value; }",
    )
}

pub fn program_with(
    gpu: &Gpu,
    graphics: &Graphics,
    edit: impl FnOnce(&mut PipelineParts),
) -> Program {
    gpu.try_program_with(graphics, edit)
        .expect("vkCreateGraphicsPipelines")
}

/// Runs `body` inside `pass`, with `program` bound.
pub fn render(gpu: &Gpu, pass: &Pass, program: &Program, body: impl FnOnce(&Recorder)) {
    gpu.run(|cmd| {
        cmd.bind(program);
        cmd.render(pass, || body(cmd));
    });
}

/// Draws a [`flat_colour`] program.
pub fn fill(cmd: &Recorder, program: &Program, colour: [f32; 4]) {
    cmd.push(program, &colour);
    cmd.draw(0..3);
}

/// The first attachment of `pass`, which is `RGBA32F`.
pub fn floats(gpu: &Gpu, pass: &Pass) -> Vec<[f32; 4]> {
    gpu.read(pass.colors[0])
}

#[track_caller]
pub fn assert_filled<T: Pod + PartialEq + std::fmt::Debug>(gpu: &Gpu, image: Image, expected: T) {
    assert_pixels(&gpu.read::<T>(image), image.desc.size, |_, _| expected);
}

/// An image that can also be used for storage, with `texels` in its first level.
pub fn storage_image<T: Pod>(gpu: &Gpu, format: Format, size: [u32; 2], texels: &[T]) -> Image {
    gpu.texture(
        ImageDesc {
            usage: vk::ImageUsageFlags::STORAGE,
            ..ImageDesc::texture(format, size)
        },
        texels,
    )
}

/// Another view of `image`, which differs from its whole view as `edit` says.
pub fn view_with(
    gpu: &Gpu,
    image: Image,
    edit: impl FnOnce(&mut vk::ImageViewCreateInfo),
) -> Image {
    let mut info = vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(image.desc.view_type)
        .format(image.desc.format)
        .subresource_range(image.desc.whole());
    edit(&mut info);
    Image {
        view: gpu.create(
            &info,
            ash::Device::create_image_view,
            ash::Device::destroy_image_view,
        ),
        ..image
    }
}

/// A view of `words` as `R32_UINT` texels, from the byte `offset` on.
pub fn texel_buffer(gpu: &Gpu, words: &[u32], offset: u64) -> (Buffer, vk::BufferView) {
    let buffer = gpu.buffer_for(vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER, words);
    let info = vk::BufferViewCreateInfo::default()
        .buffer(buffer.raw)
        .format(Format::R32_UINT)
        .offset(offset)
        .range(vk::WHOLE_SIZE);
    (
        buffer,
        gpu.create(
            &info,
            ash::Device::create_buffer_view,
            ash::Device::destroy_buffer_view,
        ),
    )
}

/// Evaluates `expression` for each `vec4 p` of `places`. It can use `image`, which has the GLSL type `kind`.
pub fn sample(
    gpu: &Gpu,
    texture: Resource,
    kind: &str,
    expression: &str,
    places: &[[f32; 4]],
) -> Vec<[f32; 4]> {
    let source = format!(
        "#extension GL_ARB_sparse_texture_clamp : enable
        layout(binding = 0) buffer Values {{ vec4 values[]; }};
        layout(binding = 1) uniform {kind} image;
        void main() {{
            vec4 p = values[gl_WorkGroupID.x];
            values[gl_WorkGroupID.x] = {expression};
        }}"
    );
    let values = gpu.buffer(places);
    dispatch(
        gpu,
        &source,
        &[Resource::Storage(values), texture],
        [places.len() as u32, 1, 1],
    );
    values.read()
}

/// The first level of a 2D texture at each of `places`.
pub fn sample_2d(
    gpu: &Gpu,
    image: Image,
    sampler: vk::Sampler,
    places: &[[f32; 2]],
) -> Vec<[f32; 4]> {
    let places = Vec::from_iter(places.iter().map(|&[u, v]| [u, v, 0.0, 0.0]));
    sample(
        gpu,
        Resource::Texture(image, sampler),
        "sampler2D",
        "textureLod(image, p.xy, 0.0)",
        &places,
    )
}

/// Each texel of a 2D texture as a shader sees it.
pub fn sample_texels(gpu: &Gpu, image: Image) -> Vec<[f32; 4]> {
    let [width, height] = image.desc.size.map(|side| side as f32);
    let centres =
        pixels(image.desc.size).map(|(x, y)| [(x as f32 + 0.5) / width, (y as f32 + 0.5) / height]);
    sample_2d(
        gpu,
        image,
        gpu.sampler(&Default::default()),
        &Vec::from_iter(centres),
    )
}

/// A pool whose queries are all reset.
pub fn query_pool(gpu: &Gpu, info: vk::QueryPoolCreateInfo) -> vk::QueryPool {
    let pool = gpu.create(
        &info,
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    // SAFETY: the command buffer is recording, and the pool is new.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_reset_query_pool(cmd.raw, pool, 0, info.query_count)
    });
    pool
}

pub fn queries(gpu: &Gpu, kind: vk::QueryType, count: u32) -> vk::QueryPool {
    query_pool(
        gpu,
        vk::QueryPoolCreateInfo::default()
            .query_type(kind)
            .query_count(count),
    )
}

/// Records `body` inside an occlusion query that counts every sample.
pub fn count_samples(cmd: &Recorder, pool: vk::QueryPool, query: u32, body: impl FnOnce()) {
    // SAFETY: the command buffer is recording, and the query is reset.
    unsafe {
        cmd.gpu
            .device
            .cmd_begin_query(cmd.raw, pool, query, vk::QueryControlFlags::PRECISE)
    };
    body();
    // SAFETY: the query was begun above.
    unsafe { cmd.gpu.device.cmd_end_query(cmd.raw, pool, query) };
}

/// The `N` values of a query that has finished.
pub fn query_result<const N: usize>(gpu: &Gpu, pool: vk::QueryPool, query: u32) -> [u64; N] {
    let mut values = [[0; N]];
    // SAFETY: the pool belongs to the device, and ash passes the size of `values`.
    unsafe {
        gpu.device
            .get_query_pool_results(pool, query, &mut values, vk::QueryResultFlags::TYPE_64)
    }
    .unwrap();
    values[0]
}

/// A render pass object with one subpass, and its framebuffer.
pub struct RenderPass {
    pub raw: vk::RenderPass,
    pub framebuffer: vk::Framebuffer,
}

impl RenderPass {
    pub fn new(gpu: &Gpu, info: &vk::RenderPassCreateInfo, images: &[Image]) -> Self {
        let raw = gpu.create(
            info,
            ash::Device::create_render_pass,
            ash::Device::destroy_render_pass,
        );
        Self::with_framebuffer(gpu, raw, images)
    }

    pub fn with_framebuffer(gpu: &Gpu, raw: vk::RenderPass, images: &[Image]) -> Self {
        let views = Vec::from_iter(images.iter().map(|image| image.view));
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(raw)
            .attachments(&views);
        let info = info.width(SIZE[0]).height(SIZE[1]).layers(1);
        Self {
            raw,
            framebuffer: gpu.create(
                &info,
                ash::Device::create_framebuffer,
                ash::Device::destroy_framebuffer,
            ),
        }
    }

    /// An attachment that is loaded and stored.
    pub fn attachment(format: Format) -> vk::AttachmentDescription {
        let attachment = vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1);
        attachment.initial_layout(GENERAL).final_layout(GENERAL)
    }

    pub fn run(&self, gpu: &Gpu, body: impl FnOnce(&Recorder)) {
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(self.raw)
            .framebuffer(self.framebuffer)
            .render_area(rectangle(0, 0, SIZE[0], SIZE[1]));
        // SAFETY: the command buffer is recording, and the render pass has one subpass.
        gpu.run(|cmd| unsafe {
            gpu.device
                .cmd_begin_render_pass(cmd.raw, &begin, vk::SubpassContents::INLINE);
            body(cmd);
            gpu.device.cmd_end_render_pass(cmd.raw);
            cmd.barrier();
        });
    }
}

/// A set of one layout with nothing written. With a `variable_count`, the last binding has that many descriptors.
pub fn empty_set(
    gpu: &Gpu,
    info: &vk::DescriptorSetLayoutCreateInfo,
    variable_count: Option<u32>,
) -> Descriptors {
    use vk::DescriptorType as Type;
    let layout = gpu.create(
        info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    );
    let core_types = (Type::SAMPLER.as_raw()..=Type::INPUT_ATTACHMENT.as_raw()).map(Type::from_raw);
    let types = core_types.chain([Type::INLINE_UNIFORM_BLOCK]);
    let sizes = Vec::from_iter(types.map(|ty| vk::DescriptorPoolSize {
        ty,
        descriptor_count: 64,
    }));
    let mut blocks = vk::DescriptorPoolInlineUniformBlockCreateInfo::default()
        .max_inline_uniform_block_bindings(1);
    let pool = vk::DescriptorPoolCreateInfo::default()
        .flags(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND)
        .max_sets(1)
        .pool_sizes(&sizes)
        .push_next(&mut blocks);
    let pool = gpu.create(
        &pool,
        ash::Device::create_descriptor_pool,
        ash::Device::destroy_descriptor_pool,
    );
    let layouts = [layout];
    let mut counts = vk::DescriptorSetVariableDescriptorCountAllocateInfo::default()
        .descriptor_counts(variable_count.as_slice());
    let info = vk::DescriptorSetAllocateInfo::default()
        .descriptor_pool(pool)
        .set_layouts(&layouts);
    // SAFETY: the pool is new, and `info` borrows what it points to.
    let set = unsafe {
        gpu.device
            .allocate_descriptor_sets(&info.push_next(&mut counts))
    }
    .unwrap()[0];
    Descriptors {
        layout,
        set,
        dynamic_count: 0,
    }
}

/// A timeline semaphore at 0.
pub fn timeline(gpu: &Gpu) -> vk::Semaphore {
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    gpu.create(
        &info,
        ash::Device::create_semaphore,
        ash::Device::destroy_semaphore,
    )
}

/// Shaders that make one triangle of each patch of three vertices, for a [`flat_colour`] program.
pub fn plain_tessellation() -> [glsl::Spirv; 2] {
    glsl::tessellation(
        "layout(vertices = 3) out;
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }",
        "layout(triangles, ccw) in;
        layout(location = 0) out vec2 uv;
        void main() {
            uv = gl_TessCoord.xy;
            gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        }",
    )
}

/// Describes a compute pipeline with the layout of `program`.
pub fn compute_info(
    gpu: &Gpu,
    code: &[u32],
    program: &Program,
) -> vk::ComputePipelineCreateInfo<'static> {
    let stage = gpu.stage(vk::ShaderStageFlags::COMPUTE, code);
    vk::ComputePipelineCreateInfo::default()
        .stage(stage)
        .layout(program.layout)
}

pub fn compute_pipeline(gpu: &Gpu, info: vk::ComputePipelineCreateInfo) -> vk::Pipeline {
    // SAFETY: `info` borrows everything that it points to.
    let created = unsafe {
        gpu.device
            .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
    };
    gpu.own_pipeline(created).expect("vkCreateComputePipelines")
}

/// Runs one workgroup of `pipeline` on the descriptors of `program`.
pub fn run_pipeline(gpu: &Gpu, pipeline: vk::Pipeline, program: &Program) {
    gpu.run(|cmd| {
        cmd.bind(program);
        // SAFETY: the command buffer is recording, and the layouts are the same.
        unsafe {
            gpu.device
                .cmd_bind_pipeline(cmd.raw, vk::PipelineBindPoint::COMPUTE, pipeline)
        };
        cmd.dispatch([1; 3]);
    });
}

/// Points that store their attribute, at the column of their vertex index and the row of their instance index.
pub fn attribute_points(pass: &Pass) -> Graphics {
    let vertex = glsl::vertex(
        "layout(location = 0) in vec4 given;
        layout(location = 0) flat out vec4 value;
        void main() {
            value = given;
            gl_Position = vec4((vec2(gl_VertexIndex, gl_InstanceIndex) + 0.5) / 4.0 - 1.0, 0, 1);
            gl_PointSize = 1.0;
        }",
    );
    let mut graphics = Graphics::new(pass, vertex, copy_input());
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    graphics
}
