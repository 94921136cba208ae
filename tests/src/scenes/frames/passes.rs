//! A chain of passes, most of them small: shadow cascades, a lit view, a bloom pyramid and tone mapping.

use ash::vk;
use glam::Vec3;

use super::{additive, courtyard, screen_graphics, view_from_above};
use crate::mesh::sun;
use crate::scenes::meshes::{DEPTH, draw, lit_vertex, mesh_graphics};
use crate::scenes::{Scale, Workload};
use crate::{Bias, Gpu, Graphics, Image, ImageDesc, Pass, Program, RGBA8, Resource, glsl};

const PACKED_FLOATS: vk::Format = vk::Format::B10G11R11_UFLOAT_PACK32;
const CASCADES: u32 = 4;
const PYRAMID_LEVELS: u32 = 8;

/// Each instance goes to a cascade, which sees twice as far as the one before.
const CASCADE_VERTEX: &str = "
    #extension GL_ARB_shader_viewport_layer_array : require
    layout(push_constant) uniform View { mat4 sun_view; };
    layout(location = 0) in vec3 position;
    void main() {
        gl_Position = sun_view * vec4(position, 1.0);
        gl_Position.xy /= 1 << gl_InstanceIndex;
        gl_Layer = gl_InstanceIndex;
    }";

const LIT: &str = "
    layout(push_constant) uniform View { mat4 camera; mat4 sun_view; };
    layout(binding = 0) uniform sampler2DArrayShadow cascades;
    layout(location = 0) in Surface { vec3 position; vec3 normal; vec2 uv; } surface;
    layout(location = 0) out vec4 result;
    void main() {
        vec3 place = (sun_view * vec4(surface.position, 1.0)).xyz;
        float reach = 1.05 * max(abs(place.x), abs(place.y));
        int cascade = int(reach > 1.0) + int(reach > 2.0) + int(reach > 4.0);
        vec2 in_map = place.xy / (2 << cascade) + 0.5;
        float sunlight = texture(cascades, vec4(in_map, cascade, min(place.z, 1.0)));
        float facing = max(dot(normalize(surface.normal), vec3(-0.48, 0.8, 0.36)), 0.0);
        bool glows = surface.position.y > -1.49 && fract(surface.uv.y) < 0.1;
        vec3 emission = glows ? vec3(12.0, 5.0, 1.0) : vec3(0.0);
        result = vec4(vec3(0.2, 0.25, 0.3) * (0.15 + sunlight * facing) + emission, 1.0);
    }";

/// Four bilinear taps, a texel from the centre on each diagonal.
const RESAMPLE: &str = "
    layout(binding = 0) uniform sampler2D source;
    void main() {
        vec2 texel = 1.0 / textureSize(source, 0);
        vec3 sum = texture(source, uv - texel).rgb;
        sum += texture(source, uv + vec2(texel.x, -texel.y)).rgb;
        sum += texture(source, uv + vec2(-texel.x, texel.y)).rgb;
        sum += texture(source, uv + texel).rgb;
        result = vec4(sum / 4.0, 1.0);
    }";

const TONE_MAPPING: &str = "
    layout(binding = 0) uniform sampler2D scene;
    layout(binding = 1) uniform sampler2D bloom;
    void main() {
        vec3 light = texelFetch(scene, ivec2(gl_FragCoord.xy), 0).rgb + 0.04 * texture(bloom, uv).rgb;
        result = vec4(sqrt(light / (1.0 + light)), 1.0);
    }";

struct Step {
    pass: Pass,
    program: Program,
}

impl Step {
    fn new(gpu: &Gpu, mut graphics: Graphics, inputs: &[Resource]) -> Self {
        graphics.sets = vec![gpu.descriptors(inputs)];
        Self {
            program: gpu.program(&graphics),
            pass: graphics.pass,
        }
    }
}

fn cascade_graphics(gpu: &Gpu, scale: Scale) -> Graphics {
    let cascades = gpu.image(ImageDesc {
        layers: CASCADES,
        view_type: vk::ImageViewType::TYPE_2D_ARRAY,
        usage: vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
        ..ImageDesc::texture(DEPTH, [scale.side(1024); 2])
    });
    let pass = Pass::new(&[], Some(cascades));
    let mut graphics = mesh_graphics(&pass, glsl::vertex(CASCADE_VERTEX), None);
    graphics.state.vertex_bindings[0].attributes.truncate(1);
    graphics.state.raster.bias = Some(Bias {
        constant: 64.0,
        slope: 2.0,
        ..Bias::default()
    });
    graphics
}

/// Halves `scene` again and again, adds each level to the one above it, and maps the sum to `target`.
fn bloom_steps(gpu: &Gpu, scene: Image, target: Image) -> Vec<Step> {
    let sampler = gpu.clamping_sampler();
    let sampled = |image: Image| Resource::Texture(image, sampler);
    let mut steps = Vec::new();
    let mut pyramid = Vec::new();
    let mut source = scene;
    for _ in 0..PYRAMID_LEVELS {
        let level = gpu.attachment(PACKED_FLOATS, source.desc.size.map(|side| side.div_ceil(2)));
        let graphics = screen_graphics(&Pass::new(&[level], None), RESAMPLE);
        steps.push(Step::new(gpu, graphics, &[sampled(source)]));
        pyramid.push(level);
        source = level;
    }
    for pair in pyramid.windows(2).rev() {
        let pass = Pass {
            clear_color: None,
            ..Pass::new(&[pair[0]], None)
        };
        let mut graphics = screen_graphics(&pass, RESAMPLE);
        graphics.state.blend[0] = additive();
        steps.push(Step::new(gpu, graphics, &[sampled(pair[1])]));
    }
    let graphics = screen_graphics(&Pass::new(&[target], None), TONE_MAPPING);
    steps.push(Step::new(
        gpu,
        graphics,
        &[sampled(scene), sampled(pyramid[0])],
    ));
    steps
}

pub fn cascades_and_bloom(gpu: &Gpu, scale: Scale) -> Workload {
    let size = scale.size();
    let meshes = courtyard(gpu);
    let sun_view = sun(Vec3::new(-0.48, 0.8, 0.36), 1.0);
    let cascades = cascade_graphics(gpu, scale);
    let caster = gpu.program(&cascades);
    let scene = gpu.attachment(PACKED_FLOATS, size);
    let pass = Pass {
        keep_all: false,
        ..Pass::new(&[scene], Some(gpu.attachment(DEPTH, size)))
    };
    let graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(glsl::fragment(LIT)));
    let shadows = Resource::Texture(cascades.pass.depth.unwrap(), gpu.shadow_sampler());
    let lit = Step::new(gpu, graphics, &[shadows]);
    let target = gpu.attachment(RGBA8, size);
    let steps = bloom_steps(gpu, scene, target);
    Workload::drawing_to(target, move |cmd| {
        cmd.render(&cascades.pass, || {
            cmd.bind(&caster);
            cmd.push(&caster, &sun_view);
            for mesh in &meshes {
                mesh.draw_instances(cmd, 0..CASCADES);
            }
        });
        cmd.render(&lit.pass, || {
            draw(
                cmd,
                &lit.program,
                &[view_from_above(size), sun_view],
                &meshes,
            );
        });
        for step in &steps {
            cmd.render(&step.pass, || {
                cmd.bind(&step.program);
                cmd.draw(0..3);
            });
        }
    })
}
