//! Task and mesh shaders: their workgroups, outputs, draws and queries.

use scoria_tests::Feature;

use super::harness::*;
use crate::support::gpu_without_layer;

const CLEAR: [f32; 4] = [0.0; 4];

/// A workgroup of eight, whose `main` can `cover` one pixel with each of up to eight triangles.
fn covering_pixels(pass: &Pass, main: &str) -> Graphics {
    let mesh = glsl::mesh(&format!(
        "#extension GL_ARB_shader_draw_parameters : enable
        #extension GL_EXT_multiview : enable
        layout(local_size_x = 8) in;
        layout(triangles, max_vertices = 24, max_primitives = 8) out;
        layout(location = 0) perprimitiveEXT out vec4 values[];
        void cover(uint triangle, uint x, uint y, vec4 value) {{
            for (uint corner = 0; corner < 3; corner++) {{
                vec2 place = vec2(x, y) + 1.25 * vec2(corner & 1, corner >> 1);
                gl_MeshVerticesEXT[3 * triangle + corner].gl_Position = vec4(place / 4.0 - 1.0, 0, 1);
            }}
            gl_PrimitiveTriangleIndicesEXT[triangle] = 3 * triangle + uvec3(0, 1, 2);
            values[triangle] = value;
        }}
        {main}"
    ));
    Graphics::of_meshes(pass, mesh, showing("value"))
}

/// A fragment shader that stores an expression of the primitive's `value`.
fn showing(expression: &str) -> glsl::Spirv {
    glsl::fragment(&format!(
        "#extension GL_EXT_mesh_shader : require
        layout(location = 0) perprimitiveEXT in vec4 value;
        layout(location = 0) out vec4 result;
        void main() {{ result = {expression}; }}"
    ))
}

fn draw_groups(gpu: &Gpu, graphics: &Graphics, groups: [u32; 3]) -> Vec<[f32; 4]> {
    let pass = &graphics.pass;
    let program = gpu.program(graphics);
    render(gpu, pass, &program, |cmd| cmd.draw_mesh_tasks(groups));
    floats(gpu, pass)
}

fn vec4(words: [u32; 4]) -> [f32; 4] {
    words.map(|word| word as f32)
}

#[test]
fn each_workgroup_of_a_grid_emits_as_many_triangles_as_it_says() {
    let gpu = testing("VK_EXT_mesh_shader meshShader").gpu();
    let main = "shared uint squares[8];
        void main() {
            uint lane = gl_LocalInvocationIndex;
            uint row = gl_WorkGroupID.x + gl_NumWorkGroups.x * (gl_WorkGroupID.y + 2 * gl_WorkGroupID.z);
            squares[lane] = lane * lane;
            barrier();
            SetMeshOutputsEXT(3 * row, row);
            if (lane < row) cover(lane, lane, row, vec4(gl_WorkGroupID, squares[7 - lane]));
        }";
    let graphics = covering_pixels(&colour_pass(&gpu, RGBA32F), main);
    assert_pixels(&draw_groups(&gpu, &graphics, [2; 3]), SIZE, |x, y| {
        if x >= y {
            return CLEAR;
        }
        vec4([y % 2, y / 2 % 2, y / 4, (7 - x) * (7 - x)])
    });
}

#[test]
fn meshes_may_be_of_points_or_lines() {
    let gpu = testing("meshShader").needing("VK_EXT_mesh_shader").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let drawn = |topology: &str, indices: &str| {
        let mesh = glsl::mesh(&format!(
            "layout(local_size_x = 1) in;
            layout({topology}, max_vertices = 3, max_primitives = 1) out;
            layout(location = 0) perprimitiveEXT out vec4 values[];
            void main() {{
                SetMeshOutputsEXT(3, 1);
                for (uint i = 0; i < 3; i++) {{
                    gl_MeshVerticesEXT[i].gl_Position = vec4(vec2(3.0 * i + 0.25, 2.5) / 4.0 - 1.0, 0, 1);
                    gl_MeshVerticesEXT[i].gl_PointSize = 1.0;
                }}
                {indices};
                values[0] = vec4(1);
            }}"
        ));
        let graphics = Graphics::of_meshes(&pass, mesh, showing("value"));
        draw_groups(&gpu, &graphics, [1; 3])
    };
    let point = drawn("points", "gl_PrimitivePointIndicesEXT[0] = 2");
    assert_pixels(&point, SIZE, |x, y| [f32::from(x == 6 && y == 2); 4]);
    let line = drawn("lines", "gl_PrimitiveLineIndicesEXT[0] = uvec2(1, 2)");
    assert_pixels(&line, SIZE, |x, y| {
        [f32::from((3..6).contains(&x) && y == 2); 4]
    });
}

