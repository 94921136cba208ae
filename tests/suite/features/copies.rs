//! The extensible forms of the copy commands.

use super::harness::*;

/// The region of a blit that flips an image of [`SIZE`] from left to right.
fn mirroring(level: vk::ImageSubresourceLayers) -> vk::ImageBlit2<'static> {
    let at = |x, y, z| vk::Offset3D { x, y, z };
    vk::ImageBlit2::default()
        .src_subresource(level)
        .src_offsets([at(0, 0, 0), at(8, 8, 1)])
        .dst_subresource(level)
        .dst_offsets([at(8, 0, 0), at(0, 8, 1)])
}

/// The texels are shifted by one, uploaded, mirrored, and copied three rows down over a resolved background.
#[test]
fn texels_pass_through_every_second_copy_command() {
    let gpu = testing("VK_KHR_copy_commands2").gpu();
    let texels = random_texels(65, 1);
    let source = gpu.buffer(&texels);
    let [shifted, result] = [(); 2].map(|()| gpu.zeroed_words(64));
    let [uploaded, mirrored, target] = [(); 3].map(|()| gpu.attachment(RGBA8, SIZE));
    let samples = gpu.multisampled_attachment(RGBA8, SIZE, 4);
    let mut pass = Pass::new(&[samples], None);
    pass.clear_color = Some([1.0, 0.0, 1.0, 0.0]);

    let level = target.desc.level(0);
    let extent = target.desc.extent(0);
    let shift = [vk::BufferCopy2::default().src_offset(4).size(256)];
    let shift = vk::CopyBufferInfo2::default()
        .src_buffer(source.raw)
        .dst_buffer(shifted.raw)
        .regions(&shift);
    let whole = [vk::BufferImageCopy2::default()
        .image_subresource(level)
        .image_extent(extent)];
    let upload = vk::CopyBufferToImageInfo2::default()
        .src_buffer(shifted.raw)
        .dst_image(uploaded.raw)
        .dst_image_layout(GENERAL)
        .regions(&whole);
    let mirror = [mirroring(level)];
    let blit = vk::BlitImageInfo2::default()
        .src_image(uploaded.raw)
        .src_image_layout(GENERAL)
        .dst_image(mirrored.raw)
        .dst_image_layout(GENERAL)
        .regions(&mirror);
    let all = [vk::ImageResolve2::default()
        .src_subresource(level)
        .dst_subresource(level)
        .extent(extent)];
    let resolve = vk::ResolveImageInfo2::default()
        .src_image(samples.raw)
        .src_image_layout(GENERAL)
        .dst_image(target.raw)
        .dst_image_layout(GENERAL)
        .regions(&all);
    let lower = [vk::ImageCopy2::default()
        .src_subresource(level)
        .dst_subresource(level)
        .dst_offset(vk::Offset3D { x: 0, y: 3, z: 0 })
        .extent(extent.height(5))];
    let copy = vk::CopyImageInfo2::default()
        .src_image(mirrored.raw)
        .src_image_layout(GENERAL)
        .dst_image(target.raw)
        .dst_image_layout(GENERAL)
        .regions(&lower);
    let download = vk::CopyImageToBufferInfo2::default()
        .src_image(target.raw)
        .src_image_layout(GENERAL)
        .dst_buffer(result.raw)
        .regions(&whole);
    // SAFETY: the command buffer is recording, and each region lies inside its resources.
    gpu.run(|cmd| unsafe {
        cmd.render(&pass, || {});
        gpu.device.cmd_resolve_image2(cmd.raw, &resolve);
        gpu.device.cmd_copy_buffer2(cmd.raw, &shift);
        cmd.barrier();
        gpu.device.cmd_copy_buffer_to_image2(cmd.raw, &upload);
        cmd.barrier();
        gpu.device.cmd_blit_image2(cmd.raw, &blit);
        cmd.barrier();
        gpu.device.cmd_copy_image2(cmd.raw, &copy);
        cmd.barrier();
        gpu.device.cmd_copy_image_to_buffer2(cmd.raw, &download);
        cmd.barrier();
    });
    assert_pixels(&result.read::<[u8; 4]>(), SIZE, |x, y| {
        match y.checked_sub(3) {
            Some(row) => texels[(1 + 8 * row + 7 - x) as usize],
            None => [255, 0, 255, 0],
        }
    });
}
