//! Arrays of descriptors under indices that are known only when the shader runs.

use super::harness::*;

/// Three descriptors of each kind. Element `e` of kind `k` holds the number `10 * k + e`.
fn arrays(gpu: &Gpu) -> [[Resource<'static>; 3]; 6] {
    let sampler = gpu.sampler(&Default::default());
    let image = |value: u32| storage_image(gpu, Format::R32_UINT, [1, 1], &[value]);
    [
        [10, 11, 12].map(|value: u32| Resource::Uniform(gpu.buffer(&[value; 4]))),
        [20, 21, 22].map(|value: u32| Resource::Storage(gpu.buffer(&[value]))),
        [30, 31, 32].map(|value| Resource::Texture(image(value), sampler)),
        [40, 41, 42].map(|value| Resource::StorageImage(image(value))),
        [50, 51, 52].map(|value| Resource::UniformTexels(texel_buffer(gpu, &[value], 0).view)),
        [60, 61, 62].map(|value| Resource::StorageTexels(texel_buffer(gpu, &[value], 0).view)),
    ]
}

/// Each invocation of six workgroups of five reads the element `index` of each kind.
fn check_arrays(gpu: &Gpu, length: &str, index: &str, element_of: fn(u32) -> u32) {
    let source = format!(
        "#extension GL_EXT_nonuniform_qualifier : require
        layout(local_size_x = 5) in;
        layout(binding = 0) uniform U {{ uint value; }} uniforms[{length}];
        layout(binding = 1) buffer S {{ uint value; }} buffers[{length}];
        layout(binding = 2) uniform usampler2D textures[{length}];
        layout(binding = 3, r32ui) uniform uimage2D images[{length}];
        layout(binding = 4) uniform usamplerBuffer uniform_texels[{length}];
        layout(binding = 5, r32ui) uniform uimageBuffer storage_texels[{length}];
        layout(binding = 6) buffer Results {{ uint results[][6]; }};
        void main() {{
            results[gl_GlobalInvocationID.x] = uint[](
                uniforms[{index}].value,
                buffers[{index}].value,
                textureLod(textures[{index}], vec2(0.5), 0.0).x,
                imageLoad(images[{index}], ivec2(0)).x,
                texelFetch(uniform_texels[{index}], 0).x,
                imageLoad(storage_texels[{index}], 0).x);
        }}"
    );
    let arrays = arrays(gpu);
    let results = gpu.zeroed_words(30 * 6);
    let mut resources = Vec::from_iter(arrays.iter().map(|array| Resource::Array(array)));
    resources.push(Resource::Storage(results));
    dispatch(gpu, &source, &resources, [6, 1, 1]);
    let expected = (0..30)
        .map(|invocation| [10, 20, 30, 40, 50, 60].map(|kind| kind + element_of(invocation)));
    assert_eq!(results.read::<[u32; 6]>(), Vec::from_iter(expected));
}

#[test]
fn each_workgroup_chooses_an_element_of_each_kind() {
    let gpu = testing(
        "shaderUniformBufferArrayDynamicIndexing shaderStorageBufferArrayDynamicIndexing
        shaderSampledImageArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing
        shaderUniformTexelBufferArrayDynamicIndexing shaderStorageTexelBufferArrayDynamicIndexing",
    )
    .gpu();
    check_arrays(&gpu, "3", "gl_WorkGroupID.x % 3", |invocation| {
        invocation / 5 % 3
    });
}

#[test]
fn each_invocation_chooses_an_element_of_each_kind() {
    let gpu = testing(
        "VK_EXT_descriptor_indexing descriptorIndexing runtimeDescriptorArray
        shaderUniformBufferArrayNonUniformIndexing shaderStorageBufferArrayNonUniformIndexing
        shaderSampledImageArrayNonUniformIndexing shaderStorageImageArrayNonUniformIndexing
        shaderUniformTexelBufferArrayNonUniformIndexing shaderStorageTexelBufferArrayNonUniformIndexing",
    )
    .needing("shaderUniformTexelBufferArrayDynamicIndexing shaderStorageTexelBufferArrayDynamicIndexing")
    .gpu();
    check_arrays(
        &gpu,
        "",
        "nonuniformEXT(gl_GlobalInvocationID.x % 3)",
        |invocation| invocation % 3,
    );
}

#[test]
fn a_draw_and_each_of_its_fragments_choose_an_input_attachment() {
    let gpu = testing(
        "shaderInputAttachmentArrayDynamicIndexing shaderInputAttachmentArrayNonUniformIndexing",
    )
    .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::INPUT_ATTACHMENT,
        ..pass.shape()
    };
    let inputs = [0, 100].map(|base| {
        let texels = Vec::from_iter((base..base + 64).map(|n| [n as f32; 4]));
        gpu.texture(desc, &texels)
    });
    let references = [0, 1, 2].map(|attachment| vk::AttachmentReference {
        attachment,
        layout: GENERAL,
    });
    let subpass = vk::SubpassDescription::default().input_attachments(&references[..2]);
    let subpasses = [subpass.color_attachments(&references[2..])];
    let attachments = [RenderPass::attachment(RGBA32F); 3];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    let render_pass = RenderPass::new(&gpu, &info, &[inputs[0], inputs[1], pass.colors[0]]);
    let mut graphics = full_screen(
        &pass,
        "#extension GL_EXT_nonuniform_qualifier : require
        layout(binding = 0, input_attachment_index = 0) uniform subpassInput inputs[2];
        layout(push_constant) uniform P { int chosen; };
        void main() {
            result = vec4(subpassLoad(inputs[chosen]).x,
                subpassLoad(inputs[nonuniformEXT(int(gl_FragCoord.x) & 1)]).x, 0, 0);
        }",
    );
    graphics.sets =
        vec![gpu.descriptors(&[Resource::Array(&inputs.map(Resource::InputAttachment))])];
    graphics.subpass = Some((render_pass.raw, 0));
    let program = gpu.program(&graphics);
    render_pass.run(&gpu, |cmd| {
        cmd.bind(&program);
        cmd.push(&program, &1);
        cmd.draw(0..3);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        [100 + 8 * y + x, x % 2 * 100 + 8 * y + x, 0, 0].map(|n| n as f32)
    });
}