#[test]
fn a_primitive_has_its_own_number_and_layer_and_may_be_culled() {
    let gpu = testing("meshShader")
        .needing("VK_EXT_mesh_shader geometryShader")
        .gpu();
    // Unless the block is declared again, an older glslang asks for shading rates too, which the layer refuses.
    let main = "perprimitiveEXT out gl_MeshPerPrimitiveEXT {
            int gl_PrimitiveID;
            int gl_Layer;
            bool gl_CullPrimitiveEXT;
        } gl_MeshPrimitivesEXT[];
        void main() {
            uint x = gl_LocalInvocationIndex;
            uint y = gl_WorkGroupID.x;
            SetMeshOutputsEXT(24, 8);
            cover(x, x, y, vec4(x, y, 0, 0));
            gl_MeshPrimitivesEXT[x].gl_PrimitiveID = int(100 + x * y);
            gl_MeshPrimitivesEXT[x].gl_Layer = int(x % 2);
            gl_MeshPrimitivesEXT[x].gl_CullPrimitiveEXT = (x + y) % 3 == 0;
        }";
    let mut graphics = covering_pixels(&layered_pass(&gpu, 2), main);
    graphics.fragment = Some(showing("vec4(value.xy, gl_PrimitiveID, gl_Layer)"));
    let layers = draw_groups(&gpu, &graphics, [8, 1, 1]);
    assert_pixels(&layers, [8, 16], |x, row| {
        let layer = row / 8;
        let y = row % 8;
        if x % 2 != layer || (x + y) % 3 == 0 {
            return CLEAR;
        }
        vec4([x, y, 100 + x * y, layer])
    });
}

/// Task workgroup `n` has four invocations, and launches `n` mesh workgroups that cover a pixel of row `n` each.
fn staircase_of_tasks(pass: &Pass) -> Graphics {
    let payload =
        "struct Payload { uint row; uint numbers[4]; }; taskPayloadSharedEXT Payload payload;";
    let main = format!(
        "{payload}
        void main() {{
            uint x = gl_WorkGroupID.y;
            SetMeshOutputsEXT(3, 1);
            if (gl_LocalInvocationIndex == 0) cover(0, x, payload.row, vec4(payload.numbers[x % 4], gl_NumWorkGroups));
        }}"
    );
    let mut graphics = covering_pixels(pass, &main);
    graphics.task = Some(glsl::task(&format!(
        "layout(local_size_x = 4) in;
        {payload}
        void main() {{
            if (gl_LocalInvocationIndex == 3) payload.row = gl_WorkGroupID.x;
            payload.numbers[gl_LocalInvocationIndex] = 100 + gl_GlobalInvocationID.x;
            EmitMeshTasksEXT(1, gl_WorkGroupID.x, 1);
        }}"
    )));
    graphics
}

#[test]
fn a_task_launches_mesh_workgroups_and_hands_them_its_payload() {
    let gpu = testing("taskShader")
        .needing("VK_EXT_mesh_shader meshShader")
        .gpu();
    let graphics = staircase_of_tasks(&colour_pass(&gpu, RGBA32F));
    assert_pixels(&draw_groups(&gpu, &graphics, [8, 1, 1]), SIZE, |x, y| {
        if x >= y {
            return CLEAR;
        }
        vec4([100 + 4 * y + x % 4, 1, y, 1])
    });
}

