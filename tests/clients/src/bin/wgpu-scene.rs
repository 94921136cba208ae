//! Holds wireframe, conservative rasterization, depth bias, multisampling and compute to their definitions, through wgpu.
//! Prints the adapter if all is right.

use anyhow::{Result, ensure};
use wgpu::util::DeviceExt;
use wgpu::{BufferUsages, Features, TextureFormat, TextureUsages};

const SIDE: u32 = 64;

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

struct Context {
    device: wgpu::Device,
    queue: wgpu::Queue,
    shader: wgpu::ShaderModule,
}

#[derive(Default)]
struct Options {
    primitive: wgpu::PrimitiveState,
    bias: wgpu::DepthBiasState,
    is_multisampled: bool,
}

struct Pixels(Vec<u32>);

impl Pixels {
    fn at(&self, x: u32, y: u32) -> u32 {
        self.0[(y * SIDE + x) as usize]
    }

    fn check_red(&self, what: &str, expected: impl Fn(u32, u32) -> Option<u32>) -> Result<()> {
        for (x, y) in (0..SIDE * SIDE).map(|index| (index % SIDE, index / SIDE)) {
            let red = self.at(x, y) & 255;
            ensure!(
                expected(x, y).is_none_or(|expected| red.abs_diff(expected) <= 1),
                "{what}: ({x}, {y}) is {red}"
            );
        }
        Ok(())
    }
}

