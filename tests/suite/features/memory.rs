//! Requirements, binding, mapping and importing of memory, and its budget.

use super::harness::*;
use crate::support::in_child;

const MIB: u64 = 1 << 20;

fn buffer_info(size: u64) -> vk::BufferCreateInfo<'static> {
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    vk::BufferCreateInfo::default().size(size).usage(usage)
}

fn unbound_buffer(gpu: &Gpu, info: &vk::BufferCreateInfo) -> vk::Buffer {
    gpu.create(
        info,
        ash::Device::create_buffer,
        ash::Device::destroy_buffer,
    )
}

fn allocate(gpu: &Gpu, info: vk::MemoryAllocateInfo, size: u64) -> vk::DeviceMemory {
    gpu.create(
        &info.allocation_size(size),
        ash::Device::allocate_memory,
        ash::Device::free_memory,
    )
}

fn fill_whole(gpu: &Gpu, buffer: vk::Buffer, word: u32) {
    gpu.run(|cmd| {
        // SAFETY: the command buffer is recording, and the buffer is bound.
        unsafe {
            gpu.device
                .cmd_fill_buffer(cmd.raw, buffer, 0, vk::WHOLE_SIZE, word);
        }
        cmd.barrier();
    });
}

#[track_caller]
fn assert_same_requirements(first: vk::MemoryRequirements, second: vk::MemoryRequirements) {
    assert_eq!(first.size, second.size);
    assert_eq!(first.alignment, second.alignment);
    assert_eq!(first.memory_type_bits, second.memory_type_bits);
}

#[test]
fn buffers_bound_in_one_call_lie_at_their_offsets_in_a_mapping() {
    let gpu = testing("VK_KHR_bind_memory2 VK_KHR_map_memory2")
        .since_layer(244)
        .gpu();
    let memory = allocate(&gpu, Default::default(), 3 * 4096);
    let buffers = [(); 2].map(|()| unbound_buffer(&gpu, &buffer_info(4096)));
    let bind = vk::BindBufferMemoryInfo::default().memory(memory);
    let binds = [
        bind.buffer(buffers[0]).memory_offset(8192),
        bind.buffer(buffers[1]).memory_offset(4096),
    ];
    // SAFETY: the buffers are new, and fit.
    unsafe { gpu.device.bind_buffer_memory2(&binds) }.unwrap();
    fill_whole(&gpu, buffers[0], 1);
    fill_whole(&gpu, buffers[1], 2);
    let commands = commands_of(&gpu, khr::map_memory2::Device::new);
    let info = vk::MemoryMapInfoKHR::default()
        .memory(memory)
        .offset(8192 - 8)
        .size(16);
    let mut mapped = std::ptr::null_mut();
    // SAFETY: the 16 bytes are read while they are mapped.
    unsafe {
        (commands.fp().map_memory2_khr)(gpu.device.handle(), &info, &mut mapped)
            .result()
            .unwrap();
        assert_eq!(mapped.cast::<[u32; 4]>().read(), [2, 2, 1, 1]);
        let info = vk::MemoryUnmapInfoKHR::default().memory(memory);
        (commands.fp().unmap_memory2_khr)(gpu.device.handle(), &info)
            .result()
            .unwrap();
    }
}

#[test]
fn an_image_works_in_memory_dedicated_to_it() {
    let gpu = testing("VK_KHR_dedicated_allocation VK_KHR_get_memory_requirements2").gpu();
    let desc = ImageDesc::texture(RGBA8, [13, 5]);
    let raw = gpu.create(
        &desc.create_info(),
        ash::Device::create_image,
        ash::Device::destroy_image,
    );
    let mut dedication =
        vk::MemoryDedicatedRequirements::default().requires_dedicated_allocation(true);
    let mut requirements = vk::MemoryRequirements2::default().push_next(&mut dedication);
    // SAFETY: the image belongs to the device.
    let plain = unsafe {
        gpu.device.get_image_memory_requirements2(
            &vk::ImageMemoryRequirementsInfo2::default().image(raw),
            &mut requirements,
        );
        gpu.device.get_image_memory_requirements(raw)
    };
    assert_same_requirements(requirements.memory_requirements, plain);
    // Only an external image may require it.
    assert_eq!(dedication.requires_dedicated_allocation, vk::FALSE);
    let mut owner = vk::MemoryDedicatedAllocateInfo::default().image(raw);
    let memory = allocate(
        &gpu,
        vk::MemoryAllocateInfo::default().push_next(&mut owner),
        plain.size,
    );
    // SAFETY: the memory was made for the image.
    unsafe { gpu.device.bind_image_memory(raw, memory, 0) }.unwrap();
    let image = gpu.view_of(raw, desc);
    gpu.run(|cmd| cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL));
    gpu.upload(image, 0, &random_texels(65, 1));
    assert_eq!(gpu.read::<[u8; 4]>(image), random_texels(65, 1));
}

