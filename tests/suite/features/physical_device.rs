//! The extensible queries of a physical device.

use super::harness::generated::FEATURE_STRUCTURES;
use super::harness::*;

#[test]
fn the_second_queries_agree_with_the_first() {
    let instance = testing("VK_KHR_get_physical_device_properties2").instance();
    let raw = &instance.raw;
    let physical = instance.physical;
    let mut features = vk::PhysicalDeviceFeatures2::default();
    let mut properties = vk::PhysicalDeviceProperties2::default();
    let mut memory = vk::PhysicalDeviceMemoryProperties2::default();
    let mut format = vk::FormatProperties2::default();
    let mut families = [vk::QueueFamilyProperties2::default()];
    let assert_same = |first: &dyn std::fmt::Debug, second: &dyn std::fmt::Debug| {
        assert_eq!(format!("{first:?}"), format!("{second:?}"));
    };
    // SAFETY: the physical device belongs to the instance.
    unsafe {
        raw.get_physical_device_features2(physical, &mut features);
        assert_same(
            &raw.get_physical_device_features(physical),
            &features.features,
        );
        raw.get_physical_device_properties2(physical, &mut properties);
        assert_same(
            &raw.get_physical_device_properties(physical),
            &properties.properties,
        );
        raw.get_physical_device_memory_properties2(physical, &mut memory);
        assert_same(
            &raw.get_physical_device_memory_properties(physical),
            &memory.memory_properties,
        );
        raw.get_physical_device_format_properties2(physical, RGBA8, &mut format);
        assert_same(
            &raw.get_physical_device_format_properties(physical, RGBA8),
            &format.format_properties,
        );
        raw.get_physical_device_queue_family_properties2(physical, &mut families);
        assert_same(
            &raw.get_physical_device_queue_family_properties(physical)[0],
            &families[0].queue_family_properties,
        );
    }
}

#[test]
fn a_feature_is_the_same_in_every_structure_that_has_it() {
    let instance = testing("VK_KHR_get_physical_device_properties2")
        .since_layer(276)
        .instance();
    // A word that is no Boolean.
    let unwritten = 7;
    let mut answers = std::collections::HashMap::new();
    for (s_type, names) in &FEATURE_STRUCTURES[1..] {
        let mut structure = FeatureStructure::new(*s_type);
        structure.members.fill(unwritten);
        let mut features = vk::PhysicalDeviceFeatures2 {
            p_next: (&raw mut structure).cast(),
            ..Default::default()
        };
        // SAFETY: the structure is at least as large as its type says.
        unsafe {
            instance
                .raw
                .get_physical_device_features2(instance.physical, &mut features);
        }
        for (name, value) in names.iter().zip(structure.members) {
            assert!(value <= vk::TRUE, "{name} was not written");
            let first_answer = *answers.entry(name).or_insert(value);
            assert_eq!(first_answer, value, "{name}");
        }
        let beyond = &structure.members[names.len()..];
        assert!(
            beyond.iter().all(|&word| word == unwritten),
            "written beyond {names:?}"
        );
    }
}

#[test]
fn the_driver_names_itself_alike_in_both_structures() {
    let gpu = testing("VK_KHR_driver_properties").gpu();
    let driver: vk::PhysicalDeviceDriverProperties = gpu.instance.extended_properties();
    let core: vk::PhysicalDeviceVulkan12Properties = gpu.instance.extended_properties();
    assert!(!driver.driver_name_as_c_str().unwrap().is_empty());
    assert_eq!(
        driver.driver_name_as_c_str().unwrap(),
        core.driver_name_as_c_str().unwrap()
    );
    assert_eq!(
        driver.driver_info_as_c_str().unwrap(),
        core.driver_info_as_c_str().unwrap()
    );
    assert_eq!(driver.driver_id, core.driver_id);
}

#[test]
fn wide_format_features_extend_the_narrow_ones() {
    use vk::FormatFeatureFlags2 as Wide;
    const NARROW_BITS: u32 = 0x7fff_ffff;
    let gpu = testing("VK_KHR_format_feature_flags2").gpu();
    let optimal_features = |format| {
        let mut wide = vk::FormatProperties3::default();
        let mut properties = vk::FormatProperties2::default().push_next(&mut wide);
        // SAFETY: the physical device belongs to the instance.
        unsafe {
            gpu.instance.raw.get_physical_device_format_properties2(
                gpu.instance.physical,
                format,
                &mut properties,
            );
        }
        let narrow = properties.format_properties;
        let narrow = [
            narrow.linear_tiling_features,
            narrow.optimal_tiling_features,
            narrow.buffer_features,
        ];
        let all = [
            wide.linear_tiling_features,
            wide.optimal_tiling_features,
            wide.buffer_features,
        ];
        assert_eq!(
            all.map(|flags| flags.as_raw() as u32 & NARROW_BITS),
            narrow.map(|flags| flags.as_raw()),
            "{format:?}"
        );
        wide.optimal_tiling_features
    };
    for format in 1..=Format::ASTC_12X12_SRGB_BLOCK.as_raw() {
        optimal_features(Format::from_raw(format));
    }
    assert!(optimal_features(Format::D16_UNORM).contains(Wide::SAMPLED_IMAGE_DEPTH_COMPARISON));
    assert!(
        optimal_features(RGBA8)
            .contains(Wide::STORAGE_READ_WITHOUT_FORMAT | Wide::STORAGE_WRITE_WITHOUT_FORMAT)
    );
}

