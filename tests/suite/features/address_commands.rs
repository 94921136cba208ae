//! Commands that name memory by its device address, given at once or read from a buffer.

use scoria_vulkan_types::{
    DeviceAddressRangeKHR as Range, StridedDeviceAddressRangeKHR as StridedRange,
};

use super::harness::*;

const FIRST_LAYER: u32 = 346;

/// What is true of every buffer of the client library.
const FLAGS: u32 = newer::ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR
    | newer::ADDRESS_COMMAND_STORAGE_BUFFER_USAGE_BIT_KHR;

fn words_of(gpu: &Gpu, buffer: Buffer, words: std::ops::Range<u64>) -> Range {
    Range {
        address: gpu.address(buffer) + 4 * words.start,
        size: 4 * (words.end - words.start),
    }
}

/// The addresses of a new buffer, with a step from one of `elements` to the next.
fn strided<T: bytemuck::Pod>(gpu: &Gpu, elements: &[T]) -> StridedRange {
    let Range { address, size } = addresses_of(gpu, addressed(gpu, elements));
    StridedRange {
        address,
        size,
        stride: size_of::<T>() as u64,
    }
}

#[test]
fn memory_is_filled_updated_and_copied_by_address() {
    let gpu = testing("VK_KHR_device_address_commands deviceAddressCommands")
        .needing("bufferDeviceAddress")
        .since_layer(FIRST_LAYER)
        .gpu();
    let buffer = addressed(&gpu, &[0_u32; 10]);
    let filled = words_of(&gpu, buffer, 1..4);
    let updated = words_of(&gpu, buffer, 3..5);
    let news = [8_u32, 9];
    let region = newer::DeviceMemoryCopyKHR {
        src_range: words_of(&gpu, buffer, 2..5),
        src_flags: FLAGS,
        dst_range: words_of(&gpu, buffer, 6..9),
        dst_flags: FLAGS,
        ..Default::default()
    };
    let info = newer::CopyDeviceMemoryInfoKHR {
        region_count: 1,
        p_regions: &raw const region,
        ..Default::default()
    };
    // SAFETY: the command buffer is recording, and the ranges lie in the buffer.
    gpu.run(|cmd| unsafe {
        let fill: newer::PFN_vkCmdFillMemoryKHR = command(&gpu, c"vkCmdFillMemoryKHR");
        let update: newer::PFN_vkCmdUpdateMemoryKHR = command(&gpu, c"vkCmdUpdateMemoryKHR");
        let copy: newer::PFN_vkCmdCopyMemoryKHR = command(&gpu, c"vkCmdCopyMemoryKHR");
        fill(cmd.raw, &raw const filled, FLAGS, 7);
        cmd.barrier();
        update(
            cmd.raw,
            &raw const updated,
            FLAGS,
            updated.size,
            news.as_ptr().cast(),
        );
        cmd.barrier();
        copy(cmd.raw, &raw const info);
        cmd.barrier();
    });
    assert_eq!(buffer.read::<u32>(), [0, 7, 7, 8, 9, 0, 7, 8, 9, 0]);
}

#[test]
fn an_image_is_copied_from_and_to_addresses() {
    let gpu = testing("VK_KHR_device_address_commands deviceAddressCommands")
        .needing("bufferDeviceAddress")
        .since_layer(FIRST_LAYER)
        .gpu();
    let image = storage_image(&gpu, Format::R32_UINT, [3, 2], &[0_u32; 6]);
    let source = addressed(&gpu, &[1_u32, 2, 3, 4, 5, 6, 7, 8]);
    let target = addressed(&gpu, &[99_u32; 7]);
    let whole = newer::DeviceMemoryImageCopyKHR {
        address_range: words_of(&gpu, target, 1..7),
        address_flags: FLAGS,
        image_subresource: image.desc.level(0),
        image_layout: GENERAL,
        image_extent: image.desc.extent(0),
        ..Default::default()
    };
    let right_part = newer::DeviceMemoryImageCopyKHR {
        address_range: words_of(&gpu, source, 1..8),
        address_row_length: 4,
        image_offset: vk::Offset3D::default().x(1),
        image_extent: whole.image_extent.width(2),
        ..whole
    };
    let info_for = |p_regions| newer::CopyDeviceMemoryImageInfoKHR {
        image: image.raw,
        region_count: 1,
        p_regions,
        ..Default::default()
    };
    // SAFETY: the command buffer is recording, and the regions fit their ranges.
    gpu.run(|cmd| unsafe {
        let upload: newer::PFN_vkCmdCopyMemoryToImageKHR =
            command(&gpu, c"vkCmdCopyMemoryToImageKHR");
        let download: newer::PFN_vkCmdCopyImageToMemoryKHR =
            command(&gpu, c"vkCmdCopyImageToMemoryKHR");
        upload(cmd.raw, &info_for(&raw const right_part));
        cmd.barrier();
        download(cmd.raw, &info_for(&raw const whole));
        cmd.barrier();
    });
    assert_eq!(target.read::<u32>(), [99, 0, 2, 3, 0, 6, 7]);
}

