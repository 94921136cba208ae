//! A frame of a deferred renderer, in seven passes.

use ash::vk;

use super::meshes::{
    DEPTH, draw, knot_and_floor, lit_vertex, mesh_graphics, shadow_graphics, sun_view, view,
};
use super::{Scale, Workload, pattern_texture};
use crate::{Gpu, Graphics, Image, Pass, Program, RGBA8, Resource, glsl};

const HDR: vk::Format = vk::Format::R16G16B16A16_SFLOAT;

const SURFACES: &str = "
    layout(location = 0) in Surface { vec3 position, normal; vec2 uv; } surface;
    layout(binding = 0) uniform sampler2D paint;
    layout(location = 0) out vec4 albedo;
    layout(location = 1) out vec4 normal_and_gloss;
    void main() {
        albedo = texture(paint, surface.uv);
        normal_and_gloss = vec4(normalize(surface.normal), 10.0 + 40.0 * albedo.g);
    }";

const LIGHTING: &str = "
    layout(push_constant) uniform View { mat4 to_world, sun_view; };
    layout(binding = 0) uniform sampler2D albedos;
    layout(binding = 1) uniform sampler2D normals;
    layout(binding = 2) uniform sampler2D depths;
    layout(binding = 3) uniform sampler2DShadow shadow_map;
    layout(binding = 4) uniform Lamps { vec4 places[8], colours[8]; } lamps;
    void main() {
        ivec2 pixel = ivec2(gl_FragCoord.xy);
        float depth = texelFetch(depths, pixel, 0).r;
        if (depth == 1.0) {
            result = vec4(0.1, 0.12, 0.2 + 0.2 * uv.y, 1.0);
            return;
        }
        vec4 world = to_world * vec4(uv * 2.0 - 1.0, depth, 1.0), normal = texelFetch(normals, pixel, 0);
        vec3 position = world.xyz / world.w, albedo = texelFetch(albedos, pixel, 0).rgb;
        vec3 to_eye = normalize(vec3(0.0, 1.2, 4.8) - position), in_map = (sun_view * vec4(position, 1.0)).xyz;
        float sunlight = 0.0;
        for (int tap = 0; tap < 4; tap++) {
            vec2 offset = (vec2(tap & 1, tap >> 1) - 0.5) / textureSize(shadow_map, 0);
            sunlight += texture(shadow_map, vec3(in_map.xy * 0.5 + 0.5 + offset, in_map.z - 0.002)) / 4.0;
        }
        vec3 light = albedo * (0.1 + sunlight * max(dot(normal.xyz, vec3(-0.48, 0.8, 0.36)), 0.0));
        for (int lamp = 0; lamp < 8; lamp++) {
            vec3 to_lamp = lamps.places[lamp].xyz - position, direction = normalize(to_lamp);
            float gloss = pow(max(dot(normal.xyz, normalize(direction + to_eye)), 0.0), normal.w);
            light += lamps.colours[lamp].rgb * (albedo * max(dot(normal.xyz, direction), 0.0) + gloss) / dot(to_lamp, to_lamp);
        }
        result = vec4(light, 1.0);
    }";

const BRIGHT_PARTS: &str = "
    layout(binding = 0) uniform sampler2D source;
    void main() { result = max(texture(source, uv) - 0.8, 0.0); }";

/// Nine taps in five samples. The constant says whether it runs down or across.
const BLUR: &str = "
    layout(constant_id = 0) const int down = 0;
    layout(binding = 0) uniform sampler2D source;
    void main() {
        vec2 step = vec2(1 - down, down) / textureSize(source, 0);
        result = 0.228 * texture(source, uv) + 0.316 * (texture(source, uv + 1.385 * step) + texture(source, uv - 1.385 * step))
            + 0.07 * (texture(source, uv + 3.231 * step) + texture(source, uv - 3.231 * step));
    }";

const TONE_MAPPING: &str = "
    layout(binding = 0) uniform sampler2D scene;
    layout(binding = 1) uniform sampler2D bloom;
    void main() {
        vec3 light = texture(scene, uv).rgb + texture(bloom, uv).rgb;
        result = vec4(light / (1.0 + light), 1.0);
    }";

