//! Copies, clears, blits and resolves.

use ash::vk;
use scoria_tests::{Image, ImageDesc, Pass, RGBA8, RGBA32F};

use crate::support::{
    assert_close, assert_pixels, contains, draw, full_screen, gpu, pixels, random_texels,
    rectangle, srgb_to_linear, unorm,
};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

#[test]
fn fill_update_and_copy_touch_only_their_ranges() {
    let gpu = gpu(&[]);
    let first = gpu.zeroed_words(8);
    let second = gpu.buffer(&[9u32; 8]);
    gpu.run(|cmd| {
        cmd.fill(first, 4..20, 7);
        // SAFETY: the range lies inside the buffer.
        unsafe {
            gpu.device
                .cmd_update_buffer(cmd.raw, first.raw, 16, bytemuck::cast_slice(&[1u32, 2]));
        }
        cmd.barrier();
        cmd.copy_buffer(first, 8..28, second, 4);
    });
    assert_eq!(first.read::<u32>(), [0, 7, 7, 7, 1, 2, 0, 0]);
    assert_eq!(second.read::<u32>(), [9, 7, 7, 1, 2, 0, 9, 9]);
}

#[test]
fn every_level_and_layer_survives_a_round_trip() {
    let gpu = gpu(&[]);
    for view_type in [vk::ImageViewType::TYPE_2D_ARRAY, vk::ImageViewType::TYPE_3D] {
        let desc = ImageDesc {
            layers: 5,
            view_type,
            ..ImageDesc::mipmapped(RGBA8, [71, 37])
        };
        let image = gpu.image(desc);
        let texels = |level| {
            let extent = desc.extent(level);
            let count = extent.width * extent.height * extent.depth * desc.level(level).layer_count;
            random_texels(count, level.into())
        };
        for level in 0..desc.levels {
            gpu.upload(image, level, &texels(level));
        }
        for level in 0..desc.levels {
            let got = gpu.read_region::<[u8; 4]>(image, desc.copy_region(level));
            assert!(
                got == texels(level),
                "level {level} of a {view_type:?} image"
            );
        }
    }
}

#[test]
fn a_buffer_copy_honours_offsets_and_row_length() {
    let gpu = gpu(&[]);
    let image = gpu.texture(
        ImageDesc::texture(vk::Format::R16_UINT, [40, 30]),
        &[0u16; 1200],
    );
    let source = gpu.buffer(&Vec::from_iter(0..1000u16));
    let region = image
        .desc
        .copy_region(0)
        .buffer_offset(12)
        .buffer_row_length(25)
        .image_offset(vk::Offset3D { x: 3, y: 5, z: 0 })
        .image_extent(vk::Extent3D {
            width: 19,
            height: 11,
            depth: 1,
        });
    gpu.run(|cmd| cmd.copy_to_image(source, image, region));
    assert_pixels(&gpu.read::<u16>(image), [40, 30], |x, y| {
        if contains(rectangle(3, 5, 19, 11), x, y) {
            (6 + (y - 5) * 25 + x - 3) as u16
        } else {
            0
        }
    });
}

#[test]
fn an_image_copy_reinterprets_texels_of_the_same_size() {
    let gpu = gpu(&[]);
    let texels = random_texels(32 * 32, 1);
    let source = gpu.texture(ImageDesc::texture(RGBA8, [32, 32]), &texels);
    let target = gpu.texture(
        ImageDesc::texture(vk::Format::R32_UINT, [20, 20]),
        &[0u32; 400],
    );
    let region = vk::ImageCopy {
        src_subresource: source.desc.level(0),
        src_offset: vk::Offset3D { x: 9, y: 2, z: 0 },
        dst_subresource: target.desc.level(0),
        dst_offset: vk::Offset3D { x: 1, y: 6, z: 0 },
        extent: vk::Extent3D {
            width: 17,
            height: 13,
            depth: 1,
        },
    };
    gpu.run(|cmd| {
        // SAFETY: the region lies inside both images.
        unsafe {
            gpu.device
                .cmd_copy_image(cmd.raw, source.raw, GENERAL, target.raw, GENERAL, &[region]);
        }
        cmd.barrier();
    });
    assert_pixels(&gpu.read::<u32>(target), [20, 20], |x, y| {
        let inside = contains(rectangle(1, 6, 17, 13), x, y);
        if inside {
            u32::from_le_bytes(texels[((y - 4) * 32 + x + 8) as usize])
        } else {
            0
        }
    });
}

#[test]
fn a_clear_is_converted_to_the_format() {
    let gpu = gpu(&[]);
    let color = vk::ClearColorValue {
        float32: [1.0, 0.0, 0.2, 2.0],
    };
    let cases = [
        (RGBA8, 0xff33_00ff),
        (vk::Format::B8G8R8A8_UNORM, 0xffff_0033),
        (vk::Format::R8G8B8A8_SNORM, 0x7f19_007f),
        (vk::Format::R8G8B8A8_SRGB, 0xff7c_00ff),
        (
            vk::Format::A2B10G10R10_UNORM_PACK32,
            (3 << 30) | (205 << 20) | 1023,
        ),
        (vk::Format::R16G16_SFLOAT, 0x0000_3c00),
        (vk::Format::R32_SFLOAT, 1f32.to_bits()),
    ];
    for (format, expected) in cases {
        let image = gpu.image(ImageDesc::texture(format, [5, 3]));
        gpu.run(|cmd| {
            // SAFETY: the range is the image's own.
            unsafe {
                gpu.device.cmd_clear_color_image(
                    cmd.raw,
                    image.raw,
                    GENERAL,
                    &color,
                    &[image.desc.whole()],
                );
            }
            cmd.barrier();
        });
        assert_eq!(gpu.read::<u32>(image), [expected; 15], "{format:?}");
    }
}