#[test]
fn a_dispatch_finds_its_size_by_address() {
    let gpu = testing("VK_KHR_device_address_commands deviceAddressCommands")
        .needing("bufferDeviceAddress")
        .since_layer(FIRST_LAYER)
        .gpu();
    let count = gpu.zeroed_words(1);
    let code = glsl::compute(
        "layout(binding = 0) buffer C { uint count; }; void main() { atomicAdd(count, 1); }",
    );
    let program = kernel_on(&gpu, &code, count);
    let info = newer::DispatchIndirect2InfoKHR {
        address_range: words_of(&gpu, addressed(&gpu, &[7_u32, 2, 3, 5]), 1..4),
        address_flags: FLAGS,
        ..Default::default()
    };
    // SAFETY: the command buffer is recording.
    gpu.run(|cmd| unsafe {
        let dispatch: newer::PFN_vkCmdDispatchIndirect2KHR =
            command(&gpu, c"vkCmdDispatchIndirect2KHR");
        cmd.bind(&program);
        dispatch(cmd.raw, &raw const info);
        cmd.barrier();
    });
    assert_eq!(count.read::<u32>(), [30]);
}

#[test]
fn draws_find_vertices_indices_counts_and_the_place_for_a_query_by_address() {
    let gpu = testing("VK_KHR_device_address_commands deviceAddressCommands")
        .needing("bufferDeviceAddress drawIndirectCount multiDrawIndirect drawIndirectFirstInstance occlusionQueryPrecise")
        .since_layer(FIRST_LAYER)
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = strided_points(&gpu, &pass);
    let vertices = newer::BindVertexBuffer3InfoKHR {
        set_stride: vk::TRUE,
        address_range: strided(
            &gpu,
            &Vec::from_iter((10..18).map(|value| [value as f32, -1.0])),
        ),
        address_flags: FLAGS,
        ..Default::default()
    };
    let indices = newer::BindIndexBuffer3InfoKHR {
        address_range: words_of(&gpu, addressed(&gpu, &[0_u16, 0, 7, 2, 5, 4]), 1..3),
        address_flags: FLAGS,
        index_type: vk::IndexType::UINT16,
        ..Default::default()
    };
    let plain = newer::DrawIndirect2InfoKHR {
        address_range: strided(&gpu, &[[2_u32, 1, 0, 0], [1, 1, 6, 1]]),
        address_flags: FLAGS,
        draw_count: 2,
        ..Default::default()
    };
    let counted = newer::DrawIndirectCount2InfoKHR {
        address_range: strided(
            &gpu,
            &[[2_u32, 1, 0, 0, 2], [1, 1, 2, 0, 3], [4, 1, 0, 0, 4]],
        ),
        address_flags: FLAGS,
        count_address_range: addresses_of(&gpu, addressed(&gpu, &[2_u32])),
        count_address_flags: FLAGS,
        max_draw_count: 3,
        ..Default::default()
    };
    let pool = queries(&gpu, vk::QueryType::OCCLUSION, 2);
    let samples = addressed(&gpu, &[99_u32; 4]);
    let places = StridedRange {
        address: gpu.address(samples),
        size: samples.size,
        stride: 8,
    };
    // SAFETY: the command buffer is recording, and every range lies in a buffer.
    gpu.run(|cmd| unsafe {
        let bind_vertices: newer::PFN_vkCmdBindVertexBuffers3KHR =
            command(&gpu, c"vkCmdBindVertexBuffers3KHR");
        let bind_indices: newer::PFN_vkCmdBindIndexBuffer3KHR =
            command(&gpu, c"vkCmdBindIndexBuffer3KHR");
        let draw: newer::PFN_vkCmdDrawIndirect2KHR = command(&gpu, c"vkCmdDrawIndirect2KHR");
        let draw_counted: newer::PFN_vkCmdDrawIndexedIndirectCount2KHR =
            command(&gpu, c"vkCmdDrawIndexedIndirectCount2KHR");
        let copy_results: newer::PFN_vkCmdCopyQueryPoolResultsToMemoryKHR =
            command(&gpu, c"vkCmdCopyQueryPoolResultsToMemoryKHR");
        cmd.bind(&program);
        bind_vertices(cmd.raw, 0, 1, &raw const vertices);
        bind_indices(cmd.raw, &raw const indices);
        cmd.render(&pass, || {
            count_samples(cmd, pool, 0, || draw(cmd.raw, &raw const plain));
            count_samples(cmd, pool, 1, || draw_counted(cmd.raw, &raw const counted));
        });
        copy_results(
            cmd.raw,
            pool,
            0,
            2,
            &raw const places,
            FLAGS,
            vk::QueryResultFlags::WAIT,
        );
        cmd.barrier();
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| match (x, y) {
        (0 | 1, 0) | (6, 1) | (7 | 2, 2) | (5, 3) => [(10 + x) as f32, 0.0, 0.0, 1.0],
        _ => [0.0; 4],
    });
    assert_eq!(samples.read::<u32>(), [3, 99, 3, 99]);
}

#[test]
fn copies_are_read_from_a_buffer_when_they_run() {
    let gpu = testing("VK_KHR_copy_memory_indirect indirectMemoryCopy")
        .needing("bufferDeviceAddress")
        .since_layer(328)
        .gpu();
    let source = gpu.address(addressed(&gpu, &[1_u32, 2, 3, 4]));
    let target = addressed(&gpu, &[0_u32; 6]);
    let start = gpu.address(target);
    // Source, target, size and padding.
    let staged = gpu.buffer(&[[source + 4, start, 12, 0], [source, start + 20, 4, 0]]);
    let copies = addressed(&gpu, &[0_u64; 8]);
    let info = newer::CopyMemoryIndirectInfoKHR {
        src_copy_flags: newer::ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR,
        dst_copy_flags: newer::ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR,
        copy_count: 2,
        copy_address_range: StridedRange {
            address: gpu.address(copies),
            size: copies.size,
            stride: 32,
        },
        ..Default::default()
    };
    // SAFETY: the command buffer is recording, and the copies lie in their buffers.
    gpu.run(|cmd| unsafe {
        let copy: newer::PFN_vkCmdCopyMemoryIndirectKHR =
            command(&gpu, c"vkCmdCopyMemoryIndirectKHR");
        cmd.copy_buffer(staged, 0..staged.size, copies, 0);
        copy(cmd.raw, &raw const info);
        cmd.barrier();
    });
    assert_eq!(target.read::<u32>(), [2, 3, 4, 0, 0, 1]);
}

#[test]
fn copies_to_an_image_are_read_from_a_buffer() {
    let gpu = testing("VK_KHR_copy_memory_indirect indirectMemoryToImageCopy")
        .needing("bufferDeviceAddress")
        .since_layer(328)
        .gpu();
    let image = storage_image(&gpu, Format::R32_UINT, [4, 2], &[0_u32; 8]);
    let source = gpu.address(addressed(&gpu, &[1_u32, 2, 3, 4, 5, 6]));
    let copy_of = |address: u64, row_length: u32, [x, y]: [u32; 2], [width, height]: [u32; 2]| {
        let place = [address as u32, (address >> 32) as u32, row_length, 0];
        let subresource = [vk::ImageAspectFlags::COLOR.as_raw(), 0, 0, 1];
        let words = [&place[..], &subresource, &[x, y, 0], &[width, height, 1]].concat();
        <[u32; 14]>::try_from(words).unwrap()
    };
    let copies = [
        copy_of(source, 3, [2, 0], [2, 2]),
        copy_of(source + 20, 0, [0, 1], [1, 1]),
    ];
    let subresources = [image.desc.level(0); 2];
    let info = newer::CopyMemoryToImageIndirectInfoKHR {
        src_copy_flags: newer::ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR,
        copy_count: 2,
        copy_address_range: strided(&gpu, &copies),
        dst_image: image.raw,
        dst_image_layout: GENERAL,
        p_image_subresources: subresources.as_ptr(),
        ..Default::default()
    };
    // SAFETY: the command buffer is recording, and the copies lie in the buffer and the image.
    gpu.run(|cmd| unsafe {
        let copy: newer::PFN_vkCmdCopyMemoryToImageIndirectKHR =
            command(&gpu, c"vkCmdCopyMemoryToImageIndirectKHR");
        copy(cmd.raw, &raw const info);
        cmd.barrier();
    });
    assert_eq!(gpu.read::<u32>(image), [0, 0, 1, 2, 6, 0, 4, 5]);
}
