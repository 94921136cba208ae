//! Kernels whose routines are made for what they were seen to do, or whose work is packed together.

use half::f16;
use scoria_tests::{Resource, glsl};

use crate::features::testing;
use crate::support::{dispatch, gpu, in_child};

const COUNT: u32 = 1 << 14;

type Table = fn(u32) -> u32;

/// Reads and writes wherever a table says, until the routine is hot, and then with other tables.
fn follow_tables() {
    let gpu = testing("VK_EXT_robustness2 robustBufferAccess robustBufferAccess2").gpu();
    let source = "layout(local_size_x = 64) in;
        layout(binding = 0) readonly buffer Places { uint places[]; };
        layout(binding = 1) readonly buffer Inputs { uint inputs[]; };
        layout(binding = 2) buffer Outputs { uint outputs[]; };
        void main() {
            uint place = places[gl_GlobalInvocationID.x];
            outputs[place] = inputs[place] + 3 * inputs[place + 1];
        }";
    let code = glsl::compute(source);
    let inputs = Vec::from_iter((0..COUNT).map(|index| index * index + 1));
    let places = gpu.buffer(&vec![0_u32; COUNT as usize]);
    let outputs = gpu.buffer(&vec![0_u32; COUNT as usize]);
    let buffers = [places, gpu.buffer(&inputs), outputs];
    let program = gpu.compute_program(
        &code,
        &[gpu.descriptors(&buffers.map(Resource::Storage))],
        &[],
    );
    let tables: [(Table, u32); 4] = [
        (|index| index, 3),
        (|index| index ^ 5, 1),
        (|index| index + 7, 1),
        (|index| index * 33 % (2 * COUNT), 1),
    ];
    for (place_of, repeats) in tables {
        places.write(&Vec::from_iter((0..COUNT).map(place_of)));
        outputs.write(&vec![0_u32; COUNT as usize]);
        for _ in 0..repeats {
            gpu.run(|cmd| {
                cmd.bind(&program);
                cmd.dispatch([COUNT / 64, 1, 1]);
            });
        }
        let input = |place: u32| inputs.get(place as usize).copied().unwrap_or(0);
        let mut expected = vec![0; COUNT as usize];
        for place in (0..COUNT).map(place_of).filter(|&place| place < COUNT) {
            expected[place as usize] = input(place) + 3 * input(place + 1);
        }
        assert!(outputs.read::<u32>() == expected);
    }
}

#[test]
fn a_hot_routine_is_right_when_its_accesses_change_their_pattern() {
    let variables = [("SCORIA_TIER", "last"), ("SCORIA_LOG", "debug")];
    let log = in_child(&variables, follow_tables);
    assert!(log.contains("compiled hot compute shader"), "{log}");
}

#[test]
fn small_workgroups_each_run_once_with_their_own_identity() {
    let gpu = gpu(&[]);
    for size in [1, 2, 3, 5, 8] {
        for groups in [[1, 1, 1], [37, 1, 1], [3, 5, 2], [1, 1, 19], [130, 3, 1]] {
            let source = format!(
                "layout(local_size_x = {size}) in;
                layout(binding = 0) buffer Results {{ uvec4 results[]; }};
                void main() {{
                    uvec3 id = gl_WorkGroupID;
                    uint group = id.x + gl_NumWorkGroups.x * (id.y + gl_NumWorkGroups.y * id.z);
                    results[group * {size} + gl_LocalInvocationIndex] += uvec4(id, gl_GlobalInvocationID.x) + 1;
                }}"
            );
            let [width, height, depth] = groups;
            let mut expected = Vec::new();
            for group in 0..width * height * depth {
                let [x, y, z] = [
                    group % width,
                    group / width % height,
                    group / width / height,
                ];
                let own = |local| [x, y, z, x * size + local].map(|word| word + 1);
                expected.extend((0..size).map(own));
            }
            // Nothing may run beyond the last workgroup.
            expected.extend([[0; 4]; 64]);
            let results = gpu.buffer(&vec![[0_u32; 4]; expected.len()]);
            dispatch(&gpu, &source, &[Resource::Storage(results)], groups);
            assert_eq!(results.read::<[u32; 4]>(), expected, "{size} × {groups:?}");
        }
    }
}

#[test]
fn a_precise_sum_of_halves_is_rounded_at_each_step() {
    let gpu = testing("shaderFloat16").gpu();
    let source = "#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer Values { float values[4]; };
        void main() {
            precise float16_t exact = float16_t(values[0]);
            float16_t loose = float16_t(values[0]);
            for (int step = 0; step < 5; step++) {
                exact += float16_t(values[1]);
                loose += float16_t(values[1]);
            }
            values[2] = exact;
            values[3] = loose;
        }";
    let values = gpu.buffer(&[2048.0_f32, 0.75, 0.0, 0.0]);
    dispatch(&gpu, source, &[Resource::Storage(values)], [1; 3]);
    let [_, _, exact, loose] = values.read::<[f32; 4]>()[0];
    // Halves are two apart here, so each step rounds back.
    assert_eq!(exact, 2048.0);
    // The other may keep more precision on the way, but ends as a half.
    assert_eq!(f16::from_f32(loose).to_f32(), loose);
    assert!((2048.0..=2052.0).contains(&loose));
}
