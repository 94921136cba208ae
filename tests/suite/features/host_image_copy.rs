//! Copies between images and the application's memory that need no queue.

use ash::vk::HostImageCopyFlagsEXT as Flags;

use super::harness::*;

fn host_image(gpu: &Gpu, desc: ImageDesc) -> Image {
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::HOST_TRANSFER_EXT,
        ..desc
    };
    let image = gpu.view_of(gpu.bound_image(&desc.create_info()), desc);
    let transition = vk::HostImageLayoutTransitionInfoEXT::default()
        .image(image.raw)
        .new_layout(GENERAL)
        .subresource_range(desc.whole());
    let commands = commands_of(gpu, ext::host_image_copy::Device::new);
    // SAFETY: the image is new.
    unsafe { commands.transition_image_layout(&[transition]) }.unwrap();
    image
}

/// # Safety
/// The device is idle, and the region's pointer can be read for all of the region.
unsafe fn upload(gpu: &Gpu, image: Image, flags: Flags, region: vk::MemoryToImageCopyEXT) {
    let regions = [region];
    let info = vk::CopyMemoryToImageInfoEXT::default()
        .flags(flags)
        .dst_image(image.raw)
        .dst_image_layout(GENERAL)
        .regions(&regions);
    let commands = commands_of(gpu, ext::host_image_copy::Device::new);
    // SAFETY: the caller's promise.
    unsafe { commands.copy_memory_to_image(&info) }.unwrap();
}

/// # Safety
/// The device is idle, and the region's pointer can be written for all of the region.
unsafe fn download(gpu: &Gpu, image: Image, flags: Flags, region: vk::ImageToMemoryCopyEXT) {
    let regions = [region];
    let info = vk::CopyImageToMemoryInfoEXT::default()
        .flags(flags)
        .src_image(image.raw)
        .src_image_layout(GENERAL)
        .regions(&regions);
    let commands = commands_of(gpu, ext::host_image_copy::Device::new);
    // SAFETY: the caller's promise.
    unsafe { commands.copy_image_to_memory(&info) }.unwrap();
}

/// All of a level, from tightly packed memory.
fn whole<T>(image: Image, level: u32, memory: &[T]) -> vk::MemoryToImageCopyEXT<'_> {
    vk::MemoryToImageCopyEXT::default()
        .host_pointer(memory.as_ptr().cast())
        .image_subresource(image.desc.level(level))
        .image_extent(image.desc.extent(level))
}

/// The size of the first level in the driver's own layout.
fn raw_size(gpu: &Gpu, image: Image) -> usize {
    let mut size = vk::SubresourceHostMemcpySizeEXT::default();
    let mut layout = vk::SubresourceLayout2EXT::default().push_next(&mut size);
    let colour = vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    let subresource = vk::ImageSubresource2EXT::default().image_subresource(colour);
    let commands = commands_of(gpu, ext::host_image_copy::Device::new);
    // SAFETY: the image has this subresource.
    unsafe { commands.get_image_subresource_layout2(image.raw, &subresource, &mut layout) };
    size.size as usize
}

