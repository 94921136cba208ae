//! Vertices and indices as OpenGL allows them.

use super::harness::*;

#[test]
fn a_legacy_attribute_needs_no_alignment() {
    let gpu = testing("VK_EXT_legacy_vertex_attributes legacyVertexAttributes")
        .needing("VK_EXT_vertex_input_dynamic_state vertexInputDynamicState")
        .since_layer(330)
        .gpu();
    let commands = commands_of(&gpu, ext::vertex_input_dynamic_state::Device::new);
    let pass = colour_pass(&gpu, RGBA32F);
    let program = program_with(&gpu, &attribute_points(&pass), |parts| {
        parts.dynamic = vec![DynamicState::VERTEX_INPUT_EXT];
    });
    let value = |index: u32| 0.1 + index as f32;
    let mut bytes = Vec::new();
    for index in 0..8 {
        bytes.push(0xff);
        bytes.extend(value(index).to_le_bytes());
    }
    let binding = vk::VertexInputBindingDescription2EXT::default()
        .stride(5)
        .divisor(1);
    let attribute = vk::VertexInputAttributeDescription2EXT::default()
        .format(Format::R32_SFLOAT)
        .offset(1);
    render(&gpu, &pass, &program, |cmd| {
        cmd.vertex_buffers(&[gpu.buffer(&bytes)]);
        // SAFETY: the command buffer is recording.
        unsafe { commands.cmd_set_vertex_input(cmd.raw, &[binding], &[attribute]) };
        cmd.draw_instances(0..8, 0..8);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, _| [value(x), 0.0, 0.0, 1.0]);
}

#[test]
fn any_index_may_restart_primitives_until_indices_are_bound_again() {
    let gpu = testing("VK_EXT_primitive_restart_index primitiveRestartIndex")
        .needing("VK_EXT_primitive_topology_list_restart primitiveTopologyListRestart")
        .since_layer(350)
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = attribute_points(&pass);
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[1])];
    graphics.state.primitive_restart = true;
    let indices = gpu.buffer(&[0_u16, 1, 2, 3, 4, 5, 6, 7]);
    // SAFETY: the command buffer is recording.
    render(&gpu, &pass, &gpu.program(&graphics), |cmd| unsafe {
        let restart_at: newer::PFN_vkCmdSetPrimitiveRestartIndexEXT =
            command(&gpu, c"vkCmdSetPrimitiveRestartIndexEXT");
        cmd.vertex_buffers(&[gpu.buffer(&[0_u8, 1, 2, 3, 4, 5, 6, 7].map(f32::from))]);
        cmd.index_buffer(indices, vk::IndexType::UINT16);
        for row in 0..7 {
            restart_at(cmd.raw, row);
            cmd.draw_indexed_instances(0..8, 0, row..row + 1);
        }
        cmd.index_buffer(indices, vk::IndexType::UINT16);
        cmd.draw_indexed_instances(0..8, 0, 7..8);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        if x == y && y < 7 {
            [0.0; 4]
        } else {
            [x as f32, 0.0, 0.0, 1.0]
        }
    });
}
