//! Costly shaders on every pixel: filtered shadows, a march over depths, and noise.

use super::{EYE_ABOVE, courtyard, dark_pass, screen_graphics, single_draw, view_from_above};
use crate::scenes::meshes::{
    PLAIN_MATERIAL, color_pass, draw, lit_fragment, lit_vertex, mesh_graphics, shadow_graphics,
    sun_view,
};
use crate::scenes::{Scale, Workload};
use crate::{Gpu, Pass, RGBA8, Resource};

const NINE_TAPS: &str = "
    layout(push_constant) uniform View { mat4 camera; mat4 sun_view; };
    layout(binding = 0) uniform sampler2DShadow shadow_map;
    vec3 albedo() { return vec3(0.8, 0.75, 0.65); }
    float sunlight() {
        vec3 place = (sun_view * vec4(surface.position, 1.0)).xyz;
        vec2 centre = place.xy * 0.5 + 0.5;
        vec2 texel = 1.0 / textureSize(shadow_map, 0);
        float sum = 0.0;
        for (int y = -1; y <= 1; y++) {
            for (int x = -1; x <= 1; x++) {
                sum += texture(shadow_map, vec3(centre + vec2(x, y) * texel, place.z - 0.001));
            }
        }
        return sum / 9.0;
    }";

/// The shadow map is drawn once, as for a light that does not move.
pub fn shadow_taps(gpu: &Gpu, scale: Scale) -> Workload {
    let meshes = courtyard(gpu);
    let shadow = shadow_graphics(gpu, scale);
    let caster = gpu.program(&shadow);
    gpu.run(|cmd| {
        cmd.render(&shadow.pass, || {
            draw(cmd, &caster, &sun_view(), &meshes[..1]);
        });
    });
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(NINE_TAPS)));
    let shadow_map = Resource::Texture(shadow.pass.depth.unwrap(), gpu.shadow_sampler());
    graphics.sets = vec![gpu.descriptors(&[shadow_map])];
    let program = gpu.program(&graphics);
    let matrices = [view_from_above(scale.size()), sun_view()];
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || draw(cmd, &program, &matrices, &meshes));
    })
}

/// Reflections in a level mirror. A ray ends where it passes just behind a surface, or leaves the screen.
const REFLECTIONS: &str = "
    layout(binding = 0) uniform sampler2D colors;
    layout(binding = 1) uniform sampler2D depths;
    layout(binding = 2) uniform View { mat4 camera; mat4 to_world; vec3 eye; int steps; };
    void main() {
        vec3 place = vec3(uv, textureLod(depths, uv, 0.0).r);
        vec4 world = to_world * vec4(uv * 2.0 - 1.0, place.z, 1.0);
        vec3 position = world.xyz / world.w;
        vec3 ray = reflect(normalize(position - eye), vec3(0.0, 1.0, 0.0));
        vec4 clip = camera * vec4(position + 3.0 * ray, 1.0);
        vec3 end = vec3(clip.xy / clip.w * 0.5 + 0.5, clip.z / clip.w);
        vec3 stride = (end - place) / steps;
        vec3 mirrored = vec3(0.3, 0.5, 0.9);
        for (int taken = 0; taken < steps; taken++) {
            place += stride;
            if (any(greaterThan(abs(place.xy - 0.5), vec2(0.5)))) {
                break;
            }
            float behind = place.z - textureLod(depths, place.xy, 0.0).r;
            if (behind > 0.0 && behind < 0.014) {
                mirrored = textureLod(colors, place.xy, 0.0).rgb;
                break;
            }
        }
        result = vec4(mix(textureLod(colors, uv, 0.0).rgb, mirrored, 0.4), 1.0);
    }";

const MARCH_STEPS: u32 = 16;

/// The colours and depths are drawn once, so that a frame is the march alone.
pub fn march(gpu: &Gpu, scale: Scale) -> Workload {
    let view = view_from_above(scale.size());
    let surfaces = Pass {
        keep_all: true,
        ..color_pass(gpu, scale, 1)
    };
    let lit = gpu.program(&mesh_graphics(
        &surfaces,
        lit_vertex(0.0),
        Some(lit_fragment(PLAIN_MATERIAL)),
    ));
    let meshes = courtyard(gpu);
    gpu.run(|cmd| cmd.render(&surfaces, || draw(cmd, &lit, &view, &meshes)));
    let uniforms = [
        bytemuck::bytes_of(&[view, view.inverse()]),
        bytemuck::bytes_of(&EYE_ABOVE),
        bytemuck::bytes_of(&MARCH_STEPS),
    ]
    .concat();
    let pass = dark_pass(gpu.attachment(RGBA8, scale.size()));
    let mut graphics = screen_graphics(&pass, REFLECTIONS);
    graphics.sets = vec![gpu.descriptors(&[
        Resource::Texture(surfaces.colors[0], gpu.clamping_sampler()),
        Resource::Texture(surfaces.depth.unwrap(), gpu.sampler(&Default::default())),
        Resource::Uniform(gpu.buffer(&uniforms)),
    ])];
    single_draw(gpu, graphics, 3, 1)
}

const CLOUDS: &str = "
    float lattice(vec3 corner) {
        vec3 mixed = fract(corner * vec3(0.3719, 0.5873, 0.7451) + 0.13) * 13.0;
        return fract(mixed.x * mixed.y + mixed.z * (mixed.x + mixed.y));
    }
    float along_x(vec3 corner, float weight) {
        return mix(lattice(corner), lattice(corner + vec3(1.0, 0.0, 0.0)), weight);
    }
    float along_xy(vec3 corner, vec2 weight) {
        return mix(along_x(corner, weight.x), along_x(corner + vec3(0.0, 1.0, 0.0), weight.x), weight.y);
    }
    float value_noise(vec3 place) {
        vec3 corner = floor(place);
        vec3 within = place - corner;
        vec3 weight = within * within * (3.0 - 2.0 * within);
        return mix(along_xy(corner, weight.xy), along_xy(corner + vec3(0.0, 0.0, 1.0), weight.xy), weight.z);
    }
    float six_octaves(vec3 place) {
        float sum = 0.0;
        float amplitude = 0.5;
        for (int octave = 0; octave < 6; octave++) {
            sum += amplitude * value_noise(place);
            place = place.yzx * 2.02 + 0.7;
            amplitude *= 0.5;
        }
        return sum;
    }
    void main() {
        vec3 place = vec3(uv * vec2(6.4, 3.6), uv.x + uv.y);
        float density = six_octaves(place);
        float toward_sun = six_octaves(place + vec3(0.1, -0.15, 0.05));
        vec3 cloud = vec3(0.85 + 0.9 * (density - toward_sun));
        result = vec4(mix(vec3(0.25, 0.45, 0.85), cloud, smoothstep(0.4, 0.65, density)), 1.0);
    }";

pub fn noise(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = dark_pass(gpu.attachment(RGBA8, scale.size()));
    single_draw(gpu, screen_graphics(&pass, CLOUDS), 3, 1)
}
