//! A device with everything that `prelude.glsl` declares, on which generated shaders run.

use ash::vk::{self, Format};
use fastrand::Rng;

use super::shader::{MAX_WORKGROUP_SIZE, Shader, Stage, WIDTH, WORKGROUPS};
use crate::{
    Buffer, Descriptors, Gpu, Graphics, Image, ImageDesc, Pass, Program, RGBA8, Recorder, Resource,
};
use crate::{blend, glsl};

const INVOCATIONS: usize = (WORKGROUPS * MAX_WORKGROUP_SIZE) as usize;
const SLOT_WORDS: usize = 24;
const SMALL_TRIANGLES: u32 = 80;

/// The first triangle covers the picture and is shaded in blocks. The others are small, so their quads are packed.
const TRIANGLES: &str = "layout(location = 0) out vec2 position;
    layout(location = 1) flat out uint triangle;
    void main() {
        triangle = gl_VertexIndex / 3;
        vec2 corner = vec2(gl_VertexIndex % 3 == 1, gl_VertexIndex % 3 == 2);
        vec2 start = vec2(triangle * 11 % 29, triangle * 7 % 23);
        position = triangle == 0 ? corner * 2.0 : (start + corner * vec2(3.25, 2.0)) / 32.0;
        gl_Position = vec4(position * 2.0 - 1.0, triangle == 0 ? 0.75 : float(triangle % 4) / 4.0 + 0.125, 1.0);
    }";

const SHOW_VALUE: &str = "layout(location = 0) flat in uint value;
    layout(location = 0) out uvec4 result;
    void main() { result = uvec4(value); }";

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Pushed {
    inputs: u64,
    outputs: u64,
    words: [u32; 4],
}

pub struct Rig {
    set: Descriptors,
    pushed: Pushed,
    /// Every buffer that a shader may write.
    written: [Buffer; 4],
    gpu: Gpu,
}

/// Words of widely differing magnitudes.
fn random_words(random: &mut Rng, count: usize) -> Vec<u32> {
    let mut words = Vec::new();
    for _ in 0..count {
        let bits = random.u32(..);
        let shift = random.u32(..4) * random.u32(..11);
        words.push(bits >> shift);
    }
    words
}

/// The uniform block: its vectors and matrices of floats, then its vectors of integers.
fn random_uniforms(random: &mut Rng) -> Vec<u32> {
    let mut words = Vec::new();
    for _ in 0..4 * 64 + 3 * 16 {
        let value = random.f32() * 8.0 - 4.0;
        words.push(value.to_bits());
    }
    words.extend(random_words(random, 4 * 16));
    words
}

fn random_texture(gpu: &Gpu, random: &mut Rng, desc: ImageDesc) -> Image {
    let words_a_texel = match desc.format {
        Format::R16G16B16A16_SFLOAT | Format::R16G16B16A16_UINT => 2,
        _ => 1,
    };
    // The masks keep floats finite, and depths below one.
    let mask = match desc.format {
        Format::R16G16B16A16_SFLOAT => 0xbfff_bfff,
        Format::D32_SFLOAT => 0x3f7f_ffff,
        _ => u32::MAX,
    };
    let image = gpu.image(desc);
    for level in 0..desc.levels {
        let extent = desc.extent(level);
        let count = extent.width * extent.height * desc.layers * words_a_texel;
        let words: Vec<_> = (0..count).map(|_| random.u32(..) & mask).collect();
        gpu.upload(image, level, &words);
    }
    image
}