/// Each answer for a file descriptor includes its own type as compatible, and another system's handle has no features.
#[test]
fn external_handles_are_described_by_their_type() {
    use vk::{
        ExternalFenceHandleTypeFlags as Fence, ExternalMemoryHandleTypeFlags as Memory,
        ExternalSemaphoreHandleTypeFlags as Semaphore,
    };
    let instance = testing(
        "VK_KHR_external_memory_capabilities VK_KHR_external_semaphore_capabilities VK_KHR_external_fence_capabilities",
    )
    .instance();
    let raw = &instance.raw;
    let physical = instance.physical;
    for (kind, is_supported) in [(Memory::OPAQUE_FD, true), (Memory::OPAQUE_WIN32, false)] {
        let info = vk::PhysicalDeviceExternalBufferInfo::default()
            .usage(vk::BufferUsageFlags::TRANSFER_DST);
        let mut answer = vk::ExternalBufferProperties::default();
        // SAFETY: the physical device belongs to the instance.
        unsafe {
            raw.get_physical_device_external_buffer_properties(
                physical,
                &info.handle_type(kind),
                &mut answer,
            );
        }
        let answer = answer.external_memory_properties;
        let both =
            vk::ExternalMemoryFeatureFlags::EXPORTABLE | vk::ExternalMemoryFeatureFlags::IMPORTABLE;
        assert_eq!(answer.external_memory_features.contains(both), is_supported);
        assert!(answer.compatible_handle_types.contains(kind), "{kind:?}");
    }
    for (kind, is_supported) in [(Semaphore::SYNC_FD, true), (Semaphore::OPAQUE_WIN32, false)] {
        let info = vk::PhysicalDeviceExternalSemaphoreInfo::default().handle_type(kind);
        let mut answer = vk::ExternalSemaphoreProperties::default();
        // SAFETY: the physical device belongs to the instance.
        unsafe {
            raw.get_physical_device_external_semaphore_properties(physical, &info, &mut answer);
        }
        assert_eq!(
            answer
                .external_semaphore_features
                .contains(vk::ExternalSemaphoreFeatureFlags::IMPORTABLE),
            is_supported
        );
        assert!(!is_supported || answer.compatible_handle_types.contains(kind));
    }
    for (kind, is_supported) in [(Fence::SYNC_FD, true), (Fence::OPAQUE_WIN32, false)] {
        let info = vk::PhysicalDeviceExternalFenceInfo::default().handle_type(kind);
        let mut answer = vk::ExternalFenceProperties::default();
        // SAFETY: the physical device belongs to the instance.
        unsafe { raw.get_physical_device_external_fence_properties(physical, &info, &mut answer) };
        assert_eq!(
            answer
                .external_fence_features
                .contains(vk::ExternalFenceFeatureFlags::IMPORTABLE),
            is_supported
        );
        assert!(!is_supported || answer.compatible_handle_types.contains(kind));
    }
}

#[test]
fn the_second_queries_of_a_surface_agree_with_the_first() {
    let instance = testing("VK_KHR_get_surface_capabilities2")
        .needing("VK_KHR_surface VK_EXT_headless_surface")
        .instance();
    let physical = instance.physical;
    let first = khr::surface::Instance::new(&instance.entry, &instance.raw);
    let second = khr::get_surface_capabilities2::Instance::new(&instance.entry, &instance.raw);
    let headless = ext::headless_surface::Instance::new(&instance.entry, &instance.raw);
    // SAFETY: the surface is destroyed after its last use.
    unsafe {
        let surface = headless
            .create_headless_surface(&Default::default(), None)
            .unwrap();
        let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface);
        let mut capabilities = vk::SurfaceCapabilities2KHR::default();
        second
            .get_physical_device_surface_capabilities2(physical, &info, &mut capabilities)
            .unwrap();
        let expected = first
            .get_physical_device_surface_capabilities(physical, surface)
            .unwrap();
        assert_eq!(
            format!("{:?}", capabilities.surface_capabilities),
            format!("{expected:?}")
        );

        let count = second
            .get_physical_device_surface_formats2_len(physical, &info)
            .unwrap();
        let mut formats = vec![vk::SurfaceFormat2KHR::default(); count];
        second
            .get_physical_device_surface_formats2(physical, &info, &mut formats)
            .unwrap();
        let expected = first
            .get_physical_device_surface_formats(physical, surface)
            .unwrap();
        assert!(count > 0);
        let formats = formats.iter().map(|format| format.surface_format);
        assert!(formats.eq(expected));
        first.destroy_surface(surface, None);
    }
}
