//! Sampling across the edges of images, where the driver keeps copies of texels.

use ash::vk::{self, Filter, SamplerAddressMode as Address};
use glam::{DVec2, DVec4};
use scoria_tests::{Feature, Gpu, Image, ImageDesc, Pass, RGBA8, RGBA32F, Resource};

use super::texture::{FILTER_TOLERANCE, SIZE, Texture, compare};
use crate::support::{draw, full_screen, gpu, random_texels, shade, unorm};

const SIDES: [u32; 2] = [7, 5];
const MODES: [Address; 5] = [
    Address::MIRROR_CLAMP_TO_EDGE,
    Address::REPEAT,
    Address::MIRRORED_REPEAT,
    Address::CLAMP_TO_EDGE,
    Address::CLAMP_TO_BORDER,
];

fn linear(gpu: &Gpu, address: Address) -> vk::Sampler {
    let info = vk::SamplerCreateInfo::default()
        .mag_filter(Filter::LINEAR)
        .min_filter(Filter::LINEAR)
        .address_mode_u(address)
        .address_mode_v(address);
    gpu.sampler(&info.border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE))
}

/// Filtering must agree with the texels that a copy reads.
#[track_caller]
fn assert_wraps(gpu: &Gpu, image: Image, after: &str) {
    let levels = vec![gpu.read(image)];
    let texture = Texture { image, levels };
    let sampler = linear(gpu, Address::REPEAT);
    let got = texture.shade(gpu, sampler, "sampler2D", "texture(image, uv * 2.0 - 0.5)");
    compare(got, FILTER_TOLERANCE, after, |uv| {
        texture.sample(0, uv * 2.0 - 0.5, Filter::LINEAR, Address::REPEAT)
    });
}

#[test]
fn a_filter_wraps_to_what_any_command_has_written() {
    let gpu = gpu(&[Feature::MirrorClamp]);
    let image = gpu.attachment(RGBA8, SIDES);
    gpu.upload(image, 0, &random_texels(35, 1));
    assert_wraps(&gpu, image, "an upload");

    for (x, y) in [(0, 0), (5, 0), (0, 3), (5, 3), (2, 3)] {
        let patch = gpu.buffer(&random_texels(4, (10 * x + y + 2) as u64));
        let region = ImageDesc::texture(RGBA8, [2, 2]).copy_region(0);
        let region = region.image_offset(vk::Offset3D { x, y, z: 0 });
        gpu.run(|cmd| cmd.copy_to_image(patch, image, region));
        assert_wraps(&gpu, image, "a copy to a corner");
    }
    for size in [SIDES, [3, 2]] {
        let source = Texture::random(&gpu, ImageDesc::texture(RGBA8, size)).image;
        gpu.run(|cmd| cmd.blit(source, 0, image, 0, Filter::LINEAR));
        assert_wraps(&gpu, image, "a blit");
    }

    let gradient = "void main() { result = vec4(uv, 1.0 - uv); }";
    draw(&gpu, &full_screen(&Pass::new(&[image], None), gradient), 3);
    assert_wraps(&gpu, image, "a draw");

    let mut pass = Pass::new(&[gpu.multisampled_attachment(RGBA8, SIDES, 4)], None);
    pass.resolve = Some(image);
    let opposite = "void main() { result = vec4(1.0 - uv, uv); }";
    draw(&gpu, &full_screen(&pass, opposite), 3);
    assert_wraps(&gpu, image, "a resolve");

    let color = vk::ClearColorValue { float32: [0.4; 4] };
    let whole = [image.desc.whole()];
    gpu.run(|cmd| {
        let layout = vk::ImageLayout::GENERAL;
        // SAFETY: the range is the image's own.
        unsafe {
            gpu.device
                .cmd_clear_color_image(cmd.raw, image.raw, layout, &color, &whole);
        };
        cmd.barrier();
    });
    assert_wraps(&gpu, image, "a clear");
}