struct Textures {
    colours: Resource<'static>,
    radiance: Resource<'static>,
    layers: Resource<'static>,
    cube: Resource<'static>,
    volume: Resource<'static>,
    shadows: Resource<'static>,
    integers: Resource<'static>,
    /// An array whose elements differ in format and sampler.
    mixed: [Resource<'static>; 3],
    /// An array whose elements differ only in size.
    alike: [Resource<'static>; 2],
}

impl Textures {
    fn new(gpu: &Gpu, random: &mut Rng) -> Textures {
        use vk::ImageViewType as View;
        let flat = |format: Format| ImageDesc::texture(format, [8, 8]);
        let layered = |view_type: View, format: Format| ImageDesc {
            view_type,
            layers: 6,
            ..flat(format)
        };
        let mut texture = |desc: ImageDesc, sampler: vk::Sampler| {
            Resource::Texture(random_texture(gpu, random, desc), sampler)
        };
        let trilinear = gpu.trilinear_sampler();
        let clamping = gpu.clamping_sampler();
        let nearest = gpu.sampler(&Default::default());

        let colours = texture(ImageDesc::mipmapped(RGBA8, [16, 16]), trilinear);
        let radiance = texture(flat(Format::R16G16B16A16_SFLOAT), clamping);
        let packed = texture(flat(Format::A2B10G10R10_UNORM_PACK32), nearest);
        let oblong = texture(ImageDesc::mipmapped(RGBA8, [32, 8]), trilinear);
        let layers = texture(
            layered(View::TYPE_2D_ARRAY, Format::R8G8B8A8_SRGB),
            trilinear,
        );
        let cube = texture(layered(View::CUBE, RGBA8), trilinear);
        let volume = texture(layered(View::TYPE_3D, RGBA8), clamping);
        let shadows = texture(flat(Format::D32_SFLOAT), gpu.shadow_sampler());
        let integers = texture(flat(Format::R16G16B16A16_UINT), nearest);
        Textures {
            colours,
            radiance,
            layers,
            cube,
            volume,
            shadows,
            integers,
            mixed: [colours, radiance, packed],
            alike: [colours, oblong],
        }
    }
}

impl Rig {
    pub fn new(gpu: Gpu) -> Rig {
        let random = &mut Rng::with_seed(1);
        let addressable =
            |words: &[u32]| gpu.buffer_for(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, words);
        let uniforms = random_uniforms(random);
        let inputs = addressable(&random_words(random, 1024));
        let first_list = gpu.buffer(&random_words(random, 64));
        let second_list = gpu.buffer(&random_words(random, 64));
        let zeroed = |count: usize| addressable(&vec![0; count]);
        let sums = zeroed(8);
        let lines = zeroed(4 * INVOCATIONS);
        let slots = zeroed(SLOT_WORDS * INVOCATIONS);
        let outputs = zeroed(2 * INVOCATIONS);
        let textures = Textures::new(&gpu, random);

        let set = gpu.descriptors(&[
            Resource::Uniform(gpu.buffer(&uniforms)),
            Resource::Storage(inputs),
            Resource::Array(&[first_list, second_list].map(Resource::Storage)),
            textures.colours,
            textures.radiance,
            textures.layers,
            textures.cube,
            textures.volume,
            textures.shadows,
            textures.integers,
            Resource::Array(&textures.mixed),
            Resource::Array(&textures.alike),
            Resource::Storage(sums),
            Resource::Storage(lines),
            Resource::Storage(slots),
        ]);
        let pushed = Pushed {
            inputs: gpu.address(inputs),
            outputs: gpu.address(outputs),
            words: [5, 0x8000_0003, 77, 0x1234_5678],
        };
        Rig {
            set,
            pushed,
            written: [sums, lines, slots, outputs],
            gpu,
        }
    }

    /// All the words that the shader has produced.
    pub fn run(&self, shader: &Shader) -> Vec<u32> {
        for buffer in self.written {
            buffer.write(&vec![0_u8; buffer.size as usize]);
        }
        let mut words = self.gpu.scope(|| match shader.stage {
            Stage::Vertex => self.draw_points(shader),
            Stage::Fragment => self.draw_triangles(shader),
            Stage::Compute => self.dispatch(shader),
        });
        for buffer in self.written {
            words.extend(buffer.read::<u32>());
        }
        words
    }

    fn bind(&self, cmd: &Recorder, program: &Program) {
        cmd.bind(program);
        cmd.push(program, &self.pushed);
    }

    fn dispatch(&self, shader: &Shader) -> Vec<u32> {
        let program = self.gpu.compute_program(&shader.code, &[self.set], &[]);
        self.gpu.run(|cmd| {
            self.bind(cmd, &program);
            cmd.dispatch([WORKGROUPS, 1, 1]);
        });
        Vec::new()
    }

    fn draw_points(&self, shader: &Shader) -> Vec<u32> {
        let target = self.gpu.attachment(Format::R32_UINT, [WIDTH; 2]);
        let pass = Pass::new(&[target], None);
        let mut graphics = Graphics::new(&pass, shader.code.clone(), glsl::fragment(SHOW_VALUE));
        graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
        self.render(graphics, |cmd| cmd.draw(0..WIDTH * WIDTH - 3));
        self.gpu.read(target)
    }

    fn draw_triangles(&self, shader: &Shader) -> Vec<u32> {
        let gpu = &self.gpu;
        let blends = shader.topics.contains("blends");
        let is_multisampled = shader.topics.contains("samples");
        let samples = if is_multisampled { 4 } else { 1 };
        let attachment = |format: Format| gpu.multisampled_attachment(format, [WIDTH; 2], samples);
        let target = attachment(if blends { RGBA8 } else { Format::R32_UINT });
        let mut pass = Pass::new(&[target], None);
        if shader.topics.contains("depth") {
            pass.depth = Some(attachment(Format::D32_SFLOAT));
        }
        if is_multisampled {
            pass.resolve = Some(gpu.attachment(RGBA8, [WIDTH; 2]));
        }
        let mut graphics = Graphics::new(&pass, glsl::vertex(TRIANGLES), shader.code.clone());
        if blends {
            graphics.state.blend[0] = blend(
                vk::BlendFactor::SRC_ALPHA,
                vk::BlendOp::ADD,
                vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
            );
        }
        self.render(graphics, |cmd| {
            cmd.draw(0..3);
            cmd.draw(3..3 + 3 * SMALL_TRIANGLES);
        });
        self.gpu.read(pass.resolve.unwrap_or(target))
    }

    fn render(&self, mut graphics: Graphics, draws: impl FnOnce(&Recorder)) {
        graphics.sets.push(self.set);
        let program = self.gpu.program(&graphics);
        self.gpu.run(|cmd| {
            cmd.render(&graphics.pass, || {
                self.bind(cmd, &program);
                draws(cmd);
            });
        });
    }
}