#[test]
fn depth_and_stencil_clear_separately() {
    let gpu = gpu(&[]);
    let image = gpu.attachment(vk::Format::D32_SFLOAT_S8_UINT, [9, 4]);
    gpu.run(|cmd| {
        for (aspects, depth, stencil) in [
            (image.desc.aspects(), 0.25, 3),
            (vk::ImageAspectFlags::STENCIL, 0.75, 200),
        ] {
            let value = vk::ClearDepthStencilValue { depth, stencil };
            let range = image.desc.whole().aspect_mask(aspects);
            // SAFETY: the range is the image's own.
            unsafe {
                gpu.device.cmd_clear_depth_stencil_image(
                    cmd.raw,
                    image.raw,
                    GENERAL,
                    &value,
                    &[range],
                );
            }
            cmd.barrier();
        }
    });
    assert_eq!(gpu.read::<f32>(image), [0.25; 36]);
    assert_eq!(gpu.read_stencil(image), [200; 36]);
}

#[test]
fn a_nearest_blit_scales_and_converts() {
    let gpu = gpu(&[]);
    let texels = random_texels(8 * 6, 2);
    let source = gpu.texture(
        ImageDesc::texture(vk::Format::R8G8B8A8_SRGB, [8, 6]),
        &texels,
    );
    let target = gpu.image(ImageDesc::texture(RGBA32F, [24, 12]));
    gpu.run(|cmd| cmd.blit(source, 0, target, 0, vk::Filter::NEAREST));
    for ((x, y), got) in pixels([24, 12]).zip(gpu.read(target)) {
        let [red, green, blue, alpha] = unorm(texels[(y / 2 * 8 + x / 3) as usize]);
        let [red, green, blue] = [red, green, blue].map(srgb_to_linear);
        assert_close(got, [red, green, blue, alpha], 0.002, (x, y));
    }
}

#[test]
fn a_linear_blit_to_half_size_averages_four_texels() {
    let gpu = gpu(&[]);
    let texels = random_texels(32 * 16, 3);
    let image = gpu.texture(ImageDesc::mipmapped(RGBA8, [32, 16]), &texels);
    let halved = gpu.read_region::<[u8; 4]>(image, image.desc.copy_region(1));
    for ((x, y), got) in pixels([16, 8]).zip(halved) {
        let four = [0, 1, 32, 33].map(|offset| texels[(64 * y + 2 * x + offset) as usize]);
        let mean = std::array::from_fn(|channel| {
            four.iter()
                .map(|texel| f64::from(texel[channel]) / 4.0)
                .sum()
        });
        assert_close(got.map(f32::from), mean, 1.5, (x, y));
    }
}

#[test]
fn resolves_average_the_samples() {
    let gpu = gpu(&[]);
    let samples = gpu.multisampled_attachment(RGBA8, [70, 9], 4);
    let [by_pass, by_command] = [(); 2].map(|()| gpu.attachment(RGBA8, [70, 9]));
    let pass = Pass {
        resolve: Some(by_pass),
        ..Pass::new(&[samples], None)
    };
    let mut graphics = full_screen(
        &pass,
        "void main() { result = vec4(200, 100, 40, 0) / 255.0; }",
    );
    graphics.state.sample_mask = 0b1101;
    draw(&gpu, &graphics, 3);
    let level = samples.desc.level(0);
    let extent = samples.desc.extent(0);
    let region = vk::ImageResolve::default()
        .src_subresource(level)
        .dst_subresource(level)
        .extent(extent);
    gpu.run(|cmd| {
        // SAFETY: the images have the same size and format.
        unsafe {
            gpu.device.cmd_resolve_image(
                cmd.raw,
                samples.raw,
                GENERAL,
                by_command.raw,
                GENERAL,
                &[region],
            );
        }
        cmd.barrier();
    });
    for resolved in [by_pass, by_command] {
        assert_pixels(&gpu.read::<[u8; 4]>(resolved), [70, 9], |_, _| {
            [150, 75, 30, 0]
        });
    }
}

#[test]
fn a_linear_image_has_the_layout_that_it_reports() {
    let gpu = gpu(&[]);
    let desc = ImageDesc::texture(RGBA8, [13, 7]);
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(desc.format)
        .extent(desc.extent(0))
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .tiling(vk::ImageTiling::LINEAR)
        .initial_layout(vk::ImageLayout::PREINITIALIZED)
        .usage(vk::ImageUsageFlags::TRANSFER_SRC);
    let raw = gpu.create(&info, ash::Device::create_image, ash::Device::destroy_image);
    // SAFETY: the memory is made for the image, and each write lies inside the layout that the image reports.
    unsafe {
        let memory = gpu.allocate(gpu.device.get_image_memory_requirements(raw));
        gpu.device.bind_image_memory(raw, memory, 0).unwrap();
        let layout = gpu.device.get_image_subresource_layout(
            raw,
            vk::ImageSubresource::default().aspect_mask(desc.aspects()),
        );
        let base = gpu
            .device
            .map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())
            .unwrap();
        for (x, y) in pixels(desc.size) {
            let offset = layout.offset + u64::from(y) * layout.row_pitch + u64::from(x) * 4;
            base.byte_add(offset as usize)
                .cast::<[u8; 4]>()
                .write([x as u8, y as u8, 1, 2]);
        }
    }
    let image = Image {
        raw,
        view: vk::ImageView::null(),
        desc,
    };
    gpu.run(|cmd| cmd.transition(image, vk::ImageLayout::PREINITIALIZED, GENERAL));
    assert_pixels(&gpu.read::<[u8; 4]>(image), desc.size, |x, y| {
        [x as u8, y as u8, 1, 2]
    });
}