impl Context {
    fn read(&self, copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer)) -> Result<Pixels> {
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        let size = (4 * SIDE * SIDE).into();
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        copy(&mut encoder, &buffer);
        self.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(Pixels(
            buffer
                .get_mapped_range(..)
                .as_chunks()
                .0
                .iter()
                .map(|&word| u32::from_ne_bytes(word))
                .collect(),
        ))
    }

    fn read_texture(&self, texture: &wgpu::Texture) -> Result<Pixels> {
        let layout = wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(4 * SIDE),
            ..Default::default()
        };
        self.read(|encoder, buffer| {
            encoder.copy_texture_to_buffer(
                texture.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                texture.size(),
            );
        })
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

    /// Returns the colour and the depth.
    fn draw(&self, options: Options) -> [wgpu::Texture; 2] {
        let count = if options.is_multisampled { 4 } else { 1 };
        let format = TextureFormat::Rgba8Unorm;
        let textures = [
            (format, count),
            (TextureFormat::Depth32Float, count),
            (format, 1),
        ]
        .map(|(format, count)| self.texture(format, count));
        let [view, depth, resolved] = textures
            .each_ref()
            .map(|texture| texture.create_view(&Default::default()));
        let module = &self.shader;
        let compilation_options = wgpu::PipelineCompilationOptions::default;
        let pipeline = self
            .device
            .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: None,
                    compilation_options: compilation_options(),
                    buffers: &[],
                },
                primitive: options.primitive,
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: TextureFormat::Depth32Float,
                    depth_write_enabled: true,
                    depth_compare: wgpu::CompareFunction::Less,
                    stencil: Default::default(),
                    bias: options.bias,
                }),
                multisample: wgpu::MultisampleState {
                    count,
                    ..Default::default()
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: None,
                    compilation_options: compilation_options(),
                    targets: &[Some(format.into())],
                }),
                multiview: None,
                cache: None,
            });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let resolve_target = options.is_multisampled.then_some(&resolved);
        let depth_ops = Some(wgpu::Operations {
            load: wgpu::LoadOp::Clear(1.0),
            store: wgpu::StoreOp::Store,
        });
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &view,
                depth_slice: None,
                resolve_target,
                ops: Default::default(),
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops,
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.draw(0..6, 0..1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
        let [colour, depth, resolved] = textures;
        [
            if options.is_multisampled {
                resolved
            } else {
                colour
            },
            depth,
        ]
    }

    fn check_colour(
        &self,
        what: &str,
        options: Options,
        expected: impl Fn(u32, u32) -> Option<u32>,
    ) -> Result<()> {
        self.read_texture(&self.draw(options)[0])?
            .check_red(what, expected)
    }

    fn check_wireframe(&self) -> Result<()> {
        let primitive = wgpu::PrimitiveState {
            polygon_mode: wgpu::PolygonMode::Line,
            ..Default::default()
        };
        self.check_colour(
            "wireframe",
            Options {
                primitive,
                ..Default::default()
            },
            |x, y| {
                let is_outline = [8, 40].contains(&x) && (9..24).contains(&y)
                    || [8, 24].contains(&y) && (9..40).contains(&x);
                let off_diagonal = (y as f32 - 24.0 + (x as f32 - 8.25) * 16.0 / 31.5).abs();
                match () {
                    () if is_outline || off_diagonal < 0.4 && (9..40).contains(&x) => Some(255),
                    () if off_diagonal < 1.0 || [8, 40].contains(&x) && [8, 24].contains(&y) => {
                        None
                    }
                    () => Some(0),
                }
            },
        )
    }

    fn check_conservative(&self) -> Result<()> {
        let primitive = wgpu::PrimitiveState {
            conservative: true,
            ..Default::default()
        };
        let touches =
            |x: u32, y: u32| Some(255 * u32::from((8..=40).contains(&x) && (8..=24).contains(&y)));
        self.check_colour(
            "conservative",
            Options {
                primitive,
                ..Default::default()
            },
            touches,
        )
    }

    fn check_multisampling(&self) -> Result<()> {
        self.check_colour(
            "multisampling",
            Options {
                is_multisampled: true,
                ..Default::default()
            },
            |x, y| {
                let samples = [
                    [0.375, 0.125],
                    [0.875, 0.375],
                    [0.125, 0.625],
                    [0.625, 0.875],
                ];
                let is_inside = |[dx, dy]: &[f32; 2]| {
                    (8.75..40.25).contains(&(x as f32 + dx))
                        && (8.5..24.5).contains(&(y as f32 + dy))
                };
                Some(255 * samples.into_iter().filter(is_inside).count() as u32 / 4)
            },
        )
    }

    fn check_bias(&self) -> Result<()> {
        // Depths from a quarter to a half have a resolution of 2⁻²⁵.
        for (slope_scale, bias) in [
            (2.0, 2.0 / 256.0 + 1.0 / 1024.0),
            (-1.0, -1.0 / 256.0 + 1.0 / 1024.0),
        ] {
            let options = Options {
                bias: wgpu::DepthBiasState {
                    constant: 1 << 15,
                    slope_scale,
                    clamp: 0.0,
                },
                ..Default::default()
            };
            let depth = f32::from_bits(self.read_texture(&self.draw(options)[1])?.at(20, 12));
            ensure!(
                (depth - (0.25 + 20.5 / 256.0 + bias)).abs() < 1e-6,
                "with the slope factor {slope_scale}, the biased depth is {depth}"
            );
        }
        Ok(())
    }

    fn check_compute(&self) -> Result<()> {
        let contents = &Vec::from_iter((0..SIDE * SIDE).flat_map(u32::to_ne_bytes));
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        let numbers = self
            .device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            });
        let pipeline = self
            .device
            .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &self.shader,
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            });
        let layout = &pipeline.get_bind_group_layout(0);
        let entries = &[wgpu::BindGroupEntry {
            binding: 0,
            resource: numbers.as_entire_binding(),
        }];
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries,
        });
        let squares = self.read(|encoder, out| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(SIDE, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&numbers, 0, out, 0, None);
        })?;
        ensure!(
            squares
                .0
                .into_iter()
                .eq((0..SIDE * SIDE).map(|number| number * number)),
            "the squares are wrong"
        );
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..Default::default()
    };
    if std::env::args().any(|argument| argument == "--flags-from-environment") {
        descriptor.flags = descriptor.flags.with_env();
    }
    let adapter =
        pollster::block_on(wgpu::Instance::new(&descriptor).request_adapter(&Default::default()))?;
    // lavapipe, the reference, lacks conservative rasterization.
    let required_features =
        Features::POLYGON_MODE_LINE | (adapter.features() & Features::CONSERVATIVE_RASTERIZATION);
    let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_features,
        ..Default::default()
    }))?;
    let shader = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let context = Context {
        device,
        queue,
        shader,
    };
    let name = adapter.get_info().name;
    context.check_wireframe()?;
    context.check_multisampling()?;
    context.check_bias()?;
    context.check_compute()?;
    if name.starts_with("llvmpipe") {
        println!("{name}, without conservative rasterization");
    } else {
        context.check_conservative()?;
        println!("{name}");
    }
    Ok(())
}
