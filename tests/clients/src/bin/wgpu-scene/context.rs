//! A wgpu device that draws one rectangle, squares numbers, and reads the results back.

use anyhow::Result;
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, Features, TextureFormat, TextureUsages};

pub const SIDE: u32 = 64;
const ROW_BYTES: u32 = 4 * SIDE;
const COLOUR: TextureFormat = TextureFormat::Rgba8Unorm;
const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// The rectangle from (8.75, 8.5) to (40.25, 24.5) with depth rising along x, and a kernel that squares numbers.
const SHADER: &str = "
    @vertex fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
        let corner = array(0u, 1u, 2u, 2u, 1u, 3u)[index];
        let place = select(vec2f(8.75, 8.5), vec2f(40.25, 24.5), vec2((corner & 1) != 0, corner > 1));
        return vec4f(place.x / 32.0 - 1.0, 1.0 - place.y / 32.0, 0.25 + place.x / 256.0, 1.0);
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(1.0); }

    @group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
    @compute @workgroup_size(64) fn square(@builtin(global_invocation_id) id: vec3u) { numbers[id.x] *= numbers[id.x]; }";

pub struct Context {
    device: wgpu::Device,
    queue: wgpu::Queue,
    shader: wgpu::ShaderModule,
}

#[derive(Default)]
pub struct Options {
    pub primitive: wgpu::PrimitiveState,
    pub bias: wgpu::DepthBiasState,
    pub is_multisampled: bool,
}

impl Options {
    fn samples(&self) -> u32 {
        if self.is_multisampled { 4 } else { 1 }
    }
}

pub struct Drawn {
    /// Resolved, if it was multisampled.
    pub colour: wgpu::Texture,
    pub depth: wgpu::Texture,
}

pub struct Pixels(Vec<u32>);

impl Pixels {
    pub fn at(&self, x: u32, y: u32) -> u32 {
        self.0[(y * SIDE + x) as usize]
    }
}

impl Context {
    pub fn new(adapter: &wgpu::Adapter) -> Result<Context> {
        // lavapipe, the reference, lacks conservative rasterization.
        let conservative = adapter.features() & Features::CONSERVATIVE_RASTERIZATION;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: Features::POLYGON_MODE_LINE | conservative,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
        let shader = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(SHADER.into()),
        });
        Ok(Context {
            device,
            queue,
            shader,
        })
    }

    /// The words, one for each pixel, that `copy` puts in its buffer.
    fn read(
        &self,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Result<Vec<u32>> {
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (ROW_BYTES * SIDE).into(),
            usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        copy(&mut encoder, &buffer);
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let bytes = buffer.get_mapped_range(..);
        let (words, _) = bytes.as_chunks();
        Ok(words.iter().map(|&word| u32::from_ne_bytes(word)).collect())
    }

    pub fn read_texture(&self, texture: &wgpu::Texture) -> Result<Pixels> {
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(ROW_BYTES),
            ..Default::default()
        };
        let words = self.read(|encoder, buffer| {
            let target = wgpu::TexelCopyBufferInfo { buffer, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), target, texture.size());
        })?;
        Ok(Pixels(words))
    }

    fn texture(&self, format: TextureFormat, sample_count: u32) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: SIDE,
                height: SIDE,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            view_formats: &[],
        })
    }

    fn render_pipeline(&self, options: &Options) -> wgpu::RenderPipeline {
        let vertex = wgpu::VertexState {
            module: &self.shader,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        };
        let depth_stencil = wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: true,
            depth_compare: wgpu::CompareFunction::Less,
            stencil: Default::default(),
            bias: options.bias,
        };
        let multisample = wgpu::MultisampleState {
            count: options.samples(),
            ..Default::default()
        };
        let fragment = wgpu::FragmentState {
            module: &self.shader,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(COLOUR.into())],
        };
        let descriptor = wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex,
            primitive: options.primitive,
            depth_stencil: Some(depth_stencil),
            multisample,
            fragment: Some(fragment),
            multiview: None,
            cache: None,
        };
        self.device.create_render_pipeline(&descriptor)
    }

    pub fn draw(&self, options: &Options) -> Drawn {
        let colour = self.texture(COLOUR, options.samples());
        let depth = self.texture(DEPTH, options.samples());
        let resolved = self.texture(COLOUR, 1);
        let colour_view = colour.create_view(&Default::default());
        let depth_view = depth.create_view(&Default::default());
        let resolved_view = resolved.create_view(&Default::default());
        let pipeline = self.render_pipeline(options);

        let colour_attachment = wgpu::RenderPassColorAttachment {
            view: &colour_view,
            depth_slice: None,
            resolve_target: options.is_multisampled.then_some(&resolved_view),
            ops: Default::default(),
        };
        let depth_attachment = wgpu::RenderPassDepthStencilAttachment {
            view: &depth_view,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                store: wgpu::StoreOp::Store,
            }),
            stencil_ops: None,
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(colour_attachment)],
            depth_stencil_attachment: Some(depth_attachment),
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.draw(0..6, 0..1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
        let colour = if options.is_multisampled {
            resolved
        } else {
            colour
        };
        Drawn { colour, depth }
    }

    /// The squares of as many numbers as there are pixels, from zero.
    pub fn squares(&self) -> Result<Vec<u32>> {
        let device = &self.device;
        let contents: Vec<u8> = (0..SIDE * SIDE).flat_map(u32::to_ne_bytes).collect();
        let numbers = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: &contents,
            usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC,
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &self.shader,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let entry = wgpu::BindGroupEntry {
            binding: 0,
            resource: numbers.as_entire_binding(),
        };
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[entry],
        });
        self.read(|encoder, out| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(SIDE, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&numbers, 0, out, 0, None);
        })
    }
}