#[test]
fn requirements_are_known_before_a_resource_exists() {
    let gpu = testing("VK_KHR_maintenance4").gpu();
    let mut early = vk::MemoryRequirements2::default();
    for size in [1, 1000, 12_288] {
        let info = buffer_info(size);
        // SAFETY: the structures borrow what they point to.
        let late = unsafe {
            let query = vk::DeviceBufferMemoryRequirements::default().create_info(&info);
            gpu.device
                .get_device_buffer_memory_requirements(&query, &mut early);
            gpu.device
                .get_buffer_memory_requirements(unbound_buffer(&gpu, &info))
        };
        assert_same_requirements(early.memory_requirements, late);
        assert!((size..=size.next_multiple_of(late.alignment)).contains(&late.size));
    }
    let info = ImageDesc::mipmapped(RGBA8, [37, 20]).create_info();
    // SAFETY: the structures borrow what they point to.
    let late = unsafe {
        let query = vk::DeviceImageMemoryRequirements::default().create_info(&info);
        gpu.device
            .get_device_image_memory_requirements(&query, &mut early);
        gpu.device
            .get_image_memory_requirements(gpu.bound_image(&info))
    };
    assert_same_requirements(early.memory_requirements, late);
}

#[test]
fn the_device_writes_to_memory_imported_from_the_host() {
    #[repr(align(65536))]
    struct Pages {
        words: [u32; 16384],
    }

    let mut pages = Box::new(Pages { words: [5; 16384] });
    let gpu = testing("VK_EXT_external_memory_host").gpu();
    let limits: vk::PhysicalDeviceExternalMemoryHostPropertiesEXT =
        gpu.instance.extended_properties();
    assert!(limits.min_imported_host_pointer_alignment <= 65536);
    let kind = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let pointer = pages.words.as_mut_ptr().cast();
    let mut types = vk::MemoryHostPointerPropertiesEXT::default();
    let commands = commands_of(&gpu, ext::external_memory_host::Device::new);
    // SAFETY: the pointer is aligned as any device can ask.
    let result = unsafe {
        (commands.fp().get_memory_host_pointer_properties_ext)(
            gpu.device.handle(),
            kind,
            pointer,
            &mut types,
        )
    };
    result.result().unwrap();
    gpu.scope(|| {
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
            .handle_type(kind)
            .host_pointer(pointer);
        let info = vk::MemoryAllocateInfo::default()
            .memory_type_index(types.memory_type_bits.trailing_zeros());
        let memory = allocate(&gpu, info.push_next(&mut import), 65536);
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(kind);
        let buffer = unbound_buffer(&gpu, &buffer_info(8).push_next(&mut external));
        // SAFETY: the buffer is new, and the pages outlive the memory.
        unsafe { gpu.device.bind_buffer_memory(buffer, memory, 4096) }.unwrap();
        fill_whole(&gpu, buffer, 9);
    });
    assert_eq!(pages.words[1023..1027], [5, 9, 9, 5]);
}

struct Heap {
    size: u64,
    budget: u64,
    usage: u64,
}

/// The one heap, whose figures are checked against what the specification requires.
fn heap(gpu: &Gpu) -> Heap {
    let mut report = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default()
        .heap_budget([1; 16])
        .heap_usage([1; 16]);
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut report);
    // SAFETY: the physical device belongs to the instance.
    unsafe {
        gpu.instance
            .raw
            .get_physical_device_memory_properties2(gpu.instance.physical, &mut properties);
    }
    let size = properties.memory_properties.memory_heaps[0].size;
    assert!((1..=size).contains(&report.heap_budget[0]));
    assert_eq!(
        [&report.heap_budget[1..], &report.heap_usage[1..]],
        [[0; 15]; 2]
    );
    Heap {
        size,
        budget: report.heap_budget[0],
        usage: report.heap_usage[0],
    }
}

fn mapped_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let (_, rest) = status.split_once("VmSize:").unwrap();
    let kibibytes = rest.split_whitespace().next().unwrap();
    kibibytes.parse::<u64>().unwrap() * 1024
}

fn limit_address_space(bytes: u64) {
    let limit = libc::rlimit {
        rlim_cur: bytes,
        rlim_max: bytes,
    };
    // SAFETY: the structure outlives the call.
    let status = unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) };
    assert_eq!(status, 0);
}

#[test]
fn the_budget_leaves_out_memory_that_something_else_holds() {
    let gpu = testing("VK_EXT_memory_budget").gpu();
    let held = std::hint::black_box(vec![1_u8; 128 * MIB as usize]);
    let heap = heap(&gpu);
    assert!(
        heap.budget <= heap.size - held.len() as u64,
        "{} of {}",
        heap.budget,
        heap.size
    );
}

/// A limit on address space gives figures that no other process disturbs.
#[test]
fn the_budget_follows_what_is_free_and_includes_the_usage() {
    in_child(&[], || {
        let gpu = testing("VK_EXT_memory_budget").gpu();
        // Once the driver's threads have run, they map nothing more.
        gpu.run(|cmd| cmd.barrier());
        let bytes = mapped_bytes() + 512 * MIB;
        limit_address_space(bytes);
        let check = |usage: u64| {
            let heap = heap(&gpu);
            let free = bytes - mapped_bytes();
            assert_eq!(heap.usage, usage);
            assert!(
                heap.budget.abs_diff(free + usage) < 8 * MIB,
                "a budget of {} with {free} free",
                heap.budget
            );
        };
        check(0);
        gpu.scope(|| {
            allocate(&gpu, Default::default(), 100 * MIB);
            check(100 * MIB);
        });
        let _other = std::hint::black_box(Vec::<u8>::with_capacity(200 * MIB as usize));
        check(0);
    });
}
