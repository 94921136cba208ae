//! Private data, debug messages and groups of devices.

use super::harness::*;

#[test]
fn private_data_belongs_to_one_slot_and_one_object() {
    let gpu = testing("VK_EXT_private_data privateData").gpu();
    let device = &gpu.device;
    let [first, second] = [gpu.fence(), gpu.fence()];
    let new_slot = || {
        gpu.create(
            &Default::default(),
            ash::Device::create_private_data_slot,
            ash::Device::destroy_private_data_slot,
        )
    };
    let kept = new_slot();
    // SAFETY: every object and slot is alive when it is named.
    unsafe {
        gpu.scope(|| {
            let passing = new_slot();
            device.set_private_data(first, kept, 1).unwrap();
            device.set_private_data(first, kept, u64::MAX).unwrap();
            device.set_private_data(first, passing, 2).unwrap();
            device
                .set_private_data(device.handle(), passing, 3)
                .unwrap();
            assert_eq!(
                [kept, passing].map(|slot| device.get_private_data(first, slot)),
                [u64::MAX, 2]
            );
            assert_eq!(
                [kept, passing].map(|slot| device.get_private_data(device.handle(), slot)),
                [0, 3]
            );
            assert_eq!(device.get_private_data(second, kept), 0);
        });
        assert_eq!(device.get_private_data(first, new_slot()), 0);
    }
}

#[test]
fn a_submitted_message_reaches_a_messenger_that_asked_for_its_severity() {
    use vk::{
        DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
    };
    let gpu = testing("VK_EXT_debug_utils").gpu();
    let messages = ext::debug_utils::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
    let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message_id_name(c"own");
    // SAFETY: the data borrows its strings.
    unsafe {
        messages.submit_debug_utils_message(
            Severity::INFO,
            Kind::GENERAL,
            &data.message(c"unwanted"),
        );
        messages.submit_debug_utils_message(
            Severity::WARNING,
            Kind::GENERAL,
            &data.message(c"wanted"),
        );
    }
    let heard = gpu.instance.take_messages();
    assert!(!heard.is_empty());
    for message in heard {
        assert_eq!(message.id, "own");
        assert_eq!(message.text, "wanted");
    }

    let labels = commands_of(&gpu, ext::debug_utils::Device::new);
    let buffer = gpu.zeroed_words(1);
    let name = vk::DebugUtilsObjectNameInfoEXT::default()
        .object_handle(buffer.raw)
        .object_name(c"buffer");
    // SAFETY: the command buffer is recording, and the label is ended.
    gpu.run(|cmd| unsafe {
        labels.set_debug_utils_object_name(&name).unwrap();
        labels.cmd_begin_debug_utils_label(
            cmd.raw,
            &vk::DebugUtilsLabelEXT::default().label_name(c"fill"),
        );
        cmd.fill(buffer, 0..4, 7);
        labels.cmd_end_debug_utils_label(cmd.raw);
    });
    assert_eq!(buffer.read::<u32>(), [7]);
}

#[test]
fn the_device_is_a_group_of_one_whose_dispatches_may_have_a_base() {
    let gpu = testing("VK_KHR_device_group_creation VK_KHR_device_group").gpu();
    let mut groups = [vk::PhysicalDeviceGroupProperties::default()];
    // SAFETY: ash passes the length of the array.
    unsafe {
        gpu.instance
            .raw
            .enumerate_physical_device_groups(&mut groups)
    }
    .unwrap();
    assert_eq!(
        groups[0].physical_devices_as_slice(),
        [gpu.instance.physical]
    );

    let code = glsl::compute(
        "#extension GL_EXT_device_group : require
        layout(binding = 0) buffer Results { uvec4 results[]; };
        void main() {
            results[gl_GlobalInvocationID.x - 5] = uvec4(gl_WorkGroupID.yz, gl_NumWorkGroups.x, gl_DeviceIndex);
        }",
    );
    let results = gpu.buffer(&[99_u32; 12]);
    let program = kernel_on(&gpu, &code, results);
    let info = compute_info(&gpu, &code, &program).flags(vk::PipelineCreateFlags::DISPATCH_BASE);
    let pipeline = compute_pipeline(&gpu, info);
    // SAFETY: the command buffer is recording, and the pipeline allows a base.
    gpu.run(|cmd| unsafe {
        cmd.bind(&program);
        gpu.device
            .cmd_bind_pipeline(cmd.raw, vk::PipelineBindPoint::COMPUTE, pipeline);
        gpu.device.cmd_set_device_mask(cmd.raw, 1);
        gpu.device.cmd_dispatch_base(cmd.raw, 5, 6, 7, 2, 1, 1);
        cmd.barrier();
    });
    assert_eq!(
        results.read::<[u32; 4]>(),
        [[6, 7, 2, 0], [6, 7, 2, 0], [99; 4]]
    );
}
