//! Views that differ from their image or buffer in format, dimension or alignment, and the smaller formats.

use ash::vk::{ImageCreateFlags, ImageUsageFlags, ImageViewType};

use super::harness::*;

#[test]
fn the_channels_of_four_bits_lie_in_the_order_of_the_name() {
    let gpu = testing("VK_EXT_4444_formats formatA4R4G4B4 formatA4B4G4R4").gpu();
    for (format, expected) in [
        (Format::A4R4G4B4_UNORM_PACK16, [3, 7, 12, 1]),
        (Format::A4B4G4R4_UNORM_PACK16, [12, 7, 3, 1]),
    ] {
        let image = gpu.texture(ImageDesc::texture(format, [1, 1]), &[0x137c_u16]);
        assert_close(
            sample_texels(&gpu, image)[0],
            expected.map(|n| f64::from(n) / 15.0),
            2e-3,
            format,
        );
    }
}

#[test]
fn a_format_may_have_alpha_alone_or_alpha_first() {
    let gpu = testing("VK_KHR_maintenance5")
        .needing("maintenance5")
        .since_layer(260)
        .gpu();
    let alpha = gpu.texture(ImageDesc::texture(Format::A8_UNORM_KHR, [1, 1]), &[51_u8]);
    assert_close(
        sample_texels(&gpu, alpha)[0],
        [0.0, 0.0, 0.0, 0.2],
        1e-6,
        "alpha alone",
    );
    let packed = gpu.texture(
        ImageDesc::texture(Format::A1B5G5R5_UNORM_PACK16_KHR, [1, 1]),
        &[0x801f_u16],
    );
    assert_eq!(sample_texels(&gpu, packed), [[1.0, 0.0, 0.0, 1.0]]);
}

#[test]
fn a_listed_format_reinterprets_the_texels() {
    let gpu = testing("VK_KHR_image_format_list").gpu();
    let desc = ImageDesc {
        flags: ImageCreateFlags::MUTABLE_FORMAT,
        ..ImageDesc::texture(RGBA8, [1, 1])
    };
    let mut list =
        vk::ImageFormatListCreateInfo::default().view_formats(&[RGBA8, Format::R32_SFLOAT]);
    let image = gpu.view_of(
        gpu.bound_image(&desc.create_info().push_next(&mut list)),
        desc,
    );
    gpu.run(|cmd| cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL));
    gpu.upload(image, 0, &[-12.5_f32]);
    let as_float = view_with(&gpu, image, |info| info.format = Format::R32_SFLOAT);
    assert_eq!(sample_texels(&gpu, as_float), [[-12.5, 0.0, 0.0, 1.0]]);
}

/// BC1 blocks of one colour. The block at `at` of layer `layer` is red, green or blue by turns.
const COLOURED_BLOCK: &str = "uvec4 block(ivec2 at, int layer) {
        return uvec4(uint[](0xf800, 0x7e0, 0x1f)[(at.x + 2 * at.y + layer) % 3], 0, 0, 0);
    }";

/// No barrier here names the image, so nothing but the write itself can tell the driver that it has changed.
#[test]
fn blocks_that_are_stored_or_drawn_through_a_view_are_sampled_as_texels() {
    let gpu = testing("VK_KHR_maintenance2")
        .needing("textureCompressionBC")
        .gpu();
    let mut desc = ImageDesc::mipmapped(Format::BC1_RGB_UNORM_BLOCK, [40, 24]);
    desc.layers = 3;
    desc.usage = ImageUsageFlags::STORAGE | ImageUsageFlags::COLOR_ATTACHMENT;
    desc.flags = ImageCreateFlags::MUTABLE_FORMAT
        | ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE
        | ImageCreateFlags::EXTENDED_USAGE;
    let image = Image {
        raw: gpu.bound_image(&desc.create_info()),
        view: vk::ImageView::null(),
        desc,
    };
    gpu.run(|cmd| cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL));
    let second_level = |layer: u32, format: Format, size: [u32; 2], usage: ImageUsageFlags| {
        let usage = vk::ImageViewUsageCreateInfo::default().usage(usage);
        let view = view_with(&gpu, image, |info| {
            info.p_next = next(&usage);
            info.format = format;
            info.subresource_range = desc
                .whole()
                .base_mip_level(1)
                .level_count(1)
                .base_array_layer(layer)
                .layer_count(1);
        });
        Image {
            desc: ImageDesc::texture(format, size),
            ..view
        }
    };
    let [stored, drawn] =
        [1, 2].map(|layer| second_level(layer, Format::R32G32_UINT, [5, 3], desc.usage));

    let kernel = format!(
        "layout(local_size_x = 5, local_size_y = 3) in;
        layout(binding = 0, rg32ui) uniform uimage2D blocks;
        {COLOURED_BLOCK}
        void main() {{ imageStore(blocks, ivec2(gl_LocalInvocationID), block(ivec2(gl_LocalInvocationID), 1)); }}"
    );
    dispatch(&gpu, &kernel, &[Resource::StorageImage(stored)], [1; 3]);
    let fragment = glsl::fragment(&format!(
        "layout(location = 0) out uvec4 result;
        {COLOURED_BLOCK}
        void main() {{ result = block(ivec2(gl_FragCoord.xy), 2); }}"
    ));
    let pass = Pass::new(&[drawn], None);
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), fragment);
    for area in [rectangle(0, 0, 2, 3), rectangle(2, 0, 3, 3)] {
        graphics.state.scissor = area;
        gpu.run(|cmd| {
            cmd.bind(&gpu.program(&graphics));
            cmd.render_area(&pass, area, || cmd.draw(0..3));
        });
    }
    for layer in [1, 2] {
        let texels = sample_texels(
            &gpu,
            second_level(layer, desc.format, [20, 12], ImageUsageFlags::SAMPLED),
        );
        assert_pixels(&texels, [20, 12], |x, y| {
            let lit_channel = (x / 4 + y / 4 * 2 + layer) % 3;
            let mut colour = [0.0, 0.0, 0.0, 1.0];
            colour[lit_channel as usize] = 1.0;
            colour
        });
    }
}

