//! A device with everything that `prelude.glsl` declares, on which generated shaders run.

use ash::vk;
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

fn random_words(random: &mut Rng, count: usize) -> Vec<u32> {
    (0..count)
        .map(|_| random.u32(..) >> (random.u32(..4) * random.u32(..11)))
        .collect()
}

/// Texels of `words` words each, of which only the bits of `mask` may be set.
fn random_texture(gpu: &Gpu, random: &mut Rng, desc: ImageDesc, words: u32, mask: u32) -> Image {
    let image = gpu.image(desc);
    for level in 0..desc.levels {
        let extent = desc.extent(level);
        let count = extent.width * extent.height * desc.layers * words;
        gpu.upload(
            image,
            level,
            &Vec::from_iter((0..count).map(|_| random.u32(..) & mask)),
        );
    }
    image
}

impl Rig {
    pub fn new(gpu: Gpu) -> Rig {
        use vk::{Format, ImageViewType as View};
        let random = &mut Rng::with_seed(1);
        let mut uniforms =
            Vec::from_iter((0..4 * 64 + 3 * 16).map(|_| (random.f32() * 8.0 - 4.0).to_bits()));
        uniforms.extend(random_words(random, 4 * 16));
        let addressable =
            |words: &[u32]| gpu.buffer_for(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, words);
        let inputs = addressable(&random_words(random, 1024));
        let lists = [(); 2].map(|()| Resource::Storage(gpu.buffer(&random_words(random, 64))));
        let [sums, lines, slots, outputs] = [
            8,
            4 * INVOCATIONS,
            SLOT_WORDS * INVOCATIONS,
            2 * INVOCATIONS,
        ]
        .map(|count| addressable(&vec![0; count]));

        let flat = |format: Format| ImageDesc::texture(format, [8, 8]);
        let layered = |view_type: View, format: Format| ImageDesc {
            view_type,
            layers: 6,
            ..flat(format)
        };
        let mut texture = |desc: ImageDesc, words: u32, mask: u32, sampler: vk::Sampler| {
            Resource::Texture(random_texture(&gpu, random, desc, words, mask), sampler)
        };
        let trilinear = gpu.trilinear_sampler();
        let clamping = gpu.clamping_sampler();
        let nearest = gpu.sampler(&Default::default());
        let colours = texture(ImageDesc::mipmapped(RGBA8, [16, 16]), 1, !0, trilinear);
        // The masks keep floats finite, and depths below one.
        let radiance = texture(flat(Format::R16G16B16A16_SFLOAT), 2, 0xbfff_bfff, clamping);
        let mixed = [
            colours,
            radiance,
            texture(flat(Format::A2B10G10R10_UNORM_PACK32), 1, !0, nearest),
        ];
        let alike = [
            colours,
            texture(ImageDesc::mipmapped(RGBA8, [32, 8]), 1, !0, trilinear),
        ];
        let set = gpu.descriptors(&[
            Resource::Uniform(gpu.buffer(&uniforms)),
            Resource::Storage(inputs),
            Resource::Array(&lists),
            colours,
            radiance,
            texture(
                layered(View::TYPE_2D_ARRAY, Format::R8G8B8A8_SRGB),
                1,
                !0,
                trilinear,
            ),
            texture(layered(View::CUBE, RGBA8), 1, !0, trilinear),
            texture(layered(View::TYPE_3D, RGBA8), 1, !0, clamping),
            texture(
                flat(Format::D32_SFLOAT),
                1,
                0x3f7f_ffff,
                gpu.shadow_sampler(),
            ),
            texture(flat(Format::R16G16B16A16_UINT), 2, !0, nearest),
            Resource::Array(&mixed),
            Resource::Array(&alike),
            Resource::Storage(sums),
            Resource::Storage(lines),
            Resource::Storage(slots),
        ]);
        let words = [5, 0x8000_0003, 77, 0x1234_5678];
        let pushed = Pushed {
            inputs: gpu.address(inputs),
            outputs: gpu.address(outputs),
            words,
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
        let target = self.gpu.attachment(vk::Format::R32_UINT, [WIDTH; 2]);
        let mut graphics = Graphics::new(
            &Pass::new(&[target], None),
            shader.code.clone(),
            glsl::fragment(SHOW_VALUE),
        );
        graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
        self.render(graphics, |cmd| cmd.draw(0..WIDTH * WIDTH - 3));
        self.gpu.read(target)
    }

    fn draw_triangles(&self, shader: &Shader) -> Vec<u32> {
        let blends = shader.topics.contains("blends");
        let samples = if shader.topics.contains("samples") {
            4
        } else {
            1
        };
        let attachment = |format: vk::Format| {
            self.gpu
                .multisampled_attachment(format, [WIDTH; 2], samples)
        };
        let target = attachment(if blends { RGBA8 } else { vk::Format::R32_UINT });
        let depth = shader
            .topics
            .contains("depth")
            .then(|| attachment(vk::Format::D32_SFLOAT));
        let mut pass = Pass::new(&[target], depth);
        pass.resolve = (samples > 1).then(|| self.gpu.attachment(RGBA8, [WIDTH; 2]));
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