#[test]
fn queries_count_task_and_mesh_invocations_and_primitives() {
    use vk::QueryPipelineStatisticFlags as Statistic;
    let gpu = testing("meshShaderQueries")
        .needing("VK_EXT_mesh_shader meshShader taskShader pipelineStatisticsQuery")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = gpu.program(&staircase_of_tasks(&pass));
    let counted = Statistic::TASK_SHADER_INVOCATIONS_EXT | Statistic::MESH_SHADER_INVOCATIONS_EXT;
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::PIPELINE_STATISTICS)
        .pipeline_statistics(counted)
        .query_count(1);
    let statistics = query_pool(&gpu, info);
    let primitives = queries(&gpu, vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT, 1);
    // SAFETY: the command buffer is recording, and the queries are reset.
    render(&gpu, &pass, &program, |cmd| unsafe {
        for pool in [statistics, primitives] {
            let flags = vk::QueryControlFlags::empty();
            gpu.device.cmd_begin_query(cmd.raw, pool, 0, flags);
        }
        cmd.draw_mesh_tasks([5, 1, 1]);
        for pool in [statistics, primitives] {
            gpu.device.cmd_end_query(cmd.raw, pool, 0);
        }
    });
    let launched: u64 = (0..5).sum();
    assert_eq!(query_result(&gpu, statistics, 0), [5 * 4, launched * 8]);
    assert_eq!(query_result(&gpu, primitives, 0), [launched]);
}

#[test]
fn a_mesh_shader_runs_for_each_view() {
    let gpu = testing("multiviewMeshShader")
        .needing("VK_EXT_mesh_shader meshShader multiview")
        .gpu();
    let mut pass = layered_pass(&gpu, 3);
    gpu.upload(pass.colors[0], 0, &[[-1.0_f32; 4]; 3 * 64]);
    pass.view_mask = 0b101;
    let main = "void main() {
            uint x = gl_LocalInvocationIndex;
            SetMeshOutputsEXT(24, 8);
            cover(x, x, gl_ViewIndex, vec4(10 + gl_ViewIndex));
        }";
    let layers = draw_groups(&gpu, &covering_pixels(&pass, main), [1; 3]);
    assert_pixels(&layers, [8, 24], |_, row| match row / 8 {
        1 => [-1.0; 4],
        view if row % 8 == view => vec4([10 + view; 4]),
        _ => CLEAR,
    });
}

#[test]
fn indirect_draws_take_their_grids_and_their_count_from_buffers() {
    let gpu = testing("VK_EXT_mesh_shader")
        .needing("meshShader multiDrawIndirect drawIndirectCount shaderDrawParameters")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let main = "void main() {
            SetMeshOutputsEXT(3, 1);
            uint x = gl_WorkGroupID.x + gl_NumWorkGroups.x * (gl_WorkGroupID.y + gl_WorkGroupID.z);
            if (gl_LocalInvocationIndex == 0) cover(0, x, gl_DrawIDARB, vec4(gl_NumWorkGroups, 1));
        }";
    let program = gpu.program(&covering_pixels(&pass, main));
    let grids = [[3, 1, 1], [2, 4, 1], [5, 0, 1], [1, 1, 6]];
    // The draws start after one record, and each has a word of padding.
    let stride = 16;
    let mut records = vec![[7_u32; 4]];
    records.extend(grids.map(|[x, y, z]| [x, y, z, 7]));
    let records = gpu.buffer(&records).raw;
    let assert_draws = |count: u32| {
        assert_pixels(&floats(&gpu, &pass), SIZE, |x, draw| {
            if draw >= count {
                return CLEAR;
            }
            let [width, height, depth] = grids[draw as usize];
            if x >= width * height * depth {
                return CLEAR;
            }
            vec4([width, height, depth, 1])
        });
    };
    let commands = &gpu.mesh_shader;
    // SAFETY: the command buffer is recording, and the buffer holds four draws.
    render(&gpu, &pass, &program, |cmd| unsafe {
        commands.cmd_draw_mesh_tasks_indirect(cmd.raw, records, 16, 4, stride);
    });
    assert_draws(4);
    for (count, most) in [(0, 4), (1, 4), (4, 4), (4, 2)] {
        let counts = gpu.buffer(&[7, count]).raw;
        // SAFETY: likewise.
        render(&gpu, &pass, &program, |cmd| unsafe {
            commands
                .cmd_draw_mesh_tasks_indirect_count(cmd.raw, records, 16, counts, 4, most, stride);
        });
        assert_draws(count.min(most));
    }
}