#[test]
fn host_copies_honour_offsets_and_row_lengths_and_agree_with_the_queue() {
    let gpu = testing("VK_EXT_host_image_copy hostImageCopy")
        .since_layer(258)
        .gpu();
    let desc = ImageDesc {
        layers: 2,
        view_type: vk::ImageViewType::TYPE_2D_ARRAY,
        ..ImageDesc::mipmapped(RGBA8, [16; 2])
    };
    let image = host_image(&gpu, desc);
    let background = random_texels(128, 1);
    // SAFETY: nothing is submitted, and the level has two layers of 64 texels.
    unsafe { upload(&gpu, image, Flags::empty(), whole(image, 1, &background)) };
    let patch = random_texels(40, 2);
    let region = whole(image, 1, &patch)
        .memory_row_length(5)
        .memory_image_height(4)
        .image_offset(vk::Offset3D { x: 2, y: 1, z: 0 })
        .image_extent(vk::Extent3D {
            width: 3,
            height: 2,
            depth: 1,
        });
    // SAFETY: nothing is submitted, and the patch has two layers of 5×4 texels.
    unsafe { upload(&gpu, image, Flags::empty(), region) };
    let texel = |x: u32, y: u32, layer: u32| {
        if contains(rectangle(2, 1, 3, 2), x, y) {
            patch[(20 * layer + 5 * (y - 1) + x - 2) as usize]
        } else {
            background[(64 * layer + 8 * y + x) as usize]
        }
    };
    let through_queue = gpu.read_region(image, desc.copy_region(1));
    assert_pixels(&through_queue, [8, 16], |x, y| texel(x, y % 8, y / 8));

    let copy = host_image(&gpu, desc);
    let first_layer = desc.level(0).layer_count(1);
    let regions = [vk::ImageCopy2::default()
        .src_subresource(desc.level(1).base_array_layer(1).layer_count(1))
        .dst_subresource(first_layer)
        .extent(desc.extent(1))];
    let info = vk::CopyImageToImageInfoEXT::default()
        .src_image(image.raw)
        .src_image_layout(GENERAL)
        .dst_image(copy.raw)
        .dst_image_layout(GENERAL)
        .regions(&regions);
    let commands = commands_of(&gpu, ext::host_image_copy::Device::new);
    // SAFETY: the device is idle, and the region lies inside both images.
    unsafe { commands.copy_image_to_image(&info) }.unwrap();
    let mut rows = [[0xee_u8; 4]; 18];
    let region = vk::ImageToMemoryCopyEXT::default()
        .host_pointer(rows.as_mut_ptr().cast())
        .memory_row_length(6)
        .image_subresource(first_layer)
        .image_offset(vk::Offset3D { x: 1, y: 2, z: 0 })
        .image_extent(vk::Extent3D {
            width: 4,
            height: 3,
            depth: 1,
        });
    // SAFETY: the device is idle, and there is room for three rows of six texels.
    unsafe { download(&gpu, copy, Flags::empty(), region) };
    assert_pixels(&rows, [6, 3], |x, y| {
        if x < 4 {
            texel(x + 1, y + 2, 1)
        } else {
            [0xee; 4]
        }
    });
}

#[test]
fn a_raw_copy_of_the_reported_size_carries_an_image_to_another() {
    let gpu = testing("VK_EXT_host_image_copy hostImageCopy")
        .since_layer(258)
        .gpu();
    let red_block = [0x00, 0xf8, 0, 0, 0, 0, 0, 0];
    let cases: [(Format, Vec<u8>); 2] = [
        (RGBA8, [255, 0, 0, 255].repeat(64)),
        (Format::BC1_RGB_UNORM_BLOCK, red_block.repeat(4)),
    ];
    for (format, bytes) in cases {
        let [source, target] = [(); 2].map(|()| host_image(&gpu, ImageDesc::texture(format, SIZE)));
        // SAFETY: the device is idle, and the bytes are those of a whole image.
        unsafe { upload(&gpu, source, Flags::empty(), whole(source, 0, &bytes)) };

        let size = raw_size(&gpu, source);
        let mut raw = vec![0xee_u8; size + 64];
        let region = vk::ImageToMemoryCopyEXT::default()
            .host_pointer(raw.as_mut_ptr().cast())
            .image_subresource(source.desc.level(0))
            .image_extent(source.desc.extent(0));
        // SAFETY: the device is idle, and `raw` has more than the reported size.
        unsafe { download(&gpu, source, Flags::MEMCPY, region) };
        assert_eq!(raw[size..], [0xee; 64]);
        // SAFETY: likewise, since the two images are alike.
        unsafe { upload(&gpu, target, Flags::MEMCPY, whole(target, 0, &raw)) };
        assert_eq!(
            sample_texels(&gpu, target),
            [[1.0, 0.0, 0.0, 1.0]; 64],
            "{format:?}"
        );
    }
}