/// A pass that runs one shader on each pixel.
struct ScreenPass {
    pass: Pass,
    program: Program,
}

fn screen_pass(
    gpu: &Gpu,
    target: Image,
    shader: &str,
    resources: &[Resource],
    constant: u32,
) -> ScreenPass {
    let pass = Pass::new(&[target], None);
    let fragment =
        format!("layout(location = 0) in vec2 uv; layout(location = 0) out vec4 result; {shader}");
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), glsl::fragment(&fragment));
    graphics.sets = vec![gpu.descriptors(resources)];
    graphics.constants = vec![constant];
    let program = gpu.program(&graphics);
    ScreenPass { pass, program }
}

/// The uniform block `Lamps`.
fn lamps() -> Vec<[f32; 4]> {
    let mut places = Vec::new();
    let mut colours = Vec::new();
    for lamp in 0..8_u32 {
        let waves = [0.0, 2.0, 4.0].map(|phase| (lamp as f32 * 0.785 + phase).sin());
        let [x, z, y] = waves;
        places.push([2.5 * x, 0.5 + y, 1.0 + 2.5 * z, 1.0]);
        let [red, green, blue] = waves;
        colours.push([1.0 + red, 1.0 + green, 1.0 + blue, 0.0]);
    }
    [places, colours].concat()
}

pub fn frame(gpu: &Gpu, scale: Scale) -> Workload {
    let size = scale.size();
    let meshes = knot_and_floor(gpu, scale);
    let sun_view = sun_view();
    let shadow = shadow_graphics(gpu, scale);
    let albedos = gpu.attachment(RGBA8, size);
    let normals = gpu.attachment(HDR, size);
    let depths = gpu.attachment(DEPTH, size);
    let lit = gpu.attachment(HDR, size);
    let target = gpu.attachment(vk::Format::R8G8B8A8_SRGB, size);
    let half_size = size.map(|side| side / 2);
    let bright = gpu.attachment(HDR, half_size);
    let smeared = gpu.attachment(HDR, half_size);
    let bloom = gpu.attachment(HDR, half_size);
    let mut surfaces = mesh_graphics(
        &Pass::new(&[albedos, normals], Some(depths)),
        lit_vertex(0.0),
        Some(glsl::fragment(SURFACES)),
    );
    surfaces.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 512)])];

    let lamps = Resource::Uniform(gpu.buffer(&lamps()));
    let sampler = gpu.clamping_sampler();
    let nearest = gpu.sampler(&Default::default());
    let sampled = |image: Image| Resource::Texture(image, sampler);
    let shadow_map = Resource::Texture(shadow.pass.depth.unwrap(), gpu.shadow_sampler());
    let inputs = [
        sampled(albedos),
        sampled(normals),
        Resource::Texture(depths, nearest),
        shadow_map,
        lamps,
    ];
    let screen_passes = [
        screen_pass(gpu, lit, LIGHTING, &inputs, 0),
        screen_pass(gpu, bright, BRIGHT_PARTS, &[sampled(lit)], 0),
        screen_pass(gpu, smeared, BLUR, &[sampled(bright)], 0),
        screen_pass(gpu, bloom, BLUR, &[sampled(smeared)], 1),
        screen_pass(
            gpu,
            target,
            TONE_MAPPING,
            &[sampled(lit), sampled(bloom)],
            0,
        ),
    ];
    let shadow_program = gpu.program(&shadow);
    let surface_program = gpu.program(&surfaces);
    Workload::drawing_to(target, move |cmd| {
        cmd.render(&shadow.pass, || {
            draw(cmd, &shadow_program, &sun_view, &meshes);
        });
        cmd.render(&surfaces.pass, || {
            draw(cmd, &surface_program, &view(size), &meshes);
        });
        for ScreenPass { pass, program } in &screen_passes {
            cmd.render(pass, || {
                cmd.bind(program);
                cmd.push(program, &[view(size).inverse(), sun_view]);
                cmd.draw(0..3);
            });
        }
    })
}