#[test]
fn a_triangle_with_an_index_out_of_range_is_left_out() {
    let gpu = gpu_without_layer(&[Feature::MeshShader]);
    // Only 21 of the 24 declared vertices are emitted, so the first two indices lie between the two counts.
    let main = "const uint bad[8] = uint[](21, 23, 24, 255, 256, 65536, 0x80000000u, 0xffffffffu);
        void main() {
            uint x = gl_LocalInvocationIndex;
            uint y = gl_WorkGroupID.x;
            SetMeshOutputsEXT(21, 7);
            if (x < 7) cover(x, x, y, vec4(1));
            uvec3 corners = 3 * x + uvec3(0, 1, 2);
            corners[y % 3] = bad[y];
            if (x == y % 7) gl_PrimitiveTriangleIndicesEXT[x] = corners;
        }";
    let graphics = covering_pixels(&colour_pass(&gpu, RGBA32F), main);
    assert_pixels(&draw_groups(&gpu, &graphics, [8, 1, 1]), SIZE, |x, y| {
        [f32::from(x < 7 && x != y % 7); 4]
    });
}

#[test]
fn counts_and_writes_beyond_the_declared_outputs_spoil_no_other_workgroup() {
    let gpu = gpu_without_layer(&[Feature::MeshShader]);
    let main = "const uvec2 bad[4] = uvec2[](uvec2(25, 8), uvec2(24, 9), uvec2(70000), uvec2(0xffffffffu));
        void main() {
            uint x = gl_LocalInvocationIndex;
            uint y = gl_WorkGroupID.x;
            uvec2 counts = y % 2 == 0 ? bad[y / 2] : uvec2(24, 8);
            SetMeshOutputsEXT(counts.x, counts.y);
            cover(x, x, y, vec4(x, y, 1, 1));
            // Were these triangles drawn, they would show in the next row.
            if (y % 2 == 0) cover((8 + x) << (2 * y), x, y + 1, vec4(-1));
        }";
    let mut graphics = covering_pixels(&colour_pass(&gpu, RGBA32F), main);
    graphics.state.blend[0] = additive_blend();
    let got = draw_groups(&gpu, &graphics, [8, 1, 1]);
    for ((x, y), got) in pixels(SIZE).zip(got) {
        let is_dropped = y % 2 == 0 && got == CLEAR;
        assert!(
            is_dropped || got == vec4([x, y, 1, 1]),
            "({x}, {y}): {got:?}"
        );
    }
}

#[test]
fn each_mesh_draw_reports_dynamic_state_that_was_never_set() {
    let gpu = gpu_without_layer(&[
        Feature::MeshShader,
        Feature::DynamicPolygonMode,
        Feature::MultiDrawIndirect,
    ]);
    let pass = colour_pass(&gpu, RGBA32F);
    let main = "void main() {
            SetMeshOutputsEXT(24, 8);
            cover(gl_LocalInvocationIndex, gl_LocalInvocationIndex, 0, vec4(1));
        }";
    let graphics = covering_pixels(&pass, main);
    let program = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![DynamicState::POLYGON_MODE_EXT];
    });
    let ones = gpu.buffer(&[1_u32; 3]).raw;
    let commands = &gpu.mesh_shader;
    // SAFETY: the command buffer is recording, and the buffer holds one draw, which also serves as the count.
    let draw_in_each_way = |cmd: &Recorder| unsafe {
        cmd.draw_mesh_tasks([1; 3]);
        commands.cmd_draw_mesh_tasks_indirect(cmd.raw, ones, 0, 1, 12);
        commands.cmd_draw_mesh_tasks_indirect_count(cmd.raw, ones, 0, ones, 0, 1, 12);
    };
    render(&gpu, &pass, &program, draw_in_each_way);
    let messages = gpu.instance.take_messages();
    let reported = Vec::from_iter(messages.into_iter().map(|message| message.id));
    let expected = ["", "Indirect", "IndirectCount"]
        .map(|way| format!("VUID-vkCmdDrawMeshTasks{way}EXT-None-07621"));
    assert_eq!(reported, expected);

    render(&gpu, &pass, &program, |cmd| {
        cmd.set(DynamicState::POLYGON_MODE_EXT, &graphics.state);
        draw_in_each_way(cmd);
    });
    assert!(gpu.instance.take_messages().is_empty());
    assert_pixels(&floats(&gpu, &pass), SIZE, |_, y| [f32::from(y == 0); 4]);
}