/// A volume of three slices, each filled with its number, and a 2D view of the middle one.
fn volume_and_slice(gpu: &Gpu, flags: ImageCreateFlags, usage: ImageUsageFlags) -> (Image, Image) {
    let desc = ImageDesc {
        layers: 3,
        view_type: ImageViewType::TYPE_3D,
        flags,
        usage,
        ..ImageDesc::texture(RGBA32F, SIZE)
    };
    let volume = gpu.texture(desc, &[[0.0_f32; 256], [1.0; 256], [2.0; 256]]);
    let mut slice = view_with(gpu, volume, |info| {
        info.view_type = ImageViewType::TYPE_2D;
        info.subresource_range.base_array_layer = 1;
    });
    slice.desc = ImageDesc::texture(RGBA32F, SIZE);
    (volume, slice)
}

fn assert_middle_slice(gpu: &Gpu, volume: Image, expected: impl Fn(u32, u32) -> f32) {
    assert_pixels(&gpu.read::<[f32; 4]>(volume), [8, 24], |x, row| {
        match row / 8 {
            1 => [expected(x, row % 8); 4],
            slice => [slice as f32; 4],
        }
    });
}

#[test]
fn a_slice_of_a_volume_is_stored_to_and_sampled() {
    let gpu = testing("VK_EXT_image_2d_view_of_3d image2DViewOf3D sampler2DViewOf3D").gpu();
    let (volume, slice) = volume_and_slice(
        &gpu,
        ImageCreateFlags::TYPE_2D_VIEW_COMPATIBLE_EXT,
        ImageUsageFlags::STORAGE,
    );
    let source = "layout(binding = 0, rgba32f) uniform image2D image;
        void main() { imageStore(image, ivec2(2, 5), imageLoad(image, ivec2(0)) + 6.0); }";
    dispatch(&gpu, source, &[Resource::StorageImage(slice)], [1; 3]);
    let expected = |x, y| if [x, y] == [2, 5] { 7.0 } else { 1.0 };
    assert_middle_slice(&gpu, volume, expected);
    assert_pixels(&sample_texels(&gpu, slice), SIZE, |x, y| {
        [expected(x, y); 4]
    });
}

#[test]
fn a_slice_of_a_volume_is_drawn_upside_down() {
    let gpu = testing("VK_KHR_maintenance1").gpu();
    let (volume, slice) = volume_and_slice(
        &gpu,
        ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE,
        ImageUsageFlags::COLOR_ATTACHMENT,
    );
    let mut graphics = full_screen(
        &Pass::new(&[slice], None),
        "void main() { result = vec4(floor(uv.y * 8.0)); }",
    );
    graphics.state.viewport = graphics.state.viewport.y(8.0).height(-8.0);
    let program = gpu.program(&graphics);
    let commands = gpu.record(|cmd| {
        cmd.bind(&program);
        cmd.render(&graphics.pass, || cmd.draw(0..3));
    });
    // SAFETY: no other thread uses the pool. Trimming must leave its command buffers whole.
    unsafe {
        gpu.device
            .trim_command_pool(gpu.command_pool, Default::default());
    }
    gpu.execute(commands);
    assert_middle_slice(&gpu, volume, |_, y| (7 - y) as f32);
}

#[test]
fn a_view_of_a_buffer_starts_at_any_texel() {
    let gpu = testing("VK_EXT_texel_buffer_alignment texelBufferAlignment").gpu();
    let limits: vk::PhysicalDeviceTexelBufferAlignmentProperties =
        gpu.instance.extended_properties();
    assert_eq!(
        limits.storage_texel_buffer_offset_single_texel_alignment,
        vk::TRUE
    );
    assert_eq!(
        limits.uniform_texel_buffer_offset_single_texel_alignment,
        vk::TRUE
    );
    let source = texel_buffer(&gpu, &[1, 2, 3, 4, 5], 12);
    let target = texel_buffer(&gpu, &[0; 4], 4);
    let shader = "layout(binding = 0) uniform usamplerBuffer source;
        layout(binding = 1, r32ui) uniform uimageBuffer target;
        void main() {
            imageStore(target, 0, texelFetch(source, 0));
            imageStore(target, 1, uvec4(textureSize(source)));
        }";
    let resources = [
        Resource::UniformTexels(source.view),
        Resource::StorageTexels(target.view),
    ];
    dispatch(&gpu, shader, &resources, [1; 3]);
    assert_eq!(target.buffer.read::<u32>(), [0, 4, 2, 0]);
}
