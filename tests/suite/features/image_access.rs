//! Slices of a volume as storage, and the one layout that serves every use.

use super::harness::*;

#[test]
fn a_sliced_view_reaches_only_its_slices_of_a_volume() {
    let gpu = testing("VK_EXT_image_sliced_view_of_3d imageSlicedViewOf3D")
        .since_layer(250)
        .gpu();
    let desc = ImageDesc {
        layers: 6,
        view_type: vk::ImageViewType::TYPE_3D,
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(Format::R32_UINT, [1, 1])
    };
    let source = "layout(binding = 0, r32ui) uniform uimage3D slices;
        void main() {
            int depth = imageSize(slices).z;
            for (int z = 0; z < depth; z++) imageAtomicAdd(slices, ivec3(0, 0, z), 100 * depth + 10 * z);
        }";
    let cases = [
        (2, [1, 2, 3, 204, 215, 6]),
        (vk::REMAINING_3D_SLICES_EXT, [1, 2, 3, 304, 315, 326]),
    ];
    for (count, expected) in cases {
        let volume = gpu.texture(desc, &[1_u32, 2, 3, 4, 5, 6]);
        let slices = vk::ImageViewSlicedCreateInfoEXT::default()
            .slice_offset(3)
            .slice_count(count);
        let view = view_with(&gpu, volume, |info| info.p_next = next(&slices));
        dispatch(&gpu, source, &[Resource::StorageImage(view)], [1; 3]);
        assert_eq!(gpu.read::<u32>(volume), expected);
    }
}

#[test]
fn the_general_layout_serves_for_a_feedback_loop() {
    let gpu = testing("VK_KHR_unified_image_layouts unifiedImageLayouts")
        .needing("VK_EXT_attachment_feedback_loop_layout attachmentFeedbackLoopLayout")
        .since_layer(321)
        .gpu();
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::COLOR_ATTACHMENT
            | vk::ImageUsageFlags::ATTACHMENT_FEEDBACK_LOOP_EXT,
        ..ImageDesc::texture(RGBA32F, SIZE)
    };
    let texels = Vec::from_iter((0..64).map(|index| [index as f32; 4]));
    let image = gpu.texture(desc, &texels);
    let pass = Pass::new(&[image], None);
    let source = "layout(binding = 0) uniform sampler2D own;
        void main() { result = 2.0 * texelFetch(own, ivec2(gl_FragCoord.xy), 0); }";
    let mut graphics = full_screen(&pass, source);
    graphics.sets =
        vec![gpu.descriptors(&[Resource::Texture(image, gpu.sampler(&Default::default()))])];
    let program = program_with(&gpu, &graphics, |parts| {
        parts.flags = vk::PipelineCreateFlags::COLOR_ATTACHMENT_FEEDBACK_LOOP_EXT;
    });
    let feedback = newer::AttachmentFeedbackLoopInfoEXT {
        feedback_loop_enable: vk::TRUE,
        ..Default::default()
    };
    let mut attachments = [vk::RenderingAttachmentInfo::default()
        .image_view(image.view)
        .image_layout(GENERAL)];
    attachments[0].p_next = next(&feedback);
    let info = vk::RenderingInfo::default()
        .render_area(pass.area())
        .layer_count(1)
        .color_attachments(&attachments);
    // SAFETY: the command buffer is recording, and each fragment reads only its own pixel.
    gpu.run(|cmd| unsafe {
        gpu.device.cmd_begin_rendering(cmd.raw, &info);
        cmd.bind(&program);
        cmd.draw(0..3);
        gpu.device.cmd_end_rendering(cmd.raw);
        cmd.barrier();
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        [2.0 * (x + 8 * y) as f32; 4]
    });
}
