//! Tessellation, subgroups and stores to integer images.

use ash::vk::{self, BlendFactor};
use scoria_tests::{Feature, Graphics, ImageDesc, Pass, RGBA8, Resource, blend, glsl};

use crate::support::{assert_pixels, dispatch, draw, gpu, map};

#[test]
fn a_tessellated_quad_covers_each_pixel_once() {
    let gpu = gpu(&[Feature::Tessellation]);
    let control = "layout(vertices = 1) out;
        layout(constant_id = 0) const float inner = 1.0;
        void main() { gl_TessLevelOuter = float[](1.0, 2.5, 7.0, 64.0); gl_TessLevelInner = float[](inner, inner * 1.7 - 0.7); }";
    let fragment = glsl::fragment(
        "layout(location = 0) out vec4 result; void main() { result = vec4(1.0 / 255.0); }",
    );
    for spacing in ["equal", "fractional_even", "fractional_odd"] {
        for inner in [1.0_f32, 5.3] {
            let evaluation = format!(
                "layout(quads, {spacing}_spacing) in; void main() {{ gl_Position = vec4(gl_TessCoord.xy * 2.0 - 1.0, 0, 1); }}"
            );
            let pass = Pass::new(&[gpu.attachment(RGBA8, [90, 70])], None);
            let mut graphics =
                Graphics::new(&pass, glsl::vertex("void main() {}"), fragment.clone());
            graphics.tessellation = Some((glsl::tessellation(control, &evaluation), 1));
            graphics.constants = vec![inner.to_bits()];
            graphics.state.topology = vk::PrimitiveTopology::PATCH_LIST;
            graphics.state.blend[0] = blend(BlendFactor::ONE, vk::BlendOp::ADD, BlendFactor::ONE);
            draw(&gpu, &graphics, 1);
            assert_pixels(&gpu.picture(pass.colors[0]).pixels, [90, 70], |_, _| [1; 4]);
        }
    }
}

#[test]
fn a_subgroup_scan_counts_only_the_active_lanes() {
    let source = "#extension GL_KHR_shader_subgroup_arithmetic : require
        uint f(uint x) { if (x % 3 == 0) return 0; return subgroupInclusiveAdd(x); }";
    let sum = |x: u32| {
        if x.is_multiple_of(3) {
            0
        } else {
            (x / 16 * 16..=x).filter(|other| other % 3 != 0).sum()
        }
    };
    assert_eq!(
        map(&gpu(&[]), "uint", source, &Vec::from_iter(0..50)),
        Vec::from_iter((0..50).map(sum))
    );
}

#[test]
fn integers_saturate_in_a_narrow_storage_image() {
    let gpu = gpu(&[]);
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(vk::Format::R8G8B8A8_SINT, [1, 1])
    };
    let image = gpu.image(desc);
    let shader = "layout(binding = 0, rgba8i) uniform iimage2D image; void main() { imageStore(image, ivec2(0), ivec4(300, -300, -5, 127)); }";
    dispatch(&gpu, shader, &[Resource::StorageImage(image)], [1; 3]);
    assert_eq!(gpu.read::<[i8; 4]>(image), [[127, -128, -5, 127]]);
}
