//! Workgroups, shared memory, atomics and specialisation.

use scoria_tests::{Pass, RGBA32F, Resource, glsl};

use crate::support::{dispatch, draw, full_screen, gpu};

#[test]
fn built_in_ids_enumerate_an_odd_shaped_grid() {
    let gpu = gpu(&[]);
    let out = gpu.zeroed_words(10 * 9 * 8 * 4);
    let shader = "
        layout(local_size_x = 5, local_size_y = 3, local_size_z = 2) in;
        layout(binding = 0) buffer Out { uvec4 ids[]; };
        uint digits(uvec3 id) { return id.x + 10 * id.y + 100 * id.z; }
        void main() {
            uvec3 id = gl_GlobalInvocationID;
            ids[(id.z * 9 + id.y) * 10 + id.x] = uvec4(
                digits(gl_LocalInvocationID), digits(gl_WorkGroupID), gl_LocalInvocationIndex, digits(gl_NumWorkGroups));
        }";
    dispatch(&gpu, shader, &[Resource::Storage(out)], [2, 3, 4]);
    for (got, index) in out.read::<[u32; 4]>().into_iter().zip(0..) {
        let x = index % 10;
        let y = index / 10 % 9;
        let z = index / 90;
        let local_index = x % 5 + y % 3 * 5 + z % 2 * 15;
        let local = x % 5 + y % 3 * 10 + z % 2 * 100;
        let group = x / 5 + y / 3 * 10 + z / 2 * 100;
        assert_eq!(
            got,
            [local, group, local_index, 432],
            "invocation {:?}",
            [x, y, z]
        );
    }
}

#[test]
fn barriers_in_a_loop_make_a_prefix_sum() {
    let gpu = gpu(&[]);
    let inputs = Vec::from_iter((0..500u32).map(|index| index * index % 97));
    let values = gpu.buffer(&inputs);
    let shader = "
        layout(local_size_x = 100) in;
        layout(binding = 0) buffer Values { uint values[]; };
        shared uint sums[100];
        void synchronise() { barrier(); }
        void main() {
            uint here = gl_LocalInvocationIndex, own = values[gl_GlobalInvocationID.x];
            sums[here] = own;
            for (uint step = 1; step < 100; step *= 2) {
                synchronise();
                uint before = here >= step ? sums[here - step] : 0;
                barrier();
                sums[here] += before;
            }
            values[gl_GlobalInvocationID.x] = sums[here] - own;
        }";
    dispatch(&gpu, shader, &[Resource::Storage(values)], [5, 1, 1]);
    let expected = (0..500).map(|index| inputs[index / 100 * 100..index].iter().sum());
    assert_eq!(values.read::<u32>(), expected.collect::<Vec<u32>>());
}

#[test]
fn atomics_lose_no_update() {
    const COUNT: u32 = 48 * 200;
    let gpu = gpu(&[]);
    let totals = gpu.buffer(&[0, 0, !0, 0, 0, 0, 0u32]);
    let tickets = gpu.zeroed_words(COUNT as usize);
    let shader = "
        layout(local_size_x = 48) in;
        layout(binding = 0) buffer Totals { uint next, highest, lowest; int most_negative; uint parity, winners, lock; };
        layout(binding = 1) buffer Tickets { uint tickets[]; };
        shared uint group_highest;
        void main() {
            uint id = gl_GlobalInvocationID.x;
            if (gl_LocalInvocationIndex == 0) group_highest = 0;
            barrier();
            atomicMax(group_highest, id);
            barrier();
            if (gl_LocalInvocationIndex == 0) atomicMax(highest, group_highest);
            tickets[id] = atomicAdd(next, 1);
            atomicMin(lowest, id + 3);
            atomicMin(most_negative, 5 - int(id));
            if (id % 3 == 0) atomicXor(parity, id * id);
            if (atomicCompSwap(lock, 0, 1) == 0) atomicAdd(winners, 1);
        }";
    dispatch(
        &gpu,
        shader,
        &[Resource::Storage(totals), Resource::Storage(tickets)],
        [200, 1, 1],
    );
    let parity = (0..COUNT)
        .step_by(3)
        .fold(0, |parity, id| parity ^ (id * id));
    assert_eq!(
        totals.read::<u32>(),
        [COUNT, COUNT - 1, 3, 6u32.wrapping_sub(COUNT), parity, 1, 1]
    );
    let mut tickets = tickets.read::<u32>();
    tickets.sort();
    assert!(tickets.into_iter().eq(0..COUNT));
}

#[test]
fn an_indirect_dispatch_reads_its_size_when_it_runs() {
    let gpu = gpu(&[]);
    let arguments = gpu.zeroed_words(4);
    let counter = gpu.zeroed_words(1);
    let shader = "layout(local_size_x = 2) in; layout(binding = 0) buffer B { uint n; }; void main() { atomicAdd(n, 1); }";
    gpu.run(|cmd| {
        cmd.fill(arguments, 4..16, 3);
        let set = gpu.descriptors(&[Resource::Storage(counter)]);
        cmd.bind(&gpu.compute_program(&glsl::compute(shader), &[set], &[]));
        // SAFETY: the buffer holds three words at offset 4.
        unsafe { gpu.device.cmd_dispatch_indirect(cmd.raw, arguments.raw, 4) };
        cmd.barrier();
    });
    assert_eq!(counter.read::<u32>(), [54]);
}

#[test]
fn specialisation_sets_constants_array_lengths_and_the_workgroup_size() {
    let gpu = gpu(&[]);
    let shader = glsl::compute(
        "layout(local_size_x = 1, local_size_x_id = 0) in;
        layout(constant_id = 1) const int LENGTH = 2;
        layout(constant_id = 2) const bool NEGATE = false;
        layout(constant_id = 3) const float SCALE = 1.0;
        layout(constant_id = 9) const float UNSET = 0.5;
        const int LAST = LENGTH * 2 - 1;
        layout(binding = 0) buffer Out { float result[]; };
        void main() {
            float squares[LAST + 1];
            for (int i = 0; i <= LAST; i++) squares[i] = i * i;
            float value = squares[LAST - gl_LocalInvocationIndex] * SCALE + UNSET;
            result[gl_LocalInvocationIndex] = NEGATE ? -value : value;
        }",
    );
    let cases: [(&[u32], _); 2] = [
        (&[], [9.5, 0.0, 0.0, 0.0]),
        (&[3, 4, 1, 2f32.to_bits()], [-98.5, -72.5, -50.5, 0.0]),
    ];
    for (constants, expected) in cases {
        let out = gpu.zeroed_words(4);
        gpu.run(|cmd| {
            let set = gpu.descriptors(&[Resource::Storage(out)]);
            cmd.bind(&gpu.compute_program(&shader, &[set], constants));
            cmd.dispatch([1, 1, 1]);
        });
        assert_eq!(out.read::<f32>(), expected);
    }
}

#[test]
fn one_fragment_shader_specialises_two_ways() {
    let gpu = gpu(&[]);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, [1, 1])], None);
    let mut graphics = full_screen(
        &pass,
        "layout(constant_id = 0) const int N = 0; void main() { result = vec4(N + 1); }",
    );
    for constant in [4, 11] {
        graphics.constants = vec![constant];
        draw(&gpu, &graphics, 3);
        assert_eq!(
            gpu.read::<[f32; 4]>(pass.colors[0]),
            [[constant as f32 + 1.0; 4]]
        );
    }
}