#[test]
fn an_offset_applies_before_each_address_mode() {
    let gpu = gpu(&[Feature::MirrorClamp]);
    let texture = Texture::random(&gpu, ImageDesc::texture(RGBA8, SIDES));
    let offset = DVec2::new(-8.0 / 7.0, 3.0 / 5.0);
    for address in MODES {
        let lookup = "textureOffset(image, uv * 4.0 - 2.0, ivec2(-8, 3))";
        let got = texture.shade(&gpu, linear(&gpu, address), "sampler2D", lookup);
        compare(got, FILTER_TOLERANCE, address, |uv| {
            texture.sample(0, uv * 4.0 - 2.0 + offset, Filter::LINEAR, address)
        });
    }
}

#[test]
fn a_gather_finds_each_corner_under_each_address_mode() {
    let gpu = gpu(&[Feature::MirrorClamp]);
    let texture = Texture::random(&gpu, ImageDesc::texture(RGBA8, SIDES));
    let step = 1.0 / DVec2::from(SIDES.map(f64::from));
    for address in MODES {
        let lookup = "textureGather(image, uv * 4.0 - 2.0, 2)";
        let got = texture.shade(&gpu, linear(&gpu, address), "sampler2D", lookup);
        compare(got, 1e-6, address, |uv| {
            let blue_at = |corner: [f64; 2]| {
                let place = uv * 4.0 - 2.0 + step * DVec2::from(corner);
                texture.sample(0, place, Filter::NEAREST, address).z
            };
            let corners = [[-0.5, 0.5], [0.5, 0.5], [0.5, -0.5], [-0.5, -0.5]];
            corners.map(blue_at).into()
        });
    }
}

#[test]
fn a_cube_averages_two_faces_at_an_edge_and_three_at_a_corner() {
    let gpu = gpu(&[Feature::MirrorClamp]);
    let faces = random_texels(6, 3);
    let texels = Vec::from_iter(faces.iter().flat_map(|&face| [face; 16]));
    // Each pixel looks along one of the 26 directions, or at the middle of a face in place of none.
    let lookup = "texture(image, direction == ivec3(0) ? vec3(1, 0, 0) : vec3(direction))".replace(
        "direction",
        "(int(gl_FragCoord.x) / ivec3(1, 3, 9) % 3 - 1)",
    );
    let expected = |uv: DVec2| {
        let column = (uv.x * f64::from(SIZE[0])) as usize;
        let signs = [1, 3, 9].map(|step| column / step % 3);
        let seen = (0..3).filter(|&axis| signs[axis] != 1);
        let seen = Vec::from_iter(seen.map(|axis| 2 * axis + usize::from(signs[axis] == 0)));
        let sum: DVec4 = seen
            .iter()
            .map(|&face| DVec4::from(unorm(faces[face])))
            .sum();
        match seen.len() {
            0 => unorm(faces[0]).into(),
            count => sum / count as f64,
        }
    };
    for usage in [vk::ImageUsageFlags::empty(), vk::ImageUsageFlags::STORAGE] {
        let desc = ImageDesc {
            layers: 6,
            view_type: vk::ImageViewType::CUBE,
            usage,
            ..ImageDesc::texture(RGBA8, [4, 4])
        };
        let cube = Texture::without_copy(gpu.texture(desc, &texels));
        let got = cube.shade(&gpu, gpu.trilinear_sampler(), "samplerCube", &lookup);
        compare(got, FILTER_TOLERANCE, usage, expected);
    }
}

#[test]
fn an_infinite_texel_shows_only_where_it_has_weight() {
    let gpu = gpu(&[Feature::MirrorClamp]);
    let texels = [1.0, f32::INFINITY, 3.0, 5.0].map(|red| [red, 0.0, 0.0, 1.0]);
    let image = gpu.texture(ImageDesc::texture(RGBA32F, [4, 1]), &texels);
    let shader = "layout(binding = 0) uniform sampler2D image;
        void main() { result = texture(image, vec2((gl_FragCoord.x + 0.5) / 8.0, 0.5)); }";
    let resources = [Resource::Texture(image, linear(&gpu, Address::REPEAT))];
    let reds = shade(&gpu, [8, 1], shader, &resources)
        .into_iter()
        .map(|pixel| pixel[0]);
    let infinite = f32::INFINITY;
    assert_eq!(
        Vec::from_iter(reds),
        [1.0, infinite, infinite, infinite, 3.0, 4.0, 5.0, 3.0]
    );
}
